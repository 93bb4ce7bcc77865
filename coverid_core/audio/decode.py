"""Decode a file into blocks of mono samples, in constant memory."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import av
import numpy as np
from numpy.typing import NDArray

from coverid_core.audio.access import check_length
from coverid_core.audio.container import AudioSource, open_audio
from coverid_core.audio.mixdown import Mixdown
from coverid_core.errors import UnusableFileError

MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 4000, 6_144_000
# Mixing and resampling packet by packet would cost twice as much as decoding.
_BATCH_SAMPLES = 1 << 16
_LOUDEST_SAMPLE = 1e6


def stream_samples(path: str, rate: int = 11025) -> Iterator[NDArray[np.float32]]:
    """Yield the audio as blocks of finite mono samples, with full scale at 1.

    Damaged packets are left out, and a truncated file is used as far as it goes.
    Raises `UnusableFileError` or `UnreadableFileError`.
    """
    mixdown, resampler = Mixdown(), _Resampler(rate)
    seconds = 0.0
    with open_audio(path) as source:
        for batch in _batches(source):
            if not MIN_SAMPLE_RATE <= batch.sample_rate <= MAX_SAMPLE_RATE:
                raise UnusableFileError(f"unsupported sample rate: {batch.sample_rate} Hz")
            seconds += batch.samples / batch.sample_rate
            check_length(seconds)  # the header may have lied
            yield from map(_finite, resampler.convert(mixdown.mono(batch), batch.sample_rate))
    if not seconds:
        raise UnusableFileError("no audio could be decoded from it")
    yield from map(_finite, resampler.flush())


def _batches(source: AudioSource) -> Iterator[av.AudioFrame]:
    """Join the decoded frames into long ones. The format may change from one to the next."""
    decode = source.stream.codec_context.decode
    queue, queued = av.AudioFifo(), 0
    for packet in chain(source.packets(), [None]):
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


class _Resampler:
    """Brings mono blocks of any rate to one rate."""

    def __init__(self, rate: int) -> None:
        self._rate = self._source_rate = rate
        self._filter: av.AudioResampler | None = None

    def convert(self, samples: NDArray[np.float32], rate: int) -> Iterator[NDArray[np.float32]]:
        if rate != self._source_rate:
            yield from self.flush()
            self._source_rate = rate
            if rate != self._rate:
                self._filter = av.AudioResampler("fltp", "mono", self._rate, threads=1)
        if self._filter is None:
            yield samples
            return
        frame = av.AudioFrame("fltp", "mono", len(samples))
        frame.sample_rate = rate
        _view(frame)[:] = samples
        yield from map(_view, self._filter.resample(frame))

    def flush(self) -> Iterator[NDArray[np.float32]]:
        if self._filter is not None:
            yield from map(_view, self._filter.resample(None))
            self._filter = None


def _view(frame: av.AudioFrame) -> NDArray[np.float32]:
    return np.frombuffer(frame.planes[0], np.float32, frame.samples)


def _finite(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    if np.abs(samples).max(initial=0) < _LOUDEST_SAMPLE:  # false for NaN
        return samples
    return np.where(np.abs(samples) < _LOUDEST_SAMPLE, samples, np.float32(0))
