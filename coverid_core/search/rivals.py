"""Hold each score against how the library's strangers score, and against each track's rivals.

A rival is another recording that a track half resembles. A twelve-bar blues has many, and its best
match is then likely to be only the luckiest of them. All of this is read from the stored scores,
so it costs no comparison, and does not depend on the order in which the tracks arrived.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

from coverid_core.model.strangers import Strangers, rival_discount
from coverid_core.store.scores import Scores
from coverid_core.types import Link, Relation, linked_tracks


class _Matches(NamedTuple):
    rivals: Set[int]
    clear: Set[int]
    """The tracks that score above its rivals: its versions and its duplicates."""
    versions: int
    """The recordings among those."""


class StrangerCheck:
    """Caches scores. Make a new one after any write."""

    def __init__(self, scores: Scores, strangers: Strangers) -> None:
        self._scores, self.strangers = scores, strangers
        self.copies = scores.later_copies()
        """Left out of every count, as a duplicate is no further witness."""
        self._matches: dict[int, _Matches] = {}

    def harmonies(
        self, links: Sequence[Link], hubs: Mapping[int, float], outsiders: Set[int]
    ) -> list[float]:
        """The evidence of each link's harmony in this library.

        ``hubs`` has what each track adds to it. All the links of ``outsiders`` must be given.
        """
        least = self.strangers.rival_scores[0]
        unread = linked_tracks(links) - self._matches.keys()
        strengths = self._scores.strengths_of(unread - outsiders, least)
        for track in unread & outsiders:
            own = {link.b: _stored(link) for link in links if link.a == track}
            strengths[track] = {other: score for other, score in own.items() if score >= least}
        self._matches |= {track: self._sorted(own) for track, own in strengths.items()}
        return [self._harmony(link, hubs[link.a] + hubs[link.b]) for link in links]

    def _sorted(self, strengths: Mapping[int, float]) -> _Matches:
        most = self.strangers.rival_scores[1]
        clear = {other for other, strength in strengths.items() if strength >= most}
        return _Matches(strengths.keys() - clear - self.copies, clear, len(clear - self.copies))

    def _harmony(self, link: Link, hubs: float) -> float:
        harmony = _stored(link) + hubs
        if link.relation is not Relation.VERSION:
            return harmony
        discount = self.strangers.overstated(harmony, link.decoy_score)
        for own, other in ((link.a, link.b), (link.b, link.a)):
            matches = self._matches[own]
            # What the other end clearly matches is this same song, if the link is right.
            rivals = matches.rivals - self._matches[other].clear - {other}
            versions = matches.versions - (other in matches.clear and other not in self.copies)
            discount += rival_discount(len(rivals), self.strangers.usual_rivals, versions)
        # Having no rivals makes a match more telling, but makes no match out of nothing.
        return harmony - max(discount, -max(harmony, 0) / 2)


def _stored(link: Link) -> float:
    return link.score if link.evidence.harmony is None else link.evidence.harmony
