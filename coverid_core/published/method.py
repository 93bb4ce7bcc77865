"""One of the published measures, as a `Method` of a collection."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from coverid_core.model.odds import chance
from coverid_core.published.confidence import evidence, prior
from coverid_core.published.registry import VERSION, resolve_options
from coverid_core.search.method import Outsider
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.database import Store
from coverid_core.store.scores import Scores
from coverid_core.types import Evidence, Link, Progress, no_progress

if TYPE_CHECKING:
    from coverid_core.published.matcher import MeasureMatcher

_PRIOR_STEP = 0.2


def measure_scores(store: Store, name: str, settings: Settings) -> Scores:
    """A measure's scores. They have their own name, so that the default search's are kept."""
    options = resolve_options(settings.measure, settings.measure_options)
    version = f"{VERSION} {settings.measure} {sorted(options.items())}"
    return Scores(store, name, version, kind="\0measure")


class MeasureOdds:
    """The `Odds` of a measure, whose links carry a z-score in place of their evidence."""

    def __init__(self, prior: float) -> None:
        self.prior = prior

    def reweighed_by(self, tracks: Set[int]) -> set[int]:
        return set(tracks)

    def weigh(
        self, links: Sequence[Link], outsiders: Mapping[int, Outsider] | None = None
    ) -> list[Link]:
        weighed = []
        for link in links:
            harmony = float(evidence(link.evidence.total))
            probability = 1.0 if link.duplicate else chance(harmony + self.prior)
            weighed.append(replace(link, evidence=Evidence(harmony), probability=probability))
        return weighed


class MeasureMethod:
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
        self._cache, self._settings, self._progress = cache, settings, progress
        self._keep_all_scores = keep_all_scores

    @cached_property
    def _matcher(self) -> MeasureMatcher:
        from coverid_core.published.matcher import MeasureMatcher

        return MeasureMatcher(
            self._cache, self.scores, self._settings, self._progress, self._keep_all_scores
        )

    @property
    def pairs_aligned(self) -> int:
        return self._matcher.scorer.pairs_scored if "_matcher" in vars(self) else 0

    @property
    def pairs_refined(self) -> int:
        return self.pairs_aligned if self._settings.measure == "qmax" else 0

    def odds(self) -> MeasureOdds:
        return MeasureOdds(*(self.scores.library_terms() or self.library_terms()))

    def library_terms(self) -> Sequence[float]:
        return [round(prior(self.scores.size()) / _PRIOR_STEP) * _PRIOR_STEP]

    def matcher(self) -> AbstractContextManager[MeasureMatcher]:
        return nullcontext(self._matcher)

    def skipped_links(self, leaving: Set[int]) -> list[Link]:
        return []  # a measure scores every pair

    def outdated_links(self, tracks: Set[int]) -> list[Link]:
        return []

    def has_unfinished_work(self) -> bool:
        return bool(self.scores.matched_among_fewer(1))

    def decode(self, tracks: Sequence[int]) -> None:
        self._matcher.check_size(len(tracks))
        self._matcher.scorer.decode(tracks)

    def ranking(self, tracks: Sequence[int], sets: Sequence[Sequence[int]]) -> NDArray[np.float32]:
        return self._matcher.ranking(tracks)


def compare_with_measure(cache: Cache, a: int, b: int, settings: Settings) -> Link:
    """Judge two different tracks by a measure, with surrogates of each as the other's strangers."""
    from coverid_core.published.scorer import Scorer

    scorer = Scorer(cache, settings, no_progress)
    scorer.use_model(scorer.learn([a, b]))
    [link] = MeasureOdds(prior(2)).weigh(scorer.match([a, b], {}, least_confidence=0).links)
    return replace(link, confidence=link.probability)
