"""Give stored links their confidence, which depends on the library as it is now."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import replace

from coverid_core.ranking.hubness import hub_adjustment
from coverid_core.ranking.odds import (
    CLEAR_PAIRS_PER_TRACK,
    LARGEST_HINT_GROUP,
    LEAST_HINTED_EVIDENCE,
    chance,
    clear_evidence,
    hinted_prior,
    library_prior,
)
from coverid_core.sets.clustering import LEAST_LEADING_ODDS, SUPPORT_EVIDENCE
from coverid_core.store.scores import Scores
from coverid_core.types import Link, Pair


class Scales:
    """Reads what it needs of a collection, so it is good for one look at it."""

    def __init__(self, scores: Scores, visitors: int = 0) -> None:
        self._scores = scores
        size = scores.size() + visitors
        clear_pairs = scores.count_links(clear_evidence(size), CLEAR_PAIRS_PER_TRACK)
        self.prior = library_prior(size, clear_pairs)

    def weigh(
        self, links: Sequence[Link], outsiders: Mapping[int, tuple[float, float]] | None = None
    ) -> list[Link]:
        """``outsiders`` has the statistics of tracks that are no members."""
        tracks = {track for link in links for track in (link.a, link.b)}
        statistics = self._scores.statistics(tracks) | dict(outsiders or {})
        adjustments = {track: hub_adjustment(own) for track, own in statistics.items()}
        hints = self._scores.hints(tracks)
        shared = [hints.get(link.a, set()) & hints.get(link.b, set()) for link in links]
        holders = self._scores.holders(set[str]().union(*shared))
        weighed = []
        for link, common in zip(links, shared, strict=True):
            if link.a not in adjustments or link.b not in adjustments:
                continue
            sharing = min((len(holders.get(hint, ())) for hint in common), default=0)
            evidence = link.score + adjustments[link.a] + adjustments[link.b]
            helps = 1 < sharing <= LARGEST_HINT_GROUP and evidence >= LEAST_HINTED_EVIDENCE
            odds = evidence + max(self.prior, hinted_prior(sharing) if helps else -math.inf)
            weighed.append(replace(link, confidence=1.0 if link.duplicate else chance(odds)))
        return weighed

    def neighbourhood(self, seeds: Set[int], forced: Iterable[Pair]) -> tuple[set[int], list[Link]]:
        """The members that could share a set with these or vouch for one, and their links."""
        partners = defaultdict(set)
        for a, b in forced:
            partners[a].add(b)
            partners[b].add(a)
        leading, support = chance(LEAST_LEADING_ODDS), chance(self.prior + SUPPORT_EVIDENCE)
        known = Counter[int]()
        reached, links, frontier = set[int](), dict[Pair, Link](), set(seeds)
        while frontier := self._scores.statistics(frontier).keys() - reached:
            reached |= frontier
            stored = self._scores.links_of(frontier)
            found = self.weigh([link for link in stored if (link.a, link.b) not in links])
            links.update({(link.a, link.b): link for link in found})
            frontier = {other for track in frontier for other in partners.get(track, ())}
            frontier.update(t for x in found if x.confidence >= leading for t in (x.a, x.b))
            # A track that resembles both ends of a link, however weakly, keeps it from being cut.
            ends = [t for x in found if x.confidence >= support for t in (x.a, x.b)]
            known.update(ends)
            frontier.update(track for track in ends if known[track] > 1)
        return reached, list(links.values())
