"""The two rounds of a search: the cascade, and then the versions of the versions that it found."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import replace

import numpy as np

from coverid_core.model.hubness import hub_adjustment
from coverid_core.search.budget import Budget
from coverid_core.search.candidates import Candidates, Query, Shortlist, shortlisted_rows
from coverid_core.search.cascade import Cascade
from coverid_core.search.finalists import Finalists
from coverid_core.search.large_groups import LargeGroups
from coverid_core.store.scores import Scores
from coverid_core.types import Link

Observer = Callable[[Query, Candidates, Shortlist, Sequence[Link]], None]
"""Sees every comparison of a track, also those that are too weak to store."""


class Rounds:
    """Runs both rounds for a batch of queries. It reads the stored scores and stores nothing."""

    def __init__(self, cascade: Cascade, scores: Scores, observer: Observer) -> None:
        self._cascade, self._scores, self._observer = cascade, scores, observer

    def match(
        self,
        queries: Sequence[Query],
        library: Candidates,
        budget: Budget,
        advance: Callable[[float], None] = lambda share: None,
        leaving: Set[int] = frozenset(),
    ) -> list[Link]:
        """Run the cascade, then also compare each query with the versions of its versions.

        The stored links of the ``leaving`` members spare no comparison.
        """
        if not queries:
            return []
        first = self._shortlists(queries, library, budget.coarse)
        found = self._refine(queries, first, library, budget, [], leaving, advance)
        for query, shortlist in zip(queries, first, strict=True):
            self._observer(query, library, shortlist, found[query.track])
        links = [link for own in found.values() for link in own]

        relatives = self._versions_of_versions(links, math.log(len(library.tracks) + 1))
        if budget.representatives is not None and any(relatives.values()):
            groups = LargeGroups(
                self._scores, set[int]().union(*relatives.values()), links, leaving
            )
            for query in queries:
                rows = library.rows(relatives.get(query.track, ()), query.among)
                others = sorted(library.tracks[list(rows)].tolist())
                met = [link.b for link in found[query.track]]
                relatives[query.track] = set(groups.unsettled(query.track, met, others))
        again = [
            (replace(query, among=0, hinted=rows), shortlist)
            for query, shortlist in zip(queries, first, strict=True)
            if (rows := library.rows(relatives.get(query.track, ()), query.among))
        ]
        if again:
            queries = [query for query, _ in again]
            second = self._shortlists(queries, library, 0)
            budget = budget._replace(fine=0, most_fine=0)
            found = self._refine(queries, second, library, budget, links, leaving)
            for (query, earlier), shortlist in zip(again, second, strict=True):
                self._observer(query, library, shortlist.without(earlier.rows), found[query.track])
                links += found[query.track]
        return links

    def _shortlists(
        self, queries: Sequence[Query], library: Candidates, count: int
    ) -> list[Shortlist]:
        rows = shortlisted_rows(queries, library, count)
        shortlists = self._cascade.shortlists(queries, library, rows)
        self._read_hubs(library, shortlists)
        return shortlists

    def _refine(
        self,
        queries: Sequence[Query],
        shortlists: Sequence[Shortlist],
        library: Candidates,
        budget: Budget,
        earlier: Sequence[Link],
        leaving: Set[int],
        advance: Callable[[float], None] = lambda share: None,
    ) -> defaultdict[int, list[Link]]:
        """The new links of each query. One pass, but for queries that are in large groups."""
        finalists = {
            query.track: Finalists(query, shortlist, library, budget)
            for query, shortlist in zip(queries, shortlists, strict=True)
        }
        new: list[Link] = []
        while True:
            places = [own.next_places() for own in finalists.values()]
            done, now = len(new), sum(map(len, places))
            waiting = [track for own in finalists.values() for track in own.waiting]
            for share, links in self._cascade.refine(queries, shortlists, library, places):
                advance((done + share * now) / (done + now + len(waiting)))
                new += links
            if not waiting:
                return _by_query(new)
            known = [*earlier, *new]
            groups, met = LargeGroups(self._scores, waiting, known, leaving), _by_query(known)
            for track, own in finalists.items():
                if own.waiting:
                    own.drop_needless(groups, [link.b for link in met[track]])

    def _versions_of_versions(self, links: Sequence[Link], least: float) -> dict[int, set[int]]:
        """For each query, the tracks two strong links away that it was not compared with."""
        strong = [link for link in links if link.score >= least]
        partners = defaultdict(set)
        for link in (*strong, *self._scores.links_of({link.b for link in strong})):
            if link.score >= least:
                partners[link.a].add(link.b)
                partners[link.b].add(link.a)
        relatives: defaultdict[int, set[int]] = defaultdict(set)
        for link in strong:
            relatives[link.a] |= partners[link.b] - {link.a}
        for link in links:
            relatives.get(link.a, set()).discard(link.b)
        return relatives

    def _read_hubs(self, library: Candidates, shortlists: Sequence[Shortlist]) -> None:
        """Only those of shortlisted tracks: one import should not read 100,000."""
        rows = np.unique(np.concatenate([shortlist.rows for shortlist in shortlists]))
        rows = rows[np.isnan(library.hub_adjustments[rows])]
        tracks = library.tracks[rows].tolist()
        known = self._scores.statistics(tracks)
        library.hub_adjustments[rows] = [
            hub_adjustment(known[track], coarse=True) if track in known else 0 for track in tracks
        ]


def _by_query(links: Iterable[Link]) -> defaultdict[int, list[Link]]:
    found = defaultdict(list)
    for link in links:
        found[link.a].append(link)
    return found
