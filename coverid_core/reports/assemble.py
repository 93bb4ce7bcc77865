"""Arrange the outcome of a search as the records that reports are drawn from."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from coverid_core.audio.formats import AudioInfo, Entry, quality_order
from coverid_core.reports.model import (
    CHOSEN_ORIGINAL,
    EARLIEST,
    Comparison,
    Container,
    CoverSet,
    File,
    Match,
    Report,
    first_year,
)
from coverid_core.reports.titles import song_title
from coverid_core.sets.reasons import why
from coverid_core.sets.roles import Recordings, Roles, assign_roles, release_date
from coverid_core.settings import Settings
from coverid_core.types import Link, Placement


def files_of(entries: Iterable[Entry], placements: Mapping[str, Placement]) -> list[File]:
    """Join the tags of files to their ids, and decide the roles within each cover set.

    Give whole sets. One of which a single recording is left counts as no set.
    """
    placed = [(entry.as_heard(at), at) for entry in entries if (at := placements.get(entry.path))]
    sets: dict[int, dict[int, list[AudioInfo]]] = defaultdict(lambda: defaultdict(list))
    for entry, place in placed:
        if place.cover_set is not None:
            sets[place.cover_set][place.recording].append(entry.info)
    chosen = {place.cover_set: place.recording for _, place in placed if place.chosen_original}
    songs: dict[int | None, _Song] = {
        id_: _song(recordings, chosen.get(id_))
        for id_, recordings in sets.items()
        if len(recordings) > 1
    }
    return [_file(entry, place, songs.get(place.cover_set)) for entry, place in placed]


class _Song(NamedTuple):
    roles: Roles
    title: str
    original_artist: str


def _song(recordings: Recordings, chosen: int | None) -> _Song:
    roles = assign_roles(recordings, chosen)
    copies = () if roles.original is None else recordings[roles.original]
    credits = [(release_date(info), info.artist) for info in copies if info.artist]
    return _Song(roles, song_title(recordings, roles.original), min(credits)[1] if credits else "")


def _file(entry: Entry, place: Placement, song: _Song | None) -> File:
    file = File(
        path=entry.path,
        info=entry.info,
        recording=place.recording,
        track=place.track,
        item_id=entry.item_id,
    )
    if song is None:
        return file
    roles, original = song.roles, ""
    if place.recording == roles.original:
        original = EARLIEST if roles.original == roles.earliest else CHOSEN_ORIGINAL
    kind = roles.kinds.get(place.recording, "")
    return replace(
        file,
        cover_set=place.cover_set,
        confidence=place.confidence,
        why=place.why,
        original=original,
        kind=kind,
        song=song.title,
        original_artist=song.original_artist,
    )


def build_report(
    files: Iterable[File],
    *,
    sets: bool = True,
    duplicates: bool = True,
    near_misses: Iterable[Match] = (),
    duplicate_albums: Iterable[tuple[str, str]] = (),
    skipped: Mapping[str, str] | None = None,
    analysed: int = 0,
    cached: int = 0,
    searched: int = 0,
) -> Report:
    """Gather `files` by recording and by cover set. Either part can be switched off."""
    copies_of: dict[int, list[File]] = defaultdict(list)
    for file in sorted(
        files, key=lambda file: (file.rank or math.inf, quality_order(file.info), file.path)
    ):
        copies_of[file.recording].append(file)
    recordings = sorted(map(tuple, copies_of.values()), key=lambda copies: copies[0].path)

    recordings_of: dict[int, list[tuple[File, ...]]] = defaultdict(list)
    for copies in sorted(recordings, key=_seniority):
        if sets and copies[0].cover_set is not None:
            recordings_of[copies[0].cover_set].append(copies)

    return Report(
        sets=tuple(CoverSet(key, tuple(found)) for key, found in sorted(recordings_of.items())),
        duplicates=tuple(copies for copies in recordings if duplicates and len(copies) > 1),
        near_misses=tuple(near_misses),
        duplicate_albums=tuple(duplicate_albums),
        skipped=dict(sorted((skipped or {}).items())),
        analysed=analysed,
        cached=cached,
        searched=searched,
    )


def with_containers(report: Report, containers: Sequence[Container]) -> Report:
    """Add the containers, and list each album image as a duplicate of its tracks."""
    images = [
        (
            _album_name([song.file for song in each.songs if song.file]),
            f"the image {each.file.path}",
        )
        for each in containers
        if each.same_as_tracks
    ]
    albums = (*report.duplicate_albums, *images)
    return replace(report, containers=tuple(containers), duplicate_albums=albums)


def _album_name(files: Sequence[File]) -> str:
    folders = ", ".join(dict.fromkeys(os.path.dirname(file.path) for file in files))
    albums = {file.info.album for file in files}
    return f"{albums.pop()} ({folders})" if len(albums) == 1 and all(albums) else folders


def _seniority(copies: tuple[File, ...]) -> tuple[bool, float]:
    return (
        not any(file.original for file in copies),
        first_year(copies) or float("inf"),
    )


def comparison_of(link: Link, settings: Settings) -> Comparison:
    """The verdict that `link` supports at the strictness of `settings`."""
    if link.duplicate:
        verdict = "duplicate"
    else:
        verdict = "version" if link.confidence >= settings.link_confidence else "unrelated"
    return Comparison(
        verdict=verdict,
        confidence=float(link.confidence),
        score=float(link.score),
        key_shift=int(link.passage.key_shift),
        tempo_ratio=float(link.passage.tempo_ratio),
        a_seconds=(float(link.passage.a_seconds[0]), float(link.passage.a_seconds[1])),
        b_seconds=(float(link.passage.b_seconds[0]), float(link.passage.b_seconds[1])),
        why="" if verdict == "unrelated" else why(link),
        evidence=link.evidence,
    )
