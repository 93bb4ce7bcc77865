"""The songs in a long file, and the containers of a library, with their names."""

from __future__ import annotations

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import replace
from itertools import pairwise

from coverid_core.audio.cue_sheet import ListedTrack, SheetFinder
from coverid_core.audio.discover import absolute_path
from coverid_core.audio.formats import Entry, describe
from coverid_core.audio.listing import Listing, read_listing
from coverid_core.containers.catalogue import Containers, Verdict
from coverid_core.containers.edits import Edit, tracks_meant
from coverid_core.containers.listed_titles import listed_of
from coverid_core.containers.sections import sections_of
from coverid_core.containers.timeline import Outline, Played, doubtful_stretches, length
from coverid_core.containers.words import for_this_model, with_words
from coverid_core.errors import UsageError
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.music_library import MusicLibrary
from coverid_core.reports.assemble import files_of
from coverid_core.reports.model import Container, File, Stretch
from coverid_core.search.hints import song_names
from coverid_core.types import Link, Seconds

_log = logging.getLogger("coverid_core")

_WHOLE = 0.95


def list_songs(library: MusicLibrary, path: str) -> Container:
    """The songs of any file, whether or not it is in the library or holds several."""
    path, catalogue = absolute_path(path), library.catalogue
    track = library.catalogue.track_of(path)
    with catalogue.cache.guard():
        outline, verdict, listing = _search_file(catalogue, track, path, listen=True)
    if listing.problem and not catalogue.holdings.tracks_at([path]):  # or the scan has said so
        _log.warning("%s", listing.problem)
    edits = containers_of(catalogue).edits_of(track, catalogue.corrected().marks())
    songs = [played.occurrence.track for played in verdict.timeline]
    files = _files(library, {track, *songs, *(edit.song for edit in edits)})
    entry = next(iter(library.entries([path])), Entry(path, describe(path)))
    visitor = File(path=path, info=entry.info, recording=0, track=track, item_id=entry.item_id)
    own = next((file for file in files.get(track, ()) if file.path == path), visitor)
    return _container(catalogue, own, outline, verdict.timeline, listing, edits, files)


def holds_songs(catalogue: Catalogue, track: int, path: str, links: Sequence[Link]) -> bool:
    """Whether any cached track, with these links to the library, is a container."""
    if catalogue.containers is None:
        return False
    known = catalogue.corrected().containers()
    if track in catalogue.collection.members():
        return track in known
    if copies := {link.b for link in links if link.duplicate}:
        return not known.isdisjoint(copies)
    is_suspect = bool(catalogue.containers.suspects({track}, links))
    return is_suspect and _search_file(catalogue, track, path, listen=False)[1].is_container


def times_played(catalogue: Catalogue, tracks: Set[int]) -> dict[str, list[Seconds]]:
    """By the path of each container, when one of these tracks is played in it."""
    if catalogue.containers is None:
        return {}
    with catalogue.cache.guard():
        corrected = catalogue.corrected()
        marks = corrected.marks()
        holders = catalogue.containers.holders(tracks, marks) & corrected.containers()
        verdicts = catalogue.containers.judge(holders - marks.ignored, marks)
    times = {
        path: [each.seconds for each, _ in verdicts[holder].timeline if each.track in tracks]
        for path, holder in catalogue.holdings.paths_of(verdicts).items()
    }
    return {path: seconds for path, seconds in times.items() if seconds}


def _search_file(
    catalogue: Catalogue, track: int, path: str, *, listen: bool
) -> tuple[Outline, Verdict, Listing]:
    """What is stored of a member, or else the result of a search that stores nothing."""
    containers = containers_of(catalogue)
    listing = read_listing(path, containers.stored.durations([track])[track])
    marks, members = catalogue.corrected().marks(), catalogue.collection.members()
    if outline := containers.stored.outlines([track]).get(track):
        heard = containers.stored.occurrences([track])[track]
    else:
        songs = members - containers.not_songs(marks)
        outline, heard = containers.search(track, listed_of(listing.tracks), songs)
    if listen:
        outline, heard = for_this_model(lambda: catalogue.hearing, outline, heard)
    verdict = containers.verdict(track, outline, heard, marks)
    if (
        listen
        and (stretches := doubtful_stretches(verdict.timeline, outline))
        and catalogue.hearing
    ):
        outline, heard = with_words(
            containers, marks, catalogue.hearing, track, path, outline, stretches, heard
        )
        verdict = containers.verdict(track, outline, heard, marks)
    return outline, verdict, listing


def list_containers(
    library: MusicLibrary, paths: Collection[str] | None = None
) -> tuple[Container, ...]:
    """The containers at these paths, or all of them, by path. Reads no audio."""
    catalogue = library.catalogue
    if (containers := catalogue.containers) is None:
        return ()
    with catalogue.cache.guard():
        corrected = catalogue.corrected()
        tracks = corrected.containers() - corrected.ignored()
        if paths is not None:
            tracks &= set(catalogue.holdings.tracks_at(paths).values())
        marks = corrected.marks()
        verdicts = containers.judge(tracks, marks)
        edits = {track: containers.edits_of(track, marks) for track in verdicts}
        outlines = containers.stored.outlines(tracks)
    songs = {played.occurrence.track for each in verdicts.values() for played in each.timeline}
    songs |= {edit.song for own in edits.values() for edit in own}
    files = _files(library, outlines.keys() | songs)
    found, sheets = [], SheetFinder()
    for track, outline in outlines.items():
        for file in (file for file in files.get(track, ()) if file.track == track):
            listing = Listing()
            if outline.listed_starts:
                listing = read_listing(file.path, outline.duration_seconds, sheets)
            timeline = verdicts[track].timeline
            found.append(
                _container(catalogue, file, outline, timeline, listing, edits[track], files)
            )
    return tuple(sorted(found, key=lambda container: container.file.path))


def containers_of(catalogue: Catalogue) -> Containers:
    if catalogue.containers is None:
        raise UsageError("only the default measure can find the songs in a long file")
    return catalogue.containers


def _files(library: MusicLibrary, tracks: Collection[int]) -> dict[int, list[File]]:
    """For each track, the files of its recording."""
    if not tracks:
        return {}
    places = library.catalogue.survey(library.catalogue.paths_of(tracks)).placements
    recordings = {
        place.track: place.recording for place in places.values() if place.track in tracks
    }
    held, sets = set(recordings.values()), {place.cover_set for place in places.values()} - {None}
    paths = [p for p, place in places.items() if place.recording in held or place.cover_set in sets]
    copies = defaultdict(list)
    for file in files_of(library.entries(paths), places):
        copies[file.recording].append(file)
    return {t: copies[recording] for t, recording in recordings.items() if t and copies[recording]}


def _container(
    catalogue: Catalogue,
    file: File,
    outline: Outline,
    timeline: Sequence[Played],
    listing: Listing,
    edits: Sequence[Edit],
    files: Mapping[int, Sequence[File]],
) -> Container:
    timeline = [played for played in timeline if played.occurrence.track in files]
    # A song that is on its album and on a compilation is named from the folder with most songs.
    folders = Counter(
        folder
        for played in timeline
        for folder in {_folder(copy) for copy in files[played.occurrence.track]}
    )
    listed = _without_rejected_titles(listing.tracks, outline, edits, files)
    starts = tuple(track.start_seconds for track in listed)
    stretches = []
    for seconds, played, number in sections_of(timeline, replace(outline, listed_starts=starts)):
        own = ListedTrack(0.0) if number is None else listed[number]
        stretch = Stretch(seconds=seconds, listed_title=own.title, listed_artist=own.artist)
        if played:
            copies = files[played.occurrence.track]
            named = min(copies, key=lambda f: (not f.info.title, -folders[_folder(f)], f.path))
            stretch = _with_song(stretch, played, named)
        stretches.append(stretch)
    if not file.info.length_seconds:  # a chroma file has no header
        file = replace(file, info=replace(file.info, length_seconds=outline.duration_seconds))
    is_image = len(timeline) == len(stretches) > 1 and _is_image(catalogue, timeline, outline)
    return Container(file=file, timeline=tuple(stretches), same_as_tracks=is_image, listed=listed)


def _with_song(stretch: Stretch, played: Played, file: File) -> Stretch:
    occurrence = played.occurrence
    return replace(
        stretch,
        file=file,
        verdict="duplicate" if occurrence.same_recording else "version",
        confidence=played.confidence,
        file_seconds=occurrence.track_seconds,
        key_shift=occurrence.key_shift,
        tempo_ratio=occurrence.tempo_ratio,
        named_at=occurrence.named_at,
    )


def _without_rejected_titles(
    listed: Sequence[ListedTrack],
    outline: Outline,
    edits: Sequence[Edit],
    files: Mapping[int, Sequence[File]],
) -> tuple[ListedTrack, ...]:
    """Where the user has rejected a song, the file's own list may not name it either."""
    spans = list(pairwise([*(track.start_seconds for track in listed), outline.duration_seconds]))
    rejected = set[int]()
    for edit in (edit for edit in edits if not edit.is_played):
        names = {name for file in files.get(edit.song, ()) for name in song_names(file.title)}
        rejected |= {k for k in tracks_meant(edit, spans) if names & song_names(listed[k].title)}
    return tuple(replace(own, title="") if k in rejected else own for k, own in enumerate(listed))


def _folder(file: File) -> str:
    return os.path.dirname(file.path)


def _is_image(catalogue: Catalogue, timeline: Sequence[Played], outline: Outline) -> bool:
    """Whether whole tracks of the library, at their own speed, fill the file."""
    heard = [played.occurrence for played in timeline]
    durations = containers_of(catalogue).stored.durations(each.track for each in heard)
    silence = sum(map(length, outline.pauses))
    return all(
        each.same_recording
        and abs(each.tempo_ratio - 1) < 0.002
        and length(each.seconds) >= _WHOLE * durations.get(each.track, 0)
        for each in heard
    ) and sum(length(each.seconds) for each in heard) >= _WHOLE * (
        outline.duration_seconds - silence
    )
