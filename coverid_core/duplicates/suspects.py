"""Gather the tracks that may be copies of each other, into groups that are cheap to check."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Sequence

from coverid_core.sets.graph import Partition
from coverid_core.types import Link, Pair

_MOST_RECORDINGS = 8
_MOST_REFUSALS = 3


def suspect_groups(
    links: Sequence[Link], edited: Callable[[list[Pair]], Collection[Pair]]
) -> list[list[int]]:
    """The tracks that these links connect. ``edited`` plays pairs, and returns those that differ.

    To sort a group into recordings, each is played against every other. So a group of many, such
    as covers over one backing track, is first taken apart: each recording is played against its
    best matches only, until a few of them have turned out to be other recordings.
    """
    connected, groups = Partition(), Partition()
    for link in links:
        connected.join(link.a, link.b)
        if link.duplicate:
            groups.join(link.a, link.b)
    crowded = {
        connected.leader(tracks[0])
        for tracks in connected.groups()
        if len(set(map(groups.leader, tracks))) > _MOST_RECORDINGS
    }
    untried = []
    for link in sorted(links, key=lambda link: (-link.score, link.a, link.b)):
        if connected.leader(link.a) in crowded:
            untried.append((link.a, link.b))
        else:
            groups.join(link.a, link.b)

    refused: list[Pair] = []
    while pairs := _next_pairs(untried, refused, groups):
        different = edited(pairs)
        for pair in pairs:
            if pair in different:
                refused.append(pair)
            else:
                groups.join(*pair)
    return groups.groups()


def _next_pairs(best_first: list[Pair], refused: list[Pair], groups: Partition) -> list[Pair]:
    """For each group that is still looking, its best link to one that it has not tried."""

    def ends(pair: Pair) -> frozenset[int]:
        return frozenset(map(groups.leader, pair))

    tried = set(map(ends, refused))
    refusals = Counter(group for both in tried for group in both)
    served: set[int] = set()
    pairs = []
    for pair in best_first:
        both = ends(pair)
        is_wanted = any(refusals[group] < _MOST_REFUSALS for group in both - served)
        if len(both) > 1 and both not in tried and is_wanted:
            served |= both
            pairs.append(pair)
    return pairs
