"""Guess by how many semitones one track lies above another."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.kernels.jit import inner_kernel
from coverid_core.model.manifest import KEY_PATH_DAMPING, KEY_PATH_WEIGHT

Span = tuple[int, int]


@inner_kernel
def key_fit(
    chords: NDArray[np.float32],
    a: Span,
    b: Span,
    skipped: tuple[int, int],
    path: NDArray[np.int32],
    steps: int,
    fit: NDArray[np.float64],
) -> None:
    """How well each of the 12 intervals fits the mean frames, and the chords along a coarse path.

    ``a`` and ``b`` are rows of ``chords``: a track's mean frame, and then the chord of each
    segment after the ``skipped`` ones. Steps of the path that have no chord are passed over.
    """
    used = 0
    for interval in range(12):
        fit[interval] = 0
    for step in range(steps):
        i, j = a[0] + 1 + path[step, 0] - skipped[0], b[0] + 1 + path[step, 1] - skipped[1]
        if a[0] < i < a[1] and b[0] < j < b[1]:
            _correlate(chords, i, j, 1.0, fit)
            used += 1
    _correlate(chords, a[0], b[0], (used + KEY_PATH_DAMPING) / KEY_PATH_WEIGHT, fit)


@inner_kernel
def _correlate(
    chords: NDArray[np.float32], i: int, j: int, weight: float, sums: NDArray[np.float64]
) -> None:
    pitches = chords.shape[1]
    for interval in range(pitches):
        product, other = 0.0, interval
        for pitch in range(pitches):
            product += chords[i, pitch] * chords[j, np.uint64(other)]
            other = other + 1 if other + 1 < pitches else 0
        sums[interval] += weight * product
