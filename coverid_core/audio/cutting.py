"""Cut an audio file into parts without loss: samples are kept, and lossy packets are copied."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

from coverid_core.audio.container import open_audio
from coverid_core.audio.decode import DecodeReport, stream_frames
from coverid_core.audio.ogg_chain import chain_links
from coverid_core.errors import UnusableFileError
from coverid_core.types import Seconds

_LEVELS_A_SECOND = 25
_LOST_AT_A_CUT_SECONDS = 0.2
"""A lossy packet needs the one before it, so a decoder may drop the first of a part."""

_Samples = NDArray[Any]
"""``(frames, channels)``, in the type that the decoder gave."""


class PartFormat(NamedTuple):
    extension: str
    muxer: str
    encoder: str = ""
    """Empty where packets are copied."""


_FLAC = PartFormat(".flac", "flac", "flac")
_WAVES = {
    "int16": "pcm_s16le",
    "int32": "pcm_s32le",
    "float32": "pcm_f32le",
    "float64": "pcm_f64le",
}
_COPIED = {
    "mp3": PartFormat(".mp3", "mp3"),
    "aac": PartFormat(".m4a", "ipod"),
    "vorbis": PartFormat(".ogg", "ogg"),
    "opus": PartFormat(".opus", "opus"),
    **dict.fromkeys(("wmav1", "wmav2", "wmapro"), PartFormat(".wma", "asf")),
}


@dataclass(frozen=True)
class Sound:
    """What one pass over a file has shown."""

    path: str
    seconds: float
    part_format: PartFormat
    levels: NDArray[np.float32]
    """The power of each 25th of a second."""
    digest: bytes

    def quietest(self, within: Seconds) -> float:
        """The middle of the quietest tenth of a second, or of a run of silence."""
        first, last = (max(round(time * _LEVELS_A_SECOND), 0) for time in within)
        if len(levels := self.levels[first:last]) < 3:
            return sum(within) / 2
        power = np.convolve(levels, np.ones(3), "valid")
        lowest = np.flatnonzero(power == power.min())
        return float(first + lowest[len(lowest) // 2] + 1.5) / _LEVELS_A_SECOND


def read_sound(path: str) -> Sound:
    """Raises `UnusableFileError` if parts of the file could not hold all of its sound."""
    with open_audio(path) as source:
        codec = source.stream.codec_context.codec
    if not codec.lossless and codec.canonical_name not in _COPIED:
        raise UnusableFileError(f"{codec.long_name} cannot be cut without encoding it again")
    if not codec.lossless and chain_links(path):
        raise UnusableFileError("a chain of Ogg streams cannot be cut without encoding it again")
    report, digest, shapes = DecodeReport(), hashlib.sha256(), set()
    levels, rest, done, counted, has_32_bits = [], np.zeros(0), 0, 0, False
    for frame in stream_frames(path, report):
        samples, rate = _samples(frame), frame.sample_rate
        shapes.add((rate, samples.shape[1], samples.dtype.name))
        digest.update(samples.tobytes())
        has_32_bits |= samples.dtype == np.int32 and bool((samples & 0xFF).any())
        rest = np.concatenate([rest, np.square(samples, dtype=np.float64).sum(axis=1)])
        whole = (done + len(rest)) * _LEVELS_A_SECOND // rate
        edges = np.arange(counted, whole + 1) * rate // _LEVELS_A_SECOND - done
        levels.append(np.add.reduceat(rest[: edges[-1]], edges[:-1]))
        rest, done, counted = rest[edges[-1] :], done + edges[-1], whole
    if report.holds_more or (codec.lossless and (report.skipped_packets or report.damage_seconds)):
        raise UnusableFileError("it is damaged, and its parts would lack what cannot be decoded")
    if len(shapes) > 1:
        raise UnusableFileError("its sample rate or its channels change on the way")
    [(_, channels, sample_type)] = shapes
    if not codec.lossless:
        part_format = _COPIED[codec.canonical_name]
    elif sample_type.startswith("int") and not has_32_bits and channels <= 8:
        part_format = _FLAC
    else:
        part_format = PartFormat(".wav", "wav", _WAVES[sample_type])
    power = np.concatenate(levels).astype(np.float32)
    return Sound(path, report.seconds, part_format, power, digest.digest())


def write_parts(sound: Sound, cuts: Sequence[float], targets: Sequence[str]) -> None:
    """Write one file more than there are ``cuts``, and check that together they are the whole."""
    try:
        (_encode if sound.part_format.encoder else _copy)(sound, cuts, targets)
    except av.FFmpegError as error:
        raise UnusableFileError(f"its parts cannot be written: {error.strerror}") from error
    digest, seconds = hashlib.sha256(), 0.0
    for target in targets:
        for frame in stream_frames(target, report := DecodeReport()):
            digest.update(_samples(frame).tobytes())
        seconds += report.seconds
    if sound.part_format.encoder:
        is_whole = digest.digest() == sound.digest
    else:
        is_whole = abs(seconds - sound.seconds) < _LOST_AT_A_CUT_SECONDS * len(targets)
    if not is_whole:
        raise UnusableFileError("its parts did not add up to the whole when they were read back")


def _samples(frame: av.AudioFrame) -> _Samples:
    samples: _Samples = frame.to_ndarray()
    samples = samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1)
    return (samples.astype(np.int16) - 128) << 8 if samples.dtype == np.uint8 else samples


def _encode(sound: Sound, cuts: Sequence[float], targets: Sequence[str]) -> None:
    _, muxer, encoder = sound.part_format
    for number, blocks in groupby(_frames_by_part(sound.path, cuts), key=itemgetter(0)):
        with av.open("file:" + targets[number], "w", muxer) as output:
            stream: Any = None
            for _, frame in blocks:
                if stream is None:
                    stream = output.add_stream(encoder, frame.sample_rate)
                    stream.layout, stream.format = frame.layout, frame.format
                output.mux(stream.encode(frame))
            output.mux(stream.encode(None))


def _frames_by_part(path: str, cuts: Sequence[float]) -> Iterator[tuple[int, av.AudioFrame]]:
    start = 0
    for frame in stream_frames(path, DecodeReport()):
        samples = _samples(frame)
        ends = np.rint(np.multiply(cuts, frame.sample_rate)).astype(int) - start
        name = "s16" if samples.dtype == np.int16 else frame.format.packed.name
        for number, own in enumerate(np.split(samples, ends.clip(0))):
            if len(own):
                part = av.AudioFrame.from_ndarray(own.reshape(1, -1).copy(), name, frame.layout)
                part.sample_rate = frame.sample_rate
                yield number, part
        start += len(samples)


def _copy(sound: Sound, cuts: Sequence[float], targets: Sequence[str]) -> None:
    with open_audio(sound.path) as source:
        tick, origin = float(source.stream.time_base or 0), source.stream.start_time or 0

        def part_of(packet: av.Packet[av.AudioStream]) -> int:
            middle = (packet.pts or 0) - origin + (packet.duration or 0) / 2
            return int(np.searchsorted(cuts, middle * tick))

        for number, packets in groupby(source.packets(), key=part_of):
            with av.open("file:" + targets[number], "w", sound.part_format.muxer) as output:
                stream = output.add_stream_from_template(source.stream)
                start = None if number else origin
                for packet in packets:
                    start = packet.pts or 0 if start is None else start
                    packet.pts = packet.dts = (packet.pts or 0) - start
                    packet.stream = stream
                    output.mux(packet)
