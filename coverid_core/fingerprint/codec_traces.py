"""Tell which of two aligned lossless copies has been through a lossy codec that the other has not.

MP3 and AAC round many MDCT coefficients to zero. The same transform of the decoded audio finds
those zeros again, but only on the encoder's own frames, and not a few samples beside them.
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

_NOISE_POWER = np.float32(2.0**-30 / 12)  # of rounding to 16 bits
_MP3_BUTTERFLIES = (-0.6, -0.535, -0.33, -0.185, -0.095, -0.041, -0.0142, -0.0037)
_MOST_COEFFICIENTS = 256
_SEARCHED_FRAMES = 5
_TESTED_FRAMES = 100
_TESTED_OFFSETS = 2
_OFFSETS_AT_ONCE = 64
_AT_AND_BESIDE = np.array([0, -5, 5])
_MIN_DEVIATIONS = 7
_SURE_DEVIATIONS = 12
_SHORTEST_SECONDS = 4

_OPUS_CORNER_HZ = (2.5, 3.7)
_PHASE_SAMPLES = 4096
_PHASE_HZ = (30, 2000)


def coded_side(a: Stereo, b: Stereo, rate: int, top_hz: float) -> int | None:
    """0 for ``a``, 1 for ``b``, or None if it is not clear. Some ten seconds are enough."""
    if a.shape[1] < max(_SHORTEST_SECONDS * rate, 8 * _PHASE_SAMPLES):
        return None
    channel = int((a**2).sum(axis=1).argmax())
    own, theirs = a[channel], b[channel]
    # A later codec keeps the phase. So a copy that alone has Opus' is not the other's source.
    if abs(opus := _opus_trace(own, theirs, rate)) > _MIN_DEVIATIONS:
        return int(opus > 0)
    traces = [0.0]
    for transform in _transforms():
        traces += _frame_traces(own, theirs, transform, 2 * top_hz / rate)
    strengths = -min(traces), max(traces)
    weak, strong = sorted(strengths)
    # A second codec wipes out the trace of the first. So of two traces, either may be the later.
    if strong < max(_MIN_DEVIATIONS, 2 * weak) or weak > _SURE_DEVIATIONS:
        return None
    return int(strengths[1] > strengths[0])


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
def _transforms() -> list[NDArray[np.float32]]:
    """Each row gives one coefficient of a frame, and has a norm of 1."""
    return [
        (rows / np.linalg.norm(rows, axis=1, keepdims=True)).astype(np.float32)
        for rows in (_mp3_transform(), _aac_transform())
    ]


def _frame_traces(
    a: NDArray[np.float32], b: NDArray[np.float32], transform: NDArray[np.float32], top: float
) -> Iterator[float]:
    """For the likeliest frames of each copy, how much more it dips on them than the other does.

    In standard errors, and negative for ``a``. ``top`` is the share of the band to look at.
    """
    hop, size = transform.shape
    columns = transform[: round(top * hop) : math.ceil(top * hop / _MOST_COEFFICIENTS)].T.copy()

    def levels(starts: NDArray[np.int64]) -> NDArray[np.float32]:
        """For each copy and frame, the mean logarithm of the power of its coefficients."""
        cut = np.concatenate([sliding_window_view(x, size)[starts.ravel()] for x in (a, b)])
        logs: NDArray[np.float32] = np.log((cut @ columns) ** 2 + _NOISE_POWER).mean(axis=1)
        return logs.reshape(2, *starts.shape)

    def frames(count: int) -> NDArray[np.int64]:
        numbers = np.linspace(0, len(a) // hop - 5, count + 2).astype(np.int64)
        starts: NDArray[np.int64] = numbers[1:-1, None] * hop
        return starts

    parts = np.arange(hop).reshape(-1, _OFFSETS_AT_ONCE)
    own, theirs = np.hstack([levels(frames(_SEARCHED_FRAMES) + part).sum(axis=1) for part in parts])
    profile = own - theirs
    order = np.argsort(2 * profile - np.roll(profile, 2) - np.roll(profile, -2))
    for offset in (*order[:_TESTED_OFFSETS], *order[-_TESTED_OFFSETS:]):
        found = levels(frames(_TESTED_FRAMES) + offset + _AT_AND_BESIDE)
        dips = found[..., 1:].mean(axis=-1) - found[..., 0]
        # Just beside its frames a copy has a bump, which is no dip of the other.
        if dips.sum() > 0:
            leads = dips[1] - dips[0]
            yield float(leads.mean() / (leads.std() + 1e-9) * np.sqrt(len(leads)))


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
