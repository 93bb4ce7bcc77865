"""Search a long file for the library's songs: as the very recordings, and as versions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from functools import lru_cache, partial
from itertools import chain

import numpy as np

from coverid_core.alignment.pair import Track
from coverid_core.containers.occurrence import (
    Location,
    Span,
    as_copy,
    as_version,
    locate,
    performance_at,
    span_of,
)
from coverid_core.containers.pauses import find_pauses, stays_in_one_key
from coverid_core.containers.timeline import Listed, Outline, length, overlap
from coverid_core.containers.windows import Ranking, Window, rank_songs, windows_of
from coverid_core.execution.executor import Executor, open_executor
from coverid_core.fingerprint.record import Landmarks
from coverid_core.model import manifest
from coverid_core.search.candidates import Candidates
from coverid_core.search.cascade import Cascade, load_track
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.summaries import read_vectors
from coverid_core.types import Occurrence, Seconds

_REMEMBERED_SONGS = 2000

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
        library = Candidates(tracks, read_vectors(cache, tracks))
        titled = dict(zip(outline.listed_spans, named, strict=True))
        search = partial(_Search(cache, executor, long, walls, library).run, titled)
        if one_key and not listed.starts and len(outline.pieces()) < 3:
            # Most long tracks are one piece, and are not worth a close look.
            glanced = search(settings.effort * manifest.SEARCH_GLANCE_EFFORT)
            if not any(
                each.same_recording or each.harmony > manifest.SEARCH_PROMISING_HARMONY
                for each in glanced
            ):
                return outline, glanced
        return outline, search(settings.effort)


class _Search:
    """One long file, whose windows go through the cascade as tracks do."""

    def __init__(
        self,
        cache: Cache,
        executor: Executor,
        long: Track,
        pauses: Sequence[Seconds],
        songs: Candidates,
    ) -> None:
        self._executor, self._long, self._pauses, self._songs = executor, long, pauses, songs
        self._cascade = Cascade(cache, executor, executor, effort=1.0)
        self._song = lru_cache(maxsize=_REMEMBERED_SONGS)(partial(load_track, cache))

    def run(self, named: Mapping[Seconds, Set[int]], effort: float) -> list[Occurrence]:
        """The cheapest guesses come first, and what they explain needs no closer look."""
        windows = windows_of(self._long, self._pauses, named, effort)
        rankings = rank_songs(self._cascade, self._long, windows, self._songs, effort)
        ranked = list(zip(windows, rankings, strict=True))
        sliding: _Ranked = [own for own in ranked if not own[0].is_piece]
        copies = self._copies(sliding, slice(manifest.SEARCH_FIRST_COPIES), [])
        found = self._versions([own for own in ranked if own[0].is_piece], copies)
        clear = [each for each in found if each.harmony > manifest.SEARCH_CLEAR_HARMONY]
        sliding = self._unexplained(sliding, clear)
        rest = self._unexplained(sliding, copies)
        copies = self._copies(rest, slice(manifest.SEARCH_FIRST_COPIES, None), copies)
        return [*copies, *found, *self._versions(sliding, [*copies, *found])]

    def _unexplained(self, ranked: _Ranked, found: Iterable[Occurrence]) -> _Ranked:
        spans = [span_of(self._long, each.matched_seconds) for each in found]
        return [own for own in ranked if not _mostly_in(own[0].span, spans)]

    def _copies(self, ranked: _Ranked, ranks: slice, known: list[Occurrence]) -> list[Occurrence]:
        """``known``, and where else the very recordings of the songs at these ranks are played."""
        if not self._long.features.fingerprint:
            return []
        short = [
            (window.span, ranking)
            for window, ranking in ranked
            if window.span[1] - window.span[0] <= manifest.SEARCH_SHORT_SEGMENTS
        ]
        # Among few songs each is a finalist everywhere, so each keeps only its best windows too.
        evidences = defaultdict(list)
        for evidence, track in chain.from_iterable(ranking for _, ranking in short):
            evidences[track].append(evidence)
        least = {
            track: min(sorted(own)[-manifest.SEARCH_RANKED_SONGS :][0], manifest.SEARCH_SURE_COARSE)
            for track, own in evidences.items()
        }
        tasks = (
            (self._long, span, [self._song(t) for each, t in ranking[ranks] if each >= least[t]])
            for span, ranking in short
        )
        copies = list(known)
        for found in self._executor.map(_find_copies, tasks):
            copies += [each for each in found if not _is_among(each, copies)]
        return copies

    def _versions(self, ranked: _Ranked, known: Sequence[Occurrence]) -> list[Occurrence]:
        """Compare each location with its song in full, and keep its better extent."""
        cascade, songs = self._cascade, self._songs
        extents = [
            (song, location, seconds)
            for song, locations in self._locations(ranked, known).items()
            for location in locations
            for seconds in location.extents
        ]
        queries = [
            cascade.window_query(*performance_at(self._long.features, at), 0, songs.rows([song]))
            for song, _, at in extents
        ]
        shortlists = cascade.shortlists(queries, songs, [np.array([*q.hinted]) for q in queries])
        results = cascade.refine(queries, shortlists, songs, [[0]] * len(queries))
        extent_of = {query.track: own for query, own in zip(queries, extents, strict=True)}
        best = {}
        links = chain.from_iterable(own for _, own in results)
        for link in sorted(links, key=lambda link: link.evidence.total):
            song, location, seconds = extent_of[link.a]
            best[song, location] = as_version(self._long.id, seconds, link)
        return list(best.values())

    def _locations(self, ranked: _Ranked, found: Sequence[Occurrence]) -> dict[int, list[Location]]:
        """Where each finalist may be performed. Windows that agree give one location."""
        long = self._long
        locations: dict[int, list[Location]] = defaultdict(list)
        proposals = [
            (evidence, track, window.span, window.is_piece)
            for window, ranking in ranked
            for evidence, track in ranking[: window.finalists]
        ]
        for evidence, track, span, is_piece in sorted(proposals, reverse=True):
            known = [location.matched for location in locations[track]]
            has_enough = len(known) >= manifest.SEARCH_PLACES_PER_SONG
            if has_enough and evidence < manifest.SEARCH_SURE_COARSE:
                continue
            known += [span_of(long, each.matched_seconds) for each in found if each.track == track]
            if _mostly_in(span, known) or not (song := self._song(track)):
                continue
            location = locate(long, span, song.segments, self._pauses, within=is_piece)
            if location and not _mostly_in(location.matched, known):
                locations[track].append(location)
        return locations


def _find_copies(task: tuple[Track, Span, list[Track | None]]) -> list[Occurrence]:
    long, window, songs = task
    landmarks = _landmarks(long.features.fingerprint)
    return [found for song in songs if song and (found := as_copy(long, landmarks, window, song))]


_landmarks = lru_cache(maxsize=1)(Landmarks.from_bytes)


def _is_among(copy: Occurrence, others: Sequence[Occurrence]) -> bool:
    """Each window of a recording finds it again, unless a repeat leads one astray."""
    start, end = copy.matched_seconds
    return any(
        other.track == copy.track and other.seconds[0] - 5 <= start and end <= other.seconds[1] + 5
        for other in others
    )


def _mostly_in(span: Span, others: Iterable[Span]) -> bool:
    return any(overlap(span, other) > 0.6 * length(span) for other in others)
