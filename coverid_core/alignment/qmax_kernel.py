"""The Qmax kernel, in lanes of 8 and 16 bits. Only `alignment.qmax` checks arguments.

A state is a run of frames, and its row or column is that of its last frame. So the first ``reach``
rows and columns hold no state. Arrays may be larger than needed, and hold anything at the start.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from coverid_core.kernels.jit import inner_kernel, lean_kernel
from coverid_core.kernels.lanes import (
    BYTE_LANES,
    WIDE,
    as_bytes,
    as_floats,
    as_shorts,
    byte_products,
    filled,
    high_products,
    larger,
    largest,
    load_32,
    load_wide,
    smaller,
    store,
    total,
    where,
)
from coverid_core.model.cosines import BYTE_UNIT

Bytes = NDArray[np.int8]
Shorts = NDArray[np.int16]
Scores = NDArray[np.signedinteger[Any]]

FAR = 32767
BYTE_ZERO, BYTE_SCORES, BYTE_COSTS = -112, 237, 16
"""Where scores start in a signed byte, and the most that they and their gap costs can then be."""
ROW_TOLERANCE = 16
"""A row gets the neighbours that it should have, give or take one in so many."""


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
        scale = float32(BYTE_UNIT / max(np.sqrt(square), 1e-5) if is_stretched else BYTE_UNIT)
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
def _pair_bytes(levels: Shorts, frames: int, bins: int, offset: int) -> None:
    """Below the norms, write them with 128 times each frame's sum, and then the levels in pairs.

    One side of a product has to be unsigned, so 128 is added to it. That sum takes it off again.
    """
    for j in range(0, frames, WIDE):
        norms = load_wide(levels, bins, j)
        for k in range(0, bins, 2):
            low = load_wide(levels, k, j)
            high = load_wide(levels, k + 1, j) * (k + 1 < bins)
            norms = norms + (low + high) * 128
            store(((low + offset) & 255) + (high + offset) * 256, levels, bins + 2 + k // 2, j)
        store(norms, levels, bins + 1, j)


@inner_kernel
def _neighbour_limit(
    distances: Shorts, row: int, width: int, neighbours: int, guess: int, slope: float
) -> tuple[int, float]:
    """A distance within which a row has that many neighbours, within `ROW_TOLERANCE`.

    Successive rows share most of their frames, so a few counts from the previous row's limit
    find it. ``slope`` is the distance that one more neighbour adds, and is returned as corrected.
    """
    low, high = -FAR, FAR - 1  # too few at low, enough at high
    limit, missed = guess, 0
    for attempt in range(64):
        missing, j = neighbours - width, 0
        while j < width:
            beyond = filled(load_wide(distances, row, 0), 0)
            end = width if width - j < FAR else j + FAR // WIDE * WIDE  # or a count might wrap
            while j < end:
                beyond = beyond + (load_wide(distances, row, j) > limit)
                j += WIDE
            missing += total(beyond)
        if abs(missing) * ROW_TOLERANCE <= neighbours:
            return limit, slope
        if missed:
            slope = min(slope * 1.2, 1000.0) if missing * missed > 0 else max(slope / 1.2, 0.1)
        missed = missing
        low, high = (limit, high) if missing > 0 else (low, limit)
        if high - low <= 1:
            break
        limit += int(missing * slope) + (1 if missing > 0 else -1)
        if attempt > 8 or not low < limit < high:
            limit = (low + high) >> 1
    return high, slope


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
    Below their levels, ``a`` and ``b`` need room for the same in pairs of bytes, and a row more.
    """
    span, reach = plot.dimension * plot.delay, (plot.dimension - 1) * plot.delay
    width, margin = (plot.b_frames + WIDE - 1) // WIDE * WIDE, (span + WIDE - 1) // WIDE * WIDE
    floors = span + plot.delay + 2
    norms, pairs = plot.bins, range(plot.bins + 2, plot.bins + 2 + (plot.bins + 1) // 2)
    if first == 0:
        _pair_bytes(a, plot.a_frames, plot.bins, 128)
        _pair_bytes(b, plot.b_frames, plot.bins, 0)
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
    slope = 1000 * summed**0.5 / (plot.b_frames - reach)
    for i in range(first, last):
        newest, oldest = i % (span + 1), (i + 1) % (span + 1)
        now, before = span + 1 + i % (plot.delay + 1), span + 1 + (i + 1) % (plot.delay + 1)
        own_norm = a[norms, i]
        for j in range(0, width, WIDE):
            half = load_wide(b, norms + 1, j) + own_norm
            for k in pairs:
                half = half - byte_products(load_wide(b, k, j), a[np.uint64(k), np.uint64(i)])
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
            limits[i], slope = _neighbour_limit(
                distances, i - first, width, neighbours, guess, slope
            )


@lean_kernel
def fill_column_limits(distances: Shorts, plot: Plot, strip: Bytes, limits: Shorts) -> None:
    """Bisect for 32 columns at once, with a count for each step and no sort.

    The columns are first scaled to bytes in ``strip``, which stays in the nearest cache.
    """
    reach = (plot.dimension - 1) * plot.delay
    rows = plot.a_frames - reach
    neighbours, padded = max(1, int(plot.kappa * rows + 0.5)), (rows + 3) // 4 * 4
    for j in range(0, plot.b_frames, BYTE_LANES):
        zeros = filled(load_32(distances, 0, j), 0)
        # With a group of rows for each neighbour, the nearest of every group are enough.
        low, high = zeros + FAR, zeros
        for group in range(neighbours):
            nearest, i = zeros + FAR, reach + group
            while i < plot.a_frames:
                nearest, i = smaller(nearest, load_32(distances, i, j)), i + neighbours
            low, high = smaller(low, nearest), larger(high, nearest)
        low = larger(low, 0)
        step = larger(as_shorts(as_floats(high - low) / 255) + 1, 3)
        scale = as_shorts(filled(as_floats(step), 65536) / as_floats(step))
        for i in range(rows, padded):
            store(as_bytes(zeros + FAR), strip, i * BYTE_LANES)
        for i in range(rows):
            steps = high_products(load_32(distances, reach + i, j) - low, scale)
            store(as_bytes(steps - 128), strip, i * BYTE_LANES)
        too_near, half = zeros - 129, 128
        while half:
            middle = too_near + half
            is_enough = _count_beyond(strip, padded, as_bytes(middle)) <= padded - neighbours
            too_near, half = where(is_enough, too_near, middle), half >> 1
        store(low + smaller((too_near + 130) * step, high - low), limits, j)


@inner_kernel
def _count_beyond(strip: Bytes, rows: int, limits: Bytes) -> Shorts:
    zeros, at, end = filled(limits, 0), 0, rows * BYTE_LANES
    beyond = as_shorts(zeros)
    while at < end:
        count, stop = zeros, min(at + 124 * BYTE_LANES, end)  # or a count might wrap
        while at < stop:
            upper = zeros + (load_32(strip, at) > limits) + (load_32(strip, at + 32) > limits)
            lower = count + (load_32(strip, at + 64) > limits)
            count, at = upper + lower + (load_32(strip, at + 96) > limits), at + 128
        beyond = beyond + as_shorts(count)
    return beyond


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
    less its gap cost. Both are rings of three or more rows, with `BYTE_LANES` zeros to the left.
    In tables of bytes, zero is `BYTE_ZERO`, and a result above `BYTE_SCORES` has overflowed.
    """
    reward, onset, extension = costs
    depth, floor = tables.shape[1], BYTE_ZERO if tables.itemsize == 1 else 0
    zeros = best = filled(load_32(tables, 0, 0, 0), floor)
    if first == 0:
        for ring in range(depth):
            for j in range(0, plot.b_frames + BYTE_LANES if ring < 2 else 1, BYTE_LANES):
                store(zeros, tables, 0, ring, j)
                store(zeros, tables, 1, ring, j)
    for i in range(first, last):
        now, up, above = (i + 2) % depth, (i + 1) % depth, i % depth
        limit = row_limits[i]
        for j in range(0, plot.b_frames, BYTE_LANES):
            recurs = load_32(distances, i - first, j) <= smaller(load_32(column_limits, j), limit)
            left = j + BYTE_LANES - 1
            matched = larger(load_32(tables, 0, up, left), load_32(tables, 0, above, left))
            matched = larger(matched, load_32(tables, 0, up, left - 1)) + reward
            bridged = larger(load_32(tables, 1, up, left), load_32(tables, 1, above, left))
            bridged = larger(larger(bridged, load_32(tables, 1, up, left - 1)), zeros)
            score = where(recurs, matched, bridged)
            store(score, tables, 0, now, j + BYTE_LANES)
            cost = where(recurs, filled(zeros, onset), extension)
            store(score - cost, tables, 1, now, j + BYTE_LANES)
            best = larger(best, score)
    return int(largest(best)) - floor
