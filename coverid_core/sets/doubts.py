"""The pairs that a listener could settle, the most useful first."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from coverid_core.sets.reasons import is_open_namesake
from coverid_core.types import Grouping, Link, Pair

DOUBTFUL = 0.9
"""A version that belongs in its set with less confidence than this is offered for review."""
_COST_OF_A_WRONG_LINK = 2
"""Beside that of a missed one."""
_NAMESAKES_FIRST = 1000


class Doubt(NamedTuple):
    """A near miss, or a link that was only just made."""

    link: Link
    linked: bool
    worth: float
    """How many pairs of recordings an answer is expected to put right, weighted by their cost."""

    @property
    def pair(self) -> Pair:
        return min(self.link.a, self.link.b), max(self.link.a, self.link.b)


def doubts_of(grouping: Grouping) -> list[Doubt]:
    """All near misses, and the best link of each version that is unsure of its set."""
    first_copy = {track: min(copies) for copies in grouping.duplicates for track in copies}
    versions = grouping.versions
    doubts = [
        Doubt(link, False, link.confidence * versions.get(link.a, 1) * versions.get(link.b, 1))
        for link in grouping.near_misses
    ]
    asked_about: set[int] = set()
    for link in sorted(grouping.links, key=lambda link: -link.probability):
        ends = {first_copy.get(track, track): track for track in (link.a, link.b)}
        unsure = {own for own, t in ends.items() if grouping.confidence.get(t, 1) < DOUBTFUL}
        if len(ends) == 2 and unsure - asked_about:
            asked_about |= unsure
            at_risk = (1 - link.confidence) * (versions[link.a] - 1)
            doubts.append(Doubt(link, True, _COST_OF_A_WRONG_LINK * at_risk))
    return most_useful_first(
        d._replace(worth=d.worth + _NAMESAKES_FIRST * (not d.linked and is_open_namesake(d.link)))
        for d in doubts
    )


def most_useful_first(doubts: Iterable[Doubt]) -> list[Doubt]:
    return sorted(doubts, key=lambda doubt: (-doubt.worth, doubt.pair))
