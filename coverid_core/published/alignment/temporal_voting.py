"""Score tracks by their best chain of matching frames (Tavenard, Jégou, Lagrange, 3.2)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.kernels.jit import kernel

Integers = NDArray[np.int64]
Weights = NDArray[np.float64]


def burst_weights(tracks: Integers) -> Weights:
    """For ``(query frames, neighbours)``: 1 over the root of a track's votes for that frame."""
    weights: Weights = (tracks[:, :, None] == tracks[:, None, :]).sum(axis=2) ** -0.5
    return weights


def chain_scores(
    tracks: Integers,
    query_times: Integers,
    track_times: Integers,
    weights: Weights,
    track_count: int,
    tempo_ratio: float,
) -> Weights:
    """For each track, the greatest total weight of matches that all agree on order and tempo.

    Each match is a track, two whole-number times and a weight, and none is given twice.

    The paper's algorithm 1 tries every two matches. But with ratio ``r``, one can follow another
    exactly if neither ``r * query - track`` nor ``r * track - query`` falls. So this is the
    heaviest rising subsequence, which takes ``n log n`` steps and gives the same score.
    """
    if not len(tracks):
        return np.zeros(track_count)
    thousandths = round(tempo_ratio * 1000)
    first = thousandths * query_times - 1000 * track_times
    second = thousandths * track_times - 1000 * query_times
    # Equal values of one coordinate must be taken in the order of the other.
    by_second = np.argsort(_sort_keys(tracks, second, query_times + track_times))
    order = np.argsort(_sort_keys(tracks, first, query_times + track_times))
    ranks = np.empty(len(tracks), np.int64)
    ranks[by_second] = np.arange(len(tracks))
    stops = np.cumsum(np.bincount(tracks, minlength=track_count))
    return _heaviest_rising(ranks[order], weights[order].astype(np.float64), stops)


def _sort_keys(tracks: Integers, values: Integers, ties: Integers) -> Integers:
    """One number that sorts by all three, which is several times faster than ``lexsort``."""
    shape = [int(np.ptp(each)) + 1 for each in (tracks, values, ties)]
    keys = np.ravel_multi_index([each - each.min() for each in (tracks, values, ties)], shape)
    return np.asarray(keys, np.int64)


@kernel
def _heaviest_rising(ranks: Integers, weights: Weights, stops: Integers) -> Weights:
    """A Fenwick tree holds the best chain that ends at or below each rank of a track."""
    scores = np.zeros(len(stops))
    start = 0
    for track, stop in enumerate(stops):
        tree = np.zeros(stop - start + 1)
        for match in range(start, stop):
            best, place = 0.0, ranks[match] - start
            while place > 0:
                best = max(best, tree[place])
                place -= place & -place
            best += weights[match]
            place = ranks[match] - start + 1
            while place < len(tree):
                tree[place] = max(tree[place], best)
                place += place & -place
            scores[track] = max(scores[track], best)
        start = stop
    return scores
