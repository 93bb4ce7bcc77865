"""The stored summaries of tracks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from coverid_core.model.manifest import SUMMARY_VERSION
from coverid_core.model.summary_layout import SEGMENT_SIZE, VECTOR_SIZE, Bytes
from coverid_core.store.database import Store
from coverid_core.types import Summary

_VECTORS_AT_ONCE = 4096
_NO_VECTOR = bytes(VECTOR_SIZE)


def put_summary(cache: Store, track: int, summary: Summary) -> None:
    """Replace a track's summary, unless the track has left the cache."""
    with cache.transaction():
        cache.rows(
            "INSERT OR REPLACE INTO summaries SELECT id, ?, ? FROM tracks WHERE id = ?",
            *(SUMMARY_VERSION, summary.vector, track),
        )
        cache.rows(
            "INSERT OR REPLACE INTO summary_details SELECT id, ? FROM tracks WHERE id = ?",
            *(summary.segments, track),
        )


def outdated(cache: Store, tracks: Iterable[int]) -> list[int]:
    """Those whose summary was made by other weights."""
    query = "SELECT track FROM summaries WHERE version != ? AND track IN ({})"
    return [track for (track,) in cache.rows_among(query, tracks, SUMMARY_VERSION)]


def read_vectors(cache: Store, tracks: Sequence[int] | NDArray[np.int64]) -> Bytes:
    """One row a track. That of a track which has left the cache is zeros."""
    vectors = np.empty((len(tracks), VECTOR_SIZE), np.int8)
    query = "SELECT track, vector FROM summaries WHERE track IN ({})"
    for start in range(0, len(tracks), _VECTORS_AT_ONCE):
        ids = np.asarray(tracks[start : start + _VECTORS_AT_ONCE]).tolist()
        stored: dict[int, bytes] = dict(cache.rows_among(query, ids))
        try:
            joined = np.frombuffer(b"".join([stored.get(t, _NO_VECTOR) for t in ids]), np.int8)
            vectors[start : start + len(ids)] = joined.reshape(len(ids), VECTOR_SIZE)
        except (TypeError, ValueError) as error:
            raise cache.damaged("its summaries are garbled") from error
    return vectors


def read_segments(cache: Store, tracks: Iterable[int]) -> Iterator[tuple[int, bytes]]:
    """The segment vectors of those tracks that are still there."""
    query = "SELECT track, detail FROM summary_details WHERE track IN ({})"
    for track, segments in cache.rows_among(query, tracks):
        if not isinstance(segments, bytes) or not segments or len(segments) % SEGMENT_SIZE:
            raise cache.damaged(f"the summary of track {track} is garbled")
        yield track, segments
