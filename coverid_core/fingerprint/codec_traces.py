"""Tell whether one of two aligned copies has been through a lossy codec that the other has not.

MP3, AAC and Vorbis round many MDCT coefficients to zero. The same transform of the decoded audio
finds those zeros again, but only on the encoder's own frames, and not a few samples beside them.
What is made from that audio later still dips a little on those frames. Its source does not.
At a bitrate that leaves no zeros, the noise of rounding is still flatter on those frames.
Opus leaves no zeros, but its encoder filters out DC, which advances the phase of the bass.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, partial
from itertools import chain

import av
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.fft import rfft, rfftfreq

from coverid_core.audio.channels import Stereo
from coverid_core.audio.quality import rounding_power

Floats = NDArray[np.float32]

_NOISE_POWER = np.float32(rounding_power(16))
_MP3_BUTTERFLIES = (-0.6, -0.535, -0.33, -0.185, -0.095, -0.041, -0.0142, -0.0037)
_MOST_COEFFICIENTS = 256
_SEARCHED_FRAMES = 5
_TESTED_FRAMES = 100
_TESTED_OFFSETS = 2
_OFFSETS_AT_ONCE = 64
_AT_AND_BESIDE = np.array([0, -5, 5])
_MIN_DEVIATIONS = 7
_INHERITED_DEVIATIONS = 2
_LASTING_DEVIATIONS = 150
"""A trace this deep still shows after another codec that is about as good."""
_VORBIS_GRID = 128
"""After short blocks, its long ones go on at another multiple of this."""
_NOISE_FRAMES, _NOISE_BAND = 24, 8
"""Those that are searched for flat noise, and the coefficients that share a step of rounding."""
_SHORTEST_SECONDS = 4

_OPUS_CORNER_HZ = (2.5, 3.7)
_PHASE_SAMPLES = 4096
_PHASE_HZ = (30, 2000)


def own_traces(a: Stereo, b: Stereo, rate: int, top_hz: float) -> tuple[float, float] | None:
    """For each, in standard errors, the clearest trace that it did not get from the other, or 0.

    Some ten seconds are enough. None if these are too few.
    """
    if a.shape[1] < max(_SHORTEST_SECONDS * rate, 8 * _PHASE_SAMPLES):
        return None
    channel = int((a**2).sum(axis=1).argmax())
    own, theirs = a[channel], b[channel]
    # A later codec keeps the phase. So a copy that alone has Opus' is not the other's source.
    if abs(opus := _opus_trace(own, theirs, rate)) > _MIN_DEVIATIONS:
        return max(0, -opus), max(0, opus)
    top = 2 * top_hz / rate
    found = (_frame_dips(own, theirs, *each, top) for each in _transforms().values())
    dips = np.array(list(chain.from_iterable(found)))
    return _own_trace(*dips.T), _own_trace(*dips.T[::-1])


def is_encoding_of(source: Stereo, copy: Stereo, codec: str, rate: int, top_hz: float) -> bool:
    """Whether they differ by the even noise of rounding on that codec's frames.

    The source must not be rounded there itself, which would make many of its coefficients equal.
    """
    # The long frames of Vorbis are like those of AAC, and are found better on its coarser grid.
    if (known := _transforms().get("AAC" if codec == "Vorbis" else codec)) is None:
        return False
    transform, hop = known
    own, theirs = source.mean(axis=0), copy.mean(axis=0)
    noise = own - theirs * (own @ theirs / (theirs @ theirs))
    bands = min(round(2 * top_hz / rate * hop), _MOST_COEFFICIENTS) // _NOISE_BAND
    columns = transform[: bands * _NOISE_BAND].T.copy()

    def sizes(signal: Floats, count: int, offsets: NDArray[np.int64]) -> Floats:
        """``(frames, offsets, bands, coefficients)``."""
        starts = _frame_starts(len(own), hop, hop, count) + offsets
        found: Floats = abs(sliding_window_view(signal, len(columns))[starts] @ columns)
        return found.reshape(*starts.shape, bands, -1)

    def kurtosis(count: int, offsets: NDArray[np.int64]) -> Floats:
        power = sizes(noise, count, offsets) ** 2 + 1e-12
        peaked: Floats = ((power**2).mean(axis=3) / power.mean(axis=3) ** 2).mean(axis=2)
        return peaked

    parts = np.arange(hop).reshape(-1, _OFFSETS_AT_ONCE)
    order = np.hstack([kurtosis(_NOISE_FRAMES, part).mean(axis=0) for part in parts]).argsort()
    for offsets in order[:3, None] + 2 * _AT_AND_BESIDE:
        if _dip(kurtosis(2 * _TESTED_FRAMES, offsets)) > _MIN_DEVIATIONS:
            gaps = np.diff(np.sort(sizes(own, 2 * _TESTED_FRAMES, offsets)))
            ties = _dip(np.log(gaps**2 + _NOISE_POWER).mean(axis=(2, 3)))
            return bool(ties < 2 * _INHERITED_DEVIATIONS)
    return False


def _own_trace(own: Floats, theirs: Floats) -> float:
    """From the dips of both copies on the same frames. The past of a source does not count."""
    trace, later = float(own.max()), np.where(theirs > own, theirs, 0)
    if later.max() > _MIN_DEVIATIONS:
        if own[later.argmax()] > _INHERITED_DEVIATIONS:
            return trace
        # One sign is too little: a codec may wipe out a trace, and two may share their frames.
        passed_on = theirs[own > trace / 2].min(initial=math.inf) > _INHERITED_DEVIATIONS
        if passed_on or later.max() > _LASTING_DEVIATIONS:
            return 0.0
    return trace if trace > _MIN_DEVIATIONS else 0.0


def _frame_starts(samples: int, hop: int, grid: int, count: int) -> NDArray[np.int64]:
    """A column of them, spread over a chunk."""
    numbers = np.unique(np.linspace(1, samples // hop - 6, count).astype(np.int64))
    starts: NDArray[np.int64] = numbers[:, None] * hop + np.arange(0, hop, grid)
    return starts.reshape(-1, 1)


def _dip(values: Floats) -> Floats:
    """In standard errors, from ``(..., frames, 3)`` values at some frames and beside them."""
    at, before, after = np.moveaxis(values, -1, 0)
    error = (before - after).std(axis=-1) / math.sqrt(at.shape[-1])
    dip: Floats = ((before + after) / 2 - at).mean(axis=-1) / (error + 1e-9)
    return dip


def _mdct(window: NDArray[np.float64]) -> NDArray[np.float64]:
    """``(coefficients, samples)``."""
    count = len(window) // 2
    times, frequencies = np.arange(2 * count) + (count + 1) / 2, np.arange(count) + 0.5
    rows: NDArray[np.float64] = window * np.cos(np.pi / count * np.outer(frequencies, times))
    return rows


def _aac_transform() -> NDArray[np.float64]:
    """With the Kaiser-Bessel window, which also finds the frames that have a sine window."""
    sums = np.kaiser(1025, 4 * np.pi).cumsum()
    rising = np.sqrt(sums[:-1] / sums[-1])
    return _mdct(np.concatenate([rising, rising[::-1]]))


def _vorbis_transform() -> NDArray[np.float64]:
    return _mdct(np.sin(np.pi / 2 * np.sin(np.pi * (np.arange(2048) + 0.5) / 2048) ** 2))


def _mp3_transform() -> NDArray[np.float64]:
    """32 filters, an MDCT of 18 lines in each, and the butterflies that reduce aliasing."""
    bands, filters = np.arange(32)[:, None], np.stack([_mpeg_filter(band) for band in range(32)])
    rows = np.zeros((32, 18, 35 * 32 + 512))
    for step, lines in enumerate(_mdct(np.sin(np.pi * (np.arange(36) + 0.5) / 36)).T):
        signed = (-1) ** (bands * step) * filters
        rows[:, :, 32 * step : 32 * step + 512] += signed[:, None] * lines[:, None]
    below, above, cross = rows[:-1, :9:-1], rows[1:, :8], np.array(_MP3_BUTTERFLIES)[:, None]
    below[:], above[:] = below + cross * above, above - cross * below
    return rows.reshape(576, -1)


def _mpeg_filter(band: int) -> Floats:
    """The standard gives it only as a table. So have a single sample of that band decoded."""
    decoder = av.CodecContext.create("mp1float", "r")
    assert isinstance(decoder, av.AudioCodecContext)
    # A mono frame of Layer I: its header, two bits a sample for this band, and a scale of 1.
    start = f"{0xFFFFE0C0:b}{1 << 4 * (31 - band):0128b}000011"
    frames = (int(f"{start}{first}{'01' * 11}".ljust(8 * 484, "0"), 2) for first in ("10", "01"))
    played = (decoder.decode(av.Packet(frame.to_bytes(484)))[0].to_ndarray() for frame in frames)
    response: Floats = np.hstack(list(played), dtype=np.float32)[0, 1:513]
    return response


@cache
def _transforms() -> dict[str, tuple[Floats, int]]:
    """Each with the samples between the places where a frame may start.

    A row gives one coefficient of a frame, and has a norm of 1.
    """
    grids = {
        "MP3": (_mp3_transform(), 576),
        "AAC": (_aac_transform(), 1024),
        "Vorbis": (_vorbis_transform(), _VORBIS_GRID),
    }
    return {
        codec: ((rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32), grid)
        for codec, (rows, grid) in grids.items()
    }


def _frame_dips(
    a: Floats,
    b: Floats,
    transform: Floats,
    grid: int,
    top: float,
) -> Iterator[Floats]:
    """For the likeliest frames of each copy, how far both dip on them, in standard errors.

    ``top`` is the share of the band to look at.
    """
    hop, size = transform.shape
    columns = transform[: round(top * hop) : math.ceil(top * hop / _MOST_COEFFICIENTS)].T.copy()

    def levels(starts: NDArray[np.int64]) -> Floats:
        """For each copy and frame, the mean logarithm of the power of its coefficients."""
        cut = np.concatenate([sliding_window_view(x, size)[starts.ravel()] for x in (a, b)])
        logs: Floats = np.log((cut @ columns) ** 2 + _NOISE_POWER).mean(axis=1)
        return logs.reshape(2, *starts.shape)

    frames = partial(_frame_starts, len(a), hop, grid)
    parts = np.arange(grid).reshape(-1, _OFFSETS_AT_ONCE * grid // hop)
    profiles = np.hstack([levels(frames(_SEARCHED_FRAMES) + part).sum(axis=1) for part in parts])
    own, theirs = 2 * profiles - np.roll(profiles, 2, axis=1) - np.roll(profiles, -2, axis=1)
    # The music cancels in the difference, but so does a trace that both have on the same frames.
    order = np.argsort(own - theirs)
    for offset in {*order[:_TESTED_OFFSETS], *order[-_TESTED_OFFSETS:], np.argmin(own + theirs)}:
        yield _dip(levels(frames(_TESTED_FRAMES) + offset + _AT_AND_BESIDE))


def _opus_trace(a: Floats, b: Floats, rate: int) -> float:
    """In standard errors, how surely ``b`` is ``a`` through Opus' filter. Negative for ``a``."""
    hertz = rfftfreq(_PHASE_SAMPLES, 1 / rate)
    used = (hertz > _PHASE_HZ[0]) & (hertz < _PHASE_HZ[1])
    window = np.hanning(_PHASE_SAMPLES).astype(np.float32)
    own, theirs = (
        rfft(sliding_window_view(x, _PHASE_SAMPLES)[:: _PHASE_SAMPLES // 2] * window)[:, used]
        for x in (a, b)
    )
    cross = (theirs * own.conj()).sum(axis=0, dtype=np.complex128)
    powers = [(np.abs(x) ** 2).sum(axis=0, dtype=np.float64) for x in (own, theirs)]
    coherence = (np.abs(cross) ** 2 / (powers[0] * powers[1] + 1e-30)).clip(1e-6, 0.9999)
    weights = np.sqrt(coherence / (1 - coherence))
    # The filter leads by its corner over the frequency. A delay lags in proportion to it.
    terms = np.column_stack([1 / hertz[used], hertz[used] / 1000]) * weights[:, None]
    phases = np.angle(cross) * weights
    inverse = np.linalg.pinv(terms)
    corner, _ = fit = inverse @ phases
    error = (phases - terms @ fit).std() * np.linalg.norm(inverse[0])
    low, high = _OPUS_CORNER_HZ
    return float(corner / (error + 1e-9)) if low < abs(corner) < high else 0.0
