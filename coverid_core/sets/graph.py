"""Recordings with the links between them, and the groups that they are merged into."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Set
from typing import NamedTuple

from coverid_core.types import Pair, Seconds


class Edge(NamedTuple):
    """A link as one of its two recordings sees it."""

    odds: float
    """The log-odds that they are one song."""
    passage: Seconds
    """The part of this recording that the other one matches."""


Graph = Mapping[int, Mapping[int, Edge]]


def within(graph: Graph, group: Set[int], least: float = -math.inf) -> Graph:
    """The links inside a group, from these odds upwards."""
    return {
        a: {b: edge for b, edge in graph[a].items() if b in group and edge.odds >= least}
        for a in sorted(group)
    }


class Partition:
    """Groups that only ever merge, some of which must stay apart."""

    def __init__(self, apart: Iterable[Pair] = ()) -> None:
        self._leaders: dict[int, int] = {}
        self._members: dict[int, list[int]] = {}
        self._enemies: defaultdict[int, set[int]] = defaultdict(set)
        for a, b in apart:
            self._enemies[a].add(b)
            self._enemies[b].add(a)

    def leader(self, member: int) -> int:
        return self._leaders.get(member, member)

    def members(self, member: int) -> list[int]:
        return self._members.get(self.leader(member), [member])

    def groups(self) -> list[list[int]]:
        """Those of two or more."""
        return list(self._members.values())

    def has_veto(self, member: int) -> bool:
        """Whether its group must stay apart from another."""
        return bool(self._enemies.get(self.leader(member)))

    def may_join(self, a: int, b: int) -> bool:
        enemies = self._enemies.get(self.leader(a), ())
        return all(self.leader(enemy) != self.leader(b) for enemy in enemies)

    def keep_apart(self, a: int, b: int) -> bool:
        """Forbid joining their groups. False if they are in one already."""
        if self.leader(a) == self.leader(b):
            return False
        self._enemies[self.leader(a)].add(b)
        self._enemies[self.leader(b)].add(a)
        return True

    def join(self, a: int, b: int) -> bool:
        """Whether the two are now in one group."""
        if not self.may_join(a, b):
            return False
        small, large = sorted((self.members(a), self.members(b)), key=len)
        loser, leader = self.leader(small[0]), self.leader(large[0])
        if loser != leader:
            self._leaders.update(dict.fromkeys(small, leader))
            self._members.pop(loser, None)
            large += small
            self._members[leader] = large
            if enemies := self._enemies.pop(loser, None):
                self._enemies[leader] |= enemies
        return True
