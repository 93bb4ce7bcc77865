"""The tracks that a long file is split into: where it is cut, and what each is called."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from coverid_core.audio.cue_sheet import ListedTrack
from coverid_core.containers.sections import remainders
from coverid_core.containers.timeline import length, overlap
from coverid_core.files.names import as_file_name
from coverid_core.model import manifest
from coverid_core.reports.model import Container, Part, Stretch
from coverid_core.search.hints import without_notes
from coverid_core.types import Seconds

_VARIOUS_ARTISTS = "Various Artists"


def parts_of(
    container: Container,
    seconds: float,
    quietest: Callable[[Seconds], float],
    folder: str,
    extension: str,
) -> list[Part]:
    """Together they are all of the file's ``seconds``: each pause goes to its neighbours."""
    stretches = list(_listed_tracks(container, seconds) if container.listed else container.timeline)
    stretches = [each for each in stretches if each.seconds[0] < seconds]

    def cut(before: Stretch, after: Stretch) -> float:
        if container.listed or (after.named_at and after.named_at.end):
            return after.seconds[0]
        return quietest((before.seconds[1], after.seconds[0]))

    spans = pairwise([0.0, *(cut(*pair) for pair in pairwise(stretches)), seconds])
    parts, digits = [], max(len(str(len(stretches))), 2)
    for number, (stretch, span) in enumerate(zip(stretches, spans, strict=False), 1):
        title = _title(stretch) or f"Track {number:0{digits}}"
        name = as_file_name(f"{number:0{digits}} {title}") + extension
        composer = stretch.file.info.composer if stretch.file else ""
        artist = stretch.artist or _artist_of_all(container)
        parts.append(Part(os.path.join(folder, name), span, title, artist, composer))
    return parts


def album_tags(container: Container, parts: Sequence[Part]) -> Mapping[str, str]:
    """What makes the parts one album. The file's own tags outrank its cue sheet."""
    info, sheet = container.file.info, _sheet(container)
    artists = {part.artist for part in parts} - {""}
    performer = _VARIOUS_ARTISTS if len(artists) > 1 else next(iter(artists), "")
    tags = {
        "album": info.album or sheet.get("TITLE") or container.file.title,
        "albumartist": info.albumartist or sheet.get("PERFORMER") or info.artist or performer,
        "date": str(info.release_year or info.year or sheet.get("DATE", "")),
        "genre": info.genre or sheet.get("GENRE", ""),
    }
    return {name: value for name, value in tags.items() if value}


def _sheet(container: Container) -> Mapping[str, str]:
    return container.listed[0].album if container.listed else {}


def _artist_of_all(container: Container) -> str:
    info = container.file.info
    return info.artist or info.albumartist or _sheet(container).get("PERFORMER", "")


def _title(stretch: Stretch) -> str:
    """A note such as "(2009 remaster)" is not true of another performance."""
    if stretch.listed_title or stretch.verdict != "version":
        return stretch.title
    return without_notes(stretch.title)


def _listed_tracks(container: Container, seconds: float) -> list[Stretch]:
    """Just the tracks that the file lists, whatever was heard, but for those the user has named."""
    named = [each for each in container.timeline if each.named_at]
    return sorted([*named, *_around(named, container, seconds)], key=lambda each: each.seconds)


def _around(named: Sequence[Stretch], container: Container, seconds: float) -> Iterator[Stretch]:
    hidden = ListedTrack(0.0)  # what comes before the first track
    tracks = [hidden, *container.listed]
    spans = pairwise([*(track.start_seconds for track in tracks), seconds])
    for track, span in zip(tracks, spans, strict=True):
        for rest in remainders(span, (each.seconds for each in named)):
            is_whole = rest == span and track is not hidden
            if is_whole or length(rest) >= manifest.TIMELINE_UNKNOWN_SECONDS:
                songs = (s for s in container.songs if overlap(s.seconds, rest) > length(rest) / 2)
                song = replace(next(songs, Stretch(seconds=rest)), seconds=rest)
                yield replace(song, listed_title=track.title, listed_artist=track.artist)
