"""Read the tracks of a cue sheet.

A sheet's ``FILE`` lines are only compared with the name of a file that we already have. Nothing
that a sheet names is ever opened.
"""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
import zlib
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PureWindowsPath

from coverid_core.errors import CueSheetError, UnreadableFileError, UnusableFileError
from coverid_core.files.access import open_file, system_path

MAX_BYTES = 1_000_000
FRAMES_A_SECOND = 75
UNKNOWN_TITLE = "Unknown"
"""What our own sheets call a stretch that has no name."""

MARK = 'REM COMMENT "coverid'
"""How our own sheets begin."""

_LATIN = ["cp1252", "cp1250", "cp1254"]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949"]
_WIDE = ["utf-16", "utf-16-le", "utf-16-be"]
_CLEARLY_CENTRAL = 2
"""How much likelier than cp1252 a guess of cp1250 must be. Western text often passes for it."""
_COMMAND = re.compile(r"\s*(FILE|TRACK|INDEX|TITLE|PERFORMER)\s+(.*)", re.IGNORECASE)
_TIME = re.compile(r"([0-9]{1,4}):([0-5]?[0-9])(?::([0-6]?[0-9]|7[0-4]))?")


@dataclass(frozen=True)
class ListedTrack:
    """A track of a cue sheet, or a chapter. It lasts until the next one starts."""

    start_seconds: float
    title: str = ""
    artist: str = ""


def parse_sheet(text: str) -> dict[str, list[ListedTrack]]:
    """The audio tracks of each file that the sheet names, by the name without its folders."""
    tracks: dict[str, list[ListedTrack]] = {}
    album: dict[str, str] = {}
    fields, file, is_audio = album, "", False
    starts: list[tuple[str, float, dict[str, str]]] = []
    for number, line in enumerate(re.split("\r\n?|\n", text), 1):
        if not (match := _COMMAND.match(line.lstrip("\ufeff"))):
            continue
        command, value = match[1].upper(), match[2].strip().rstrip("\x1a\0")
        if command == "FILE":
            file = _file_name(value)
            tracks.setdefault(file, [])
        elif command == "TRACK":
            fields, is_audio = {}, not re.search("MODE|CDI", value, re.IGNORECASE)
        elif command != "INDEX":
            fields[command] = _unquoted(value)
        elif is_audio and (time := re.fullmatch(r"0*1\s+(.*)", value)):  # 00 starts the gap
            start = _seconds(time[1], number)
            if starts and starts[-1][0] == file and start <= starts[-1][1]:
                raise CueSheetError(f"line {number}: {time[1]} is not after the track before")
            starts.append((file, start, fields))
    for file, start, fields in starts:
        title = fields.get("TITLE", "")
        artist = fields.get("PERFORMER", album.get("PERFORMER", ""))
        listed = ListedTrack(start) if title == UNKNOWN_TITLE else ListedTrack(start, title, artist)
        tracks.setdefault(file, []).append(listed)
    if not starts:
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
    stem = _stem(os.path.basename(path))
    return next((tracks for name, tracks in sheet.items() if _stem(name) == stem), None)


Found = tuple[str, list[ListedTrack]]
"""The path of a sheet, and the tracks that it gives one audio file."""


class SheetFinder:
    """Reads the sheets of each folder once, however many of its files are asked about."""

    def __init__(self) -> None:
        self._folders: dict[str, dict[str, Found | CueSheetError]] = {}

    def beside(self, path: str) -> Found | None:
        """The sheet in the same folder that has the file's name, or else that names the file.

        A sheet of our own gives no tracks until it is edited: our guesses are no evidence.
        Raises `CueSheetError` if the only such sheet is malformed.
        """
        folder, name = os.path.split(path)
        if folder not in self._folders:
            self._folders[folder] = _sheets_by_audio(folder)
        sheets = self._folders[folder]
        found = sheets.get(_folded(name)) or sheets.get(_stem(name))
        if isinstance(found, CueSheetError):
            raise found
        return found


def sheet_beside(path: str) -> Found | None:
    """`SheetFinder.beside`, for a single file."""
    return SheetFinder().beside(path)


def _sheets_by_audio(folder: str) -> dict[str, Found | CueSheetError]:
    """By the name of the audio file that each is for, with or without its extension."""
    ours: dict[str, Found | CueSheetError] = {}
    malformed: dict[str, CueSheetError] = {}
    naming: dict[str, Found] = {}
    namesakes: dict[str, Found] = {}
    names = _names_in(folder)
    sheets = [name for name in names if name.lower().endswith(".cue")]
    stems = set(map(_stem, names)) if sheets else set()
    for name in sorted(sheets, reverse=True):
        path = os.path.join(folder, name)
        try:
            sheet = parse_sheet(text := _read_text(path, stems))
        except (CueSheetError, UnreadableFileError, UnusableFileError) as error:
            malformed[_stem(name)] = CueSheetError(f"{name}: {error}")
            continue
        if is_our_own(text):
            ours |= {_stem(file): (path, []) for file in (name, *sheet)}
            continue
        naming |= {_stem(file): (path, tracks) for file, tracks in sheet.items()}
        if len(sheet) == 1:  # whatever it names: both may have been renamed after the rip
            namesakes[_stem(name)] = path, next(iter(sheet.values()))
    return ours | malformed | naming | namesakes


def _names_in(folder: str) -> list[str]:
    try:
        with os.scandir(system_path(folder or ".")) as entries:
            return [entry.name for entry in entries]
    except OSError:
        return []


def _read_text(path: str, stems: Collection[str]) -> str:
    """`stems` are those of the files beside the sheet."""
    with open_file(path) as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise CueSheetError(f"it is larger than the limit of {MAX_BYTES // 10**6} MB")
    encodings, sample = _WIDE, data
    if data.rstrip(b"\0").count(0) < len(data) / 10:  # in UTF-16 about half of the bytes are
        data = data.replace(b"\0", b"")
        with suppress(UnicodeDecodeError):
            return data.decode()
        # The commands are English, and would drown out the few words that tell.
        sample = b" ".join(part for part in re.split(rb'["\r\n]', data) if not part.isascii())
        # Other scripts come in runs. A few lone accents would often be taken for one of them.
        likely = _LATIN + _OTHER_SCRIPTS if re.search(rb"[\x80-\xff]{3}", data) else _LATIN
        encodings = _naming_most_files(data, stems) or likely
    return data.decode(_guess(sample, encodings), "replace")


def _naming_most_files(data: bytes, stems: Collection[str]) -> list[str]:
    """The encodings in which the most FILE names beyond ASCII exist, if any of them does."""
    lines = (line.split(maxsplit=1) for line in data.splitlines() if not line.isascii())
    values = {words[-1].strip() for words in lines if words[0].upper() == b"FILE"}
    counts = {}
    for encoding in _LATIN + _OTHER_SCRIPTS:
        named = (_stem(_file_name(value.decode(encoding, "replace"))) for value in values)
        counts[encoding] = sum(not stem.isascii() and stem in stems for stem in named)
    return [encoding for encoding, count in counts.items() if 0 < count == max(counts.values())]


def _guess(sample: bytes, encodings: Sequence[str]) -> str:
    if len(encodings) == 1:
        return encodings[0]
    import chardet

    guesses = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=encodings, no_match_encoding=encodings[0]
    )
    odds = {codecs.lookup(name).name: g["confidence"] for g in guesses if (name := g["encoding"])}
    if not odds:
        raise CueSheetError("it is not text")
    best = next(iter(odds))
    doubtful = best == "cp1250" and odds[best] < _CLEARLY_CENTRAL * odds.get("cp1252", 0)
    return "cp1252" if doubtful else best


def _file_name(value: str) -> str:
    """The last word is the type. A Windows path may use either kind of slash."""
    name = value if value.endswith('"') else (value.rsplit(maxsplit=1) or [""])[0]
    return PureWindowsPath(_unquoted(name)).name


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
