"""The default search, as a `Method` of a collection."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from contextlib import ExitStack, contextmanager
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from coverid_core.execution.executor import open_executor
from coverid_core.execution.processes import open_processes
from coverid_core.model.manifest import (
    LARGEST_HINT_GROUP,
    LEAST_CHECKED_SCORE,
    MATCHER_VERSION,
    RARE_HINT_OTHERS,
    SUMMARY_VERSION,
)
from coverid_core.search.hints import TITLE, WORK, of_kind
from coverid_core.search.large_groups import missing_partners
from coverid_core.search.library_terms import terms_now
from coverid_core.search.link_odds import LinkOdds
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.database import Store
from coverid_core.store.scores import Scores
from coverid_core.store.vector_memory import VectorMemory
from coverid_core.types import Link, Pair, Progress

if TYPE_CHECKING:
    from coverid_core.search.candidates import Candidates, Query, Shortlist
    from coverid_core.search.matcher import CascadeMatcher

_SAME_SET = 1000.0
"""Added to the evidence of two tracks in one set, which users see before any other."""


def scores_of(store: Store, name: str, *, with_words: bool = True) -> Scores:
    """The default search's scores for the collection of this name."""
    return Scores(store, name, f"{MATCHER_VERSION} {SUMMARY_VERSION}", with_words=with_words)


class DefaultMethod:
    def __init__(
        self,
        cache: Cache,
        scores: Scores,
        settings: Settings,
        progress: Progress,
    ) -> None:
        self.scores = scores
        self.pairs_aligned = self.pairs_refined = 0
        self._cache, self._settings, self._progress = cache, settings, progress
        self._vectors = VectorMemory(cache)

    def odds(self) -> LinkOdds:
        return LinkOdds(self.scores)

    def library_terms(self) -> Sequence[float]:
        return terms_now(self.scores)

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

    def missing_links(self, pairs: Set[Pair]) -> list[Link]:
        """The links of those pairs of members that have none stored, however weak they are."""
        return self._compare(pairs - {(x.a, x.b) for x in self.scores.links_between(pairs)})

    def tagged_links(self, tracks: Set[int]) -> list[Link]:
        """Matching stores no weak link, but one that the tags vouch for is still of use."""
        scores, pairs = self.scores, set[Pair]()
        hints = {hint for own in scores.hints(tracks).values() for hint in own}
        for hint, holders in scores.holders(of_kind(hints, TITLE) | of_kind(hints, WORK)).items():
            if len(holders) <= RARE_HINT_OTHERS + 1:
                pairs.update(combinations(sorted(holders), 2))
            elif hint.startswith(WORK) and len(holders) <= LARGEST_HINT_GROUP:
                pairs.update(pairwise(sorted(holders)))
        return self.missing_links(pairs)

    def skipped_links(self, leaving: Set[int]) -> list[Link]:
        if not (partners := missing_partners(self.scores, leaving)):
            return []
        with self.matcher() as matcher:
            return matcher.match_partners(partners, leaving)

    def outdated_links(self, tracks: Set[int]) -> list[Link]:
        pairs = [p for p in self.scores.pairs_without_decoy(LEAST_CHECKED_SCORE) if p[0] in tracks]
        return self._compare(set(pairs))

    def has_unfinished_work(self) -> bool:
        return False

    def decode(self, tracks: Sequence[int]) -> None:
        """The analysis has cached all that is needed."""

    def ranking(self, tracks: Sequence[int], sets: Sequence[Sequence[int]]) -> NDArray[np.float32]:
        """A track's set, and then its other stored links. Users see no more, so the rest tie."""
        place = {track: position for position, track in enumerate(tracks)}
        matrix = np.full((len(tracks), len(tracks)), -_SAME_SET / 2, np.float32)
        for link in self.odds().weigh(self.scores.links()):
            a, b = place[link.a], place[link.b]
            matrix[a, b] = matrix[b, a] = link.evidence.total
        for members in sets:
            rows = [place[track] for track in members]
            matrix[np.ix_(rows, rows)] += _SAME_SET
        return matrix

    def _compare(self, pairs: Set[Pair]) -> list[Link]:
        if not pairs:  # no kernel is loaded
            return []
        with self.matcher() as matcher:
            return matcher.compare_pairs(pairs)

    def _observe(
        self, query: Query, library: Candidates, shortlist: Shortlist, links: Sequence[Link]
    ) -> None:
        # Measuring a track against the cohort is a coarse alignment too.
        cohort = library.cohort
        measured = cohort[cohort < query.among] if query.among not in cohort else range(query.among)
        self.pairs_aligned += len(np.union1d(shortlist.rows, measured))
        self.pairs_refined += len(links)
