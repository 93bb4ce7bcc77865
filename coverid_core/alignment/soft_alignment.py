"""Local alignment on graded similarities.

Qmax asks only whether two frames are among each other's nearest. Here a cell is worth its
similarity less what is ordinary for its row and column (their mean plus one standard deviation),
so that a repetitive passage, which resembles much, earns little.
"""

from __future__ import annotations

import numpy as np

from coverid_core.alignment.soft_kernel import (
    BARRED,
    Floats,
    Path,
    Shape,
    fill_table,
    ordinary_levels,
    trace,
)
from coverid_core.kernels.lanes import LANES
from coverid_core.kernels.scratch import scratch
from coverid_core.model.manifest import BEND_COST


def soft_score(similarities: Floats) -> float:
    """The score of the best path through a matrix of similarities: 0 or more."""
    return _align(similarities, table_memory(similarities.shape[1]))[0]


def soft_path(similarities: Floats) -> tuple[float, Path]:
    """The best path's score and its ``(steps, 2)`` rows and columns. There may be no steps."""
    rows, columns = similarities.shape
    table, path = table_memory(columns, rows + 2), np.empty((rows, 2), np.int32)
    score, row = _align(similarities, table)
    steps = trace(table, row, columns, BEND_COST, path) if score else 0
    return score, path[:steps][::-1]


def score_above(similarities: Floats, match_level: float, bend_cost: float) -> float:
    """The plain Smith-Waterman score, in which a cell is worth its similarity less one level."""
    rows, columns = similarities.shape
    levels, table = even_levels((rows, columns), match_level), table_memory(columns)
    return fill_table(_padded(similarities), (rows, columns), levels, bend_cost, table, 3)[0]


def even_levels(shape: Shape, level: float) -> Floats:
    """Levels that take the same off every cell."""
    levels = level_memory(shape)
    levels[0], levels[1, : shape[1]], levels[1, shape[1] :] = level, 0, BARRED
    return levels


def matrix_memory(shape: Shape) -> Floats:
    return scratch("similarities", np.float32, shape[0], shape[1] + LANES)


def level_memory(shape: Shape) -> Floats:
    return scratch("levels", np.float32, 3, max(shape) + LANES)


def table_memory(columns: int, depth: int = 3) -> Floats:
    return scratch("table", np.float32, depth, columns + LANES)


def _align(similarities: Floats, table: Floats) -> tuple[float, int]:
    rows, columns = similarities.shape
    if not rows or not columns:
        return 0.0, 0
    matrix, levels = _padded(similarities), level_memory((rows, columns))
    ordinary_levels(matrix, (rows, columns), levels)
    return fill_table(matrix, (rows, columns), levels, BEND_COST, table, len(table))


def _padded(similarities: Floats) -> Floats:
    rows, columns = similarities.shape
    matrix = matrix_memory((rows, columns))
    matrix[:, :columns], matrix[:, columns:] = similarities, 0
    return matrix
