"""Work out what only the web page shows: alignments, keys, tempos and the delays of copies."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from coverid_core.analysis.track_features import TEMPO, track_features
from coverid_core.execution.executor import open_executor
from coverid_core.features.key import key_name
from coverid_core.fingerprint.record import TICKS_A_SECOND, Landmarks
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.doubts import matches_of
from coverid_core.library.music_library import MusicLibrary
from coverid_core.reports.html import page
from coverid_core.reports.model import CoverSet, File, Illustrations, Match, Report
from coverid_core.reports.wording import counted
from coverid_core.sets.doubts import doubts_of
from coverid_core.store.cache import Cache
from coverid_core.store.corrections_csv import audio_code
from coverid_core.types import Alignment, Features, Grouping, Link

MAX_SAVED_DOUBTS = 300
_LARGE_PLOT, _SMALL_PLOT, _MAX_LARGE_PLOTS = 320, 144, 400

_log = logging.getLogger("coverid_core")


def web_page(library: MusicLibrary, report: Report, paths: Collection[str] | None = None) -> bytes:
    """The saved page of a report, with all doubtful pairs, or with those that involve ``paths``."""
    catalogue = library.catalogue
    # A report that was drawn from the fields of beets items does not know their tracks.
    groups = [*(cover_set.files for cover_set in report.sets), *report.duplicates]
    tracks = catalogue.holdings.tracks_at(file.path for files in groups for file in files)
    report = _with_tracks(report, tracks)
    in_sets = [file for cover_set in report.sets for file in cover_set.files]
    if uncached := sum(file.track is None for file in in_sets):
        _log.warning(
            "the page has no plot, key or tempo for %s missing from the cache:"
            " run `beet coverid scan`",
            counted(uncached, "file"),
        )
    wanted = None if paths is None else {*paths, *(file.path for file in in_sets)}
    grouping = catalogue.survey(wanted).grouping
    chosen = (
        grouping.tracks if wanted is None else set(catalogue.holdings.tracks_at(wanted).values())
    )
    doubts = [doubt for doubt in doubts_of(grouping) if not chosen.isdisjoint(doubt.pair)]

    linked = _set_matches(report, grouping)
    drawn = _aligned(catalogue, linked + matches_of(library, doubts[:MAX_SAVED_DOUBTS]))
    heard = {f.track: f.path for m in drawn for f in (m.a, m.b) if f.track is not None}
    keys = catalogue.cache.audio_keys({*heard, *tracks.values()})
    shown = replace(
        _outline(
            catalogue.cache, drawn[: len(linked)], track_features(catalogue.analyser, TEMPO, heard)
        ),
        doubts=tuple(drawn[len(linked) :]),
        delays=_delays(catalogue.cache, report),
        codes={track: audio_code(key) for track, key in keys.items()},
    )
    return page(report, shown, library.import_command())


def outline(catalogue: Catalogue, report: Report, grouping: Grouping) -> Illustrations:
    """What can be shown of the sets without aligning or decoding anything."""
    tracks = {file.track or 0 for cover_set in report.sets for file in cover_set.files}
    return _outline(
        catalogue.cache, _set_matches(report, grouping), catalogue.cache.extras(tracks, TEMPO.name)
    )


def align(a: Features, b: Features, side: int = _LARGE_PLOT) -> tuple[Link, Alignment]:
    """The plot of two tracks, at most `side` cells wide."""
    from coverid_core.alignment.standalone import align_features

    return align_features(a, b, max_side=side)


def delays_of(copies: Sequence[Features]) -> list[float]:
    """By how many seconds the music starts later in each copy of a recording than in the first."""
    from coverid_core.fingerprint.pairing import pair_landmarks

    def delay(first: Features, copy: Features) -> float:
        if not first.fingerprint or not copy.fingerprint or first.fingerprint == copy.fingerprint:
            return 0.0
        a, b = (Landmarks.from_bytes(each.fingerprint) for each in (first, copy))
        if not a.loud.any() or not b.loud.any():
            return 0.0
        a_rows, b_rows = pair_landmarks(a, b)
        ticks = b.ticks[b_rows] - a.ticks[a_rows]
        return float(np.median(ticks)) / TICKS_A_SECOND if len(ticks) else 0.0

    return [delay(copies[0], copy) for copy in copies]


def _with_tracks(report: Report, tracks: Mapping[str, int]) -> Report:
    def found(groups: Iterable[tuple[File, ...]]) -> tuple[tuple[File, ...], ...]:
        return tuple(tuple(replace(f, track=tracks.get(f.path)) for f in each) for each in groups)

    sets = tuple(replace(each, recordings=found(each.recordings)) for each in report.sets)
    return replace(report, sets=sets, duplicates=found(report.duplicates))


def _outline(cache: Cache, linked: Sequence[Match], tempos: Mapping[int, bytes]) -> Illustrations:
    matches: dict[int, list[Match]] = defaultdict(list)
    for match in linked:
        matches[match.a.cover_set or 0].append(match)
    return Illustrations(
        matches={set_id: tuple(found) for set_id, found in matches.items()},
        keys=_keys(linked, cache),
        tempos={track: float(text) for track, text in tempos.items() if float(text)},
    )


def _delays(cache: Cache, report: Report) -> dict[int, float]:
    delays: dict[int, float] = {}
    for copies in report.duplicates:
        tracks = list(dict.fromkeys(file.track for file in copies if file.track is not None))
        if len(tracks) > 1:
            delays.update(zip(tracks, delays_of(list(map(cache.features, tracks))), strict=True))
    return delays


def _set_matches(report: Report, grouping: Grouping) -> list[Match]:
    links_to: dict[int | None, list[Link]] = defaultdict(list)
    for link in grouping.links:
        links_to[link.a].append(link.reversed())
        links_to[link.b].append(link)
    return [match for cover_set in report.sets for match in _joining_matches(cover_set, links_to)]


def _joining_matches(
    cover_set: CoverSet, links_to: Mapping[int | None, list[Link]]
) -> Iterator[Match]:
    """Pair each later recording with the first, or else with the one that it matched best."""
    best_copy = {file.track: copies[0] for copies in cover_set.recordings for file in copies}
    first = cover_set.recordings[0][0]

    def merit(link: Link) -> tuple[bool, bool, float]:
        # The best copies are played, and another copy's passage may be off by its silence.
        of_best_copies = all(best_copy[track].track == track for track in (link.a, link.b))
        return best_copy[link.a] is first, of_best_copies, link.probability

    for best, *others in cover_set.recordings[1:]:
        links = [
            link
            for file in (best, *others)
            for link in links_to[file.track]
            if best_copy.get(link.a, best) is not best
        ]
        by_hand = Link(first.track or 0, 0, 0.0, confidence=best.confidence or 1.0)
        link = max(links, key=merit, default=by_hand)
        yield Match(a=best_copy.get(link.a, first), b=best, link=link, linked=True)


def _aligned(catalogue: Catalogue, matches: Sequence[Match]) -> list[Match]:
    side = _LARGE_PLOT if len(matches) <= _MAX_LARGE_PLOTS else _SMALL_PLOT
    known = [
        (position, match.a.track, match.b.track)
        for position, match in enumerate(matches)
        if match.a.track is not None and match.b.track is not None
    ]
    features = catalogue.cache.features
    jobs = ((position, features(a), features(b), side) for position, a, b in known)
    drawn = list(matches)
    with open_executor(replace(catalogue.settings, scheduler=None)) as executor:
        for done, (position, found, alignment) in enumerate(executor.map(_align, jobs), 1):
            link = matches[position].link
            link = replace(link, passages=link.passages or found.passages)
            drawn[position] = replace(matches[position], link=link, alignment=alignment)
            catalogue.progress("Drawing", done, len(known))
    return drawn


def _align(job: tuple[int, Features, Features, int]) -> tuple[int, Link, Alignment]:
    return job[0], *align(*job[1:])


def _keys(linked: Iterable[Match], cache: Cache) -> dict[int, str]:
    """The versions of a song vote on its key, so that the names agree with the shifts shown."""
    shifts: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for match in linked:
        a, b = match.a.track, match.b.track
        if a is not None and b is not None and match.link.passages:
            shifts[a].append((b, match.link.passage.key_shift))
            shifts[b].append((a, -match.link.passage.key_shift))
    keys: dict[int, str] = {}
    for first in shifts:
        if first in keys:
            continue
        above_first, pending = {first: 0}, [first]
        votes = np.zeros((1, 12))
        for track in pending:
            profile = cache.features(track).chroma[:, 0].mean(axis=0)
            votes += np.roll(profile, -above_first[track])
            for other, shift in shifts[track]:
                if other not in above_first:
                    above_first[other] = above_first[track] + shift
                    pending.append(other)
        keys |= {track: key_name(np.roll(votes, shift)) for track, shift in above_first.items()}
    return keys
