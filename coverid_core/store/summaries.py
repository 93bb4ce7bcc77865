"""The stored summaries of tracks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from coverid_core.model.manifest import SUMMARY_VERSION
from coverid_core.model.summary_layout import SEGMENT_SIZE, VECTOR_SIZE, Bytes
from coverid_core.store.database import Store
from coverid_core.types import Summary

_VECTORS = "SELECT track, vector FROM summaries WHERE track"
_JOINED_VECTORS = (
    "SELECT group_concat(track), CAST(group_concat(vector, '') AS BLOB) FROM summaries"
    " WHERE track BETWEEN ? AND ?"
)
_VECTORS_AT_ONCE = 1024
_NO_VECTOR = np.zeros(VECTOR_SIZE, np.int8)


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
    wanted = np.array(tracks, np.int64)
    order = np.argsort(wanted)
    vectors = np.empty((len(tracks), VECTOR_SIZE), np.int8)
    for rows in np.split(order, range(_VECTORS_AT_ONCE, len(order), _VECTORS_AT_ONCE)):
        ids = wanted[rows].tolist()
        try:
            held, data = _joined_vectors(cache, ids)
            stored = np.frombuffer(data, np.int8).reshape(len(held), VECTOR_SIZE)
        except (TypeError, ValueError) as error:
            raise cache.damaged("its summaries are garbled") from error
        if held != ids:
            row_of = {track: row for row, track in enumerate(held)}
            stored = np.vstack([stored, _NO_VECTOR])[[row_of.get(track, -1) for track in ids]]
        vectors[rows] = stored
    return vectors


def _joined_vectors(cache: Store, ids: list[int]) -> tuple[list[int], bytes]:
    """The vectors of those of the rising ``ids`` that are there, and perhaps of some between."""
    if ids and ids[-1] - ids[0] < 2 * len(ids):  # one row is faster than so many
        [(listed, data)] = cache.rows(_JOINED_VECTORS, ids[0], ids[-1])
        held = list(map(int, listed.split(","))) if listed else []
        if data and len(data) == len(held) * VECTOR_SIZE:  # an old SQLite stops at a zero byte
            return held, data
    found: dict[int, bytes] = dict(cache.rows_among(f"{_VECTORS} IN ({{}})", set(ids)))
    return list(found), b"".join(found.values())


def read_segments(cache: Store, tracks: Iterable[int]) -> Iterator[tuple[int, bytes]]:
    """The segment vectors of those tracks that are still there."""
    query = "SELECT track, detail FROM summary_details WHERE track IN ({})"
    for track, segments in cache.rows_among(query, tracks):
        if not isinstance(segments, bytes) or not segments or len(segments) % SEGMENT_SIZE:
            raise cache.damaged(f"the summary of track {track} is garbled")
        yield track, segments
