"""The two rounds of a search: the cascade, and then the versions of the versions that it found."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from coverid_core.model.hubness import hub_adjustment
from coverid_core.search.budget import Budget
from coverid_core.search.candidates import Candidates, Query, Shortlist, shortlisted_rows
from coverid_core.search.cascade import Cascade
from coverid_core.search.finalists import finalists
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
    ) -> list[Link]:
        """Run the cascade, then also compare each query with the versions of its versions."""
        if not queries:
            return []
        first = self._cascade.shortlists(
            queries, library, shortlisted_rows(queries, library, budget.coarse)
        )
        found = self._refine(queries, first, library, budget, advance)
        for query, shortlist in zip(queries, first, strict=True):
            self._observer(query, library, shortlist, found[query.track])
        links = [link for own in found.values() for link in own]

        relatives = self._versions_of_versions(links, math.log(len(library.tracks) + 1))
        again = [
            (replace(query, among=0, hinted=rows), shortlist)
            for query, shortlist in zip(queries, first, strict=True)
            if (rows := library.rows(relatives.get(query.track, ()), query.among))
        ]
        if again:
            queries = [query for query, _ in again]
            second = self._cascade.shortlists(
                queries, library, shortlisted_rows(queries, library, 0)
            )
            found = self._refine(queries, second, library, budget._replace(fine=0, most_fine=0))
            for (query, earlier), shortlist in zip(again, second, strict=True):
                self._observer(query, library, shortlist.without(earlier.rows), found[query.track])
                links += found[query.track]
        return links

    def _refine(
        self,
        queries: Sequence[Query],
        shortlists: Sequence[Shortlist],
        library: Candidates,
        budget: Budget,
        advance: Callable[[float], None] = lambda share: None,
    ) -> defaultdict[int, list[Link]]:
        self._read_hubs(library, shortlists)
        chosen = [
            finalists(*each, library, budget) for each in zip(queries, shortlists, strict=True)
        ]
        found = defaultdict(list)
        for share, links in self._cascade.refine(queries, shortlists, library, chosen):
            advance(share)
            for link in links:
                found[link.a].append(link)
        return found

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
