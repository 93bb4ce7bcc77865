"""An index of sung phrases, which finds the few tracks whose words are worth aligning.

Each phrase of a query finds its nearest ones. A track's votes are the most phrases that agree on
where it lies against the query: nearest neighbours with temporal voting.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from coverid_core.model.manifest import (
    PHRASE_DIMENSIONS,
    PHRASE_FRAMES,
    PHRASE_OFFSET_FRAMES,
    PHRASE_STRIDE,
)
from coverid_core.words.faiss_library import faiss
from coverid_core.words.frames import Floats, SungFrames, unit

_WIDTH = PHRASE_FRAMES * PHRASE_DIMENSIONS
_MOST_FRAMES = 400
"""About those of a first listen. The id of a phrase is its track times this, plus its frame."""
_EXACT_PHRASES = 20_000
"""Up to so many, which is about 150 tracks, the search is exact and nothing is trained."""
_COMPRESSION = "PCA128,L2norm,IVF{},PQ32x4fs"
"""24 bytes a phrase, with its id."""
_SAMPLES_PER_LIST = 40
_SCANNED_PHRASES = 50_000
_LEAST_VOTES = 3


def phrases_of(frames: SungFrames, stride: int) -> Floats:
    """Unit vectors, one at every ``stride`` frames."""
    if len(frames) < PHRASE_FRAMES:
        return np.empty((0, _WIDTH), np.float32)
    sounds = unit(frames[:_MOST_FRAMES, :PHRASE_DIMENSIONS])
    return unit(sliding_window_view(sounds, PHRASE_FRAMES, axis=0)[::stride].reshape(-1, _WIDTH))


class PhraseIndex:
    def __init__(self, index: Any) -> None:
        self._index = index

    @classmethod
    def sized_for(cls, tracks: int, samples: Iterable[SungFrames]) -> PhraseIndex:
        """An empty index for so many tracks, trained on as many of them as it needs."""
        phrases, count, lists = [], 0, 0
        for frames in samples:
            phrases.append(phrases_of(frames, PHRASE_STRIDE))
            count += len(phrases[-1])
            lists = round(math.sqrt(count * tracks / len(phrases)))
            if count > max(lists * _SAMPLES_PER_LIST, _EXACT_PHRASES):
                break
        if count <= _EXACT_PHRASES:
            return cls(faiss.index_factory(_WIDTH, "IDMap,Flat"))
        index = faiss.index_factory(_WIDTH, _COMPRESSION.format(lists))
        index.train(np.concatenate(phrases))
        return cls(index)

    @property
    def is_outgrown(self) -> bool:
        """Whether it holds four times what it was trained for, or too much for an exact search."""
        lists = faiss.try_extract_index_ivf(self._index)
        return bool(self._index.ntotal > (4 * lists.nlist**2 if lists else _EXACT_PHRASES))

    @classmethod
    def read(cls, path: str) -> PhraseIndex:
        """Raises `OSError` or `RuntimeError`."""
        with open(path, "rb") as file:
            return cls(faiss.read_index(faiss.PyCallbackIOReader(file.read)))

    def write(self, file: BinaryIO) -> None:
        faiss.write_index(self._index, faiss.PyCallbackIOWriter(file.write))

    def add(self, tracks: Sequence[int], frames: Iterable[SungFrames]) -> None:
        phrases = [phrases_of(own, PHRASE_STRIDE) for own in frames]
        ids = [
            track * _MOST_FRAMES + PHRASE_STRIDE * np.arange(len(own))
            for track, own in zip(tracks, phrases, strict=True)
        ]
        if phrases:
            self._index.add_with_ids(np.concatenate(phrases), np.concatenate(ids))

    def ranked(self, frames: SungFrames, effort: float = 1.0) -> list[int]:
        """The tracks that have enough votes, the most first."""
        phrases, size = phrases_of(frames, 1), self._index.ntotal
        if not (len(phrases) and size):
            return []
        options = None
        if lists := faiss.try_extract_index_ivf(self._index):
            probed = math.ceil(effort * _SCANNED_PHRASES * lists.nlist / size)
            options = faiss.SearchParametersIVF(nprobe=min(probed, lists.nlist // 8))
        # The query's own phrases are among them, and a larger index has more lucky strangers.
        neighbours = 4 + round(size**0.2)
        return _by_votes(self._index.search(phrases, neighbours, params=options)[1])


def _by_votes(ids: NDArray[np.int64]) -> list[int]:
    """``ids`` has the neighbours of the phrase at each frame, and -1 where there is none."""
    starts, ranks = np.nonzero(ids >= 0)
    tracks, theirs = np.divmod(ids[starts, ranks], _MOST_FRAMES)
    # One axis for all, on which the offsets of two tracks lie far apart.
    places = tracks * 4 * _MOST_FRAMES + theirs - starts
    order = np.argsort(places)
    places, tracks = places[order], tracks[order]
    votes = np.searchsorted(places, places + PHRASE_OFFSET_FRAMES) - np.arange(len(places))
    best = np.argsort(-votes, kind="stable")[: np.count_nonzero(votes >= _LEAST_VOTES)]
    return list(dict.fromkeys(tracks[best].tolist()))
