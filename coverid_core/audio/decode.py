"""Decode a file into blocks of mono samples, in constant memory."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice

import av
import numpy as np
from numpy.typing import NDArray

from coverid_core.audio.access import check_length
from coverid_core.audio.container import AudioSource, Packet, open_audio
from coverid_core.audio.mixdown import Mixdown
from coverid_core.audio.resample import Resampler
from coverid_core.errors import UnusableFileError

MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 4000, 6_144_000
# Mixing and resampling packet by packet would cost twice as much as decoding.
_BATCH_SAMPLES = 1 << 16
_PACKETS_AHEAD = 32


def stream_samples(path: str, rate: int = 11025) -> Iterator[NDArray[np.float32]]:
    """Yield the audio as blocks, some perhaps empty, of finite mono samples. Full scale is 1.

    Damaged packets are left out, and a truncated file is used as far as it goes.
    Raises `UnusableFileError` or `UnreadableFileError`.
    """
    mixdown, resampler = Mixdown(), Resampler(rate, rate)
    seconds = 0.0
    with open_audio(path) as source:
        for batch in _batches(source):
            if batch.sample_rate != resampler.source_rate:
                if not MIN_SAMPLE_RATE <= batch.sample_rate <= MAX_SAMPLE_RATE:
                    raise UnusableFileError(f"unsupported sample rate: {batch.sample_rate} Hz")
                yield resampler.flush()
                resampler = Resampler(batch.sample_rate, rate)
            seconds += batch.samples / batch.sample_rate
            check_length(seconds)  # the header may have lied
            mixdown.mix(batch, out=resampler.space_for(batch.samples))
            yield resampler.convert()
    if not seconds:
        raise UnusableFileError("no audio could be decoded from it")
    yield resampler.flush()


def _batches(source: AudioSource) -> Iterator[av.AudioFrame]:
    """Join the decoded frames into long ones. The format may change from one to the next."""
    decode = source.stream.codec_context.decode
    queue, queued = av.AudioFifo(), 0
    for packet in chain(_read_ahead(source.packets()), [None]):
        try:
            frames = decode(packet)
        except av.FFmpegError:
            continue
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
