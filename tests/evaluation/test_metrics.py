import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from coverid_core.errors import UsageError
from coverid_core.evaluation.metrics import (
    count_pairs,
    f_measure,
    mean_average_precision,
    rank_versions,
)


def plain_map(similarity, works):
    precisions = []
    for query, work in enumerate(works):
        answers = sorted(
            (np.inf if np.isnan(score) else -score, works[other] == work)
            for other, score in enumerate(similarity[query])
            if other != query
        )
        ranks = [rank for rank, (_, is_version) in enumerate(answers, 1) if is_version]
        if ranks:
            precisions.append(np.mean([hits / rank for hits, rank in enumerate(ranks, 1)]))
    return np.mean(precisions)


@given(st.lists(st.integers(0, 5), min_size=2, max_size=12), st.integers(0, 1000))
def test_map_equals_a_plain_sort_with_ties_and_gaps(works, seed):
    assume(len(set(works)) < len(works))
    similarity = np.random.default_rng(seed).choice([0, 1, 2, np.nan], (len(works), len(works)))
    assert mean_average_precision(similarity, works) == pytest.approx(plain_map(similarity, works))


def test_a_case_worked_by_hand():
    similarity = np.array([[9, 3, 1, 2], [1, 9, 2, 3], [3, 2, 9, 1], [0, 0, 0, 9]], float)
    ranks = rank_versions(similarity, ["song", "song", "song", "loner"])
    assert [list(found) for found in ranks.of_versions] == [[1, 3], [2, 3], [1, 2]]
    assert ranks.average_precision() == pytest.approx([5 / 6, 7 / 12, 1])
    assert list(ranks.first_hit()) == [1, 2, 1]
    assert list(ranks.recall_at(1)) == [0.5, 0, 0.5]
    assert list(ranks.precision_at(2)) == [0.5, 0.5, 1]
    assert ranks.precision_at(50) == pytest.approx([2 / 3] * 3)


@pytest.mark.parametrize("score", [1.0, np.nan])
def test_a_measure_that_says_nothing_gains_nothing_from_the_order_of_the_files(score):
    assert mean_average_precision(np.full((4, 4), score), "aabb") == pytest.approx(1 / 3)


def test_labels_that_do_not_fit_are_refused():
    with pytest.raises(UsageError, match="nothing to find"):
        rank_versions(np.eye(2), "ab")
    with pytest.raises(UsageError, match="3 labels"):
        rank_versions(np.eye(2), "aab")


def test_pairs_are_counted_within_groups():
    pairs = count_pairs([[0, 1, 3], [2], [4]], "aaabb")
    assert (pairs.precision, pairs.recall) == (1 / 3, 1 / 4)
    assert f_measure(pairs.precision, pairs.recall) == pytest.approx(2 / 7)
    nothing = count_pairs([], "aa")
    assert (nothing.precision, nothing.recall, f_measure(0, 0)) == (1, 0, 0)
