"""Lay out many pairs of prepared tracks for the pair kernel, and run it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coverid_core.alignment.coarse import SEGMENT_PAIRS
from coverid_core.alignment.pair_kernel import (
    FINDINGS,
    FRAME,
    LEARNED_PAIRS,
    SEGMENT,
    STEP,
    STEPS,
    Batch,
    SoftMemory,
    align_batch,
)
from coverid_core.alignment.prepared_track import PreparedTrack
from coverid_core.alignment.qmax import qmax_costs, qmax_memory
from coverid_core.alignment.qmax_kernel import BYTE_COSTS, Plot
from coverid_core.alignment.soft_alignment import level_memory, matrix_memory, table_memory
from coverid_core.alignment.soft_kernel import Path
from coverid_core.model.cosines import byte_tile_memory
from coverid_core.model.manifest import (
    QMAX_DIMENSION,
    QMAX_GAP_EXTENSION,
    QMAX_GAP_ONSET,
    QMAX_KAPPA,
    SEGMENT_FRAMES,
    WINDOW_FRAMES,
)
from coverid_core.model.products import as_pairs, tile_memory
from coverid_core.model.summary_layout import SEGMENT_SIZE, unpack_segments


class Side(NamedTuple):
    """One track of a pair."""

    track: PreparedTrack
    segments: bytes
    """Of the whole track."""
    start: int
    """The frame at which the prepared window begins."""
    band: int
    """The one that Qmax is run on."""


def align_sides(
    sides: Sequence[Side], pairs: Sequence[tuple[int, int]]
) -> list[tuple[list[float], Path]]:
    """The kernel's findings and the path, for pairs of places in ``sides``."""
    if not pairs:
        return []
    batch = _laid_out(sides, pairs)
    sizes = np.diff(batch.starts, axis=0)
    # For each side, the most of each kind of row that any pair has.
    a, b = sizes[batch.pairs].max(axis=0).tolist()
    rows, columns = max(a[SEGMENT], a[STEP]), max(b[SEGMENT], b[STEP])
    soft = SoftMemory(
        tile_memory("tiles", b[SEGMENT], SEGMENT_PAIRS),
        byte_tile_memory(b[STEP], LEARNED_PAIRS),
        matrix_memory((rows, columns)),
        level_memory((rows, columns)),
        table_memory(columns, rows + 2),
        np.empty((rows, 2), np.int32),
        np.empty(12),
        np.empty(rows),
    )
    # At half the pace, which is the least that a path can have, a track has twice the frames.
    plot = Plot(a[FRAME], 2 * b[FRAME], 12, QMAX_DIMENSION, 1, QMAX_KAPPA)
    costs = qmax_costs(QMAX_GAP_ONSET, QMAX_GAP_EXTENSION, WINDOW_FRAMES)
    found, paths = np.empty((len(pairs), FINDINGS)), np.empty((len(pairs), a[STEP], 2), np.int32)
    memory = qmax_memory(plot)
    if len(memory.distances) < plot.a_frames:  # the kernel would write past the end
        raise ValueError("the windows are too long for Qmax to keep their distances")
    assert max(costs) <= BYTE_COSTS
    align_batch(batch, soft, memory, costs, found, paths)
    return [
        (row, path[: int(row[STEPS])][::-1])
        for row, path in zip(found.tolist(), paths, strict=True)
    ]


def _laid_out(sides: Sequence[Side], pairs: Sequence[tuple[int, int]]) -> Batch:
    tracks = [side.track for side in sides]
    sizes = [
        (len(side.segments) // SEGMENT_SIZE, len(t.chords), len(t.band(0).learned), t.frames)
        for side, t in zip(sides, tracks, strict=True)
    ]
    return Batch(
        segments=as_pairs(unpack_segments(b"".join(side.segments for side in sides))),
        chords=np.concatenate([track.chords for track in tracks]),
        learned=np.concatenate([track.learned_pairs for track in tracks]),
        plain=np.concatenate([side.track.band(side.band).plain for side in sides]),
        starts=np.cumsum([(0, 0, 0, 0), *sizes], axis=0, dtype=np.int64),
        skipped=np.array([side.start // SEGMENT_FRAMES for side in sides], np.int64),
        pairs=np.array(pairs, np.int64),
    )
