from itertools import combinations

from coverid_core.duplicates.suspects import suspect_groups
from coverid_core.types import Link, Relation


def arrange(recording_of, known_copies=()):
    """Every track has the onsets of every other. Returns the groups, and the pairs played."""
    played = []

    def edited(pairs):
        played.extend(pairs)
        return [(a, b) for a, b in pairs if recording_of[a] != recording_of[b]]

    links = [
        Link(a, b, 60 if recording_of[a] == recording_of[b] else 30 + (a * b) % 7)
        for a, b in combinations(range(len(recording_of)), 2)
        if (a, b) not in known_copies
    ]
    links += [Link(a, b, 60, Relation.DUPLICATE) for a, b in known_copies]
    return sorted(map(sorted, suspect_groups(links, edited))), played


def test_a_few_recordings_stay_one_group_however_many_copies_they_have():
    copies = [(0, copy) for copy in range(1, 20)]
    assert arrange([0] * 20 + [1, 2], copies) == ([list(range(22))], [])


def test_covers_over_one_backing_track_are_played_a_few_times_each_and_their_copies_found():
    groups, played = arrange([*range(60), 7, 7, 30])
    assert groups == [[7, 60, 61], [30, 62]]
    assert len(played) == len(set(played)) <= 3 * 63


def test_many_copies_that_the_fingerprints_rejected_are_one_group():
    groups, played = arrange([0] * 40)
    assert groups == [list(range(40))]
    assert len(played) < 2 * 40
