"""Match a batch of tracks with a library: vectors, then a coarse alignment, then a fine one."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence, Set
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from coverid_core.alignment.pair import Comparison, Track
from coverid_core.errors import StorageError
from coverid_core.execution.executor import Executor
from coverid_core.execution.kept import Keepable
from coverid_core.model.hubness import stranger_statistics
from coverid_core.model.manifest import COARSE_MARGIN
from coverid_core.model.pair_model import pair_model
from coverid_core.model.summary_vectors import part_likeness
from coverid_core.search.budget import least_useful_score
from coverid_core.search.candidates import Candidates, Floats, Query, Rows, Shortlist
from coverid_core.search.tasks import CoarseTask, FineTask, run_coarse, run_fine
from coverid_core.store.cache import Cache
from coverid_core.store.summaries import read_segments
from coverid_core.types import Features, Link, Summary

_SHARD_TRACKS = 4096
"""Candidates whose segments are in memory at once."""
_COARSE_PAIRS_PER_TASK = 2000
_FINE_PAIRS_PER_TASK = 24
_CANDIDATES_WORTH_PROCESSES = 1000
"""Preparing a candidate takes many short calls of numpy, between which threads wait for each other.
Processes do not, but they take a second to start."""


def load_track(cache: Cache, track: int) -> Track | None:
    """None if another process has pruned the track meanwhile."""
    try:
        features = cache.features(track)
    except StorageError:
        if cache.audio_keys([track]):
            raise
        return None
    segments = dict(read_segments(cache, [track]))
    return Track(track, features, segments[track]) if segments else None


class Cascade:
    """Reads the tracks that each step needs, and hands the alignments to the executor."""

    def __init__(
        self, cache: Cache, executor: Executor, processes: Executor, effort: float
    ) -> None:
        """``processes`` take over the fine comparisons once there are enough to pay for it."""
        self._cache, self._executor, self._effort = cache, executor, effort
        self._processes, self._candidates = processes, 0
        self._windows: dict[int, Track] = {}

    def window_query(
        self, features: Features, summary: Summary, among: int, hinted: Set[int]
    ) -> Query:
        """Make a part of a long file a track, with a negative id, for as long as this cascade."""
        track = -1 - len(self._windows)
        self._windows[track] = Track(track, features, summary.segments)
        return Query(track, np.frombuffer(summary.vector, np.int8), among, hinted)

    def statistics(
        self, tracks: Sequence[int], library: Candidates
    ) -> dict[int, tuple[float, float]]:
        """How each track scores with the library's cohort."""
        ids = library.tracks[library.cohort]
        rows = [np.flatnonzero(ids != track) for track in tracks]
        scores = self._align_coarsely(tracks, ids, rows)
        return {t: stranger_statistics(s) for t, s in zip(tracks, scores, strict=True)}

    def shortlists(
        self, queries: Sequence[Query], library: Candidates, rows: Sequence[Rows]
    ) -> list[Shortlist]:
        """Align each query coarsely with its ``rows`` of the library, which must rise."""
        aligned = self._align_coarsely([query.track for query in queries], library.tracks, rows)
        return [
            Shortlist(
                own,
                part_likeness(query.vector, library.vectors[own]) | {"path": coarse},
            )
            for query, own, coarse in zip(queries, rows, aligned, strict=True)
        ]

    def refine(
        self,
        queries: Sequence[Query],
        shortlists: Sequence[Shortlist],
        library: Candidates,
        finalists: Sequence[Sequence[int]],
    ) -> Iterator[tuple[float, list[Link]]]:
        """Compare these places of each shortlist in full. Yields the share done, and the links."""
        chosen = [
            pair
            for query, shortlist, places in zip(queries, shortlists, finalists, strict=True)
            for pair in self._hopeful(query, shortlist, places, library)
        ]
        # By candidate, so that each is read and prepared once for the whole batch. In a large
        # library few candidates come twice, and it is the queries that must not be forgotten.
        candidates = len({pair[0] for pair in chosen})
        if len(chosen) > 2 * candidates:
            chosen.sort(key=lambda pair: pair[0])
        load = lru_cache(maxsize=2 * len(queries) + 2)(self._track)

        def tasks() -> Iterator[FineTask]:
            for start in range(0, len(chosen), _FINE_PAIRS_PER_TASK):
                yield [
                    Comparison(query, candidate, coarse, least)
                    for other, own, coarse, least in chosen[start : start + _FINE_PAIRS_PER_TASK]
                    if (query := load(own)) and (candidate := load(other))
                ]

        self._candidates += candidates
        is_many = min(self._candidates, len(library.tracks)) >= _CANDIDATES_WORTH_PROCESSES
        executor = self._processes if is_many else self._executor
        for number, links in enumerate(executor.map(run_fine, tasks()), 1):
            yield min(1, number * _FINE_PAIRS_PER_TASK / len(chosen)), links

    def _track(self, track: int) -> Track | None:
        return self._windows.get(track) or load_track(self._cache, track)

    def _hopeful(
        self, query: Query, shortlist: Shortlist, places: Sequence[int], library: Candidates
    ) -> Iterator[tuple[int, int, dict[str, float], float]]:
        """The candidate, the query, their measurements, and the least score worth having.

        In a large library, a pair whose coarse evidence is far below that is dropped.
        """
        useful = least_useful_score(len(library.tracks) / max(self._effort, 1) ** 2)
        for place in places:
            row = int(shortlist.rows[place])
            coarse = {name: each.item(place) for name, each in shortlist.measurements.items()}
            least = 0.0 if row in query.hinted else useful
            if not least or pair_model().coarse(coarse) >= least - COARSE_MARGIN:
                yield int(library.tracks[row]), query.track, coarse, least

    def _align_coarsely(
        self, queries: Sequence[int], tracks: NDArray[np.int64], rows: Sequence[Rows]
    ) -> list[Floats]:
        """Scores for the rising ``rows`` of each query; zeros for a track that has gone."""
        own_segments = dict(read_segments(self._cache, queries))
        own_segments |= {track: own.segments for track, own in self._windows.items()}
        scores = [np.zeros(len(own), np.float32) for own in rows]
        targets: deque[list[tuple[int, list[int]]]] = deque()

        def tasks() -> Iterator[CoarseTask]:
            wanted = np.unique(np.concatenate([*rows, np.empty(0, np.intp)]))
            for start in range(0, len(wanted), _SHARD_TRACKS):
                shard = wanted[start : start + _SHARD_TRACKS]
                stored = read_segments(self._cache, np.sort(tracks[shard]).tolist())
                segments = {track: Keepable(own) for track, own in stored}
                parts = _parts(queries, own_segments, tracks, rows, shard, segments)
                for group in _in_groups(parts):
                    targets.append([(number, places) for number, places, _ in group])
                    yield [(own_segments[queries[number]], others) for number, _, others in group]

        for results in self._executor.map(run_coarse, tasks()):
            for (number, places), result in zip(targets.popleft(), results, strict=True):
                scores[number][places] = result
        return scores


_Part = tuple[int, list[int], list[bytes]]
"""A query's number, places in its rows, and the segments of the tracks there."""


def _parts(
    queries: Sequence[int],
    own_segments: Mapping[int, bytes],
    tracks: NDArray[np.int64],
    rows: Sequence[Rows],
    shard: Rows,
    segments: Mapping[int, bytes],
) -> Iterator[_Part]:
    for number, own in enumerate(rows):
        first, last = np.searchsorted(own, (shard[0], shard[-1] + 1)).tolist()
        found = {
            place: segments[track]
            for place, track in enumerate(tracks[own[first:last]].tolist(), first)
            if track in segments
        }
        if found and queries[number] in own_segments:
            yield number, list(found), list(found.values())


def _in_groups(parts: Iterator[_Part]) -> Iterator[list[_Part]]:
    group, pairs = [], 0
    for part in parts:
        group.append(part)
        pairs += len(part[1])
        if pairs >= _COARSE_PAIRS_PER_TASK:
            yield group
            group, pairs = [], 0
    if group:
        yield group
