"""Find the part of a collection that a change can affect, so that only that part is regrouped."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Set
from typing import NamedTuple

from coverid_core.model.manifest import AGREEMENT, LEAST_LEADING_ODDS, SUPPORT_EVIDENCE
from coverid_core.model.odds import chance, log_odds
from coverid_core.search.method import Odds
from coverid_core.store.scores import DUPLICATE_STRENGTH, Scores
from coverid_core.types import Grouping, Link, Pair, linked_tracks

_MOST_SPREAD = 500
"""So many tracks beyond the seeds are reached by way of links too weak to make a set."""


class Neighbourhood(NamedTuple):
    """The part of a collection around some tracks."""

    tracks: set[int]
    """The seeds, and every member that could share a set with one."""
    witnesses: set[int]
    """Others that may vouch for a link among those. Their own sets cannot be told from here."""
    links: list[Link]

    def without_witnesses(self, grouping: Grouping) -> Grouping:
        """Keep what concerns `tracks`. No group has both a witness and one of those."""
        own = self.tracks
        return Grouping(
            tracks=frozenset(own),
            duplicates=tuple(group for group in grouping.duplicates if group[0] in own),
            sets=tuple(group for group in grouping.sets if group[0] in own),
            confidence={track: c for track, c in grouping.confidence.items() if track in own},
            why={track: why for track, why in grouping.why.items() if track in own},
            links=tuple(link for link in grouping.links if link.a in own),
            near_misses=tuple(
                link for link in grouping.near_misses if link.a in own or link.b in own
            ),
            contradictions=tuple(pair for pair in grouping.contradictions if pair[0] in own),
            ignored=grouping.ignored & own,
        )


def neighbourhood(
    scores: Scores, odds: Odds, seeds: Set[int], forced: Iterable[Pair], link_confidence: float
) -> Neighbourhood:
    """Enough tracks and links to group the ``seeds`` just as grouping everything would.

    ``forced`` are the pairs that the user has linked.
    """
    links: dict[Pair, Link] = {}
    partners: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for a, b in forced:
        partners[a][b] = partners[b][a] = 1.0
    read: set[int] = set()

    def add_new(stored: Iterable[Link]) -> None:
        for link in odds.weigh([link for link in stored if (link.a, link.b) not in links]):
            links[link.a, link.b] = link
            partners[link.a].setdefault(link.b, link.probability)
            partners[link.b].setdefault(link.a, link.probability)

    def spread(start: Set[int], least_odds: float, most: float = math.inf) -> set[int]:
        """The members that links of these odds lead to. It stops once it has more than ``most``."""
        least, reached, frontier = chance(least_odds), set[int](), set(start)
        while len(reached) <= most and (frontier := scores.statistics(frontier).keys() - reached):
            reached |= frontier
            if len(reached) <= most:
                add_new(scores.links_of(frontier - read))
                read.update(frontier)
                frontier = linked_to(frontier, least)
        return reached

    def linked_to(tracks: Set[int], least: float) -> set[int]:
        return {t for own in tracks for t, likely in partners[own].items() if likely >= least}

    most = len(seeds) + _MOST_SPREAD
    own = reached = spread(seeds, LEAST_LEADING_ODDS, most)
    if len(own) > most:
        # Faint links chain much of this library together. So only the sets of the seeds are
        # told, and those that they nearly match are grouped as witnesses.
        merging = log_odds(link_confidence) - AGREEMENT
        own = spread(seeds, merging)
        reached = own | spread(linked_to(own, chance(LEAST_LEADING_ODDS)), merging)

    # A recording that resembles both ends of a link, however weakly, keeps it from being cut.
    # Its own weak links change nothing here, but each of its copies may be the one that does.
    support = chance(odds.prior + SUPPORT_EVIDENCE)
    witnesses = set[int]()
    frontier = linked_to(reached, support) - reached
    while frontier:
        witnesses |= frontier
        stored = scores.links_of(frontier, DUPLICATE_STRENGTH)
        add_new(stored)
        frontier = linked_tracks(stored) - witnesses
    return Neighbourhood(own, witnesses | reached - own, list(links.values()))
