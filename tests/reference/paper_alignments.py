"""The alignments of the 2008 and 2009 papers, cell by cell as their equations read."""

import math
from collections import defaultdict
from itertools import product

import numpy as np


def cells(matrix):
    return product(*map(range, matrix.shape))


def lmax(plot):
    lengths = defaultdict(int)
    for i, j in cells(plot):
        lengths[i, j] = lengths[i - 1, j - 1] + 1 if plot[i, j] else 0
    return max(lengths.values(), default=0)


def qmax_of_plot(plot, onset, extension):
    scores = {}
    for i, j in cells(plot):
        before = [
            cell for cell in ((i - 1, j - 1), (i - 2, j - 1), (i - 1, j - 2)) if cell in scores
        ]
        if plot[i, j]:
            scores[i, j] = max([0, *(scores[cell] for cell in before)]) + 1
        else:
            gaps = [scores[cell] - (onset if plot[cell] else extension) for cell in before]
            scores[i, j] = max([0, *gaps])
    return max(scores.values(), default=0)


def same_root(a, b):
    bins = a.shape[1]
    near = {0} if bins == 12 else {0, 1, bins - 1}
    return np.array(
        [[np.argmax([x @ np.roll(y, by) for by in range(bins)]) in near for y in b] for x in a]
    )


def local_alignment(matches, mismatch, opening, extension):
    """Equations 4 and 5, with the paper's indices, which count from 1."""
    rows, columns = matches.shape
    s = {(i + 1, j + 1): 1 if matches[i, j] else -mismatch for i, j in cells(matches)}

    def delta(a, b):
        return 0 if b > 0 else opening if a > 0 else extension

    h = defaultdict(float)
    for i, j in product(range(4, rows + 2), range(4, columns + 2)):
        here = s[i - 1, j - 1]
        h[i, j] = max(
            h[i - 1, j - 1] + here - delta(s[i - 2, j - 2], here),
            h[i - 2, j - 1] + here - delta(s[i - 3, j - 2], here),
            h[i - 1, j - 2] + here - delta(s[i - 2, j - 3], here),
            0,
        )
    return max(h.values(), default=0)


def warping_cost(costs, constraint, allowed=lambda i, j: True):
    """Each path is the list of the costs that it pays."""
    paths = {(0, 0): [costs[0, 0]]}
    for i, j in cells(costs):
        if constraint == "myers-t1":
            steps = {(1, 1): [], (2, 1): [costs[i - 1, j]], (1, 2): [costs[i, j - 1]]}
        elif constraint == "myers-t2":
            steps = {(1, 1): [], (2, 1): [costs[i, j]], (1, 2): [costs[i, j]]}
        else:
            steps = {(1, 1): [], (1, 0): [], (0, 1): []}
        ways = [
            [*paths[i - down, j - across], *extra, costs[i, j]]
            for (down, across), extra in steps.items()
            if (i - down, j - across) in paths
        ]
        if ways and allowed(i, j):
            paths[i, j] = min(ways, key=sum)
    path = paths.get((len(costs) - 1, costs.shape[1] - 1))
    return sum(path) / len(path) if path else math.inf


def cross_correlation(a, b):
    sums = np.zeros(len(a) + len(b) - 1)
    for i, j in product(range(len(a)), range(len(b))):
        sums[i - j + len(b) - 1] += a[i] @ b[j]
    return sums / min(len(a), len(b))


def best_chain(matches, ratio):
    """Algorithm 1 of Tavenard et al., on (query time, track time, weight). Ratio is a Fraction."""
    matches = sorted(matches)
    best = [0.0] * len(matches)
    for i, (query, track, weight) in enumerate(matches):
        best[i] += weight
        for j, (later_query, later_track, _) in enumerate(matches[i + 1 :], i + 1):
            across, along = later_query - query, later_track - track
            if across * along > 0 and along / ratio <= across <= along * ratio:
                best[j] = max(best[j], best[i])
    return max(best, default=0.0)
