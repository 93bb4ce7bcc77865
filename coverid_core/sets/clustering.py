"""Cluster recordings by the odds of their links, so that no single link or track chains two songs.

Lone links between two groups are dropped. The core of a much-covered song starts as one group.
Then groups merge best first, by a blend of their best link and the mean of all. Last, each is cut
wherever it hangs together by one link or one medley.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Mapping

from coverid_core.model.manifest import (
    AGREEMENT,
    BEST_LINK_DECAY,
    CORE_EVIDENCE,
    CORE_LINKS,
    LEAST_LEADING_ODDS,
    MOST_WITNESSES,
    SMALLEST_CORE,
    SUPPORT_EVIDENCE,
    TWO_GROUPS,
)
from coverid_core.sets.cores import find_cores
from coverid_core.sets.cuts import loose_part
from coverid_core.sets.graph import Graph, Partition, within
from coverid_core.types import Pair


def joint_odds(odds: Iterable[float], sizes: Pair, prior: float) -> float:
    """The log-odds that two groups of these sizes are one song, from the links between them."""
    pairs = min(sizes) * min(max(sizes), MOST_WITNESSES)
    strongest = heapq.nlargest(pairs, odds)
    if pairs == 1 or strongest[0] < LEAST_LEADING_ODDS:
        return strongest[0]
    clear = len(strongest) >= CORE_LINKS and strongest[CORE_LINKS - 1] >= prior + CORE_EVIDENCE
    if clear and min(sizes) == 1 and sum(sizes) >= SMALLEST_CORE:
        pairs = len(strongest)  # matching went no further, so the missing links say nothing
    mean = prior + sum(max(each - prior, 0) for each in strongest) / pairs
    share: float = pairs**-BEST_LINK_DECAY
    lean = min(math.log(pairs), AGREEMENT) if min(sizes) == 1 else TWO_GROUPS
    return share * strongest[0] + (1 - share) * mean + lean


def cluster(graph: Graph, vetoes: Partition, threshold: float, prior: float) -> list[set[int]]:
    """The groups of two or more. Each merge is also made in ``vetoes``, which may refuse it."""
    support = min(prior + SUPPORT_EVIDENCE, threshold)
    cores = _cores(graph, vetoes, max(prior + CORE_EVIDENCE, threshold))
    graph = _without_bridges(graph, cores, threshold, support)
    pending, settled = _merged(graph, cores, vetoes, threshold, prior), []
    while pending:
        group = pending.pop()
        if loose := loose_part(graph, group, threshold, support):
            for part in (loose, group - loose):
                pending += _merged(within(graph, part), cores, vetoes, threshold, prior)
        else:
            settled.append(group)
    return settled


def _cores(graph: Graph, vetoes: Partition, least_odds: float) -> dict[int, int]:
    """A number for each core, by recording. One that the user has unlinked is judged alone."""
    clear = {
        a: {b for b, edge in edges.items() if edge.odds >= least_odds}
        for a, edges in graph.items()
        if len(edges) >= CORE_LINKS
    }
    cores = enumerate(find_cores(clear))
    return {own: number for number, core in cores for own in core if not vetoes.has_veto(own)}


def _without_bridges(
    graph: Graph, cores: Mapping[int, int], threshold: float, support: float
) -> Graph:
    """Drop a link if both its ends are sure of other recordings, and no third knows them both."""

    def neighbours(least: float) -> dict[int, set[int]]:
        return {a: {b for b, edge in graph[a].items() if edge.odds >= least} for a in graph}

    sure, known = neighbours(threshold), neighbours(support)

    def is_bridge(a: int, b: int) -> bool:
        if a in cores and cores[a] == cores.get(b):
            return False
        others = len(sure[a]) > (b in sure[a]) and len(sure[b]) > (a in sure[b])
        return others and graph[a][b].odds >= threshold and known[a].isdisjoint(known[b])

    # A recording is never cut off altogether: of a row of single links, the best at each end stays.
    best = {a: max(graph[a], key=lambda b: graph[a][b].odds) for a in graph if graph[a]}
    stranded = {a for a in best if all(is_bridge(a, b) for b in sure[a])}
    kept = {pair for a in stranded for pair in ((a, best[a]), (best[a], a))}
    return {
        a: {b: edge for b, edge in graph[a].items() if (a, b) in kept or not is_bridge(a, b)}
        for a in graph
    }


def _merged(
    graph: Graph, cores: Mapping[int, int], vetoes: Partition, threshold: float, prior: float
) -> list[set[int]]:
    partition = Partition()
    founders: dict[int, int] = {}
    for own in sorted(cores.keys() & graph.keys()):
        if vetoes.join(founder := founders.setdefault(cores[own], own), own):
            partition.join(founder, own)
    between: dict[int, dict[int, list[float]]] = {}
    for own, edges in graph.items():
        row = between.setdefault(a := partition.leader(own), {})
        for other, edge in edges.items():
            if (b := partition.leader(other)) != a:
                row.setdefault(b, []).append(edge.odds)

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
        if not vetoes.join(a, b):
            continue
        partition.join(a, b)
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
            if other in gained or former_size < max(MOST_WITNESSES, len(partition.members(other))):
                heapq.heappush(queue, (-odds_of(leader, other), leader, other))
    return [set(group) for group in partition.groups()]
