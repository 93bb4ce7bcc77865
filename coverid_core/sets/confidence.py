"""The confidence that people are shown: a link weighed with all others between its two groups.

One pair may be a fluke, or a weak echo of a sure set. Its neighbours tell which.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from dataclasses import replace

from coverid_core.model.odds import MOST_SHOWN, chance
from coverid_core.sets.clustering import joint_odds
from coverid_core.sets.graph import Graph, Partition, within
from coverid_core.sets.reasons import is_open_namesake
from coverid_core.types import Link, Pair

NEAR_MISS_CONFIDENCE = 0.1


class SetConfidence:
    """Confidences within the groups that clustering made (``heard``) or the user (``vouched``).

    Both hold recordings, and ``recording`` gives the one that a track belongs to.
    """

    def __init__(
        self,
        graph: Graph,
        heard: Sequence[Set[int]],
        vouched: Sequence[Pair],
        recording: Callable[[int], int],
        prior: float,
    ) -> None:
        self._graph, self._recording, self._prior = graph, recording, prior
        self._vouched_pairs = set(map(frozenset, vouched))
        self._heard_with = {own: group for group in heard for own in group}
        # A link to a third track says nothing of the group that a recording was heard with.
        self._vouched = {
            own
            for a, b in vouched
            for own, other in ((a, b), (b, a))
            if other in self._heard_with.get(own, (other,))
        }
        self._heard: dict[int, float] = {}
        self.songs = Partition()
        for group in heard:
            first = min(group)
            for own, edges in within(graph, group).items():
                odds = [edge.odds for edge in edges.values()]
                self._heard[own] = self._chance(odds, (1, len(group) - 1))
                self.songs.join(first, own)
        for a, b in vouched:
            self.songs.join(a, b)

    def belongs(self, recording: int) -> float:
        """The chance that it is one song with the rest of its set."""
        return 1.0 if recording in self._vouched else self._heard[recording]

    def within_groups(self, links: Iterable[Link]) -> Iterator[Link]:
        """A link in a set is as sure as the less sure of its ends, unless the user made it."""
        for link in links:
            a, b = self._recording(link.a), self._recording(link.b)
            if a == b:
                yield replace(link, confidence=link.probability)
            elif {a, b} in self._vouched_pairs:
                yield replace(link, confidence=1.0)
            elif b in self._heard_with.get(a, ()):
                yield replace(link, confidence=min(self._heard[a], self._heard[b]))
            elif self.songs.leader(a) == self.songs.leader(b):
                yield replace(link, confidence=min(self.belongs(a), self.belongs(b), MOST_SHOWN))

    def near_misses(self, links: Iterable[Link], apart: Iterable[Pair]) -> tuple[Link, ...]:
        """The first link between each two groups, unless the user has ruled on them."""
        between: defaultdict[Pair, list[float]] = defaultdict(list)
        for a, edges in self._graph.items():
            for b, edge in edges.items():
                if a < b:
                    between[self._groups(a, b)].append(edge.odds)
        seen = {self._groups(a, b) for a, b in apart}
        misses = []
        for link in links:
            first, second = groups = self._groups(link.a, link.b)
            if first != second and groups not in seen:
                seen.add(groups)
                sizes = len(self.songs.members(first)), len(self.songs.members(second))
                confidence = self._chance(between[groups], sizes)
                if confidence >= NEAR_MISS_CONFIDENCE or is_open_namesake(link):
                    misses.append(replace(link, confidence=confidence))
        return tuple(sorted(misses, key=lambda link: -link.confidence))

    def _chance(self, odds: Sequence[float], sizes: Pair) -> float:
        return min(chance(joint_odds(odds, sizes, self._prior)), MOST_SHOWN)

    def _groups(self, a: int, b: int) -> Pair:
        first, second = sorted(self.songs.leader(self._recording(track)) for track in (a, b))
        return first, second
