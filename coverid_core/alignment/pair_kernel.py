"""The first look at a batch of pairs, in one call that never takes the interpreter's lock.

For each pair: the coarse path, the likeliest keys, the graded alignment in each, the tempo, and
Qmax in that key and at that tempo. That settles all but the few pairs that look promising.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverid_core.alignment.coarse import SEGMENT_PAIRS
from coverid_core.alignment.keys import key_fit
from coverid_core.alignment.qmax import QmaxMemory
from coverid_core.alignment.qmax_kernel import (
    Plot,
    Scores,
    fill_column_limits,
    fill_distances,
    fill_scores,
    quantise,
)
from coverid_core.alignment.soft_kernel import (
    Path,
    echo,
    fill_table,
    ordinary_levels,
    path_shape,
    trace,
)
from coverid_core.jit import lean_kernel
from coverid_core.model.manifest import (
    BEND_COST,
    KEYS_TRIED,
    LEVELS,
    QMAX_DIMENSION,
    QMAX_KAPPA,
    SAME_TEMPO,
)
from coverid_core.model.products import UNIT, Floats, Pairs, multiply, pack

Numbers = NDArray[np.int64]

LEARNED_PAIRS = 24
"""In a learned frame: four channels for each pitch."""

FINDINGS = 9
SEGMENTS, SOFT, OTHER_KEYS, ECHO, CROOKEDNESS, SLOPE, QMAX, KEY, STEPS = range(FINDINGS)


class Batch(NamedTuple):
    """The two sides of each pair. Each array holds all of the batch's sides, end to end."""

    segments: Pairs
    chords: Floats
    learned: Pairs
    plain: Floats
    starts: Numbers
    """``(sides + 1, 4)``: the segment, chord, learned frame and plain frame that each begins at."""
    skipped: Numbers
    """The segments of each side that lie before its window."""
    pairs: Numbers


class SoftMemory(NamedTuple):
    """The arrays that the graded alignments work in."""

    tiles: Pairs
    matrix: Floats
    levels: Floats
    table: Floats
    coarse_path: Path
    numbers: NDArray[np.float64]


@lean_kernel
def align_batch(
    batch: Batch,
    soft: SoftMemory,
    qmax: QmaxMemory,
    costs: tuple[int, int, int],
    tables: Scores,
    found: NDArray[np.float64],
    paths: Path,
) -> None:
    """Fill a row of `FINDINGS` for each pair, and its path through the learned frames."""
    segments, chords, learned, plain, starts, skipped, pairs = batch
    tiles, matrix, levels, table, coarse_path, numbers = soft
    a_levels, b_levels, rings, distances, strip, row_limits, limits = qmax
    for pair in range(len(pairs)):
        a, b, path = pairs[pair, 0], pairs[pair, 1], paths[pair]

        rows, columns = starts[a + 1, 0] - starts[a, 0], starts[b + 1, 0] - starts[b, 0]
        pack(segments, starts[b, 0] * SEGMENT_PAIRS, columns, SEGMENT_PAIRS, 0, tiles)
        start, shape = starts[a, 0] * SEGMENT_PAIRS, (rows, columns, SEGMENT_PAIRS)
        multiply(segments, start, SEGMENT_PAIRS, shape, tiles, 1 / LEVELS**2, matrix)
        ordinary_levels(matrix, (rows, columns), levels)
        score, row = fill_table(matrix, (rows, columns), levels, BEND_COST, table, rows + 2)
        found[pair, SEGMENTS], steps = score, trace(table, row, columns, BEND_COST, coarse_path)
        own, theirs = (starts[a, 1], starts[a + 1, 1]), (starts[b, 1], starts[b + 1, 1])
        key_fit(chords, own, theirs, (skipped[a], skipped[b]), coarse_path, steps, numbers)

        rows, columns = starts[a + 1, 2] - starts[a, 2], starts[b + 1, 2] - starts[b, 2]
        start, shape = starts[a, 2] * LEARNED_PAIRS, (rows, columns, LEARNED_PAIRS)
        best, best_key, summed = -1.0, 0, 0.0
        for _ in range(KEYS_TRIED):
            key = 0
            for interval in range(12):
                key = interval if numbers[interval] > numbers[key] else key
            numbers[key] = -np.inf
            turn = key * LEARNED_PAIRS // 12
            pack(learned, starts[b, 2] * LEARNED_PAIRS, columns, LEARNED_PAIRS, turn, tiles)
            multiply(learned, start, LEARNED_PAIRS, shape, tiles, 1 / UNIT**2, matrix)
            ordinary_levels(matrix, (rows, columns), levels)
            score, row = fill_table(matrix, (rows, columns), levels, BEND_COST, table, rows + 2)
            summed += score
            if score > best:
                best, best_key = score, key
                steps = trace(table, row, columns, BEND_COST, path)
                found[pair, ECHO] = echo(matrix, columns, path, steps)
        slope, found[pair, CROOKEDNESS] = path_shape(path, steps, numbers)
        found[pair, SOFT], found[pair, OTHER_KEYS] = best, (summed - best) / (KEYS_TRIED - 1)
        found[pair, KEY], found[pair, SLOPE], found[pair, STEPS] = best_key, slope, steps

        pace, shift = 1.0 if abs(slope - 1) < SAME_TEMPO else slope, (12 - best_key) % 12
        rows = quantise(plain, starts[a, 3], starts[a + 1, 3] - starts[a, 3], 0, 1.0, a_levels)
        count = starts[b + 1, 3] - starts[b, 3]
        columns = quantise(plain, starts[b, 3], count, shift, pace, b_levels)
        found[pair, QMAX] = 0
        if rows >= QMAX_DIMENSION and columns >= QMAX_DIMENSION:
            plot = Plot(rows, columns, 12, QMAX_DIMENSION, 1, QMAX_KAPPA)
            fill_distances(a_levels, b_levels, plot, 0, rows, rings, distances, row_limits)
            fill_column_limits(distances, plot, strip, limits)
            score = fill_scores(distances, plot, 0, rows, row_limits, limits, costs, tables)
            found[pair, QMAX] = score / costs[0]
