from itertools import count

from hypothesis import given
from hypothesis import strategies as st

from coverid_core.sets.identities import assign_identities
from coverid_core.types import Grouping


class History:
    """Regroups tracks 0 to 9 again and again."""

    def __init__(self):
        self.identities = {}
        self.fresh = count(100), count(1)

    def regroup(self, *sets, duplicates=()):
        grouping = Grouping(frozenset(range(10)), duplicates=duplicates, sets=sets)
        self.latest = assign_identities(grouping, self.identities, *self.fresh)
        self.identities = self.latest.identities
        return [self.identities[group[0]].cover_set for group in sets]


def test_in_a_merge_the_older_id_survives_even_if_its_set_is_smaller():
    history = History()
    assert history.regroup((8, 9)) == [1]
    assert history.regroup((0, 1, 2), (8, 9)) == [2, 1]
    assert history.regroup((0, 1, 2, 8, 9)) == [1]
    assert history.latest.merged_sets == {2: 1}


def test_in_a_split_the_larger_part_keeps_the_id_and_a_retired_id_stays_retired():
    history = History()
    history.regroup((0, 1), (2, 3, 4))
    history.regroup((0, 1, 2, 3, 4))
    assert history.regroup((0, 1), (2, 3, 4)) == [3, 1]


def test_in_an_even_split_the_track_known_longest_keeps_the_id():
    history = History()
    history.regroup((0, 1, 2, 3))
    assert history.regroup((1, 2), (0, 3)) == [2, 1]


def test_a_set_that_comes_back_has_its_old_id():
    history = History()
    history.regroup((0, 1), (2, 3))
    history.regroup((2, 3))
    assert history.identities[0].cover_set is None
    assert history.regroup((0, 1), (2, 3)) == [1, 2]


def test_a_dormant_id_does_not_rename_a_living_set():
    history = History()
    history.regroup((0, 1), (2, 3))
    history.regroup((2, 3))
    assert history.regroup((0, 2, 3)) == [2]


def groups(labels):
    by_label = [tuple(t for t, own in enumerate(labels) if own == label) for label in set(labels)]
    return tuple(group for group in by_label if len(group) > 1)


@given(st.lists(st.lists(st.integers(0, 7), min_size=10, max_size=10), min_size=1, max_size=6))
def test_ids_are_equal_exactly_within_a_group_and_regrouping_changes_nothing(rounds):
    history = History()
    for recordings in rounds:
        duplicates, sets = groups(recordings), groups([label // 2 for label in recordings])
        ids = history.regroup(*sets, duplicates=duplicates)
        now = history.identities
        assert len(set(ids)) == len(sets)
        assert all(len({now[track].cover_set for track in group}) == 1 for group in sets)
        assert set(groups([now[track].recording for track in range(10)])) == set(duplicates)
        history.regroup(*sets, duplicates=duplicates)
        assert history.identities == now
