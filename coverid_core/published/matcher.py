"""The `Matcher` of a published measure, which compares all pairs and ignores hints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set

import numpy as np
from numpy.typing import NDArray

from coverid_core.errors import UsageError
from coverid_core.published.scorer import Matched, Scorer
from coverid_core.published.tracks import in_audio_order
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.scores import Member, Scores, Statistics
from coverid_core.types import Hints, Link, Progress

MAX_TRACKS = 10_000
"""Beyond this, comparing all pairs takes days."""
ENOUGH_TRACKS = 256
"""So many show what a library's codewords are, and what its strangers score."""


class MeasureMatcher:
    """Feeds the batches of a collection to a `Scorer`."""

    def __init__(
        self,
        cache: Cache,
        scores: Scores,
        settings: Settings,
        progress: Progress,
        keep_all_scores: bool,
    ) -> None:
        self.scorer = Scorer(cache, settings, progress)
        self._cache, self._scores, self._measure = cache, scores, settings.measure
        self._keep_all_scores = keep_all_scores
        self._batches: list[tuple[Sequence[int], Matched]] = []
        self._matched: dict[int, Statistics] = {}
        self._waiting: list[int] = []

    def check_size(self, size: int) -> None:
        """Refuse a library that is too large, before any work is done on it."""
        if size > MAX_TRACKS:
            raise UsageError(
                f"{self._measure} compares all pairs and takes at most {MAX_TRACKS:,}"
                f" tracks, not {size:,}: use the default measure"
            )

    def start(self, new: Set[int], members: Set[int]) -> list[int]:
        """A small library is matched afresh each time it doubles, with a model learned anew."""
        self._matched = self._statistics(members)
        waiting = set(self._cache.audio_keys({*new, *members} - self._matched.keys()))
        if waiting:
            size = len(self._matched) + len(waiting)
            self.check_size(size)
            early = self._scores.matched_among_fewer(min(ENOUGH_TRACKS, size // 2 + 1))
            model = self._scores.model()
            if model is None or not self._matched or self._matched.keys() & early:
                waiting, self._matched = waiting | self._matched.keys(), {}
                model = self.scorer.learn(sorted(waiting))
                self._scores.start_again(model)
                self._batches.clear()
            self.scorer.use_model(model)
        self._waiting = in_audio_order(self._cache, waiting)
        return self._waiting

    def match(self, batch: Sequence[int], hints: Hints) -> tuple[dict[int, Member], list[Link]]:
        size = len(self._waiting) + len(self._matched)
        self.scorer.expect(len(self._waiting), len(self._matched))
        self._waiting = self._waiting[len(batch) :]
        result = self.scorer.match(batch, self._matched, self._waiting)
        self._matched |= result.statistics
        if self._keep_all_scores:
            self._batches.append((batch, result))
        return {track: Member(size, result.statistics[track]) for track in batch}, result.links

    def finish(self) -> None:
        """The scorer has reported its own progress."""

    def match_hinted(self, hints: Hints, retagged: Set[int]) -> list[Link]:
        return []

    def probe(
        self, track: int, members: Set[int], hints: Hints, partners: Set[int]
    ) -> tuple[Statistics, list[Link]]:
        matched, model = self._statistics(members), self._scores.model()
        if not matched or model is None:
            return (), []
        self.scorer.use_model(model)
        result = self.scorer.match([track], matched)
        return result.statistics[track], result.links

    def ranking(self, tracks: Sequence[int]) -> NDArray[np.float32]:
        """The similarity of members, a row a query, higher closer. The diagonal is 0."""
        place = {track: position for position, track in enumerate(tracks)}
        similarity = _assembled(place, [(q, m.candidates, m.ranking) for q, m in self._batches])
        parts = [(q, m.candidates, m.filtered) for q, m in self._batches if m.filtered is not None]
        similarity = self.scorer.reranked(similarity, _assembled(place, parts) if parts else None)
        np.fill_diagonal(similarity, 0)
        return similarity

    def _statistics(self, members: Set[int]) -> dict[int, Statistics]:
        """Leaves out the members that wait to be matched again."""
        return self._scores.statistics(sorted(members - set(self._scores.matched_among_fewer(1))))


def _assembled(
    place: Mapping[int, int],
    parts: Iterable[tuple[Sequence[int], Sequence[int], NDArray[np.float32]]],
) -> NDArray[np.float32]:
    """One matrix from blocks of rows. A pair scored in one direction has that score in both."""
    matrix = np.full((len(place) + 1, len(place) + 1), np.nan, np.float32)
    for queries, candidates, scores in parts:
        # Tracks that were not asked for go to a spare row and column.
        rows, columns = ([place.get(track, -1) for track in side] for side in (queries, candidates))
        matrix[np.ix_(rows, columns)] = scores
    matrix = matrix[:-1, :-1]
    return np.where(np.isnan(matrix), matrix.T, matrix)
