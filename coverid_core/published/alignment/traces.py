"""Lmax, Smax and Qmax of any binary plot (Serrà, Serra, Andrzejak 2009, equations 3 to 6).

As in `coverid_core.alignment.qmax`, the first rows and columns count too.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from coverid_core.kernels.jit import kernel

Plot = NDArray[np.uint8]


def longest_diagonal(plot: Plot) -> float:
    """Lmax: the longest unbroken straight trace."""
    return float(_longest_diagonal(np.ascontiguousarray(plot, np.uint8)))


def longest_curve(plot: Plot) -> float:
    """Smax: the longest unbroken trace whose slope stays between a half and two."""
    return longest_disrupted_curve(plot, math.inf, math.inf)


def longest_disrupted_curve(plot: Plot, gap_onset: float, gap_extension: float) -> float:
    """Qmax: the longest curved trace, less what its gaps cost."""
    gaps = np.float32(gap_onset), np.float32(gap_extension)
    return float(_longest_disrupted_curve(np.ascontiguousarray(plot, np.uint8), *gaps))


@kernel
def _longest_diagonal(plot: Plot) -> int:
    rows, columns = plot.shape
    runs, best = np.zeros(rows + columns, np.int32), np.zeros(columns, np.int32)
    for i in range(rows):
        diagonals, row = runs[rows - i :], plot[i]
        for j in range(columns):
            diagonals[j] = diagonals[j] + 1 if row[j] else 0
            best[j] = max(best[j], diagonals[j])
    return int(best.max()) if columns else 0


@kernel
def _longest_disrupted_curve(plot: Plot, onset: np.float32, extension: np.float32) -> float:
    rows, columns = plot.shape
    scores = np.zeros((3, columns + 2), np.float32)
    penalised = np.zeros((3, columns + 2), np.float32)
    best = np.zeros(columns + 1, np.float32)
    zero, one = np.float32(0), np.float32(1)
    for i in range(rows):
        now, last, before = (i + 2) % 3, (i + 1) % 3, i % 3
        q, q11, q21, q12 = scores[now, 2:], scores[last, 1:], scores[before, 1:], scores[last]
        p, p11, p21 = penalised[now, 2:], penalised[last, 1:], penalised[before, 1:]
        p12, row = penalised[last], plot[i]
        for j in range(columns):
            matched = max(q11[j], q21[j], q12[j]) + one
            bridged = max(p11[j], p21[j], p12[j], zero)
            q[j] = matched if row[j] else bridged
        for j in range(columns):
            p[j] = q[j] - (onset if row[j] else extension)
            best[j] = max(best[j], q[j])
    return float(best.max())
