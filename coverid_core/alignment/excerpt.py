"""Find a recording, or a part of it, inside a longer one that may play it at another speed.

Where one is a copy of the other, their landmarks pair up along a straight line. The line is found
by a Hough transform on half a minute of the long file, and then followed as far as it holds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverid_core.fingerprint.record import TICKS_A_SECOND, Landmarks
from coverid_core.kernels.jit import kernel
from coverid_core.model import manifest
from coverid_core.types import Seconds

Ticks = NDArray[np.int64]


class Excerpt(NamedTuple):
    seconds: Seconds
    """From the first landmark that is shared to the last, in the long file."""
    song_seconds: Seconds
    speed: float
    """Seconds of the song in each second of the long file."""
    landmarks: int
    """How many are shared."""
    share: float
    """Those, of all that the long file has in `seconds`."""


def find_excerpt(long: Landmarks, around: Seconds, song: Landmarks) -> Excerpt | None:
    """The stretch of ``song`` that ``long`` plays ``around`` these seconds, if it plays any."""
    middle, reach = sum(around) / 2, min(around[1] - around[0], manifest.COPY_SEED_SECONDS) / 2
    seed = _between(long, middle - reach, middle + reach)
    if min(len(long.ticks[seed]), len(song.ticks)) < manifest.COPY_LANDMARKS:
        return None
    tone = long.depths[seed].mean(axis=0, dtype=np.float32)
    theirs = _shapes(song.depths, song.depths.mean(axis=0, dtype=np.float32))
    partners = likest(_shapes(long.depths[seed], tone) @ theirs.T, manifest.COPY_PARTNERS)
    origin = int(middle * TICKS_A_SECOND)
    # From one speed to the next, the ends of the seed move by the tolerance.
    steps = int(manifest.COPY_SPEED_CHANGE * reach * TICKS_A_SECOND / manifest.COPY_TOLERANCE_TICKS)
    speeds = 1 + np.linspace(-manifest.COPY_SPEED_CHANGE, manifest.COPY_SPEED_CHANGE, 2 * steps + 1)
    seed_ticks = np.repeat(long.ticks[seed] - origin, manifest.COPY_PARTNERS)
    votes, best_speeds = vote(
        seed_ticks, song.ticks[partners.ravel()], speeds, manifest.COPY_TOLERANCE_TICKS
    )
    if votes.max() < manifest.COPY_VOTES:
        return None
    song_seconds = song.ticks[-1] / TICKS_A_SECOND / (1 - manifest.COPY_SPEED_CHANGE)
    near = _between(long, middle - song_seconds, middle + song_seconds)
    ticks, own = long.ticks[near] - origin, _shapes(long.depths[near], tone)
    best = None
    # A song that repeats itself exactly has several lines, of which the true one runs furthest.
    for _ in range(manifest.COPY_LINES):
        peak = int(votes.argmax())
        if votes[peak] < manifest.COPY_VOTES:
            break
        line = best_speeds[peak], (peak + 1.0) * manifest.COPY_TOLERANCE_TICKS
        votes[max(peak - 8, 0) : peak + 9] = 0
        rows, speed, offset = _follow(ticks, own, song.ticks, theirs, line, reach * TICKS_A_SECOND)
        if len(rows) >= (best.landmarks + 1 if best else manifest.COPY_LANDMARKS):
            first, last = ticks[rows[[0, -1]]].tolist()
            best = Excerpt(
                seconds=((first + origin) / TICKS_A_SECOND, (last + origin) / TICKS_A_SECOND),
                song_seconds=(
                    (first * speed + offset) / TICKS_A_SECOND,
                    (last * speed + offset) / TICKS_A_SECOND,
                ),
                speed=speed,
                landmarks=len(rows),
                share=len(rows) / int(rows[-1] - rows[0] + 1),
            )
    return best if best and best.share >= manifest.COPY_SHARE else None


def _between(landmarks: Landmarks, start: float, end: float) -> slice:
    return slice(*landmarks.ticks.searchsorted([int(t * TICKS_A_SECOND) for t in (start, end)]))


def _shapes(depths: NDArray[np.uint8], tone: NDArray[np.float32]) -> NDArray[np.float32]:
    """Unit spectra, less the ``tone`` of their song: a long file's profile is of all its songs."""
    shapes: NDArray[np.float32] = tone - depths
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.sqrt(np.einsum("ij,ij->i", shapes, shapes))[:, None] + np.float32(1e-6)
    return shapes


@kernel
def likest(likeness: NDArray[np.float32], count: int) -> NDArray[np.int64]:
    """The columns of the ``count`` highest values of each row, highest first."""
    columns = np.zeros((len(likeness), count), np.int64)
    for row in range(len(likeness)):
        values = np.full(count, -np.inf, np.float32)
        for column in range(likeness.shape[1]):
            value, place = likeness[row, column], count - 1
            if value > values[place]:
                while place and value > values[place - 1]:
                    values[place], columns[row, place] = values[place - 1], columns[row, place - 1]
                    place -= 1
                values[place], columns[row, place] = value, column
    return columns


@kernel
def vote(
    ticks: Ticks, song_ticks: Ticks, speeds: NDArray[np.float64], tolerance: int
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """For each offset, the most pairs on one line ``song_tick = speed * tick + offset``.

    Also the speed of that line. Entry ``k`` counts offsets from ``k`` to ``k + 2`` tolerances.
    """
    size = song_ticks.max() // tolerance + 2
    counts, votes, best_speeds = (
        np.zeros(size + 1, np.int32),
        np.zeros(size, np.int32),
        np.ones(size),
    )
    bins = np.empty(len(ticks), np.int64)
    for speed in speeds:
        for pair in range(len(ticks)):
            bins[pair] = np.floor((song_ticks[pair] - speed * ticks[pair]) / tolerance)
        for k in bins:
            if 0 <= k < size:
                counts[k] += 1
        for k in bins:
            if 0 <= k < size and counts[k] + counts[k + 1] > votes[k]:
                votes[k], best_speeds[k] = counts[k] + counts[k + 1], speed
        for k in bins:
            if 0 <= k < size:
                counts[k] = 0
    return votes, best_speeds


def _follow(
    ticks: Ticks,
    shapes: NDArray[np.float32],
    song_ticks: Ticks,
    song_shapes: NDArray[np.float32],
    line: tuple[float, float],
    reach: float,
) -> tuple[NDArray[np.intp], float, float]:
    """The rows that have a partner on the line, which is fitted again as it reaches further."""
    speed, offset = line
    halfway = (song_ticks[1:] + song_ticks[:-1]) / 2
    while True:
        expected = speed * ticks + offset
        nearest = np.searchsorted(halfway, expected)
        shared = np.abs(song_ticks[nearest] - expected) <= manifest.COPY_TOLERANCE_TICKS
        shared &= np.einsum("ij,ij->i", shapes, song_shapes[nearest]) >= manifest.COPY_LIKENESS
        rows = _densest(shared & (np.abs(ticks) <= reach))
        if len(rows) < manifest.COPY_VOTES or reach > 2 * np.abs(ticks[rows]).max():
            return rows, float(speed), float(offset)
        speed, offset = np.polyfit(ticks[rows], song_ticks[nearest[rows]], 1)
        reach *= 2


def _densest(shared: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The shared rows of the stretch in which they most outweigh the others."""
    totals = np.concatenate([[0], np.where(shared, 1, -manifest.COPY_MISS_COST).cumsum()])
    end = int(np.argmax(totals - np.minimum.accumulate(totals)))
    start = int(totals[: end + 1].argmin())
    return start + np.flatnonzero(shared[start:end])
