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
    BYTE_SCORES,
    Plot,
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
from coverid_core.kernels.jit import lean_kernel
from coverid_core.model.cosines import Shorts, multiply_bytes, pack_bytes
from coverid_core.model.manifest import (
    BEND_COST,
    KEYS_TRIED,
    LEVELS,
    QMAX_DIMENSION,
    QMAX_KAPPA,
    SAME_TEMPO,
)
from coverid_core.model.products import Floats, Pairs, multiply, pack

Numbers = NDArray[np.int64]

LEARNED_PAIRS = 24
"""In a learned frame: four channels for each pitch."""

FINDINGS = 10
SEGMENTS, SOFT, OTHER_KEYS, ECHO, CROOKEDNESS, SLOPE, PACE, QMAX, KEY, STEPS = range(FINDINGS)

SEGMENT, CHORD, STEP, FRAME = range(4)
"""The columns of `Batch.starts`. A step is a learned frame."""


class Batch(NamedTuple):
    """The two sides of each pair. Each array holds all of the batch's sides, end to end."""

    segments: Pairs
    chords: Floats
    learned: Pairs
    plain: Floats
    starts: Numbers
    """``(sides + 1, 4)``: where each side begins in each of those four arrays."""
    skipped: Numbers
    """The segments of each side that lie before its window."""
    pairs: Numbers


class SoftMemory(NamedTuple):
    """The arrays that the graded alignments work in."""

    tiles: Pairs
    byte_tiles: Shorts
    matrix: Floats
    levels: Floats
    table: Floats
    coarse_path: Path
    key_fits: NDArray[np.float64]
    slopes: NDArray[np.float64]


@lean_kernel
def align_batch(
    batch: Batch,
    soft: SoftMemory,
    qmax: QmaxMemory,
    costs: tuple[int, int, int],
    found: NDArray[np.float64],
    paths: Path,
) -> None:
    """Fill a row of `FINDINGS` for each pair, and its path through the learned frames."""
    segments, chords, learned, plain, starts, skipped, pairs = batch
    tiles, byte_tiles, matrix, levels, table, coarse_path, key_fits, slopes = soft
    a_levels, b_levels, rings, distances, strip, row_limits, limits, byte_tables, tables = qmax
    for pair in range(len(pairs)):
        a, b, path = pairs[pair, 0], pairs[pair, 1], paths[pair]

        rows, columns = (
            starts[a + 1, SEGMENT] - starts[a, SEGMENT],
            starts[b + 1, SEGMENT] - starts[b, SEGMENT],
        )
        pack(segments, starts[b, SEGMENT] * SEGMENT_PAIRS, columns, SEGMENT_PAIRS, 0, tiles)
        start, shape = starts[a, SEGMENT] * SEGMENT_PAIRS, (rows, columns, SEGMENT_PAIRS)
        multiply(segments, start, SEGMENT_PAIRS, shape, tiles, 1 / LEVELS**2, matrix)
        ordinary_levels(matrix, (rows, columns), levels)
        score, row = fill_table(matrix, (rows, columns), levels, BEND_COST, table, rows + 2)
        found[pair, SEGMENTS] = score
        steps = trace(table, row, columns, BEND_COST, coarse_path) if score else 0
        own, theirs = (
            (starts[a, CHORD], starts[a + 1, CHORD]),
            (starts[b, CHORD], starts[b + 1, CHORD]),
        )
        key_fit(chords, own, theirs, (skipped[a], skipped[b]), coarse_path, steps, key_fits)

        rows, columns = starts[a + 1, STEP] - starts[a, STEP], starts[b + 1, STEP] - starts[b, STEP]
        best, best_key, summed = -1.0, 0, 0.0
        for _ in range(KEYS_TRIED):
            key = 0
            for interval in range(12):
                key = interval if key_fits[interval] > key_fits[key] else key
            key_fits[key] = -np.inf
            turn = key * LEARNED_PAIRS // 12
            pack_bytes(learned, starts[b, STEP], columns, turn, byte_tiles)
            multiply_bytes(learned, starts[a, STEP], (rows, columns), byte_tiles, matrix)
            ordinary_levels(matrix, (rows, columns), levels)
            score, row = fill_table(matrix, (rows, columns), levels, BEND_COST, table, rows + 2)
            summed += score
            if score > best:
                best, best_key = score, key
                steps = trace(table, row, columns, BEND_COST, path) if score else 0
                found[pair, ECHO] = echo(matrix, columns, path, steps)
        slope, found[pair, CROOKEDNESS] = path_shape(path, steps, slopes)
        found[pair, SOFT], found[pair, OTHER_KEYS] = best, (summed - best) / (KEYS_TRIED - 1)
        found[pair, KEY], found[pair, SLOPE], found[pair, STEPS] = best_key, slope, steps

        pace, shift = 1.0 if abs(slope - 1) < SAME_TEMPO else slope, (12 - best_key) % 12
        rows = quantise(
            plain, starts[a, FRAME], starts[a + 1, FRAME] - starts[a, FRAME], 0, 1.0, a_levels
        )
        count = starts[b + 1, FRAME] - starts[b, FRAME]
        columns = quantise(plain, starts[b, FRAME], count, shift, pace, b_levels)
        found[pair, PACE], found[pair, QMAX] = pace, 0
        if rows >= QMAX_DIMENSION and columns >= QMAX_DIMENSION:
            plot = Plot(rows, columns, 12, QMAX_DIMENSION, 1, QMAX_KAPPA)
            fill_distances(a_levels, b_levels, plot, 0, rows, rings, distances, row_limits)
            fill_column_limits(distances, plot, strip, limits)
            score = fill_scores(distances, plot, 0, rows, row_limits, limits, costs, byte_tables)
            if score > BYTE_SCORES:
                score = fill_scores(distances, plot, 0, rows, row_limits, limits, costs, tables)
            found[pair, QMAX] = score / costs[0]
