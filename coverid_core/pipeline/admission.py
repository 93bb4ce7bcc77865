"""Match new tracks with a collection, a batch at a time, and store what is found."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import replace

import numpy as np

from coverid_core.execution.executor import Executor
from coverid_core.pipeline.cascade import Cascade, Library, Query, Shortlist
from coverid_core.ranking.hubness import COHORT_TRACKS, hub_adjustment
from coverid_core.ranking.odds import LARGEST_HINT_GROUP
from coverid_core.shortlist.budget import Budget, budget_for
from coverid_core.store.cache import Cache
from coverid_core.store.scores import Member, Scores
from coverid_core.store.summaries import outdated, put_summary, read_vectors
from coverid_core.summaries.summarise import summarise
from coverid_core.types import Link, Progress

Hints = Mapping[int, Sequence[str]]
Observer = Callable[[Query, Library, Shortlist, Sequence[Link]], None]
"""Sees every comparison of a track, also those that are too weak to store."""

BATCH_TRACKS = 256
"""Tracks matched between two saves."""

_LEAST_STORED = 0.0


class Admission:
    """A new track is compared with those that came before it, so each pair is looked at once."""

    def __init__(
        self,
        cache: Cache,
        scores: Scores,
        executor: Executor,
        effort: float,
        progress: Progress,
        observer: Observer,
    ) -> None:
        self._cache, self._scores, self._effort = cache, scores, effort
        self._progress, self._observer = progress, observer
        self._cascade = Cascade(cache, executor)

    def admit(self, tracks: Set[int], hints: Hints, members: Set[int]) -> set[int]:
        """Make these members. Returns every track whose links or statistics changed."""
        keys = self._cache.audio_keys(tracks)
        # In the order of their audio, so that the result does not depend on ids or names.
        waiting = sorted(keys, key=keys.__getitem__)
        self._renew_summaries(waiting)
        library = self._library([*sorted(members), *waiting])
        size = len(library.tracks)
        changed = self._renew_statistics(library)
        seen, done = {*members, *waiting}, 0
        for start in range(len(members), size, BATCH_TRACKS):
            batch = library.tracks[start : start + BATCH_TRACKS].tolist()
            self._progress("Matching", done, len(waiting))
            statistics = self._cascade.statistics(batch, library)
            library.hub_adjustments[start : start + len(batch)] = [
                hub_adjustment(statistics[track], coarse=True) for track in batch
            ]
            own_hints = {track: hints[track] for track in batch if hints.get(track)}
            partners = self.hinted_partners(own_hints)
            queries = [
                Query(track, library.vectors[row], row, library.rows(partners[track], row))
                for row, track in enumerate(batch, start)
            ]

            def advance(share: float, before: int = done, count: int = len(batch)) -> None:
                self._progress("Matching", before + int(share * (count - 1)), len(waiting))

            links = self._match(queries, library, budget_for(size, self._effort), advance)
            joined = {track: Member(size, statistics[track]) for track in batch}
            changed |= self._save(joined, own_hints, _worth_keeping(links, partners, size), seen)
            done += len(batch)
        self._progress("Matching", done, len(waiting))
        return changed

    def follow_hints(self, hints: Hints) -> set[int]:
        """Give members other hints, and compare them with the tracks that share those."""
        changed = set(hints)
        ordered = sorted(hints)
        for start in range(0, len(ordered), BATCH_TRACKS):
            batch = {track: hints[track] for track in ordered[start : start + BATCH_TRACKS]}
            partners = self.hinted_partners(batch)
            library = self._library(sorted({*batch, *(t for s in partners.values() for t in s)}))
            queries = [
                Query(track, library.vectors[row], 0, library.rows(partners[track]))
                for row, track in enumerate(library.tracks.tolist())
                if track in partners
            ]
            budget = budget_for(len(library.tracks), self._effort)._replace(fine=0, most_fine=0)
            links = _worth_keeping(self._match(queries, library, budget), partners, 0)
            with self._scores.transaction():
                present = self._scores.statistics(library.tracks.tolist()).keys()
                links = [link for link in links if link.a in present and link.b in present]
                self._scores.put({}, {t: batch[t] for t in batch if t in present}, links)
            changed.update(link.b for link in links)
        return changed

    def probe(self, track: int, members: Set[int]) -> tuple[tuple[float, float], list[Link]]:
        """The statistics of a track and its links with the members. No score is stored."""
        self._renew_summaries([track])
        library = self._library(sorted(members - {track}))
        size = len(library.tracks)
        query = Query(track, read_vectors(self._cache, [track])[0], size)
        statistics = self._cascade.statistics([track], library)[track]
        return statistics, self._match([query], library, budget_for(size + 1, self._effort))

    def hinted_partners(self, hints: Hints) -> defaultdict[int, set[int]]:
        """For each of these tracks, the members and the others of them that share a hint."""
        holders = defaultdict(set, self._scores.holders({h for own in hints.values() for h in own}))
        for track, own in hints.items():
            for hint in own:
                holders[hint].add(track)
        partners: defaultdict[int, set[int]] = defaultdict(set)
        for track, own in hints.items():
            for hint in own:
                if 1 < len(holders[hint]) <= LARGEST_HINT_GROUP:
                    partners[track] |= holders[hint] - {track}
        return partners

    def _match(
        self,
        queries: Sequence[Query],
        library: Library,
        budget: Budget,
        advance: Callable[[float], None] = lambda share: None,
    ) -> list[Link]:
        """Run the cascade, then also compare each query with the versions of its versions."""
        if not queries:
            return []
        first = self._cascade.shortlists(queries, library, budget.coarse)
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
            second = self._cascade.shortlists(queries, library, 0)
            found = self._refine(queries, second, library, budget._replace(fine=0, most_fine=0))
            for (query, earlier), shortlist in zip(again, second, strict=True):
                self._observer(query, library, shortlist.without(earlier.rows), found[query.track])
                links += found[query.track]
        return links

    def _refine(
        self,
        queries: Sequence[Query],
        shortlists: Sequence[Shortlist],
        library: Library,
        budget: Budget,
        advance: Callable[[float], None] = lambda share: None,
    ) -> defaultdict[int, list[Link]]:
        self._read_hubs(library, shortlists)
        found = defaultdict(list)
        for share, links in self._cascade.refine(queries, shortlists, library, budget):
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

    def _save(
        self, joined: Mapping[int, Member], hints: Hints, links: list[Link], seen: Set[int]
    ) -> set[int]:
        """Store a batch, once it has also met whatever other processes have added meanwhile."""
        met = set(seen)
        while True:
            with self._scores.transaction():
                members = self._scores.members()
                if not (unmet := members - met):
                    staying = self._cache.audio_keys(joined).keys()
                    present = members | staying
                    links = [link for link in links if link.a in present and link.b in present]
                    self._scores.put(
                        {track: joined[track] for track in staying},
                        {track: hints[track] for track in staying if track in hints},
                        links,
                    )
                    return {*staying, *(link.b for link in links)}
            met |= unmet
            library = self._library(sorted(unmet))
            partners = self.hinted_partners(hints)
            queries = [
                Query(track, vector, len(unmet), library.rows(partners[track]))
                for track, vector in zip(joined, read_vectors(self._cache, [*joined]), strict=True)
            ]
            late = self._match(queries, library, budget_for(len(members), self._effort))
            links += _worth_keeping(late, partners, len(members))

    def _library(self, tracks: Sequence[int]) -> Library:
        unread = np.full(len(tracks), np.nan, np.float32)
        return Library(np.array(tracks, np.int64), read_vectors(self._cache, tracks), unread)

    def _read_hubs(self, library: Library, shortlists: Sequence[Shortlist]) -> None:
        """Only those of shortlisted tracks: one import should not read 100,000."""
        rows = np.unique(np.concatenate([shortlist.rows for shortlist in shortlists]))
        rows = rows[np.isnan(library.hub_adjustments[rows])]
        tracks = library.tracks[rows].tolist()
        known = self._scores.statistics(tracks)
        library.hub_adjustments[rows] = [
            hub_adjustment(known[track], coarse=True) if track in known else 0 for track in tracks
        ]

    def _renew_statistics(self, library: Library) -> set[int]:
        """Measure again the members that had too few strangers to be measured against."""
        early = self._scores.matched_among_fewer(COHORT_TRACKS)
        statistics = self._cascade.statistics(early, library)
        with self._scores.transaction():
            present = self._scores.statistics(early)
            size = len(library.tracks)
            self._scores.put({t: Member(size, statistics[t]) for t in present}, {}, [])
        return set(present)

    def _renew_summaries(self, tracks: Iterable[int]) -> None:
        stale = outdated(self._cache, tracks)
        for done, track in enumerate(stale, 1):
            put_summary(self._cache, track, summarise(self._cache.features(track)))
            self._progress("Summarising", done, len(stale))


def _worth_keeping(links: Iterable[Link], hinted: Mapping[int, Set[int]], size: int) -> list[Link]:
    """Drop what could not matter to any set in a library of this size, or a larger one."""
    least = max(_LEAST_STORED, math.log(size + 1) - 7.5)
    return [
        link
        for link in links
        if link.duplicate
        or link.score >= (_LEAST_STORED if link.b in hinted.get(link.a, ()) else least)
    ]
