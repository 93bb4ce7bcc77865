"""The integer Qmax kernel, in 16-bit lanes. `alignment.qmax` checks arguments; nothing here does.

A state is a run of frames, and its row or column is that of its last frame. So the first ``reach``
rows and columns hold no state. Arrays may be larger than needed, and hold anything at the start.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from coverid_core.jit import inner_kernel, lean_kernel
from coverid_core.lanes import (
    LANES,
    WIDE,
    filled,
    larger,
    largest,
    load,
    load_wide,
    smaller,
    store,
    total,
    where,
)

Shorts = NDArray[np.int16]
Scores = NDArray[np.signedinteger[Any]]

UNIT = 120
"""The length of a unit frame. Half the squared distance of two then fits ``int16``."""
FAR = 32767
BISECTIONS = 9
"""Steps towards a column's limit. A further one would be smaller than the rounding of frames."""


class Plot(NamedTuple):
    """The size of a cross recurrence plot, and how its states are made."""

    a_frames: int
    b_frames: int
    bins: int
    dimension: int
    delay: int
    kappa: float


@lean_kernel
def quantise(
    frames: NDArray[np.float32], first: int, count: int, shift: int, step: float, levels: Shorts
) -> int:
    """Write ``count`` frames as columns of integers, with half of each one's norm below it.

    They are moved up by ``shift`` bins. If ``step`` is not 1 they are read at that pace and scaled
    to unit length. Returns the number written, or -1 if a frame is longer than 1.
    """
    bins = frames.shape[1]
    is_stretched = step != 1 and count > 1
    written = int(np.ceil((count - 1) / step)) if is_stretched else count
    for i in range(written):
        before = after = np.uint64(first + i)
        share, square = float32(0), float32(0)
        if is_stretched:
            whole = min(int(i * step), count - 2)
            before, after = np.uint64(first + whole), np.uint64(first + whole + 1)
            share = float32(i * step - whole)
        for k in range(bins):
            value = frames[before, k] + share * (frames[after, k] - frames[before, k])
            square += value * value
        if not square <= 1.01:
            return -1
        scale = float32(UNIT / max(np.sqrt(square), 1e-5) if is_stretched else UNIT)
        norm, row = 0, shift
        for k in range(bins):
            value = frames[before, k] + share * (frames[after, k] - frames[before, k])
            level = int(np.rint(value * scale))
            levels[np.uint64(row), i] = level
            norm += level * level
            row = row + 1 if row + 1 < bins else 0
        levels[bins, i] = norm >> 1
    return written


@inner_kernel
def _neighbour_limit(
    distances: Shorts, row: int, width: int, neighbours: int, guess: int, slope: float
) -> int:
    """A distance within which a row has that many neighbours, give or take one in 40.

    Successive rows share most of their frames, so a few counts from the previous row's limit
    find it. ``slope`` is the distance that one more neighbour typically adds.
    """
    low, high = -FAR, FAR - 1  # too few at low, enough at high
    limit = guess
    for attempt in range(64):
        missing, j = neighbours - width, 0
        while j < width:
            beyond = filled(load_wide(distances, row, 0), 0)
            end = width if width - j < FAR else j + FAR // WIDE * WIDE  # or a count might wrap
            while j < end:
                beyond = beyond + (load_wide(distances, row, j) > limit)
                j += WIDE
            missing += total(beyond)
        if -(neighbours // 40) <= missing <= neighbours // 40:
            return limit
        low, high = (limit, high) if missing > 0 else (low, limit)
        if high - low <= 1:
            break
        limit += int(missing * slope) + (1 if missing > 0 else -1)
        if attempt > 8 or not low < limit < high:
            limit = (low + high) >> 1
    return high


@lean_kernel
def fill_distances(
    a: Shorts,
    b: Shorts,
    plot: Plot,
    first: int,
    last: int,
    rings: Shorts,
    distances: Shorts,
    limits: Shorts,
) -> None:
    """The distances and the neighbour limits of the rows from ``first`` up to ``last``.

    Row ``first`` becomes row 0 of ``distances``. Ask for the rows in order, since a distance is a
    running sum along its diagonal. ``rings`` keeps the distances of single frames that are in
    those sums, then the latest sums, and last a row that marks the columns with no state.
    """
    span, reach = plot.dimension * plot.delay, (plot.dimension - 1) * plot.delay
    width, margin = (plot.b_frames + WIDE - 1) // WIDE * WIDE, (span + WIDE - 1) // WIDE * WIDE
    floors = span + plot.delay + 2
    if first == 0:
        for ring in range(floors):
            for j in range(0, margin + width, WIDE):
                store(filled(load_wide(rings, 0, 0), 0), rings, ring, j)
        for j in range(width):
            rings[floors, j] = -FAR if reach <= j < plot.b_frames else FAR
    # A 32nd of each squared distance, so that 16 fit a sum, or less if there are more.
    shift = 4
    while plot.dimension > 1 << shift:
        shift += 1
    summed = min(plot.dimension, 16)
    neighbours = max(1, int(plot.kappa * (plot.b_frames - reach) + 0.5))
    slope = 3000 * summed**0.5 / (plot.b_frames - reach)
    for i in range(first, last):
        newest, oldest = i % (span + 1), (i + 1) % (span + 1)
        now, before = span + 1 + i % (plot.delay + 1), span + 1 + (i + 1) % (plot.delay + 1)
        for j in range(0, width, WIDE):
            half = load_wide(b, plot.bins, j) + a[plot.bins, i]
            for k in range(plot.bins):
                half = half - load_wide(b, k, j) * a[k, i]
            half = half >> shift
            sums = load_wide(rings, before, margin + j - plot.delay) + half
            sums = sums - load_wide(rings, oldest, margin + j - span)
            store(half, rings, newest, margin + j)
            store(sums, rings, now, margin + j)
            store(larger(sums, load_wide(rings, floors, j)), distances, i - first, j)
        if i < reach:
            limits[i] = -FAR
        else:
            guess = limits[i - 1] if i > reach else 500 * summed
            limits[i] = _neighbour_limit(distances, i - first, width, neighbours, guess, slope)


@lean_kernel
def fill_column_limits(distances: Shorts, plot: Plot, strip: Shorts, limits: Shorts) -> None:
    """Bisect for 16 columns at once, with a count for each step and no sort.

    The columns are first copied to ``strip``, which stays in the nearest cache.
    """
    reach = (plot.dimension - 1) * plot.delay
    rows = plot.a_frames - reach
    neighbours, padded = max(1, int(plot.kappa * rows + 0.5)), (rows + 3) // 4 * 4
    for j in range(0, plot.b_frames, LANES):
        zeros = high = filled(load(distances, 0, j), 0)
        low = zeros - 16
        # Of as many rows as neighbours are wanted, the farthest is far enough.
        for i in range(neighbours):
            high = larger(high, load(distances, reach + i, j))
        for i in range(padded):
            store(load(distances, reach + i, j) if i < rows else zeros + FAR, strip, i * LANES)
        for _ in range(BISECTIONS):
            middle, beyond = low + ((high - low) >> 1), zeros
            for at in range(0, padded * LANES, 4 * LANES):
                upper = zeros + (load(strip, at) > middle) + (load(strip, at + LANES) > middle)
                lower = beyond + (load(strip, at + 2 * LANES) > middle)
                beyond = upper + lower + (load(strip, at + 3 * LANES) > middle)
            is_enough = beyond <= padded - neighbours
            low, high = where(is_enough, low, middle), where(is_enough, middle, high)
        store(high, limits, j)


@lean_kernel
def fill_scores(
    distances: Shorts,
    plot: Plot,
    first: int,
    last: int,
    row_limits: Shorts,
    column_limits: Shorts,
    costs: tuple[int, int, int],
    tables: Scores,
) -> int:
    """Equation 6 of the paper, for the rows that `fill_distances` gave. Returns their best score.

    ``costs`` are the reward and the two gap costs. ``tables`` has the scores, and then each score
    less its gap cost. Both are rings of three or more rows, with `LANES` zeros to the left.
    """
    reward, onset, extension = costs
    depth = tables.shape[1]
    zeros = best = filled(load(tables, 0, 0, 0), 0)
    if first == 0:
        for ring in range(depth):
            for j in range(0, plot.b_frames + LANES if ring < 2 else 1, LANES):
                store(zeros, tables, 0, ring, j)
                store(zeros, tables, 1, ring, j)
    for i in range(first, last):
        now, up, above = (i + 2) % depth, (i + 1) % depth, i % depth
        limit = row_limits[i]
        for j in range(0, plot.b_frames, LANES):
            recurs = load(distances, i - first, j) <= smaller(load(column_limits, j), limit)
            left = j + LANES - 1
            matched = larger(load(tables, 0, up, left), load(tables, 0, above, left))
            matched = larger(matched, load(tables, 0, up, left - 1)) + reward
            bridged = larger(load(tables, 1, up, left), load(tables, 1, above, left))
            bridged = larger(larger(bridged, load(tables, 1, up, left - 1)), zeros)
            score = where(recurs, matched, bridged)
            store(score, tables, 0, now, j + LANES)
            store(score - where(recurs, zeros + onset, extension), tables, 1, now, j + LANES)
            best = larger(best, score)
    return int(largest(best))
