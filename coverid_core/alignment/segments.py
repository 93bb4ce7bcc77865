"""The coarse alignment: a Smith-Waterman path through the similarities of segment vectors."""

from __future__ import annotations

import numpy as np
from numpy import float32, uint64
from numpy.typing import NDArray

from coverid_core.jit import kernel

MATCH_LEVEL = 0.3
"""Segments more alike than this add to a path, and others take from it."""
BEND_COST = 0.08

_LANES = 32


@kernel
def align_many(
    similarities: NDArray[np.float32], starts: NDArray[np.int64], level: float = MATCH_LEVEL
) -> NDArray[np.float32]:
    """Align one track with many, whose segments lie side by side.

    ``similarities`` is ``(own segments, all their segments)``, and track ``t`` has the columns
    from ``starts[t]`` up to ``starts[t + 1]``. A row of the result holds the best path's score
    and the mean, over that track's segments, of their best similarity.
    """
    rows, columns = similarities.shape
    # Two leading columns of each track stand in for its margin: no path enters them sideways.
    one_back = np.zeros(columns, float32)
    two_back = np.zeros(columns, float32)
    for start in starts[:-1]:
        one_back[start] = two_back[start] = -1e9
        if start + 1 < columns:
            two_back[start + 1] = -1e9
    ring = np.zeros((3, columns + 2), float32)
    best = np.zeros(columns, float32)
    nearest = np.full(columns, -1, float32)
    one, two = uint64(1), uint64(2)
    bend, threshold, zero = float32(BEND_COST), float32(level), float32(0)
    for i in range(rows):
        now, last, before, row = ring[(i + 2) % 3], ring[(i + 1) % 3], ring[i % 3], similarities[i]
        for j in range(uint64(columns)):
            slow = before[j + one] - bend
            step = (last[j + one] if last[j + one] > slow else slow) + one_back[j]
            fast = last[j] - bend + two_back[j]
            step = step if step > fast else fast
            now[j + two] = (step if step > zero else zero) + row[j] - threshold
        for j in range(uint64(columns)):
            best[j] = best[j] if best[j] > now[j + two] else now[j + two]
            nearest[j] = nearest[j] if nearest[j] > row[j] else row[j]
    result = np.empty((len(starts) - 1, 2), float32)
    for t in range(len(result)):
        result[t, 0] = best[starts[t] : starts[t + 1]].max()
        result[t, 1] = nearest[starts[t] : starts[t + 1]].mean()
    return result
