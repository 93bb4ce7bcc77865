"""Dynamic time warping under five constraints (Serrà, Gómez, Herrera, Serra 2008, III-E)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.errors import UsageError
from coverid_core.kernels.jit import kernel

Floats = NDArray[np.float32]
Columns = NDArray[np.int64]

CONSTRAINTS = ("plain", "sakoe-chiba", "itakura", "myers-t1", "myers-t2")


def warping_cost(costs: Floats, constraint: str = "myers-t1", band: float = 0.2) -> float:
    """The cost of the cheapest path from corner to corner, divided by its length.

    The Myers constraints allow no path, and give infinity, if one side is over twice the other.
    ``band`` is how far a Sakoe-Chiba path may stray from the diagonal, as a share of the side.
    """
    if constraint not in CONSTRAINTS:
        raise UsageError(f"constraint must be one of {', '.join(CONSTRAINTS)}, not {constraint!r}")
    if not costs.size:
        return float("inf")
    costs = np.ascontiguousarray(costs, np.float32)
    if constraint.startswith("myers"):
        return float(_slope_limited(costs, constraint == "myers-t1"))
    first, stop = allowed_columns(len(costs), costs.shape[1], constraint, band)
    return float(_windowed(costs, first, stop))


def allowed_columns(
    rows: int, columns: int, constraint: str, band: float
) -> tuple[Columns, Columns]:
    """For each row, the first column that a path may use and the one after the last.

    Both windows follow the diagonal of the rectangle, and take in every cell that they touch.
    """
    edges = np.arange(rows + 1) / rows
    if constraint == "sakoe-chiba":
        low, high = edges - band, edges + band
    elif constraint == "itakura":
        low, high = np.maximum(edges / 2, 2 * edges - 1), np.minimum(2 * edges, (1 + edges) / 2)
    else:
        low, high = np.zeros(rows + 1), np.ones(rows + 1)
    first, stop = np.floor(low[:-1] * columns + 1e-9), np.ceil(high[1:] * columns - 1e-9)
    return first.clip(0).astype(np.int64), stop.clip(max=columns).astype(np.int64)


@kernel
def _windowed(costs: Floats, first: Columns, stop: Columns) -> float:
    rows, columns = costs.shape
    totals = np.full((2, columns + 1), np.inf, np.float32)
    lengths = np.zeros((2, columns + 1), np.float32)
    totals[1, 0] = 0
    for i in range(rows):
        total, above = totals[i % 2], totals[1 - i % 2]
        length, length_above = lengths[i % 2], lengths[1 - i % 2]
        total[:] = np.inf
        left, left_length = np.float32(np.inf), np.float32(0)
        for j in range(np.uint64(first[i]), np.uint64(stop[i])):
            here = j + np.uint64(1)
            best, steps = above[j], length_above[j]
            if above[here] < best:
                best, steps = above[here], length_above[here]
            if left < best:
                best, steps = left, left_length
            left, left_length = best + costs[i, j], steps + np.float32(1)
            total[here], length[here] = left, left_length
    last = (rows - 1) % 2
    return float(totals[last, columns] / lengths[last, columns])


@kernel
def _slope_limited(costs: Floats, through_cells: bool) -> float:
    """A long step pays for the cell it passes (type 1), or twice for the one it ends in (2)."""
    rows, columns = costs.shape
    totals = np.full((3, columns + 1), np.inf, np.float32)  # column j is at j + 1
    lengths = np.ones((3, columns + 1), np.float32)
    totals[0, 1] = costs[0, 0]
    one, two = np.float32(1), np.float32(2)
    for i in range(1, rows):
        now, last, before = i % 3, (i - 1) % 3, (i + 1) % 3
        totals[now, 1] = np.inf
        t, t11, t21, t12 = totals[now, 2:], totals[last, 1:], totals[before, 1:], totals[last]
        n, n11, n21, n12 = lengths[now, 2:], lengths[last, 1:], lengths[before, 1:], lengths[last]
        own = costs[i, 1:]
        above = costs[i - 1, 1:] if through_cells else own
        beside = costs[i, :-1] if through_cells else own
        for j in range(columns - 1):
            best, steps = t11[j], n11[j] + one
            slow, slow_steps = t21[j] + above[j], n21[j] + two
            fast, fast_steps = t12[j] + beside[j], n12[j] + two
            if slow < best:
                best, steps = slow, slow_steps
            if fast < best:
                best, steps = fast, fast_steps
            t[j], n[j] = best + own[j], steps
    last = (rows - 1) % 3
    return float(totals[last, columns] / lengths[last, columns])
