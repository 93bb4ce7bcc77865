"""Search a long file for the library's songs: as the very recordings, and as versions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from functools import lru_cache, partial
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from coverid_core.alignment.pair import Track
from coverid_core.containers.occurrence import (
    Place,
    Span,
    as_copy,
    as_version,
    locate,
    span_of,
)
from coverid_core.containers.pauses import find_pauses, stays_in_one_key
from coverid_core.containers.timeline import Listed, Outline
from coverid_core.containers.windows import Ranking, Window, rank_songs, windows_of
from coverid_core.execution.executor import Executor, open_executor
from coverid_core.fingerprint.record import Landmarks
from coverid_core.model import manifest
from coverid_core.model.summary_layout import Bytes
from coverid_core.search.cascade import load_track
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.summaries import read_vectors
from coverid_core.types import Occurrence, Seconds

_REMEMBERED_SONGS = 2000

_SongAt = Callable[[int], Track | None]
_Ranked = Sequence[tuple[Window, Ranking]]


def outline_and_search(
    cache: Cache,
    track: int,
    listed: Listed,
    named: Sequence[Set[int]],
    songs: Set[int],
    settings: Settings,
) -> tuple[Outline, list[Occurrence]]:
    """Describe a cached track, and look for ``songs`` in it.

    ``named`` has, for each listed track, those of the songs that have its title.
    """
    if (long := load_track(cache, track)) is None:
        return Outline(0.0), []
    features = long.features
    pauses, one_key = tuple(find_pauses(features)), stays_in_one_key(features)
    outline = Outline(features.duration_seconds, pauses, one_key, *listed)
    if not songs:
        return outline, []
    half = manifest.PAUSE_LONG_SECONDS / 2 + 0.01
    walls = sorted([*pauses, *((start - half, start + half) for start in listed.starts)])
    tracks = np.array(sorted(songs), np.int64)
    with open_executor(settings) as executor:
        vectors = read_vectors(cache, tracks)
        titled = dict(zip(outline.listed_spans, named, strict=True))
        search = partial(_search, cache, long, walls, titled, tracks, vectors, executor)
        if one_key and not listed.starts and len(outline.pieces()) < 3:
            # Most long tracks are one piece, and are not worth a close look.
            glanced = search(settings.effort * manifest.SEARCH_GLANCE_EFFORT)
            if not any(
                each.same_recording or each.harmony > manifest.SEARCH_PROMISING_HARMONY
                for each in glanced
            ):
                return outline, glanced
        return outline, search(settings.effort)


def _search(
    cache: Cache,
    long: Track,
    pauses: Sequence[Seconds],
    named: Mapping[Seconds, Set[int]],
    tracks: NDArray[np.int64],
    vectors: Bytes,
    executor: Executor,
    effort: float,
) -> list[Occurrence]:
    """What was heard at the likeliest places of ``tracks``, whose ``vectors`` are given."""
    windows = windows_of(long, pauses, named, effort)
    rankings = rank_songs(cache, long, windows, tracks, vectors, effort)

    @lru_cache(maxsize=_REMEMBERED_SONGS)
    def song_at(row: int) -> Track | None:
        return load_track(cache, int(tracks[row]))

    def versions(ranked: _Ranked, known: Sequence[Occurrence]) -> list[Occurrence]:
        tasks = (
            (long, song, vectors[row], places)
            for row, places in _places(long, pauses, ranked, song_at, known).items()
            if places and (song := song_at(row))
        )
        return [each for found in executor.map(_find_versions, tasks) for each in found]

    def unexplained(ranked: _Ranked, found: Iterable[Occurrence]) -> _Ranked:
        spans = [span_of(long, each.matched_seconds) for each in found]
        return [own for own in ranked if not any(_mostly_in(own[0].span, s) for s in spans)]

    # The cheapest guesses come first, and what they explain needs no closer look.
    ranked = list(zip(windows, rankings, strict=True))
    pieces = [own for own in ranked if own[0].is_piece]
    sliding: _Ranked = [own for own in ranked if not own[0].is_piece]
    copies = _copies(long, sliding, slice(manifest.SEARCH_FIRST_COPIES), song_at, executor, [])
    found = versions(pieces, copies)
    sliding = unexplained(
        sliding, (each for each in found if each.harmony > manifest.SEARCH_CLEAR_HARMONY)
    )
    rest = unexplained(sliding, copies)
    copies = _copies(
        long, rest, slice(manifest.SEARCH_FIRST_COPIES, None), song_at, executor, copies
    )
    return [*copies, *found, *versions(sliding, [*copies, *found])]


def _copies(
    long: Track,
    ranked: _Ranked,
    ranks: slice,
    song_at: _SongAt,
    executor: Executor,
    known: Sequence[Occurrence],
) -> list[Occurrence]:
    """``known``, and where else the very recordings of the songs at these ranks are played."""
    if not long.features.fingerprint:
        return []
    short = [
        (window.span, ranking)
        for window, ranking in ranked
        if window.span[1] - window.span[0] <= manifest.SEARCH_SHORT_SEGMENTS
    ]
    # Among few songs each is a finalist everywhere, so each keeps only its best windows too.
    evidences = defaultdict(list)
    for evidence, row in chain.from_iterable(ranking for _, ranking in short):
        evidences[row].append(evidence)
    least = {
        row: min(sorted(own)[-manifest.SEARCH_RANKED_SONGS :][0], manifest.SEARCH_SURE_COARSE)
        for row, own in evidences.items()
    }
    tasks = (
        (long, span, [s for e, row in ranking[ranks] if e >= least[row] and (s := song_at(row))])
        for span, ranking in short
    )
    copies = list(known)
    for found in executor.map(_find_copies, tasks):
        copies += [each for each in found if not _is_among(each, copies)]
    return copies


def _places(
    long: Track,
    pauses: Sequence[Seconds],
    ranked: _Ranked,
    song_at: _SongAt,
    found: Sequence[Occurrence],
) -> dict[int, list[Place]]:
    """Where each finalist may be performed, by its row. Windows that agree give one place."""
    places: dict[int, list[Place]] = defaultdict(list)
    proposals = [
        (evidence, row, window.span, window.is_piece)
        for window, ranking in ranked
        for evidence, row in ranking[: window.finalists]
    ]
    for evidence, row, span, is_piece in sorted(proposals, reverse=True):
        known = [place.matched for place in places[row]]
        if len(known) >= manifest.SEARCH_PLACES_PER_SONG and evidence < manifest.SEARCH_SURE_COARSE:
            continue
        if not (song := song_at(row)):
            continue
        known += [span_of(long, each.matched_seconds) for each in found if each.track == song.id]
        if any(_mostly_in(span, other) for other in known):
            continue
        place = locate(long, span, song.segments, pauses, within=is_piece)
        if place and not any(_mostly_in(place.matched, other) for other in known):
            places[row].append(place)
    return places


def _find_copies(task: tuple[Track, Span, list[Track]]) -> list[Occurrence]:
    long, window, songs = task
    landmarks = _landmarks(long.features.fingerprint)
    return [found for song in songs if (found := as_copy(long, landmarks, window, song))]


_landmarks = lru_cache(maxsize=1)(Landmarks.from_bytes)


def _find_versions(task: tuple[Track, Track, Bytes, list[Place]]) -> list[Occurrence]:
    long, song, vector, places = task
    return [as_version(long, place, song, vector) for place in places]


def _is_among(copy: Occurrence, others: Sequence[Occurrence]) -> bool:
    """Each window of a recording finds it again, unless a repeat leads one astray."""
    start, end = copy.matched_seconds
    return any(
        other.track == copy.track and other.seconds[0] - 5 <= start and end <= other.seconds[1] + 5
        for other in others
    )


def _mostly_in(span: Span, other: Span) -> bool:
    return min(span[1], other[1]) - max(span[0], other[0]) > 0.6 * (span[1] - span[0])
