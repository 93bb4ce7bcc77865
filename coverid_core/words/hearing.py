"""The words of cached tracks: listen to each once, keep its frames, and compare them."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Set
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain, groupby, islice
from typing import TYPE_CHECKING

from coverid_core.analysis.analyser import Analyser
from coverid_core.analysis.file_reading import SideFeature
from coverid_core.analysis.track_features import TrackFeature, measure_features
from coverid_core.errors import SpeechModelError
from coverid_core.execution.executor import open_executor
from coverid_core.execution.window import Result
from coverid_core.model.manifest import (
    PHRASE_VERSION,
    SUNG_ALL_WINDOWS,
    SUNG_FIRST_WINDOWS,
    SUNG_VERSION,
)
from coverid_core.settings import DEFAULT_MEASURE, Settings
from coverid_core.store.basis import Basis
from coverid_core.store.word_scores import WordScores
from coverid_core.types import Pair, Progress, no_progress
from coverid_core.words.log_mel import SAMPLE_RATE
from coverid_core.words.models import is_on_disk

if TYPE_CHECKING:
    from coverid_core.words.frames import SungFrames
    from coverid_core.words.listener import Listener
    from coverid_core.words.stored_index import StoredIndex

_log = logging.getLogger("coverid_core")

CANDIDATES = 16
"""The tracks that a query is aligned with, because the index finds their words alike."""


def wants_words(settings: Settings) -> bool:
    """Whether these settings ask for listening. The published measures never listen."""
    if settings.words == "no" or settings.measure != DEFAULT_MEASURE:
        return False
    return settings.words != "auto" or is_on_disk(settings.words_model)


def open_listener(settings: Settings, *, may_download: bool) -> Listener | None:
    """None if words are not wanted. Also None, after a warning, if the model cannot be had."""
    download = may_download and settings.words != "auto"
    if not (wants_words(settings) and (download or is_on_disk(settings.words_model))):
        return None
    from coverid_core.words.listener import Listener

    try:
        return Listener.prepare(settings.words_model, download=download)
    except SpeechModelError as error:
        _log.warning("going on without the words: %s", error)
        return None


class Hearing:
    """One model, the cache, and one library's index of phrases."""

    def __init__(
        self,
        analyser: Analyser,
        listener: Listener,
        scores: WordScores,
        basis: Basis,
        index_path: str,
    ) -> None:
        self.listener, self.model = listener, listener.digest
        self._cache, self._settings = analyser.cache, analyser.settings
        self.progress, self._basis, self._index_path = analyser.progress, basis, index_path
        self.full = self._feature(SUNG_ALL_WINDOWS, "Listening to more of doubtful tracks")
        windows = SUNG_ALL_WINDOWS if self._settings.words == "all" else SUNG_FIRST_WINDOWS
        self.first = self._feature(windows, "Listening to words")
        self.first_while_reading = SideFeature(
            self.first.name, SAMPLE_RATE, partial(listener.hear, windows=windows)
        )
        self._scores = scores

    def heard(self, tracks: Iterable[int]) -> set[int]:
        """Those of the tracks whose first listen counts. Copies would crowd the index."""
        return self._scores.searched(tracks, self.first.name)

    def listen(
        self, paths: Mapping[int, str], feature: TrackFeature, progress: Progress | None = None
    ) -> set[int]:
        """Give those that need it the `first` or the `full` listen. Returns all that have it."""
        heard = self._cache.having_extra(paths, feature.name)
        new = {track: path for track, path in paths.items() if track not in heard}
        progress = progress or self.progress
        measured = measure_features(self._cache, self._settings, progress, feature, new)
        heard.update(track for track, _ in measured)
        if failed := [path for track, path in new.items() if track not in heard]:
            more = f" and {len(failed) - 1:,} more" if failed[1:] else ""
            _log.warning("could not listen to the words of %s%s", failed[0], more)
        return heard

    def frames(self, track: int, feature: TrackFeature) -> SungFrames:
        """No frames for a track that has not been heard, or was pruned meanwhile."""
        from coverid_core.words.frames import NO_FRAMES, unpack

        data = self._cache.extra(track, feature.name)
        try:
            return NO_FRAMES if data is None else unpack(data)
        except (ValueError, TypeError) as error:
            raise self._cache.damaged("its words are garbled") from error

    def evidence(
        self, pairs: Iterable[Pair], feature: TrackFeature, progress: Progress = no_progress
    ) -> dict[Pair, float | None]:
        """What the words say of each pair of heard tracks, on all cores."""
        from coverid_core.words.evidence import evidence_with_each

        pairs, frames = sorted(pairs), partial(self.frames, feature=feature)
        groups = groupby(pairs, key=lambda pair: pair[0])
        tasks = ((frames(a), [frames(b) for _, b in own]) for a, own in groups)
        with open_executor(self._settings) as executor:
            results = chain.from_iterable(executor.map(evidence_with_each, tasks))
            return dict(
                zip(pairs, _told(results, "Comparing words", len(pairs), progress), strict=True)
            )

    def likest(
        self, queries: Collection[SungFrames], heard: Set[int], progress: Progress = no_progress
    ) -> list[list[int]]:
        """For each query, the few of these tracks whose words are most like its own."""
        index, effort = self._index.holding(heard, self.progress), self._settings.effort

        def best(frames: SungFrames) -> list[int]:
            ranked = filter(heard.__contains__, index.ranked(frames, effort))
            return list(islice(ranked, math.ceil(effort * CANDIDATES)))

        # On threads even with a cluster, as the index is here.
        with open_executor(replace(self._settings, scheduler=None)) as executor:
            return list(
                _told(executor.map(best, queries), "Searching words", len(queries), progress)
            )

    @cached_property
    def _index(self) -> StoredIndex:
        from coverid_core.words.stored_index import StoredIndex

        version = f"{PHRASE_VERSION} {self.first.name}"
        frames_of = partial(self.frames, feature=self.first)
        return StoredIndex(self._index_path, self._basis, version, frames_of)

    def _feature(self, windows: int, stage: str) -> TrackFeature:
        hear = partial(self.listener.hear_file, windows=windows)
        name = f"words:{SUNG_VERSION}:{self.model}:{windows}"
        return TrackFeature(name, stage, hear, holds_gil=False)


def _told(
    results: Iterable[Result], stage: str, total: int, progress: Progress
) -> Iterator[Result]:
    for done, result in enumerate(results, 1):
        progress(stage, done, total)
        yield result
