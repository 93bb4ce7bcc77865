"""The default search, as a `Method` of a collection."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from coverid_core.execution.executor import open_executor
from coverid_core.execution.processes import open_processes
from coverid_core.model.hubness import hub_adjustment
from coverid_core.model.manifest import LEAST_HARMONY_WITH_WORDS, MATCHER_VERSION, SUMMARY_VERSION
from coverid_core.search.large_groups import missing_partners
from coverid_core.search.link_odds import LinkOdds
from coverid_core.search.neighbours import with_neighbours
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.database import Store
from coverid_core.store.scores import Scores
from coverid_core.store.vector_memory import VectorMemory
from coverid_core.types import Link, Pair, Progress

if TYPE_CHECKING:
    from coverid_core.search.candidates import Candidates, Query, Shortlist
    from coverid_core.search.matcher import CascadeMatcher

_Row = tuple[int, NDArray[np.int64], NDArray[np.float32]]
"""A track, others, and the evidence of each pair."""

_NEVER_COMPARED = -30.0
_PASSED_OVER = 1.0
"""Taken off the coarse evidence of a pair that did not earn a closer look."""


def scores_of(store: Store, name: str, *, with_words: bool = True) -> Scores:
    """The default search's scores for the collection of this name."""
    return Scores(store, name, f"{MATCHER_VERSION} {SUMMARY_VERSION}", with_words=with_words)


class DefaultMethod:
    """With ``keep_all_scores`` it also remembers the pairs that are too weak to store."""

    def __init__(
        self,
        cache: Cache,
        scores: Scores,
        settings: Settings,
        progress: Progress,
        keep_all_scores: bool = False,
    ) -> None:
        self.scores = scores
        self.pairs_aligned = self.pairs_refined = 0
        self._cache, self._settings, self._progress = cache, settings, progress
        self._vectors = VectorMemory(cache)
        self._keep_all_scores = keep_all_scores
        self._coarse: list[_Row] = []
        self._fine: list[_Row] = []

    def odds(self, visitors: int = 0) -> LinkOdds:
        return LinkOdds(self.scores, visitors)

    @contextmanager
    def matcher(self) -> Iterator[CascadeMatcher]:
        from coverid_core.search.cascade import Cascade
        from coverid_core.search.matcher import CascadeMatcher

        settings, effort = self._settings, self._settings.effort
        with ExitStack() as executors:
            executor = processes = executors.enter_context(open_executor(settings))
            if settings.workers > 1 and not settings.scheduler:
                processes = executors.enter_context(open_processes(settings.workers))
            cascade = Cascade(self._cache, executor, processes, effort)
            yield CascadeMatcher(
                self._cache,
                self.scores,
                self._vectors,
                cascade,
                effort,
                self._progress,
                self._observe,
            )

    def compare_pairs(self, pairs: Iterable[Pair]) -> list[Link]:
        """The links of these pairs of members, however weak they are."""
        with self.matcher() as matcher:
            return matcher.compare_pairs(pairs)

    def replacement_links(self, leaving: Set[int]) -> list[Link]:
        if not (partners := missing_partners(self.scores, leaving)):
            return []
        with self.matcher() as matcher:
            return matcher.match_partners(partners, leaving)

    def has_unfinished_work(self) -> bool:
        return False

    def decode(self, tracks: Sequence[int]) -> None:
        """The analysis has cached all that is needed."""

    def ranking(self, tracks: Sequence[int], sets: Sequence[Sequence[int]]) -> NDArray[np.float32]:
        place = {track: position for position, track in enumerate(tracks)}
        places = [[place[track] for track in members if track in place] for members in sets]
        return with_neighbours(self.evidence(tracks), self.odds().prior, places)

    def evidence(self, tracks: Sequence[int]) -> NDArray[np.float32]:
        """The log-likelihood ratio of each pair, from the closest look that it got."""
        # Tracks that were not asked for go to a spare row and column.
        place = np.full(max(self.scores.members(), default=0) + 1, -1)
        place[list(tracks)] = np.arange(len(tracks))
        matrix = np.full((len(tracks) + 1, len(tracks) + 1), _NEVER_COMPARED, np.float32)
        statistics = self.scores.statistics(tracks)
        for is_coarse, rows in ((True, self._coarse), (False, self._fine)):
            hubs = [hub_adjustment(statistics[track], coarse=is_coarse) for track in tracks]
            adjustments = np.array([*hubs, 0], np.float32)
            for track, others, evidence in rows:
                row, columns = place[track], place[others]
                evidence = evidence + adjustments[row] + adjustments[columns]
                matrix[row, columns] = matrix[columns, row] = evidence
        for (a, b), words in self.scores.words.evidence(tracks).items():
            if words is not None:
                harmony = max(matrix[place[a], place[b]], LEAST_HARMONY_WITH_WORDS)
                matrix[place[a], place[b]] = matrix[place[b], place[a]] = harmony + words
        return matrix[:-1, :-1]

    def _observe(
        self, query: Query, library: Candidates, shortlist: Shortlist, links: Sequence[Link]
    ) -> None:
        # Measuring a track against the cohort is a coarse alignment too.
        cohort = library.cohort
        measured = cohort[cohort < query.among] if query.among not in cohort else range(query.among)
        self.pairs_aligned += len(np.union1d(shortlist.rows, measured))
        self.pairs_refined += len(links)
        if self._keep_all_scores:
            others = np.array([link.b for link in links], np.int64)
            self._fine.append(
                (query.track, others, np.array([link.evidence.total for link in links], np.float32))
            )
            self._coarse.append(
                (query.track, library.tracks[shortlist.rows], shortlist.evidence - _PASSED_OVER)
            )
