"""A library's index of phrases, in a file beside the cache. It can always be made again."""

from __future__ import annotations

import logging
import os
import random
from collections.abc import Callable, Set
from contextlib import suppress

from coverid_core.files.access import file_stamp
from coverid_core.files.replacing import find_drafts, remove_drafts, replacing
from coverid_core.store.basis import Basis
from coverid_core.types import Progress
from coverid_core.words.frames import SungFrames
from coverid_core.words.index import PhraseIndex

_log = logging.getLogger("coverid_core")

_RECORD = "index of phrases"
_TRACKS_AT_ONCE = 128
_FEW_UNSAVED = 200
"""To add so many tracks again is quicker than to write a large file."""


class StoredIndex:
    """The cache records which tracks the file holds. One that has left stays until a rebuild."""

    def __init__(
        self, path: str, basis: Basis, version: str, frames_of: Callable[[int], SungFrames]
    ) -> None:
        self._path, self._basis, self._version, self._frames_of = path, basis, version, frames_of
        self._index, self._tracks = PhraseIndex.sized_for(0, ()), set[int]()
        record = basis[_RECORD] or {}
        if record.get("file") == self._mark():
            with suppress(OSError, RuntimeError):  # which faiss raises for a damaged file
                self._index, self._tracks = PhraseIndex.read(path), set(record["tracks"])
        self._save_at = len(self._tracks) + _FEW_UNSAVED

    def holding(self, tracks: Set[int], progress: Progress) -> PhraseIndex:
        """The index, once it has taken in those of these heard tracks that it lacks."""
        new = sorted(tracks - self._tracks)
        total = len(new)
        while new:
            if self._index.is_outgrown:
                new, total = sorted(tracks), len(tracks)
                samples = map(self._frames_of, random.Random(0).sample(new, total))
                self._index, self._tracks = PhraseIndex.sized_for(total, samples), set()
                self._save_at = min(self._save_at, max(total, _FEW_UNSAVED))
            some, new = new[:_TRACKS_AT_ONCE], new[_TRACKS_AT_ONCE:]
            self._index.add(some, map(self._frames_of, some))
            self._tracks.update(some)
            progress("Indexing words", total - len(new), total)
        if len(self._tracks) >= self._save_at:
            self._save()
        return self._index

    def _save(self) -> None:
        # In growing steps, or a first scan would write the file hundreds of times.
        self._save_at = len(self._tracks) + max(_FEW_UNSAVED, len(self._tracks) // 10)
        try:
            os.makedirs(os.path.dirname(self._path), exist_ok=True)
            remove_drafts(find_drafts([self._path]))
            with replacing(self._path, split_links=True) as file:
                self._index.write(file)
        except OSError as error:
            _log.warning("cannot save the index of words in %s: %s", self._path, error.strerror)
        else:
            self._basis[_RECORD] = {"file": self._mark(), "tracks": sorted(self._tracks)}

    def _mark(self) -> str:
        return f"{self._version} {file_stamp(self._path)}"
