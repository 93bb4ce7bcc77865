"""Cut a long file into windows, and shortlist the library's songs for each."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverid_core.alignment.coarse import coarse_scores
from coverid_core.alignment.pair import Track
from coverid_core.containers.occurrence import (
    Span,
    cut,
    span_of,
    vector_of,
)
from coverid_core.model import manifest
from coverid_core.model.pair_model import pair_model
from coverid_core.model.summary_layout import PARTS, SEGMENT_SIZE, Bytes
from coverid_core.model.summary_vectors import best_of, likeness, part_likeness
from coverid_core.store.cache import Cache
from coverid_core.store.summaries import read_segments
from coverid_core.types import Seconds

_NO_LIKENESS = dict.fromkeys(PARTS, 0.0)
_WINDOWS_AT_ONCE = 32
_SHARD_TRACKS, _SHARD_FILES = 4096, 1024


class Window(NamedTuple):
    span: Span
    finalists: int
    is_piece: bool
    """Whether it lies between two pauses."""
    named: frozenset[int] = frozenset()
    """The tracks that have the title which the file lists here."""


Ranking = list[tuple[float, int]]
"""A window's likeliest songs, best first: the coarse evidence and the row of each."""


def windows_of(
    long: Track, pauses: Sequence[Seconds], named: Mapping[Seconds, Set[int]], effort: float
) -> list[Window]:
    """The pieces between pauses, and half-overlapping windows for songs that have none.

    ``named`` has the library's namesakes of each track that the file lists.
    """
    count = len(long.segments) // SEGMENT_SIZE
    windows = {}
    for length, finalists in manifest.SEARCH_WINDOWS:
        for start in range(0, max(count - length // 2, 1), length // 2):
            windows[max(min(start, count - length), 0), min(start + length, count)] = finalists
    for least in (0, manifest.PAUSE_LONG_SECONDS):
        edges = [(0.0, 0.0), *(p for p in pauses if p[1] - p[0] >= least), (math.inf, math.inf)]
        for before, after in pairwise(edges):
            start, end = span_of(long, (before[1], after[0]))
            if end - start in manifest.SEARCH_PIECE_SEGMENTS:
                windows[start, end] = manifest.SEARCH_PIECE_FINALISTS
    listed = [(span_of(long, seconds), songs) for seconds, songs in named.items() if songs]

    def window(span: Span, finalists: int) -> Window:
        songs = next((songs for (a, b), songs in listed if a <= sum(span) / 2 < b), ())
        count = math.ceil(effort * finalists) + min(len(songs), manifest.SEARCH_NAMED_SONGS)
        return Window(span, count, finalists == manifest.SEARCH_PIECE_FINALISTS, frozenset(songs))

    return [window(*each) for each in windows.items()]


def rank_songs(
    cache: Cache,
    long: Track,
    windows: Sequence[Window],
    tracks: NDArray[np.int64],
    vectors: Bytes,
    effort: float,
) -> list[Ranking]:
    """The songs of each window, by its vector and then by the coarse alignment.

    The best of those that the file names there come first. ``tracks`` are in order.
    """
    parts = [cut(long, window.span) for window in windows]
    count, queries = math.ceil(effort * manifest.SEARCH_CANDIDATES), None
    shortlists = [np.arange(len(tracks))] * len(parts)
    if len(tracks) > count:
        queries = np.stack([vector_of(part) for part in parts])
        shortlists = [
            best_of(scores, count)
            for start in range(0, len(queries), _WINDOWS_AT_ONCE)
            for scores in likeness(queries[start : start + _WINDOWS_AT_ONCE], vectors)
        ]
    named = [np.searchsorted(tracks, sorted(window.named)) for window in windows]
    shortlists = list(map(np.union1d, shortlists, named))
    paths = [np.zeros(len(rows), np.float32) for rows in shortlists]
    wanted = np.unique(np.concatenate(shortlists))
    # By shard of the library, so that each track is read once and few are in memory.
    for start in range(0, len(wanted), _SHARD_TRACKS):
        shard = wanted[start : start + _SHARD_TRACKS]
        segments = dict(read_segments(cache, np.sort(tracks[shard]).tolist()))
        for part, rows, path in zip(parts, shortlists, paths, strict=True):
            first, last = np.searchsorted(rows, (shard[0], shard[-1] + 1)).tolist()
            ids = enumerate(tracks[rows[first:last]].tolist(), first)
            if found := {k: segments[track] for k, track in ids if track in segments}:
                path[list(found)] = coarse_scores(part.segments, list(found.values()))
    rankings = []
    for number, (rows, path) in enumerate(zip(shortlists, paths, strict=True)):
        alike = _NO_LIKENESS if queries is None else part_likeness(queries[number], vectors[rows])
        evidence = pair_model().coarse({**alike, "path": path})
        order = np.argsort(-evidence, kind="stable")
        namesakes = order[np.isin(rows[order], named[number])][: manifest.SEARCH_NAMED_SONGS]
        evidence[namesakes] = np.maximum(evidence[namesakes], manifest.SEARCH_SURE_COARSE)
        others = order[~np.isin(order, namesakes)]
        best = [*namesakes, *others[: math.ceil(effort * manifest.SEARCH_RANKED_SONGS)]]
        rankings.append(list(zip(evidence[best].tolist(), rows[best].tolist(), strict=True)))
    return rankings


def likely_holders(cache: Cache, songs: Set[int], files: Set[int]) -> dict[int, set[int]]:
    """For each of the long ``files``, the new ``songs`` that are worth looking for in it.

    One coarse alignment with the whole file decides, so that an import stays quick.
    """
    chosen: defaultdict[int, set[int]] = defaultdict(set)
    for ids in np.array_split(np.array(sorted(files)), -(-len(files) // _SHARD_FILES)):
        long = dict(read_segments(cache, ids.tolist()))
        order, segments = list(long), list(long.values())
        for song, own in read_segments(cache, sorted(songs)) if long else ():
            scores = coarse_scores(own, segments)
            best = {
                k
                for k in best_of(scores, manifest.SEARCH_FILES_PER_SONG)
                if scores[k] > manifest.SEARCH_LEAST_PATH
            }
            for k in best | set(np.flatnonzero(scores > manifest.SEARCH_SURE_PATH)):
                chosen[order[k]].add(song)
    return dict(chosen)
