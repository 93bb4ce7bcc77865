"""The words of cached tracks: listen to each once, keep its frames, and compare them."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import groupby
from typing import TYPE_CHECKING

from coverid_core.analysis.track_features import TrackFeature, measure_features
from coverid_core.errors import SpeechModelError
from coverid_core.execution.executor import open_executor
from coverid_core.model.manifest import SUNG_VERSION, WORDS_VERSION
from coverid_core.settings import DEFAULT_MEASURE, Settings
from coverid_core.store.cache import Cache
from coverid_core.types import Pair, Progress
from coverid_core.words.models import is_on_disk

if TYPE_CHECKING:
    from coverid_core.words.frames import SungFrames
    from coverid_core.words.index import ReadVectors
    from coverid_core.words.listener import Listener

_log = logging.getLogger("coverid_core")


def wants_words(settings: Settings) -> bool:
    """Whether these settings ask for listening. The published measures never listen."""
    if settings.words == "no" or settings.measure != DEFAULT_MEASURE:
        return False
    return settings.words != "auto" or is_on_disk(settings.words_model)


def open_hearing(cache: Cache, settings: Settings, progress: Progress) -> Hearing | None:
    """None if words are not wanted. Also None, after a warning, if the model cannot be had."""
    if not wants_words(settings):
        return None
    from coverid_core.words.listener import Listener

    try:
        listener = Listener.prepare(settings.words_model, download=settings.words != "auto")
    except SpeechModelError as error:
        _log.warning("going on without the words: %s", error)
        return None
    return Hearing(cache, settings, progress, listener)


class Hearing:
    """One model and the cache. It knows nothing of libraries."""

    def __init__(
        self, cache: Cache, settings: Settings, progress: Progress, listener: Listener
    ) -> None:
        self.listener, self.model = listener, listener.digest
        self._cache, self._settings, self._progress = cache, settings, progress
        self.feature = TrackFeature(
            f"words:{SUNG_VERSION}:{self.model}", "Listening to words", listener, holds_gil=False
        )
        self._vector_name = f"words-index:{WORDS_VERSION}:{self.model}"

    def heard(self, tracks: Iterable[int]) -> set[int]:
        """Those of the tracks whose frames are cached."""
        return self._cache.having_extra(tracks, self.feature.name)

    def listen(self, paths: Mapping[int, str]) -> set[int]:
        """Listen to those that are new, in order. Returns all that are now heard."""
        heard = self.heard(paths)
        new = {track: path for track, path in paths.items() if track not in heard}
        measured = measure_features(self._cache, self._settings, self._progress, self.feature, new)
        heard.update(track for track, _ in measured)
        if failed := [path for track, path in new.items() if track not in heard]:
            more = f" and {len(failed) - 1:,} more" if failed[1:] else ""
            _log.warning("could not listen to the words of %s%s", failed[0], more)
        return heard

    def frames(self, track: int) -> SungFrames:
        """No frames for a track that has not been heard, or was pruned meanwhile."""
        from coverid_core.words.frames import NO_FRAMES, unpack

        data = self._cache.extra(track, self.feature.name)
        try:
            return NO_FRAMES if data is None else unpack(data)
        except (ValueError, TypeError) as error:
            raise self._cache.damaged("its words are garbled") from error

    def evidence(self, pairs: Sequence[Pair]) -> Iterator[tuple[Pair, float | None]]:
        """What the words say of each pair of heard tracks, on all cores."""
        from coverid_core.words.evidence import evidence_with_each

        groups = [list(own) for _, own in groupby(pairs, key=lambda pair: pair[0])]
        tasks = ((self.frames(own[0][0]), [self.frames(b) for _, b in own]) for own in groups)
        with open_executor(self._settings) as executor:
            for own, results in zip(groups, executor.map(evidence_with_each, tasks), strict=True):
                yield from zip(own, results, strict=True)

    def candidates(self, queries: Set[int], heard: Set[int], count: int) -> set[Pair]:
        """For each query, the ``count`` heard tracks whose words are most like its own."""
        from coverid_core.words.index import nearest

        return nearest(queries, heard, count, self._index(heard))

    def like(self, vector: bytes, heard: Set[int], count: int) -> set[int]:
        """The same for the index vector of something that is no track, such as a passage."""
        from coverid_core.words.index import nearest

        read, no_track = self._index(heard), -1
        pairs = nearest(
            {no_track},
            heard,
            count,
            lambda some: {no_track: vector} if no_track in some else read(some),
        )
        return {track for _, track in pairs}

    def _index(self, heard: Set[int]) -> ReadVectors:
        from coverid_core.words.index import index_vector

        for track in heard - self._cache.having_extra(heard, self._vector_name):
            self._cache.put_extra(track, self._vector_name, index_vector(self.frames(track)))
        return lambda some: self._cache.extras(some, self._vector_name)
