"""Tell whether one of two aligned copies has been through a lossy codec that the other has not.

MP3, AAC and Vorbis round many MDCT coefficients to zero. The same transform of the decoded audio
finds those zeros again, but only on the encoder's own frames, and not a few samples beside them.
What is made from that audio later still dips a little on those frames. Its source does not.
Opus leaves no zeros, but its encoder filters out DC, which advances the phase of the bass.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.fft import rfft, rfftfreq

from coverid_core.audio.channels import Stereo
from coverid_core.audio.quality import rounding_power

_NOISE_POWER = np.float32(rounding_power(16))
_MP3_BUTTERFLIES = (-0.6, -0.535, -0.33, -0.185, -0.095, -0.041, -0.0142, -0.0037)
_MOST_COEFFICIENTS = 256
_SEARCHED_FRAMES = 5
_TESTED_FRAMES = 100
_TESTED_OFFSETS = 2
_OFFSETS_AT_ONCE = 64
_AT_AND_BESIDE = np.array([0, -5, 5])
_MIN_DEVIATIONS = 7
_INHERITED_DEVIATIONS = 3
_LASTING_DEVIATIONS = 150
"""A trace this deep still shows after another codec that is about as good."""
_VORBIS_GRID = 128
"""After short blocks, its long ones go on at another multiple of this."""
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
    dips = np.array([d for each in _transforms() for d in _frame_dips(own, theirs, *each, top)])
    return _own_trace(*dips.T), _own_trace(*dips.T[::-1])


def _own_trace(own: NDArray[np.float32], theirs: NDArray[np.float32]) -> float:
    """From the dips of both copies on the same frames. The past of a source does not count."""
    mine, later = own.argmax(), np.where(theirs > own, theirs, 0)
    lacks_theirs = later.max() > _MIN_DEVIATIONS and own[later.argmax()] < _INHERITED_DEVIATIONS
    # It takes both signs: two encodings may share their frames, and a codec may wipe out a trace.
    came_first = lacks_theirs and (
        theirs[mine] > _INHERITED_DEVIATIONS or later.max() > _LASTING_DEVIATIONS
    )
    return float(own[mine]) if own[mine] > _MIN_DEVIATIONS and not came_first else 0.0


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
    taps, bands = np.arange(512), np.arange(32)[:, None]
    # Close to the standard's low-pass filter, which is given as a table: -3 dB at a band's edge.
    low_pass = np.sinc(0.01768 * (taps - 256)) * np.kaiser(513, 9)[:-1]
    filters = (low_pass * np.cos((2 * bands + 1) * (taps - 16) * np.pi / 64))[:, ::-1]
    rows = np.zeros((32, 18, 35 * 32 + 512))
    for step, lines in enumerate(_mdct(np.sin(np.pi * (np.arange(36) + 0.5) / 36)).T):
        signed = (-1) ** (bands * step) * filters
        rows[:, :, 32 * step : 32 * step + 512] += signed[:, None] * lines[:, None]
    below, above, cross = rows[:-1, :9:-1], rows[1:, :8], np.array(_MP3_BUTTERFLIES)[:, None]
    below[:], above[:] = below + cross * above, above - cross * below
    return rows.reshape(576, -1)


@cache
def _transforms() -> list[tuple[NDArray[np.float32], int]]:
    """Each with the samples between the places where a frame may start.

    A row gives one coefficient of a frame, and has a norm of 1.
    """
    grids = (_mp3_transform(), 576), (_aac_transform(), 1024), (_vorbis_transform(), _VORBIS_GRID)
    return [
        ((rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32), grid)
        for rows, grid in grids
    ]


def _frame_dips(
    a: NDArray[np.float32],
    b: NDArray[np.float32],
    transform: NDArray[np.float32],
    grid: int,
    top: float,
) -> Iterator[NDArray[np.float32]]:
    """For the likeliest frames of each copy, how far both dip on them, in standard errors.

    ``top`` is the share of the band to look at.
    """
    hop, size = transform.shape
    columns = transform[: round(top * hop) : math.ceil(top * hop / _MOST_COEFFICIENTS)].T.copy()

    def levels(starts: NDArray[np.int64]) -> NDArray[np.float32]:
        """For each copy and frame, the mean logarithm of the power of its coefficients."""
        cut = np.concatenate([sliding_window_view(x, size)[starts.ravel()] for x in (a, b)])
        logs: NDArray[np.float32] = np.log((cut @ columns) ** 2 + _NOISE_POWER).mean(axis=1)
        return logs.reshape(2, *starts.shape)

    def frames(count: int) -> NDArray[np.int64]:
        numbers = np.unique(np.linspace(1, len(a) // hop - 6, count).astype(np.int64))
        starts: NDArray[np.int64] = numbers[:, None] * hop + np.arange(0, hop, grid)
        return starts.reshape(-1, 1)

    parts = np.arange(grid).reshape(-1, _OFFSETS_AT_ONCE * grid // hop)
    profiles = np.hstack([levels(frames(_SEARCHED_FRAMES) + part).sum(axis=1) for part in parts])
    own, theirs = 2 * profiles - np.roll(profiles, 2, axis=1) - np.roll(profiles, -2, axis=1)
    # The music cancels in the difference, but so does a trace that both have on the same frames.
    order = np.argsort(own - theirs)
    for offset in {*order[:_TESTED_OFFSETS], *order[-_TESTED_OFFSETS:], np.argmin(own + theirs)}:
        found = levels(frames(_TESTED_FRAMES) + offset + _AT_AND_BESIDE)
        at, before, after = np.moveaxis(found, -1, 0)
        error = (before - after).std(axis=1) / math.sqrt(at.shape[1])
        yield ((before + after) / 2 - at).mean(axis=1) / (error + 1e-9)


def _opus_trace(a: NDArray[np.float32], b: NDArray[np.float32], rate: int) -> float:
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
