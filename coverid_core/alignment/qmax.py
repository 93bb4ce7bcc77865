"""Qmax: the best local alignment in a cross recurrence plot (Serrà, Serra, Andrzejak 2009).

Frames are rounded to 1/108 of a unit and gap costs to 1/100. Unlike the paper, the first two
rows and columns of the plot count too, as they do in ``librosa.sequence.rqa``.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from coverid_core.alignment.qmax_kernel import (
    BYTE_COSTS,
    BYTE_SCORES,
    FAR,
    Bytes,
    Plot,
    Scores,
    Shorts,
    fill_column_limits,
    fill_distances,
    fill_scores,
    quantise,
)
from coverid_core.errors import UsageError
from coverid_core.kernels.lanes import BYTE_LANES, WIDE
from coverid_core.kernels.scratch import scratch

MAX_BINS = 144
MAX_DIMENSION = 256
KEPT_CELLS = 4_000_000
"""Up to this size the distances are kept. Beyond it they are computed again for each use."""

Frames = NDArray[np.floating[Any]]
"""``(frames, bins)``, each of length at most 1."""


class Levels(NamedTuple):
    """Frames as the kernel reads them. Make this once for a track that meets many others."""

    levels: Shorts
    frames: int
    shift: int = 0
    """The bins by which they are to be moved up."""


class QmaxMemory(NamedTuple):
    """The arrays that the kernel works in."""

    a: Shorts
    b: Shorts
    rings: Shorts
    distances: Shorts
    strip: Bytes
    row_limits: Shorts
    column_limits: Shorts
    byte_tables: Bytes
    """The quickest for scores, and enough for those of nearly all strangers."""
    tables: Scores


_latest = threading.local()


def qmax_memory(plot: Plot) -> QmaxMemory:
    """This thread's, with room for a plot of up to this size."""
    room, memory = getattr(_latest, "room", (None, None))
    if not room or room[2:] != plot[2:] or room[0] < plot[0] or room[1] < plot[1]:
        room = plot._replace(a_frames=plot.a_frames | 255, b_frames=plot.b_frames | 255)
        if room.a_frames > _kept_rows(room):
            return _new_memory(plot)
        memory = _new_memory(room)
        _latest.room = room, memory
    return cast(QmaxMemory, memory)


def _new_memory(plot: Plot) -> QmaxMemory:
    span, width = plot.dimension * plot.delay, max(plot.a_frames, plot.b_frames) + WIDE
    rows = max(1, min(plot.a_frames, _kept_rows(plot)))
    level_rows = plot.bins + 2 + (plot.bins + 1) // 2  # as `fill_distances` lays them out
    return QmaxMemory(
        scratch("qmax a", np.int16, level_rows, plot.a_frames + WIDE),
        scratch("qmax b", np.int16, level_rows, plot.b_frames + WIDE),
        scratch("qmax rings", np.int16, span + plot.delay + 3, span + width + WIDE),
        scratch("qmax distances", np.int16, rows, plot.b_frames + WIDE),
        scratch("qmax strip", np.int8, (rows + 4) * BYTE_LANES),
        scratch("qmax row limits", np.int16, width),
        scratch("qmax column limits", np.int16, width),
        scratch("qmax byte scores", np.int8, 2, 3, plot.b_frames + 2 * BYTE_LANES),
        scratch("qmax scores", np.int32, 2, 3, plot.b_frames + 2 * BYTE_LANES),
    )


def qmax_costs(onset: float, extension: float, steps: int) -> tuple[int, int, int]:
    """The reward for a match and the two gap costs, as integers, for paths of so many steps."""
    if not (onset >= 0 and extension >= 0):
        raise UsageError(f"gap costs must be 0 or more, not {onset} and {extension}")
    # A cost above the highest score acts like an infinite one.
    onset, extension = min(onset, steps), min(extension, steps)
    reward = 2 if onset % 0.5 == 0 and extension % 0.5 == 0 else 100
    return reward, round(onset * reward), round(extension * reward)


def as_levels(frames: Frames | Levels, step: float = 1.0) -> Levels:
    """Check and quantise frames, which are read every ``step`` frames to change their tempo."""
    if isinstance(frames, Levels):
        return frames
    rows = np.ascontiguousarray(frames, np.float32)
    if rows.ndim != 2 or not 1 <= rows.shape[1] <= MAX_BINS:
        raise UsageError(f"Qmax needs frames of 1 to {MAX_BINS} bins, not shape {rows.shape}")
    levels = np.empty((rows.shape[1] + 1, int(len(rows) / step) + 1), np.int16)
    count = quantise(rows, 0, len(rows), 0, float(step), levels)
    if count < 0:
        raise UsageError("Qmax needs finite frames of length at most 1")
    return Levels(levels, count)


def qmax(
    a: Frames | Levels,
    b: Frames | Levels,
    *,
    dimension: int = 10,
    delay: int = 1,
    kappa: float = 0.1,
    gap_onset: float = 5.0,
    gap_extension: float = 0.5,
) -> float:
    """The length of the best alignment, less its gaps: 0 or more, and higher is closer.

    ``dimension`` frames, ``delay`` apart, make one state. Two states recur if each is among
    the nearest ``kappa`` of the other. Memory grows with the lengths, not with their product.
    """
    plot, memory = _quantised(a, b, (dimension, delay, kappa))
    costs = qmax_costs(gap_onset, gap_extension, min(plot.a_frames, plot.b_frames))
    limits, best = (memory.row_limits, memory.column_limits), 0
    for first, last in _blocks(plot, memory):
        rows = memory.distances, plot, first, last, *limits, costs
        if last - first == plot.a_frames and max(costs) <= BYTE_COSTS:
            score = fill_scores(*rows, memory.byte_tables)
            if score <= BYTE_SCORES:
                return score / costs[0]
        best = max(best, fill_scores(*rows, memory.tables))
    return best / costs[0]


def qmax_path(
    a: Frames,
    b: Frames,
    *,
    dimension: int = 10,
    gap_onset: float = 5.0,
    gap_extension: float = 0.5,
) -> tuple[float, NDArray[np.int32]]:
    """`qmax`, and the ``(steps, 2)`` first frames of the aligned states. Keeps the whole table."""
    plot, memory = _quantised(a, b, (dimension, 1, 0.1))
    costs = qmax_costs(gap_onset, gap_extension, min(plot.a_frames, plot.b_frames))
    tables = np.zeros((2, plot.a_frames + 2, plot.b_frames + 2 * BYTE_LANES), np.int32)
    limits, best = (memory.row_limits, memory.column_limits), 0
    for first, last in _blocks(plot, memory):
        best = max(best, fill_scores(memory.distances, plot, first, last, *limits, costs, tables))
    scores, penalised = tables[:, :, BYTE_LANES - 2 : BYTE_LANES + plot.b_frames]
    cell, path = divmod(int(scores.argmax()), scores.shape[1]), []
    while best and scores[cell] > 0:
        path.append(cell)
        i, j = cell
        before = [(i - 1, j - 1), (i - 2, j - 1), (i - 1, j - 2)]
        is_gap = scores[cell] == max(penalised[each] for each in before)
        cell = max(before, key=(penalised if is_gap else scores).__getitem__)
    return best / costs[0], np.array(path[::-1], np.int32).reshape(-1, 2) - (dimension + 1)


def recurrence_plot(
    a: Frames | Levels,
    b: Frames | Levels,
    *,
    dimension: int = 10,
    delay: int = 1,
    kappa: float = 0.1,
) -> NDArray[np.uint8]:
    """The plot that `qmax` aligns: 1 where a state of ``a`` (row) recurs in ``b`` (column)."""
    plot, memory = _quantised(a, b, (dimension, delay, kappa))
    recurs, columns = np.zeros((plot.a_frames, plot.b_frames), np.uint8), slice(plot.b_frames)
    for first, last in _blocks(plot, memory):
        limits = np.minimum(memory.row_limits[first:last, None], memory.column_limits[columns])
        recurs[first:last] = memory.distances[: last - first, columns] <= limits
    reach = (dimension - 1) * delay
    return np.ascontiguousarray(recurs[reach:, reach:])


def _quantised(
    a: Frames | Levels, b: Frames | Levels, embedding: tuple[int, int, float]
) -> tuple[Plot, QmaxMemory]:
    """Check the arguments, and put both series into the kernel's memory."""
    dimension, delay, kappa = embedding
    a, b = as_levels(a), as_levels(b)
    if len(a.levels) != len(b.levels):
        raise UsageError("Qmax needs the same number of bins on both sides")
    if not 1 <= dimension <= MAX_DIMENSION or delay < 1:
        raise UsageError(
            f"dimension must be 1 to {MAX_DIMENSION} and delay above 0, not {dimension} and {delay}"
        )
    if not 0 < kappa <= 1:
        raise UsageError(f"kappa must be above 0 and at most 1, not {kappa}")
    plot = Plot(a.frames, b.frames, len(a.levels) - 1, dimension, delay, float(kappa))
    memory = qmax_memory(plot if _has_states(plot) else plot._replace(dimension=1, delay=1))
    for (levels, frames, shift), target in ((a, memory.a), (b, memory.b)):
        moved = shift % plot.bins
        target[:moved, :frames] = levels[-1 - moved : -1, :frames]
        target[moved : plot.bins, :frames] = levels[: -1 - moved, :frames]
        target[plot.bins, :frames] = levels[-1, :frames]  # the norms stay
    return plot, memory


def _has_states(plot: Plot) -> bool:
    return min(plot.a_frames, plot.b_frames) > (plot.dimension - 1) * plot.delay


def _kept_rows(plot: Plot) -> int:
    return max(1, min(KEPT_CELLS // (plot.b_frames + WIDE), FAR - 4))


def _blocks(plot: Plot, memory: QmaxMemory) -> Iterator[tuple[int, int]]:
    """Find the limits of the columns, then yield each run of rows while its distances are held."""
    if not _has_states(plot):
        return
    if len(memory.distances) >= plot.a_frames:
        [rows] = _row_blocks(plot, memory)
        fill_column_limits(memory.distances, plot, memory.strip, memory.column_limits)
        yield rows
        return
    # The columns of the plot are the rows of the plot with the two series swapped.
    turned = plot._replace(a_frames=plot.b_frames, b_frames=plot.a_frames)
    block = np.empty((_kept_rows(turned), plot.a_frames + WIDE), np.int16)
    swapped = memory._replace(a=memory.b, b=memory.a, distances=block)
    for _ in _row_blocks(turned, swapped._replace(row_limits=memory.column_limits)):
        pass
    yield from _row_blocks(plot, memory)


def _row_blocks(plot: Plot, memory: QmaxMemory) -> Iterator[tuple[int, int]]:
    a, b, rings, distances, _, limits, *_ = memory
    for first in range(0, plot.a_frames, len(distances)):
        last = min(first + len(distances), plot.a_frames)
        fill_distances(a, b, plot, first, last, rings, distances, limits)
        yield first, last
