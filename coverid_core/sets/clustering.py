"""Cluster recordings by the odds of their links, so that no single link or track chains two songs.

Lone links between two groups are dropped. Then groups merge best first, by a blend of their best
link and the mean of all. Last, each is cut wherever it hangs together by one link or one medley.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from coverid_core.types import Pair, Seconds

LEAST_LEADING_ODDS = -3.5
"""Log-odds below which a link can back up another, but never lead a merge."""
SUPPORT_EVIDENCE = 2.0
"""The log-likelihood ratio from which a link holds a group together."""

BEST_LINK_DECAY = 0.5
"""The best link's share of the verdict is the number of pairs to the minus this power."""
AGREEMENT = 1.0
"""Added at most when a track joins a group: a mean of several pairs errs less than one pair."""
TWO_GROUPS = -2.0
"""Added when groups merge: songs that are merely alike are so in all their versions."""
_WITNESSES = 24
"""A track is judged against at most so many of a group: it was not compared with them all."""
_LEAST_OVERLAP = 0.3


class Edge(NamedTuple):
    """A link as one of its two recordings sees it."""

    odds: float
    """Log-odds; infinite for a link that the user made."""
    passage: Seconds
    """The part of this recording that the other one matches."""


Graph = Mapping[int, Mapping[int, Edge]]


class Partition:
    """Groups that only ever merge, some of which must stay apart."""

    def __init__(self, apart: Iterable[Pair]) -> None:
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

    def may_join(self, a: int, b: int) -> bool:
        enemies = self._enemies.get(self.leader(a), ())
        return all(self.leader(enemy) != self.leader(b) for enemy in enemies)

    def join(self, a: int, b: int) -> bool:
        """Whether the two are now in one group."""
        if not self.may_join(a, b):
            return False
        small, large = sorted((self.members(a), self.members(b)), key=len)
        loser, leader = self.leader(small[0]), self.leader(large[0])
        if loser != leader:
            self._leaders.update(dict.fromkeys(small, leader))
            self._members.pop(loser, None)
            self._members[leader] = large + small
            if enemies := self._enemies.pop(loser, None):
                self._enemies[leader] |= enemies
        return True


def joint_odds(odds: Iterable[float], sizes: Pair, prior: float) -> float:
    """The log-odds that two groups of these sizes are one song, from the links between them."""
    pairs = min(sizes) * min(max(sizes), _WITNESSES)
    strongest = heapq.nlargest(pairs, odds)
    if pairs == 1 or strongest[0] < LEAST_LEADING_ODDS:
        return strongest[0]
    mean = prior + sum(max(each - prior, 0) for each in strongest) / pairs
    share: float = pairs**-BEST_LINK_DECAY
    lean = min(math.log(pairs), AGREEMENT) if min(sizes) == 1 else TWO_GROUPS
    return share * strongest[0] + (1 - share) * mean + lean


def cluster(graph: Graph, partition: Partition, threshold: float, prior: float) -> list[set[int]]:
    """The groups of two or more. ``partition`` comes with the user's links made."""
    support = min(prior + SUPPORT_EVIDENCE, threshold)
    graph = _without_bridges(graph, threshold, support)
    _merge(graph, partition, threshold, prior)
    pending = [set(group) for group in partition.groups()]
    settled = []
    while pending:
        group = pending.pop()
        loose = _loose_part(graph, group, support)
        if loose:
            pending += [part for part in (loose, group - loose) if len(part) > 1]
        else:
            settled.append(group)
    return settled


def _without_bridges(graph: Graph, threshold: float, support: float) -> Graph:
    """Drop a link if both its ends are sure of other recordings, and no third knows them both."""

    def neighbours(least: float) -> dict[int, set[int]]:
        return {a: {b for b, edge in graph[a].items() if edge.odds >= least} for a in graph}

    sure, known = neighbours(threshold), neighbours(support)

    def is_bridge(a: int, b: int) -> bool:
        others = len(sure[a]) > (b in sure[a]) and len(sure[b]) > (a in sure[b])
        return others and threshold <= graph[a][b].odds < math.inf and known[a].isdisjoint(known[b])

    # A recording is never cut off altogether: of a row of single links, the best at each end stays.
    best = {a: max(graph[a], key=lambda b: graph[a][b].odds) for a in graph if graph[a]}
    stranded = {a for a in best if all(is_bridge(a, b) for b in sure[a])}
    kept = {pair for a in stranded for pair in ((a, best[a]), (best[a], a))}
    return {
        a: {b: edge for b, edge in graph[a].items() if (a, b) in kept or not is_bridge(a, b)}
        for a in graph
    }


def _merge(graph: Graph, partition: Partition, threshold: float, prior: float) -> None:
    between: defaultdict[int, dict[int, list[float]]] = defaultdict(dict)
    for a, edges in graph.items():
        for b, edge in edges.items():
            if (own := partition.leader(a)) != (other := partition.leader(b)):
                between[own].setdefault(other, []).append(edge.odds)

    def odds_of(a: int, b: int) -> float:
        sizes = len(partition.members(a)), len(partition.members(b))
        return joint_odds(between[a][b], sizes, prior)

    queue = [(-odds_of(a, b), a, b) for a in between for b in between[a] if a < b]
    heapq.heapify(queue)
    while queue and -queue[0][0] >= threshold:
        odds, a, b = heapq.heappop(queue)
        if b not in between.get(a, ()) or -odds != odds_of(a, b):
            continue
        former_size = max(len(partition.members(a)), len(partition.members(b)))
        if not partition.join(a, b):
            continue
        leader = partition.leader(a)
        loser = b if leader == a else a
        gained = between.pop(loser)
        for other, links in gained.items():
            del between[other][loser]
            if other != leader:
                merged = between[leader].get(other, []) + links
                between[leader][other] = between[other][leader] = merged
        for other in between[leader]:
            # Growth alone leaves a large group's verdict on a smaller one as it is in the queue.
            if other in gained or former_size < max(_WITNESSES, len(partition.members(other))):
                heapq.heappush(queue, (-odds_of(leader, other), leader, other))


def _loose_part(graph: Graph, group: set[int], support: float) -> set[int]:
    """Recordings that hang on the rest by too little, if there are any."""
    if len(group) < 3:
        return set()
    held = {
        a: {b for b, edge in graph[a].items() if b in group and edge.odds >= support} for a in group
    }
    for joint in sorted(_joints(held)):
        edges = graph[joint]
        branches = [
            (part, max((edges[b] for b in part & held[joint]), key=lambda edge: edge.odds))
            for part in _parts_without(held, joint)
        ]
        branches.sort(key=lambda branch: -branch[1].odds)
        for part, edge in branches[1:]:
            main, main_edge = branches[0]
            one_link = len(part) > 1 and len(part & held[joint]) == 1
            two_sets = len(part) > 1 and len(main) > 1
            if edge.odds < math.inf and (
                one_link or two_sets or _apart_in_time(edge.passage, main_edge.passage)
            ):
                return part
    return set()


def _joints(held: Mapping[int, set[int]]) -> set[int]:
    """The recordings without which their neighbours would fall apart, by one depth-first walk."""
    depth: dict[int, int] = {}
    highest: dict[int, int] = {}  # the least depth that a recording's subtree has a link to
    branches = dict.fromkeys(held, 1)
    for root in held:
        if root in depth:
            continue
        depth[root] = highest[root] = branches[root] = 0
        path = [(root, iter(held[root]))]
        while path:
            own, untried = path[-1]
            other = next(untried, None)
            if other is None:
                path.pop()
                if path:
                    parent = path[-1][0]
                    highest[parent] = min(highest[parent], highest[own])
                    branches[parent] += highest[own] >= depth[parent]
            elif other in depth:
                highest[own] = min(highest[own], depth[other])
            else:
                depth[other] = highest[other] = len(path)
                path.append((other, iter(held[other])))
    return {own for own, count in branches.items() if count > 1}


def _parts_without(held: Mapping[int, set[int]], joint: int) -> Iterator[set[int]]:
    unseen = set(held[joint])
    while unseen:
        part, frontier = {joint}, {min(unseen)}
        while frontier:
            part |= frontier
            frontier = set().union(*(held[member] for member in frontier)) - part
        unseen -= part
        yield part - {joint}


def _apart_in_time(first: Seconds, second: Seconds) -> bool:
    overlap = min(first[1], second[1]) - max(first[0], second[0])
    return overlap < _LEAST_OVERLAP * min(first[1] - first[0], second[1] - second[0]) and (
        first[1] > first[0] and second[1] > second[0]
    )
