"""Read the tracks of a cue sheet.

A sheet's ``FILE`` lines are only compared with the name of a file that we already have. Nothing
that a sheet names is ever opened.
"""

from __future__ import annotations

import os
import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import NamedTuple

from coverid_core.errors import CueSheetError, UnreadableFileError, UnusableFileError
from coverid_core.files.access import system_path
from coverid_core.files.text import read_text

MAX_BYTES = 1_000_000
FRAMES_A_SECOND = 75
UNKNOWN_TITLE = "Unknown"
"""What our own sheets call a stretch that has no name."""

MARK = 'REM COMMENT "coverid'
"""How our own sheets begin."""

_COMMAND = re.compile(
    r"\s*(?:REM\s+(?=DATE|GENRE))?(FILE|TRACK|INDEX|TITLE|PERFORMER|DATE|GENRE)\s+(.*)",
    re.IGNORECASE,
)
_TIME = re.compile(r"([0-9]{1,4}):([0-5]?[0-9])(?::([0-6]?[0-9]|7[0-4]))?")


@dataclass(frozen=True)
class ListedTrack:
    """A track of a cue sheet, or a chapter. It lasts until the next one starts."""

    start_seconds: float
    title: str = ""
    artist: str = ""
    album: Mapping[str, str] = field(default_factory=dict, compare=False)
    """What the sheet says before its first track: ``TITLE``, ``PERFORMER``, ``DATE``, ``GENRE``."""


class _Index(NamedTuple):
    number: int
    line: int
    file: str
    time: str


def parse_sheet(text: str) -> dict[str, list[ListedTrack]]:
    """The audio tracks of each file that the sheet names, by that name with forward slashes."""
    tracks: dict[str, list[ListedTrack]] = {}
    album: dict[str, str] = {}
    fields, file = album, ""
    indexes: list[_Index] = []
    audio_tracks = []
    for number, line in enumerate(re.split("\r\n?|\n", text), 1):
        if not (match := _COMMAND.match(line.lstrip("\ufeff"))):
            continue
        command, value = match[1].upper(), match[2].strip().rstrip("\x1a\0")
        if command == "FILE":
            file = _file_name(value)
            tracks.setdefault(file, [])
        elif command == "TRACK":
            fields, indexes = {}, []
            if not re.search("MODE|CDI", value, re.IGNORECASE):
                audio_tracks.append((fields, indexes))
        elif command != "INDEX":
            fields[command] = _unquoted(value)
        elif index := re.fullmatch(r"([0-9]{1,3})\s+(.*)", value):
            indexes.append(_Index(int(index[1]), number, file, index[2]))
    for fields, indexes in audio_tracks:
        # Index 00 starts the gap before a track, so it serves only where there is no other.
        if first := min(indexes, key=lambda each: (each.number == 0, each.number), default=None):
            start, own = _seconds(first.time, first.line), tracks.setdefault(first.file, [])
            if own and start <= own[-1].start_seconds:
                raise CueSheetError(
                    f"line {first.line}: {first.time} is not after the track before"
                )
            title = fields.get("TITLE", "")
            names = title, fields.get("PERFORMER", album.get("PERFORMER", ""))
            own.append(ListedTrack(start, *(("", "") if title == UNKNOWN_TITLE else names), album))
    if not any(tracks.values()):
        raise CueSheetError("it lists no tracks")
    return tracks


def signed(lines: Sequence[str]) -> list[str]:
    """The lines of a sheet of ours, after one that will show whether anybody has edited them."""
    checksum = zlib.crc32("\n".join(lines).encode(errors="replace"))
    return [f'{MARK} {checksum:08x}"', *lines]


def is_our_own(text: str) -> bool:
    """Whether we wrote this sheet, and it says just what it said then."""
    lines = text.lstrip("\ufeff").strip().splitlines()
    return lines == signed(lines[1:])


def tracks_of(sheet: dict[str, list[ListedTrack]], path: str) -> list[ListedTrack] | None:
    """The tracks that the sheet gives a file of this name, whatever its extension is now."""
    by_key = _by_key(sheet)
    return by_key.get(_with_folder(path)) or by_key.get(_stem(os.path.basename(path)))


class Found(NamedTuple):
    path: str
    """Of the sheet."""
    tracks: list[ListedTrack]
    """Those that it gives one audio file."""
    doubt: str = ""
    """Why its names may have been misread."""


class SheetFinder:
    """Reads the sheets of each folder once, however many of its files are asked about."""

    def __init__(self) -> None:
        self._folders: dict[str, dict[str, Found | CueSheetError]] = {}

    def beside(self, path: str) -> Found | None:
        """The sheet in the same folder that has the file's name, or else that names the file.

        Failing that, one in the folder above that names the file with its folder.
        A sheet of our own gives no tracks until it is edited: our guesses are no evidence.
        Raises `CueSheetError` if the only such sheet is malformed.
        """
        folder, name = os.path.split(path)
        here, above = self._sheets_in(folder), self._sheets_in(os.path.dirname(folder))
        found = here.get(_folded(name)) or here.get(_stem(name)) or above.get(_with_folder(path))
        if isinstance(found, CueSheetError):
            raise found
        return found

    def _sheets_in(self, folder: str) -> dict[str, Found | CueSheetError]:
        if folder not in self._folders:
            self._folders[folder] = _sheets_by_audio(folder)
        return self._folders[folder]


def sheet_beside(path: str) -> Found | None:
    """`SheetFinder.beside`, for a single file."""
    return SheetFinder().beside(path)


def _sheets_by_audio(folder: str) -> dict[str, Found | CueSheetError]:
    """By the name of the audio file that each is for, with or without its extension."""
    ours: dict[str, Found | CueSheetError] = {}
    malformed: dict[str, CueSheetError] = {}
    naming: dict[str, Found] = {}
    namesakes: dict[str, Found] = {}
    for name in sorted(_sheet_names(folder), reverse=True):
        path = os.path.join(folder, name)
        try:
            text = read_text(path, MAX_BYTES)
            sheet = parse_sheet(text.content)
        except (CueSheetError, UnreadableFileError, UnusableFileError) as error:
            malformed[_stem(name)] = CueSheetError(f"{name}: {error}")
            continue
        if is_our_own(text.content):
            ours |= dict.fromkeys((_stem(name), *_by_key(sheet)), Found(path, []))
            continue
        naming |= {key: Found(path, tracks, text.doubt) for key, tracks in _by_key(sheet).items()}
        if len(sheet) == 1:  # whatever it names: both may have been renamed after the rip
            namesakes[_stem(name)] = Found(path, next(iter(sheet.values())), text.doubt)
    return ours | malformed | naming | namesakes


def _sheet_names(folder: str) -> list[str]:
    try:
        with os.scandir(system_path(folder or ".")) as entries:
            return [e.name for e in entries if e.name.lower().endswith(".cue") and e.is_file()]
    except OSError:
        return []


def _by_key(sheet: dict[str, list[ListedTrack]]) -> dict[str, list[ListedTrack]]:
    """By the stem of each file with its folder, and by the stem alone if no other file has it."""
    stems = {file: _stem(PurePosixPath(file).name) for file in sheet}
    counts = Counter(stems.values())
    alone = {stem: sheet[file] for file, stem in stems.items() if counts[stem] == 1}
    return alone | {_with_folder(file): tracks for file, tracks in sheet.items()}


def _with_folder(path: str) -> str:
    return _stem("/".join(path.replace(os.sep, "/").split("/")[-2:]))


def _file_name(value: str) -> str:
    """The last word is the type."""
    name = value if value.endswith('"') else (value.rsplit(maxsplit=1) or [""])[0]
    return _unquoted(name).replace("\\", "/")


def _seconds(time: str, line: int) -> float:
    if not (match := _TIME.fullmatch(time)):
        raise CueSheetError(f"line {line}: {time[:20]!r} is not a time like 12:34:56")
    minutes, seconds, frames = (int(part or 0) for part in match.groups())
    return 60 * minutes + seconds + frames / FRAMES_A_SECOND


def _unquoted(value: str) -> str:
    """Rippers do not escape the quotes inside a title, so only the outer ones count."""
    return value[1:].removesuffix('"').strip() if value.startswith('"') else value


def _stem(name: str) -> str:
    return _folded(os.path.splitext(name)[0])


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
