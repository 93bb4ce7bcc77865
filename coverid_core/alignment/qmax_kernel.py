"""The integer Qmax kernel: one row at a time, in memory that grows with one side only.

Every loop over a row is written so that LLVM keeps it in 16-bit lanes: rows are padded to
whole vectors, indices are unsigned, and each sum is cut back to ``int16`` as it is made.
`coverid_core.alignment.qmax` checks the arguments; nothing here does.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy import int16, uint64
from numpy.typing import NDArray

from coverid_core.jit import kernel

Shorts = NDArray[np.int16]
Scores = NDArray[np.signedinteger[Any]]

LANES = 64
"""Rows are padded to a multiple of this, so that no loop has a scalar tail."""
BIN_GROUP = 12
"""Frames are padded to a multiple of this many bins."""
UNIT = 120
"""The length of a unit frame. Half the squared distance of two then fits ``int16``."""
FAR = 32767
MARGIN = 2
"""Rows and columns of zeros before the first score."""


@kernel
def quantised(frames: NDArray[np.float32]) -> Shorts:
    """``(frames, bins)`` to ``(padded bins + 1, padded frames)``; the last row is half the norm."""
    count, bins = frames.shape
    height = -(-bins // BIN_GROUP) * BIN_GROUP
    out = np.zeros((height + 1, -(-count // LANES) * LANES), int16)
    for i in range(count):
        norm = 0
        for k in range(bins):
            level = np.int32(np.rint(frames[i, k] * np.float32(UNIT)))
            out[k, i] = level
            norm += level * level
        out[height, i] = norm >> 1
    return out


@kernel
def _frame_distances(a: Shorts, i: int, b: Shorts, out: Shorts) -> None:
    """Half the squared distance of frame ``i`` of ``a`` from every frame of ``b``."""
    bins = a.shape[0] - 1
    own_norm = a[bins, i]
    for j in range(uint64(b.shape[1])):
        out[j] = b[uint64(bins), j] + own_norm
    for first in range(0, bins, BIN_GROUP):
        f = a[first : first + BIN_GROUP, i]
        f0, f1, f2, f3, f4, f5 = f[0], f[1], f[2], f[3], f[4], f[5]
        f6, f7, f8, f9, f10, f11 = f[6], f[7], f[8], f[9], f[10], f[11]
        g = b[first : first + BIN_GROUP]
        for j in range(uint64(b.shape[1])):
            low = f0 * g[0, j] + f1 * g[1, j] + f2 * g[2, j] + f3 * g[3, j]
            middle = f4 * g[4, j] + f5 * g[5, j] + f6 * g[6, j] + f7 * g[7, j]
            high = f8 * g[8, j] + f9 * g[9, j] + f10 * g[10, j] + f11 * g[11, j]
            out[j] -= low + middle + high


@kernel
def _count_within(row: Shorts, limit: int) -> int:
    bound = int16(limit)
    if len(row) > FAR:
        return int(np.count_nonzero(row <= bound))
    count = int16(0)
    for j in range(uint64(len(row))):
        count = int16(count + (row[j] <= bound))
    return int(count)


@kernel
def _neighbour_limit(row: Shorts, neighbours: int, guess: int, slope: float) -> int:
    """The least distance, or an equivalent one, within which ``row`` has that many neighbours.

    Successive rows share most of their frames, so a few counts from the previous row's limit
    find it. ``slope`` is the distance that one more neighbour typically adds.
    """
    low, high = -FAR, FAR - 1  # too few at low, enough at high
    limit = min(max(guess, low + 1), high - 1)
    for attempt in range(64):
        missing = neighbours - _count_within(row, limit)
        if missing == 0:
            return limit
        low, high = (limit, high) if missing > 0 else (low, limit)
        if high - low <= 1:
            break
        limit += int(missing * slope) + (1 if missing > 0 else -1)
        if attempt > 8 or not low < limit < high:
            limit = (low + high) >> 1
    return high


@kernel
def _advance(
    a: Shorts, b: Shorts, i: int, columns: int, delay: int, work: tuple[Shorts, Shorts, Shorts]
) -> None:
    """Take in frame ``i`` of ``a``; leave in ``row`` the embedded distances that end with it.

    ``sums`` holds a running sum along each diagonal, for each phase of the delay, and
    ``window`` the frame distances that are in those sums.
    """
    sums, window, row = work
    span = len(window)
    dimension = span // delay
    shift = 0
    while (1 << shift) < dimension:
        shift += 1
    width = uint64(b.shape[1])
    bits = int16(shift & 15)
    _frame_distances(a, i, b, row)
    diagonals = sums[i % delay, a.shape[1] - i :]
    oldest = window[i % span]
    for j in range(width):
        distance = int16(row[j] >> bits)
        oldest[j] = distance
        diagonals[j] += distance
    reach = span - delay
    if i >= reach:
        ends, leaving = diagonals[reach:], window[(i - reach) % span]
        for j in range(width):
            total = ends[j]
            row[j] = total
            ends[j] = total - leaving[j]
        row[columns:] = FAR


@kernel
def _workspace(a: Shorts, b: Shorts, dimension: int, delay: int) -> tuple[Shorts, Shorts, Shorts]:
    width = b.shape[1]
    sums = np.zeros((delay, a.shape[1] + width + dimension * delay), int16)
    return sums, np.zeros((dimension * delay, width), int16), np.empty(width, int16)


@kernel
def _score_row(
    row: Shorts,
    limit: int,
    column_limits: Shorts,
    scores: Scores,
    penalised: Scores,
    i: int,
    costs: Scores,
) -> int:
    """Equation 6 of the paper for one row; ``penalised`` is each score less its gap cost."""
    depth = len(scores)
    now, last, before = (i + 2) % depth, (i + 1) % depth, i % depth
    q0, q1, q2 = scores[now], scores[last], scores[before]
    p0, p1, p2 = penalised[now], penalised[last], penalised[before]
    reward, onset, extension, zero = costs[0], costs[1], costs[2], costs[3]
    bound = int16(limit)
    one, two = uint64(1), uint64(2)
    for j in range(uint64(len(row))):
        recurs = row[j] <= min(bound, column_limits[j])
        matched = max(q1[j + one], q2[j + one], q1[j]) + reward
        bridged = max(p1[j + one], p2[j + one], p1[j], zero)
        q0[j + two] = matched if recurs else bridged
    best = zero
    for j in range(uint64(len(row))):
        score = q0[j + two]
        p0[j + two] = score - (onset if row[j] <= min(bound, column_limits[j]) else extension)
        best = max(best, score)
    return int(best)


@kernel
def _slope(columns: int) -> float:
    return 7000.0 / columns


@kernel
def column_limits(
    a: Shorts, b: Shorts, rows: int, columns: int, dimension: int, delay: int, kappa: float
) -> Shorts:
    """The neighbour limit of each column. Working on ``b`` against ``a`` beats transposing."""
    work = _workspace(b, a, dimension, delay)
    reach = (dimension - 1) * delay
    neighbours = max(1, int(kappa * rows + 0.5))
    limits = np.full(b.shape[1], -FAR, int16)
    limit = 6000
    for j in range(columns + reach):
        _advance(b, a, j, rows, delay, work)
        if j >= reach:
            limit = _neighbour_limit(work[2], neighbours, limit, _slope(rows))
            limits[j - reach] = limit
    return limits


@kernel
def fill_scores(
    a: Shorts,
    b: Shorts,
    rows: int,
    columns: int,
    dimension: int,
    delay: int,
    kappa: float,
    costs: Scores,
    scores: Scores,
    penalised: Scores,
) -> tuple[int, int]:
    """Run the recurrence, and return the best score and its row.

    ``scores`` and ``penalised`` are rings of three or more rows, which start as zeros in their
    margins. With ``rows + MARGIN`` rows they keep the whole table for `trace_back`.
    """
    limits = column_limits(a, b, rows, columns, dimension, delay, kappa)
    work = _workspace(a, b, dimension, delay)
    reach = (dimension - 1) * delay
    neighbours = max(1, int(kappa * columns + 0.5))
    limit, best, best_row = 6000, 0, 0
    for i in range(rows + reach):
        _advance(a, b, i, columns, delay, work)
        if i >= reach:
            limit = _neighbour_limit(work[2], neighbours, limit, _slope(columns))
            score = _score_row(work[2], limit, limits, scores, penalised, i - reach, costs)
            if score > best:
                best, best_row = score, i - reach
    return best, best_row


@kernel
def fill_plot(
    a: Shorts, b: Shorts, dimension: int, delay: int, kappa: float, plot: NDArray[np.uint8]
) -> None:
    """Mark the cells whose two states are each among the other's nearest."""
    rows, columns = plot.shape
    limits = column_limits(a, b, rows, columns, dimension, delay, kappa)
    work = _workspace(a, b, dimension, delay)
    reach = (dimension - 1) * delay
    neighbours = max(1, int(kappa * columns + 0.5))
    limit = 6000
    for i in range(rows + reach):
        _advance(a, b, i, columns, delay, work)
        if i >= reach:
            limit = _neighbour_limit(work[2], neighbours, limit, _slope(columns))
            for j in range(columns):
                plot[i - reach, j] = work[2][j] <= min(limit, limits[j])


@kernel
def trace_back(scores: Scores, penalised: Scores, row: int, costs: Scores) -> NDArray[np.int32]:
    """The ``(row, column)`` steps of the alignment that ends in the best cell of ``row``."""
    path = np.empty((row + 1, 2), np.int32)
    i = row + MARGIN
    j = int(np.argmax(scores[i]))
    start = len(path)
    while scores[i, j] > 0:
        start -= 1
        path[start, 0], path[start, 1] = i - MARGIN, j - MARGIN
        bridged = max(penalised[i - 1, j - 1], penalised[i - 2, j - 1], penalised[i - 1, j - 2])
        table = penalised if scores[i, j] == bridged else scores
        if table[i - 1, j - 1] >= max(table[i - 2, j - 1], table[i - 1, j - 2]):
            i, j = i - 1, j - 1
        elif table[i - 2, j - 1] >= table[i - 1, j - 2]:
            i, j = i - 2, j - 1
        else:
            i, j = i - 1, j - 2
    return path[start:]
