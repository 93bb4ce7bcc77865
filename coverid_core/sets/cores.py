"""Find the core of a much-covered song: recordings that are one song beyond doubt.

Matching does not compare all the pairs of a core, so clustering must not miss the links. Both
find cores with this one rule.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Set

from coverid_core.model.manifest import CORE_LINKS, SMALLEST_CORE

Neighbours = Mapping[int, Set[int]]
"""For each recording, those that it clearly matches."""


def find_cores(neighbours: Neighbours) -> list[set[int]]:
    """A core starts from recordings that all match each other, and takes in any recording that
    matches `CORE_LINKS` of it. So a few medleys cannot join two. One that fits two is in neither.
    """
    linked = {own for own, others in neighbours.items() if len(others) >= CORE_LINKS}
    neighbours = {own: neighbours[own] & linked for own in linked}
    found: dict[int, set[int]] = {}
    holders: defaultdict[int, set[int]] = defaultdict(set)
    pairs = ((a, b) for a in sorted(linked) for b in sorted(neighbours[a]) if a < b)
    for number, (a, b) in enumerate(pairs):
        if holders[a].isdisjoint(holders[b]) and (core := _clique(neighbours, a, b)):
            while True:
                _grow(core, neighbours)
                shared = Counter(other for own in core for other in holders[own])
                if not (same := [other for other, n in shared.items() if n >= CORE_LINKS]):
                    break
                for other in same:
                    for own in found.pop(other):
                        holders[own].remove(other)
                        core.add(own)
            found[number] = core
            for own in core:
                holders[own].add(number)
    large = [core for core in found.values() if len(core) >= SMALLEST_CORE]
    claims = Counter(own for core in large for own in core)
    return [{own for own in core if claims[own] == 1} for core in large]


def _clique(neighbours: Neighbours, a: int, b: int) -> set[int]:
    """These two and others, each of which matches `CORE_LINKS` of them. Empty if none is found."""
    clique, common = {a, b}, neighbours[a] & neighbours[b]
    while len(clique) <= CORE_LINKS:
        if len(clique) + len(common) <= CORE_LINKS:
            return set()
        _, best = max((len(neighbours[own] & common), own) for own in common)
        clique.add(best)
        common &= neighbours[best]
    return clique


def _grow(core: set[int], neighbours: Neighbours) -> None:
    links: Counter[int] = Counter()
    uncounted = list(core)
    while uncounted:
        for other in neighbours[uncounted.pop()] - core:
            links[other] += 1
            if links[other] == CORE_LINKS:
                core.add(other)
                uncounted.append(other)
