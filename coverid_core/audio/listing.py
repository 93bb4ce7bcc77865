"""What a long file says about its own tracks, in a cue sheet or in chapters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from coverid_core.audio.cue_sheet import ListedTrack, SheetFinder, parse_sheet, tracks_of
from coverid_core.audio.formats import is_chroma_file
from coverid_core.errors import CueSheetError, UnreadableFileError, UnusableFileError
from coverid_core.files.access import system_path


@dataclass(frozen=True)
class Listing:
    """The tracks in order, or none if the file lists fewer than two."""

    tracks: tuple[ListedTrack, ...] = ()
    problem: str = ""
    """Why a cue sheet was left unused, or may have been misread."""


def read_listing(path: str, duration_seconds: float, sheets: SheetFinder | None = None) -> Listing:
    """From the sheet beside the file, or else the sheet inside it, or else its chapters."""
    problem = ""

    def beside(path: str) -> list[ListedTrack]:
        nonlocal problem
        found = (sheets or SheetFinder()).beside(path)
        if found and found.doubt and len(found.tracks) > 1:
            problem = f"{found.path}: {found.doubt}"
        return found.tracks if found else []

    for read in (beside,) if is_chroma_file(path) else (beside, _embedded, _flac_table, _chapters):
        try:
            tracks = read(path)
            # The last track of a CD may be a few silent seconds that the encoder dropped.
            if any(track.start_seconds >= duration_seconds for track in tracks[:-1]):
                raise CueSheetError("its tracks go on after the audio has ended")
        except CueSheetError as error:
            problem = problem or f"left the cue sheet of {path} unused: {error}"
        except (UnreadableFileError, UnusableFileError):
            break
        else:
            tracks = [track for track in tracks if track.start_seconds < duration_seconds]
            if len(tracks) > 1:
                return Listing(tuple(tracks), problem)
    return Listing(problem=problem)


def _embedded(path: str) -> list[ListedTrack]:
    from coverid_core.audio.container import open_audio

    with open_audio(path) as source:
        tags = {**source.container.metadata, **source.stream.metadata}
    texts = [value for name, value in tags.items() if name.casefold() == "cuesheet"]
    if not texts:
        return []
    sheet = parse_sheet(texts[0])
    return next(iter(sheet.values())) if len(sheet) == 1 else tracks_of(sheet, path) or []


def _flac_table(path: str) -> list[ListedTrack]:
    """FFmpeg shows this table as chapters, but starts each at the gap before its track."""
    from mutagen import MutagenError
    from mutagen.flac import FLAC

    try:
        flac: Any = FLAC(system_path(path))
    except MutagenError:
        return []
    return [
        ListedTrack((track.start_offset + index.index_offset) / flac.info.sample_rate)
        for track in (flac.cuesheet.tracks if flac.cuesheet else ())
        for index in track.indexes
        if index.index_number == 1
    ]


def _chapters(path: str) -> list[ListedTrack]:
    from coverid_core.audio.container import open_audio

    with open_audio(path) as source:
        chapters = source.container.chapters()
    tracks = {}
    for chapter in chapters:
        start = max(float(chapter["start"] * (chapter["time_base"] or 0)), 0.0)
        tags = {name.casefold(): value for name, value in chapter["metadata"].items()}
        tracks[start] = ListedTrack(start, tags.get("title", ""), tags.get("artist", ""))
    return [tracks[start] for start in sorted(tracks)]
