"""The `Matcher` of the default search: which candidates each track meets, and what is kept."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set

import numpy as np

from coverid_core.model.hubness import hub_adjustment
from coverid_core.model.manifest import COHORT_TRACKS, LARGEST_HINT_GROUP
from coverid_core.model.summarise import summarise
from coverid_core.search.budget import Budget, budget_for, least_useful_score
from coverid_core.search.candidates import Candidates, Query
from coverid_core.search.cascade import Cascade
from coverid_core.search.hints import pairs_tracks
from coverid_core.search.rounds import Observer, Rounds
from coverid_core.store.cache import Cache
from coverid_core.store.scores import Member, Scores, Statistics
from coverid_core.store.summaries import outdated, put_summary, read_vectors
from coverid_core.store.vector_memory import VectorMemory
from coverid_core.types import Hints, Link, Pair, Progress

_LEAST_STORED = 0.0


class CascadeMatcher:
    """Runs the cascade for one addition to a collection."""

    def __init__(
        self,
        cache: Cache,
        scores: Scores,
        vectors: VectorMemory,
        cascade: Cascade,
        effort: float,
        progress: Progress,
        observer: Observer,
    ) -> None:
        self._cache, self._scores, self._effort = cache, scores, effort
        self._vectors, self._cascade, self._progress = vectors, cascade, progress
        self._rounds = Rounds(cascade, scores, observer)
        self._library = self._few_candidates([])
        """The members and then the waiting tracks, from `start` on."""
        self._done = self._waiting = 0

    def start(self, new: Set[int], members: Set[int]) -> list[int]:
        if not new:
            return []
        keys = self._cache.audio_keys(new)
        # In the order of their audio, so that the result does not depend on ids or names.
        waiting = sorted(keys, key=keys.__getitem__)
        self._renew_summaries(waiting)
        self._library = self._all_candidates([*sorted(members), *waiting])
        self._done, self._waiting = 0, len(waiting)
        self._renew_statistics(self._library)
        return waiting

    def match(self, batch: Sequence[int], hints: Hints) -> tuple[dict[int, Member], list[Link]]:
        library, size = self._library, len(self._library.tracks)
        first_row = size - self._waiting + self._done

        def advance(share: float) -> None:
            self._progress("Matching", self._done + int(share * (len(batch) - 1)), self._waiting)

        advance(0)
        statistics = self._cascade.statistics(batch, library)
        library.hub_adjustments[first_row : first_row + len(batch)] = [
            hub_adjustment(statistics[track], coarse=True) for track in batch
        ]
        partners = self.hinted_partners(hints)
        queries = [
            Query(track, library.vectors[row], row, library.rows(partners[track], row))
            for row, track in enumerate(batch, first_row)
        ]
        links = self._rounds.match(queries, library, budget_for(size, self._effort), advance)
        self._done += len(batch)
        joined = {track: Member(size, statistics[track]) for track in batch}
        return joined, _worth_keeping(links, partners, size)

    def finish(self) -> None:
        if self._waiting:
            self._progress("Matching", self._waiting, self._waiting)

    def match_hinted(self, hints: Hints, retagged: Set[int]) -> list[Link]:
        return self.match_partners(self._unmet_partners(hints, retagged))

    def match_partners(
        self, partners: Mapping[int, Set[int]], leaving: Set[int] = frozenset()
    ) -> list[Link]:
        """Compare members with their partners, or with enough of them to stand for the rest."""
        queries, library, budget = self._among_partners(partners)
        links = self._rounds.match(queries, library, budget, leaving=leaving)
        return _worth_keeping(links, partners, 0)

    def compare_pairs(self, pairs: Iterable[Pair]) -> list[Link]:
        """Compare these pairs of members in full, and keep every result."""
        partners = defaultdict(set)
        for a, b in pairs:
            partners[a].add(b)
        queries, library, budget = self._among_partners(partners)
        links = self._rounds.match(queries, library, budget._replace(representatives=None))
        return [link for link in links if link.b in partners.get(link.a, ())]

    def _among_partners(
        self, partners: Mapping[int, Set[int]]
    ) -> tuple[list[Query], Candidates, Budget]:
        library = self._few_candidates(sorted(set(partners).union(*partners.values())))
        queries = [
            Query(track, library.vectors[row], 0, library.rows(partners[track]))
            for row, track in enumerate(library.tracks.tolist())
            if track in partners
        ]
        budget = budget_for(len(library.tracks), self._effort)._replace(fine=0, most_fine=0)
        return queries, library, budget

    def probe(
        self, track: int, members: Set[int], hints: Hints, partners: Set[int]
    ) -> tuple[Statistics, list[Link]]:
        self._renew_summaries([track])
        library = self._all_candidates(sorted(members))
        size = len(library.tracks)
        hinted = library.rows(self.hinted_partners(hints)[track] | partners)
        query = Query(track, read_vectors(self._cache, [track])[0], size, hinted)
        statistics = self._cascade.statistics([track], library)[track]
        budget = budget_for(size + 1, self._effort)._replace(representatives=None)
        return statistics, self._rounds.match([query], library, budget)

    def hinted_partners(self, hints: Hints) -> defaultdict[int, set[int]]:
        """For each of these tracks, the members and the others of them that share a hint."""
        hints = {track: list(filter(pairs_tracks, own)) for track, own in hints.items()}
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

    def _unmet_partners(self, batch: Hints, retagged: Set[int]) -> dict[int, set[int]]:
        """Hinted partners that have no score yet. A pair of retagged tracks is listed once."""
        partners = self.hinted_partners(batch)
        scored = {(link.a, link.b) for link in self._scores.links_of(partners.keys())}
        for track, others in partners.items():
            others -= {t for t in others if t > track and t in retagged}
            others -= {t for t in others if (t, track) in scored or (track, t) in scored}
        return {track: others for track, others in partners.items() if others}

    def _few_candidates(self, tracks: Sequence[int]) -> Candidates:
        return Candidates(np.array(tracks, np.int64), read_vectors(self._cache, tracks))

    def _all_candidates(self, tracks: Sequence[int]) -> Candidates:
        """Their vectors stay in memory, for the next track of an import."""
        ids = np.array(tracks, np.int64)
        return Candidates(ids, self._vectors.read(ids))

    def _renew_statistics(self, library: Candidates) -> None:
        """Measure again the members that had too few strangers to be measured against."""
        early = self._scores.matched_among_fewer(COHORT_TRACKS)
        statistics = self._cascade.statistics(early, library)
        with self._scores.transaction():
            present = self._scores.statistics(early)
            size = len(library.tracks)
            self._scores.put({t: Member(size, statistics[t]) for t in present}, {}, [])

    def _renew_summaries(self, tracks: Iterable[int]) -> None:
        stale = outdated(self._cache, tracks)
        for done, track in enumerate(stale, 1):
            put_summary(self._cache, track, summarise(self._cache.features(track)))
            self._progress("Summarising", done, len(stale))


def _worth_keeping(links: Iterable[Link], hinted: Mapping[int, Set[int]], size: int) -> list[Link]:
    """Drop what could not matter to any set. Tags can make up for a weak score."""
    least = least_useful_score(size)
    return [
        link
        for link in links
        if link.duplicate
        or link.score >= (_LEAST_STORED if link.b in hinted.get(link.a, ()) else least)
    ]
