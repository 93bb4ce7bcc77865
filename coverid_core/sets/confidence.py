"""The confidence that people are shown: a link weighed with all others between its two groups.

One pair may be a fluke, or a weak echo of a sure set. Its neighbours tell which.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from dataclasses import replace

from coverid_core.ranking.odds import MOST_SHOWN, chance
from coverid_core.sets.clustering import Graph, joint_odds
from coverid_core.types import Link, Pair

NEAR_MISS_CONFIDENCE = 0.1
MOST_NEAR_MISSES = 500


class Verdicts:
    """``recording`` names the node of the graph that a track belongs to."""

    def __init__(
        self, graph: Graph, songs: Sequence[Set[int]], recording: Callable[[int], int], prior: float
    ) -> None:
        self._graph, self._recording, self._prior = graph, recording, prior
        self._songs = {min(song): song for song in songs}
        self._homes = {own: home for home, song in self._songs.items() for own in song}
        self._heard: dict[int, float] = {}
        self._vouched: set[int] = set()
        for song in songs:
            for own in song:
                odds = [edge.odds for other, edge in graph[own].items() if other in song]
                if math.inf in odds:
                    self._vouched.add(own)
                self._heard[own] = self._chance(odds, (1, len(song) - 1))

    def belongs(self, recording: int) -> float:
        """The chance that it is one song with the rest of its set."""
        return 1.0 if recording in self._vouched else self._heard[recording]

    def within_groups(self, links: Iterable[Link]) -> Iterator[Link]:
        """A link in a set is as sure as the less sure of its ends, unless the user made it."""
        for link in links:
            a, b = self._recording(link.a), self._recording(link.b)
            if a == b:
                yield link
            elif self._home(link.a) == self._home(link.b):
                is_users = self._graph[a][b].odds == math.inf
                yield replace(
                    link, confidence=1.0 if is_users else min(self._heard[a], self._heard[b])
                )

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
                confidence = self._chance(between[groups], (self._size(first), self._size(second)))
                if confidence >= NEAR_MISS_CONFIDENCE:
                    misses.append(replace(link, confidence=confidence))
        return tuple(sorted(misses, key=lambda link: -link.confidence)[:MOST_NEAR_MISSES])

    def _chance(self, odds: Iterable[float], sizes: Pair) -> float:
        heard = [each for each in odds if each < math.inf] or [-math.inf]
        return min(chance(joint_odds(heard, sizes, self._prior)), MOST_SHOWN)

    def _home(self, track: int) -> int:
        recording = self._recording(track)
        return self._homes.get(recording, recording)

    def _groups(self, a: int, b: int) -> Pair:
        first, second = sorted((self._home(a), self._home(b)))
        return first, second

    def _size(self, home: int) -> int:
        return len(self._songs.get(home, (home,)))
