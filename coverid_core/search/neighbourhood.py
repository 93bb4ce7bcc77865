"""Find the part of a collection that must be grouped together with some tracks.

A *component* is what links of nearly the threshold, and the user's corrections, tie together. No
set reaches beyond one, so whole components are grouped just as the whole collection would be.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Set
from typing import NamedTuple

from coverid_core.model.manifest import AGREEMENT, LEAST_LEADING_ODDS, SUPPORT_EVIDENCE
from coverid_core.model.odds import chance, log_odds
from coverid_core.search.method import Odds
from coverid_core.store.scores import DUPLICATE_STRENGTH, Scores
from coverid_core.types import Link, Pair


class Neighbourhood(NamedTuple):
    """The part of a collection around some tracks."""

    tracks: set[int]
    """The components of the seeds."""
    witnesses: set[int]
    """Others that may vouch for a link among those, or nearly match one. They get no results."""
    links: list[Link]


def neighbourhood(
    scores: Scores, odds: Odds, seeds: Set[int], corrected: Iterable[Pair], link_confidence: float
) -> Neighbourhood:
    """``corrected`` are the pairs of which the user has said anything."""
    links: dict[Pair, Link] = {}
    partners: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for a, b in corrected:
        partners[a][b] = partners[b][a] = 1.0

    def linked_to(tracks: Set[int], least: float) -> set[int]:
        return {t for own in tracks for t, likely in partners[own].items() if likely >= least}

    def spread(start: Set[int], known: Set[int], least: float, strength: float) -> set[int]:
        """The members that links of this chance lead to. Links from this strength are read."""
        reached, frontier = set[int](), scores.members_among(start - known)
        while frontier:
            reached |= frontier
            stored = scores.links_of(frontier, strength)
            for link in odds.weigh([link for link in stored if (link.a, link.b) not in links]):
                links[link.a, link.b] = link
                # Namesakes are a near miss, however little they sound alike.
                likely = max(link.probability, chance(LEAST_LEADING_ODDS) * link.namesakes)
                partners[link.a].setdefault(link.b, likely)
                partners[link.b].setdefault(link.a, likely)
            frontier = scores.members_among(linked_to(frontier, least) - reached - known)
        return reached

    merging, any_strength = chance(log_odds(link_confidence) - AGREEMENT), float("-inf")
    own = spread(seeds, set(), merging, any_strength)
    # How nearly two groups match depends on the size of each.
    near = spread(linked_to(own, chance(LEAST_LEADING_ODDS)), own, merging, any_strength)
    # A recording that resembles both ends of a link, however weakly, keeps it from being cut.
    # Its own weak links change nothing here, but each of its copies may be the one that does.
    vouching = linked_to(own | near, chance(odds.prior + SUPPORT_EVIDENCE))
    vouching = spread(vouching, own | near, 1.0, DUPLICATE_STRENGTH)
    return Neighbourhood(own, near | vouching, list(links.values()))
