"""How much of a result could be chance. Random draws are seeded, so figures repeat."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from coverid_core.evaluation.metrics import Floats, Ranks
from coverid_core.evaluation.results import Contrast, Friedman


def permutation_null(ranks: Ranks, permutations: int = 999, seed: int = 0) -> tuple[float, float]:
    """The mean MAP of shuffled rankings, and the chance that they reach the MAP of `ranks`.

    The null of Serrà, Serra and Andrzejak 2009: each query's ranking is shuffled on its own.
    """
    random = np.random.default_rng(seed)
    shuffled = np.zeros(permutations)
    for versions in map(len, ranks.of_versions):
        # In a shuffle, the runs of strangers between the versions are Dirichlet-multinomial.
        # Drawing them directly costs nothing for each stranger.
        shares = random.dirichlet(np.ones(versions + 1), permutations)
        runs = random.multinomial(ranks.candidates - versions, shares)[:, :versions]
        hits = np.arange(1, versions + 1)
        shuffled += np.mean(hits / (hits + runs.cumsum(axis=1)), axis=1)
    shuffled /= len(ranks.of_versions)
    as_good = np.sum(shuffled >= ranks.average_precision().mean() - 1e-12)
    return float(shuffled.mean()), float((as_good + 1) / (permutations + 1))


def bootstrap_interval(ranks: Ranks, resamples: int = 2000, seed: int = 0) -> tuple[float, float]:
    """The 95% interval of MAP. Whole songs are drawn, as their queries succeed or fail together."""
    random = np.random.default_rng(seed)
    sums = np.bincount(ranks.songs, ranks.average_precision())
    queries = np.bincount(ranks.songs)
    draws = (random.integers(len(sums), size=len(sums)) for _ in range(resamples))
    low, high = np.percentile([sums[d].sum() / queries[d].sum() for d in draws], [2.5, 97.5])
    return float(low), float(high)


def friedman_and_tukey(precisions: Mapping[str, Floats]) -> Friedman:
    """Compare two or more measures by the average precision of each query (Foster et al. 2015).

    scipy's own Friedman test needs three measures, and fails when all of them tie.
    """
    from scipy import stats  # half a second, which an evaluation of one measure can spare

    ranks = stats.rankdata(np.column_stack(list(precisions.values())), axis=1)
    queries, measures = ranks.shape
    offsets = ranks - (measures + 1) / 2
    # The variance as observed allows for ties, which are common among good measures.
    variance = float(np.sum(offsets**2)) / (queries * (measures - 1))
    error = (variance / queries) ** 0.5
    statistic = float(np.sum(offsets.mean(axis=0) ** 2)) / error**2 if error else 0.0
    spread = stats.studentized_range(measures, np.inf)
    mean_ranks = dict(zip(precisions, map(float, ranks.mean(axis=0)), strict=True))
    return Friedman(
        statistic=statistic,
        p=float(stats.chi2.sf(statistic, measures - 1)),
        mean_ranks=mean_ranks,
        critical_difference=float(spread.ppf(0.95)) * error,
        tukey=tuple(
            Contrast(
                a=a,
                b=b,
                p=float(spread.sf(abs(mean_ranks[a] - mean_ranks[b]) / error)) if error else 1.0,
            )
            for a, b in combinations(mean_ranks, 2)
        ),
    )
