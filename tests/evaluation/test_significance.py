from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from coverid_core.evaluation.metrics import Ranks
from coverid_core.evaluation.significance import (
    bootstrap_interval,
    friedman_and_tukey,
    permutation_null,
)


def ranks_of(found, songs, candidates):
    return Ranks(tuple(map(np.array, found)), np.array(songs), candidates)


def test_the_null_is_the_mean_over_every_order():
    exact = np.mean([(1 / a + 2 / b) / 2 for a, b in combinations(range(1, 12), 2)])
    null, p = permutation_null(ranks_of([[1, 2]] * 30, np.arange(30) // 3, 11))
    assert null == pytest.approx(exact, abs=0.005)
    assert p == 0.001


def test_the_worst_ranking_does_not_beat_the_null():
    assert permutation_null(ranks_of([[9]] * 10, np.arange(10) // 2, 9))[1] == 1


def test_more_queries_of_the_same_songs_do_not_narrow_the_interval():
    by_song = [[1], [2]] * 20
    few = bootstrap_interval(ranks_of(by_song, range(40), 99))
    many = bootstrap_interval(ranks_of(by_song * 5, [*range(40)] * 5, 99))
    reach = 1.96 * 0.25 / 40**0.5
    assert few == pytest.approx((0.75 - reach, 0.75 + reach), abs=0.012)
    assert many == pytest.approx(few)


def test_friedman_agrees_with_scipy_and_tukey_finds_the_better_measure():
    a, b, c = np.random.default_rng(0).integers(0, 4, (3, 60)) + np.array([[0], [0], [2]])
    result = friedman_and_tukey({"a": a, "b": b, "c": c})
    assert (result.statistic, result.p) == pytest.approx(stats.friedmanchisquare(a, b, c))
    differ = {(pair.a, pair.b) for pair in result.tukey if pair.p < 0.05}
    assert differ == {("a", "c"), ("b", "c")}
    assert max(result.mean_ranks, key=result.mean_ranks.get) == "c"


def test_two_measures_give_the_sign_test():
    result = friedman_and_tukey({"a": np.array([1] * 15 + [0] * 5), "b": np.full(20, 0.5)})
    assert result.statistic == pytest.approx((15 - 5) ** 2 / 20)
    assert result.tukey[0].p == pytest.approx(result.p)
    assert result.critical_difference == pytest.approx(1.96 / 20**0.5, abs=1e-3)


def test_equal_measures_do_not_differ():
    result = friedman_and_tukey({"a": np.ones(5), "b": np.ones(5)})
    assert (result.statistic, result.p, result.tukey[0].p) == (0, 1, 1)
