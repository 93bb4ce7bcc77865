"""A library's vectors, kept in memory from one new track to the next."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.model.summary_layout import VECTOR_SIZE, Bytes
from coverid_core.store.database import Store
from coverid_core.store.summaries import read_vectors

_UNKNOWN = -1


class VectorMemory:
    """Remembers the summary vectors that it returned last. The vector of a track never changes."""

    def __init__(self, cache: Store) -> None:
        self._cache = cache
        self._tracks = np.empty(0, np.int64)
        self._vectors = np.empty((0, VECTOR_SIZE), np.int8)

    def read(self, tracks: NDArray[np.int64]) -> Bytes:
        """A new, read-only array with a row for each track. Only unknown rows are fetched."""
        if len(self._tracks):
            row_of = np.full(max(self._tracks.max(), tracks.max(initial=0)) + 1, _UNKNOWN)
            row_of[self._tracks] = np.arange(len(self._tracks))
            unknown = row_of[tracks] == _UNKNOWN
            vectors = self._vectors.take(row_of[tracks], axis=0)
            vectors[unknown] = read_vectors(self._cache, tracks[unknown])
        else:
            vectors = read_vectors(self._cache, tracks)
        vectors.flags.writeable = False
        self._tracks, self._vectors = tracks.copy(), vectors
        return vectors
