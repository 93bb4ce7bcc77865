"""The kernels of local alignment on graded similarities.

A matrix may be wider than its ``shape``, and must hold zeros up to the next multiple of 16 columns.
``levels`` has a row for the matrix's rows and one for its columns: a cell is worth its similarity
less both. A path is listed from its end to its start.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.kernels.jit import inner_kernel, lean_kernel
from coverid_core.kernels.lanes import LANES, filled, larger, largest, load, store, total
from coverid_core.model.manifest import (
    LONGEST_LOOP,
    SHORT_PATH_CROOKEDNESS,
    SHORTEST_LOOP,
    SLOPE_STEPS,
    SLOPE_TOLERANCE,
)

Floats = NDArray[np.float32]
Path = NDArray[np.int32]
Shape = tuple[int, int]

BARRED = 1e9
"""The level of the columns past the last one, which no path may enter."""


@lean_kernel
def ordinary_levels(similarities: Floats, shape: Shape, levels: Floats) -> None:
    """Half of the mean plus the spread, of each row and column. ``levels`` has a spare row."""
    rows, columns = shape
    zeros = filled(load(levels, 0, 0), 0)
    for i in range(rows):
        sums = squares = zeros
        for j in range(0, columns, LANES):
            value = load(similarities, i, j)
            square = value * value
            sums, squares = sums + value, squares + square
            store(load(levels, 1, j) + value if i else value, levels, 1, j)
            store(load(levels, 2, j) + square if i else square, levels, 2, j)
        mean = total(sums) / columns
        levels[0, i] = (mean + np.sqrt(max(total(squares) / columns - mean * mean, 0.0))) / 2
    for j in range(columns):
        mean = levels[1, j] / rows
        levels[1, j] = (mean + np.sqrt(max(levels[2, j] / rows - mean * mean, 0.0))) / 2
    store(zeros + BARRED, levels, 1, columns)


@lean_kernel
def fill_table(
    similarities: Floats, shape: Shape, levels: Floats, bend_cost: float, table: Floats, depth: int
) -> tuple[float, int]:
    """The best path's score, and the row that it ends in.

    ``table`` is used as a ring of ``depth`` rows: 3, or for `trace` two more than the matrix has.
    """
    rows, columns = shape
    zeros = filled(load(table, 0, 0), 0)
    for ring in range(depth):
        for j in range(0, columns + LANES if ring < 2 else 1, LANES):
            store(zeros, table, ring, j)
    best, best_row = 0.0, 0
    above, up, now = 0, 1, 2
    for i in range(rows):
        level, top = levels[0, i], zeros
        for j in range(0, columns, LANES):
            left = j + LANES - 1
            bent = larger(load(table, above, left), load(table, up, left - 1)) - bend_cost
            gain = load(similarities, i, j) - level - load(levels, 1, j)
            score = larger(larger(load(table, up, left), bent) + gain, zeros)
            store(score, table, now, j + LANES)
            top = larger(top, score)
        if largest(top) > best:
            best, best_row = largest(top), i
        above, up, now = up, now, now + 1 if now + 1 < depth else 0
    return best, best_row


@lean_kernel
def trace(table: Floats, row: int, columns: int, bend_cost: float, path: Path) -> int:
    """Follow the path back from the best cell of a row. Returns the number of its steps."""
    i, j, steps = row + 2, LANES, 0
    for column in range(LANES, LANES + columns):
        j = column if table[i, column] > table[i, j] else j
    while table[i, j] > 0:
        path[steps, 0], path[steps, 1] = i - 2, j - LANES
        steps += 1
        straight = table[i - 1, j - 1]
        slow, fast = table[i - 2, j - 1] - bend_cost, table[i - 1, j - 2] - bend_cost
        if straight >= slow and straight >= fast:
            i, j = i - 1, j - 1
        elif slow >= fast:
            i, j = i - 2, j - 1
        else:
            i, j = i - 1, j - 2
    return steps


@inner_kernel
def path_shape(path: Path, steps: int, slopes: NDArray[np.float64]) -> tuple[float, float]:
    """The columns that a path covers for each row, and how far it strays from that slope.

    Both are taken over short stretches, so that one skipped passage does not count.
    """
    count = steps - SLOPE_STEPS
    if count <= 0:
        return 1.0, SHORT_PATH_CROOKEDNESS
    for k in range(count):
        later = k + SLOPE_STEPS
        slopes[k] = np.log((path[k, 1] - path[later, 1]) / (path[k, 0] - path[later, 0]))
    # The upper median, by counting: numba's sort takes two seconds to compile.
    low, median, high = -np.inf, 0.0, np.inf
    for k in range(count):
        if low < slopes[k] < high:
            median, below, at_most = slopes[k], 0, 0
            for other in range(count):
                below += slopes[other] < median
                at_most += slopes[other] <= median
            low = median if below <= count // 2 else low
            high = median if at_most > count // 2 else high
    near, summed, spread = 0, 0.0, 0.0
    for k in range(count):
        if abs(slopes[k] - median) < SLOPE_TOLERANCE:
            near, summed = near + 1, summed + slopes[k]
    for k in range(count):
        spread += abs(slopes[k] - summed / near)
    return np.exp(summed / near), spread / count


@inner_kernel
def echo(similarities: Floats, columns: int, path: Path, steps: int) -> float:
    """How much of a path's likeness is left when it slips sideways by a short loop: 0 to 1.

    Near 1, both tracks repeat a vamp, and a long path says no more than one round of it.
    """
    own, slipped = 1e-6, 0.0
    for slip in range(LONGEST_LOOP + 1):
        summed, count = 0.0, 0
        for step in range(2 * steps):
            j = path[step // 2, 1] + (slip if step % 2 else -slip)
            if 0 <= j < columns:
                summed, count = summed + similarities[path[step // 2, 0], j], count + 1
        mean = summed / count if count else 0.0
        if slip == 0:
            own = max(own, mean)
        elif slip >= SHORTEST_LOOP:
            slipped = max(slipped, mean)
    return slipped / own if slipped < own else 1.0
