"""Cut a long file into windows, and shortlist the library's songs for each."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coverid_core.alignment.coarse import coarse_scores
from coverid_core.alignment.pair import Track
from coverid_core.containers.occurrence import Span, span_of, window_at
from coverid_core.model import manifest
from coverid_core.model.summary_layout import SEGMENT_SIZE
from coverid_core.model.summary_vectors import best_of
from coverid_core.search.candidates import Candidates, shortlisted_rows
from coverid_core.search.cascade import Cascade
from coverid_core.store.cache import Cache
from coverid_core.store.summaries import read_segments
from coverid_core.types import Seconds

_WINDOWS_AT_ONCE = 32
_SHARD_FILES = 1024
_UNSURE_FILES = 12
"""A song is noted for so many files of a shard, beyond those that it clearly resembles."""


class Window(NamedTuple):
    span: Span
    finalists: int
    is_piece: bool
    """Whether it lies between two pauses."""
    named: frozenset[int] = frozenset()
    """The tracks that have the title which the file lists here."""


Ranking = list[tuple[float, int]]
"""A window's likeliest songs, best first: the coarse evidence and the track of each."""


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
    cascade: Cascade, long: Track, windows: Sequence[Window], songs: Candidates, effort: float
) -> list[Ranking]:
    """Shortlist each window as a track. The best of the songs that the file names there lead."""
    queries = [
        cascade.window_query(*window_at(long, own.span), len(songs.tracks), songs.rows(own.named))
        for own in windows
    ]
    count = math.ceil(effort * manifest.SEARCH_CANDIDATES)
    rows = [
        own
        for start in range(0, len(queries), _WINDOWS_AT_ONCE)
        for own in shortlisted_rows(queries[start : start + _WINDOWS_AT_ONCE], songs, count)
    ]
    rankings = []
    for query, shortlist in zip(queries, cascade.shortlists(queries, songs, rows), strict=True):
        evidence, tracks = shortlist.evidence, songs.tracks[shortlist.rows]
        order = np.argsort(-evidence, kind="stable")
        is_named = np.isin(shortlist.rows[order], list(query.hinted))
        namesakes = order[is_named][: manifest.SEARCH_NAMED_SONGS]
        evidence[namesakes] = np.maximum(evidence[namesakes], manifest.SEARCH_SURE_COARSE)
        others = order[~np.isin(order, namesakes)]
        best = [*namesakes, *others[: math.ceil(effort * manifest.SEARCH_RANKED_SONGS)]]
        rankings.append(list(zip(evidence[best].tolist(), tracks[best].tolist(), strict=True)))
    return rankings


def likely_holders(cache: Cache, songs: Set[int], files: Set[int]) -> dict[int, list[int]]:
    """For each of the new ``songs``, the long ``files`` that may hold it, the likeliest first.

    One coarse alignment with the whole file decides, so that an import stays quick.
    """
    scored: defaultdict[int, list[tuple[float, int]]] = defaultdict(list)
    for ids in np.array_split(np.array(sorted(files)), -(-len(files) // _SHARD_FILES)):
        long = dict(read_segments(cache, ids.tolist()))
        order, segments = list(long), list(long.values())
        for song, own in read_segments(cache, sorted(songs)) if long else ():
            scores = coarse_scores(own, segments)
            sure = np.count_nonzero(scores > manifest.SEARCH_SURE_PATH)
            best = best_of(scores, int(sure) + _UNSURE_FILES)
            best = best[scores[best] > manifest.SEARCH_LEAST_PATH]
            scored[song] += [(scores.item(k), order[k]) for k in best]
    return {song: [file for _, file in sorted(own, reverse=True)] for song, own in scored.items()}
