"""Decode a file in constant memory, and say what could not be decoded."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

from coverid_core.audio.container import AudioSource, Packet, open_links
from coverid_core.audio.mixdown import Mixdown
from coverid_core.audio.ogg_chain import breaks_off
from coverid_core.audio.outer_tags import BARE_STREAMS, end_of_audio
from coverid_core.audio.resample import Resampler
from coverid_core.audio.stated_length import stated_seconds
from coverid_core.errors import UnusableFileError
from coverid_core.files.access import check_length

Samples = NDArray[np.float32]

MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 4000, 6_144_000
# Mixing and resampling packet by packet would cost twice as much as decoding.
_BATCH_SAMPLES = 1 << 16
_PACKETS_AHEAD = 32
_TOLERANCE_SECONDS = 1.5
# A file that is cut in mid-page fails to parse there, with up to this much left over.
_LAST_PAGE_BYTES = 1 << 16
# These containers can pass over a bad stretch without an error, but their timestamps then jump.
_TIMESTAMPED = ("flac", "ogg")
_JUMP_SECONDS = (0.05, 30)


@dataclass
class DecodeReport:
    """What a decode met with. It is complete once the last block has been taken."""

    seconds: float = 0.0
    """The length of what was decoded."""
    stated_seconds: float = 0.0
    """The length that the header gives, or 0 if it gives none."""
    skipped_packets: int = 0
    """Those that the decoder refused. A tag that follows the audio is not counted."""
    skipped_seconds: float = 0.0
    unread_bytes: int = 0
    """What follows the point at which parsing broke down, and links that could not be opened."""
    damage_seconds: list[float] = field(default_factory=list)
    """Where, in what was decoded, sound is missing between two packets."""
    last_packet_refused: bool = False
    last_page_missing: bool = False
    """Only Ogg marks the end of its stream."""
    codec: str = ""
    """FFmpeg's name for it."""
    encoded_bytes: int = 0

    @property
    def ended_early(self) -> bool:
        """Whether the file is cut short or was given up on, or lacks seconds that it states."""
        is_short = self.seconds < self.stated_seconds - _TOLERANCE_SECONDS
        return self.holds_more or self.last_page_missing or is_short

    @property
    def holds_more(self) -> bool:
        """Whether the file holds sound that was not decoded, which could be any music."""
        return self.skipped_seconds > _TOLERANCE_SECONDS or self.unread_bytes > 0


class Tap(NamedTuple):
    """A second reader of the same decoding, at its own rate. It may stop at any block."""

    rate: int
    read: Callable[[Iterator[Samples]], None]


def stream_samples(
    path: str, rate: int = 11025, report: DecodeReport | None = None, tap: Tap | None = None
) -> Iterator[Samples]:
    """Yield the audio as blocks, some perhaps empty, of finite mono samples. Full scale is 1.

    Damaged packets are left out, and a truncated file is used as far as it goes: `report` tells.
    The ``tap`` goes first, and as much as it reads waits in memory.
    Raises `UnusableFileError` or `UnreadableFileError`.
    """
    batches, mono = stream_frames(path, report or DecodeReport()), _Mono(rate)
    if tap:
        waiting: list[Samples] = []

        def tapped() -> Iterator[av.AudioFrame]:
            for batch in batches:
                waiting.extend(mono.convert(batch))
                yield batch

        tap.read(_Mono(tap.rate).convert_all(tapped()))
        yield from waiting
    yield from mono.convert_all(batches)


class _Mono:
    """Turns decoded frames into one channel at one rate."""

    def __init__(self, rate: int) -> None:
        self._rate, self._mixdown, self._resampler = rate, Mixdown(), Resampler(rate, rate)

    def convert(self, batch: av.AudioFrame) -> Iterator[Samples]:
        if batch.sample_rate != self._resampler.source_rate:
            yield self._resampler.flush()
            self._resampler = Resampler(batch.sample_rate, self._rate)
        self._mixdown.mix(batch, out=self._resampler.space_for(batch.samples))
        yield self._resampler.convert()

    def convert_all(self, batches: Iterator[av.AudioFrame]) -> Iterator[Samples]:
        for batch in batches:
            yield from self.convert(batch)
        yield self._resampler.flush()


def stream_frames(path: str, report: DecodeReport) -> Iterator[av.AudioFrame]:
    """Yield the audio as it is stored, in long frames whose rate and channels may change."""
    for link in open_links(path):
        if isinstance(link, range):
            report.unread_bytes += len(link)
            continue
        for batch in _batches(_frames(link, report)):
            if not MIN_SAMPLE_RATE <= batch.sample_rate <= MAX_SAMPLE_RATE:
                raise UnusableFileError(f"unsupported sample rate: {batch.sample_rate} Hz")
            report.seconds += batch.samples / batch.sample_rate
            check_length(report.seconds)  # the header may have lied
            yield batch
    if not report.seconds:
        raise UnusableFileError("no audio could be decoded from it")


def _frames(source: AudioSource, report: DecodeReport) -> Iterator[av.AudioFrame]:
    context, time_base = source.stream.codec_context, float(source.stream.time_base or 0)
    if context.name == "flac":  # or a frame that fails its checksum is played as noise
        context.options = {"err_detect": "crccheck+explode"}
    decode, report.codec = context.decode, context.codec.canonical_name
    is_bare = source.container.format.name in BARE_STREAMS
    end = end_of_audio(source.path) if is_bare else source.size_bytes
    timestamped = source.container.format.name in _TIMESTAMPED
    seconds, lag = report.seconds, float("inf")
    last: Packet | None = None
    for last in _read_ahead(source.packets()):
        try:
            frames = decode(last)
        except av.FFmpegError:
            if _end_of(last) <= end:
                report.skipped_packets += 1
                report.skipped_seconds += (last.duration or 0) * time_base
                report.last_packet_refused = True
            continue
        lag_before = lag
        if timestamped and frames and last.pts is not None:
            lag = last.pts * time_base - seconds
        jumped = _JUMP_SECONDS[0] < lag - lag_before < _JUMP_SECONDS[1]
        if seconds and (jumped or report.last_packet_refused):
            report.damage_seconds.append(seconds)
        report.last_packet_refused = False
        report.encoded_bytes += last.size
        for frame in frames:
            seconds += frame.samples / (frame.sample_rate or 1)
            yield frame
    with suppress(av.FFmpegError):
        yield from decode(None)
    report.stated_seconds += stated_seconds(source)
    report.last_page_missing = source.container.format.name == "ogg" and breaks_off(source.path)
    if source.parse_failed and (unread := end - _end_of(last)) > _LAST_PAGE_BYTES:
        report.unread_bytes += unread


def _end_of(packet: Packet | None) -> int:
    return 0 if packet is None else (packet.pos or 0) + packet.size


def _batches(frames: Iterator[av.AudioFrame]) -> Iterator[av.AudioFrame]:
    """Join the decoded frames into long ones. The format may change from one to the next."""
    queue, queued = av.AudioFifo(), 0
    for frame in frames:
        frame.pts = None  # or the queue rejects the gap after a damaged packet
        try:
            queue.write(frame)
        except ValueError:  # another format, as where two files were joined
            if batch := queue.read():
                yield batch
            queue, queued = av.AudioFifo(), 0
            queue.write(frame)
        queued += frame.samples
        if queued >= _BATCH_SAMPLES and (batch := queue.read()):
            queued = 0
            yield batch
    if batch := queue.read():
        yield batch


def _read_ahead(packets: Iterator[Packet]) -> Iterator[Packet]:
    """Parsing and decoding in turns of many packets keeps the code of each in the CPU's cache."""
    return chain.from_iterable(iter(lambda: list(islice(packets, _PACKETS_AHEAD)), []))
