"""Decode a file in stereo and over its whole band, in constant memory."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain, groupby

import av
import numpy as np
from numpy.typing import NDArray

from coverid_core.audio.mixdown import split_channels

Stereo = NDArray[np.float32]
"""``(2, samples)``, finite, with full scale at 1. Mono is in both rows."""

_LOUDEST_SAMPLE = 1e3


def stereo_blocks(batches: Iterable[av.AudioFrame], rate: int) -> Iterator[Stereo]:
    """What `stream_frames` yields, as blocks at ``rate``. Surround is mixed down."""
    for source_rate, run in groupby(batches, lambda batch: batch.sample_rate):
        blocks = map(_as_stereo, run)
        yield from blocks if source_rate == rate else _resampled(blocks, source_rate, rate)


def _resampled(blocks: Iterable[Stereo], source_rate: int, rate: int) -> Iterator[Stereo]:
    """By FFmpeg. Our own resampler is faster, but its errors lie above the dither of a CD."""
    resampler = av.AudioResampler("fltp", "stereo", rate)
    for block in chain(blocks, [None]):
        frame = None
        if block is not None:
            frame = av.AudioFrame.from_ndarray(block, "fltp", "stereo")
            frame.sample_rate = source_rate
        for converted in resampler.resample(frame):
            yield np.asarray(converted.to_ndarray(), np.float32)


def _as_stereo(batch: av.AudioFrame) -> Stereo:
    channels, full_scale = split_channels(batch)
    block = np.stack([channels[0], channels[min(1, len(channels) - 1)]])
    with np.errstate(all="ignore"):  # a floating-point file can hold anything
        # After the front pair come the centre and the bass, and then more pairs.
        for number, samples in enumerate(channels[2:], 2):
            block[slice(None) if number < 4 else number % 2] += np.float32(0.7) * samples
        block *= np.float32(1 / full_scale)
        if not np.abs(block).max() < _LOUDEST_SAMPLE:
            block[~(np.abs(block) < _LOUDEST_SAMPLE)] = 0
    return block
