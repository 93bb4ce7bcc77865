"""The stored summaries of tracks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from coverid_core.store.database import Store
from coverid_core.summaries.layout import SEGMENT_SIZE, VECTOR_SIZE, Bytes
from coverid_core.summaries.version import SUMMARY_VERSION
from coverid_core.types import Summary


def put_summary(cache: Store, track: int, summary: Summary) -> None:
    """Replace a track's summary, unless the track has left the cache."""
    with cache.transaction():
        cache.rows(
            "INSERT OR REPLACE INTO summaries SELECT id, ?, ? FROM tracks WHERE id = ?",
            *(SUMMARY_VERSION, summary.vector, track),
        )
        cache.rows(
            "INSERT OR REPLACE INTO summary_details SELECT id, ? FROM tracks WHERE id = ?",
            *(summary.detail, track),
        )


def outdated(cache: Store, tracks: Iterable[int]) -> list[int]:
    """Those whose summary was made by other weights."""
    query = "SELECT track FROM summaries WHERE version != ? AND track IN ({})"
    return [track for (track,) in cache.rows_among(query, tracks, SUMMARY_VERSION)]


def read_vectors(cache: Store, tracks: Sequence[int]) -> Bytes:
    """One row a track. That of a track which has left the cache is zeros."""
    vectors = bytearray(len(tracks) * VECTOR_SIZE)
    starts = {track: row * VECTOR_SIZE for row, track in enumerate(tracks)}
    query = "SELECT track, vector FROM summaries WHERE track IN ({})"
    for track, vector in cache.rows_among(query, sorted(starts)):
        if not isinstance(vector, bytes) or len(vector) != VECTOR_SIZE:
            raise cache.damaged(f"the summary of track {track} is garbled")
        vectors[starts[track] : starts[track] + VECTOR_SIZE] = vector
    return np.frombuffer(vectors, np.int8).reshape(len(tracks), VECTOR_SIZE)


def read_details(cache: Store, tracks: Iterable[int]) -> Iterator[tuple[int, bytes]]:
    """The segment vectors of those tracks that are still there."""
    query = "SELECT track, detail FROM summary_details WHERE track IN ({})"
    for track, detail in cache.rows_among(query, tracks):
        if not isinstance(detail, bytes) or not detail or len(detail) % SEGMENT_SIZE:
            raise cache.damaged(f"the summary of track {track} is garbled")
        yield track, detail
