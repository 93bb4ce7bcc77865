"""The coarse alignment of one track with many: a Smith-Waterman path through their segments."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coverid_core.alignment.soft_alignment import even_levels, matrix_memory, table_memory
from coverid_core.alignment.soft_kernel import fill_table
from coverid_core.kernels.jit import lean_kernel
from coverid_core.kernels.scratch import scratch
from coverid_core.model.manifest import (
    BEND_COST,
    LEVELS,
    LONGEST_SONG_SEGMENTS,
    SEGMENT_MATCH_LEVEL,
)
from coverid_core.model.products import Floats, Pairs, as_pairs, multiply, pack, tile_memory
from coverid_core.model.summary_layout import SEGMENT_SIZE, Bytes, unpack_segments

SEGMENT_PAIRS = SEGMENT_SIZE // 2


def coarse_scores(segments: bytes, others: Sequence[bytes]) -> Floats:
    """The score of the best path through the segments of each other track, for their lengths."""
    count = len(segments) // SEGMENT_SIZE
    lengths = np.fromiter(map(len, others), np.int64, len(others)) // SEGMENT_SIZE
    shape = int(lengths.max(initial=1)), count
    tiles = tile_memory("tiles", count, SEGMENT_PAIRS)
    pack(as_pairs(unpack_segments(segments)), 0, count, SEGMENT_PAIRS, 0, tiles)
    widened = scratch("segments", np.int16, shape[0] * SEGMENT_SIZE)
    scores = np.empty(len(others), np.float32)
    _align_with_each(
        np.frombuffer(b"".join(others), np.int8),
        lengths,
        tiles,
        count,
        widened,
        widened.view(np.int32),
        matrix_memory(shape),
        even_levels(shape, SEGMENT_MATCH_LEVEL),
        table_memory(count),
        scores,
    )
    scores /= (min(count, LONGEST_SONG_SEGMENTS) * lengths.clip(1, LONGEST_SONG_SEGMENTS)) ** 0.25
    return scores


@lean_kernel
def _align_with_each(
    others: Bytes,
    lengths: NDArray[np.int64],
    tiles: Pairs,
    columns: int,
    widened: NDArray[np.int16],
    pairs: Pairs,
    matrix: Floats,
    levels: Floats,
    table: Floats,
    scores: Floats,
) -> None:
    """``widened`` and ``pairs`` are the same memory, which holds one of the others at a time."""
    start = 0
    for track in range(len(lengths)):
        rows = lengths[track]
        for k in range(rows * SEGMENT_SIZE):
            widened[k] = others[np.uint64(start + k)]
        start += rows * SEGMENT_SIZE
        shape = rows, columns, SEGMENT_PAIRS
        multiply(pairs, 0, SEGMENT_PAIRS, shape, tiles, 1 / LEVELS**2, matrix)
        scores[track] = fill_table(matrix, (rows, columns), levels, BEND_COST, table, 3)[0]
