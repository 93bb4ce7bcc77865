"""A container's timeline as a cue sheet."""

from __future__ import annotations

import os

from coverid_core.audio.cue_sheet import FRAMES_A_SECOND, UNKNOWN_TITLE, signed
from coverid_core.errors import CueSheetError
from coverid_core.reports.model import Container

_FILE_TYPES = {".mp3": "MP3", ".aif": "AIFF", ".aiff": "AIFF"}


def cue_sheet(container: Container, sheet_path: str) -> bytes:
    """One track for each stretch. The audio is named relative to the sheet, where players look."""
    file = container.file
    name = os.path.relpath(file.path, os.path.dirname(os.path.abspath(sheet_path)))
    if set(name) & set('"\r\n'):
        raise CueSheetError(f"a cue sheet cannot name {name!r}: it has a quote or a line break")
    if not container.timeline:  # players refuse a sheet with no tracks, and so does a scan
        raise CueSheetError(f"no cue sheet was written: {file.path} has no music to list")
    lines = []
    if file.info.artist:
        lines.append(f"PERFORMER {_quoted(file.info.artist)}")
    lines.append(f"TITLE {_quoted(file.info.album or file.title)}")
    lines.append(f'FILE "{name}" {_FILE_TYPES.get(os.path.splitext(name)[1].lower(), "WAVE")}')
    for number, stretch in enumerate(container.timeline, 1):
        lines.append(f"  TRACK {number:02} AUDIO")
        lines.append(f"    TITLE {_quoted(stretch.title or UNKNOWN_TITLE)}")
        if stretch.artist:
            lines.append(f"    PERFORMER {_quoted(stretch.artist)}")
        start = _time(stretch.seconds[0])
        if number == 1 and start != _time(0):
            lines.append(f"    INDEX 00 {_time(0)}")
        lines.append(f"    INDEX 01 {start}")
    # With no byte order mark, which cuetools takes for a syntax error.
    return "".join(line + "\r\n" for line in signed(lines)).encode("utf-8", "surrogateescape")


def _quoted(text: str) -> str:
    """The format has no escapes, so a quote or a line break would end the value."""
    plain = "".join(character if character.isprintable() else " " for character in text)
    return '"{}"'.format(plain.replace('"', "'").replace("\\", "/"))


def _time(seconds: float) -> str:
    whole, frames = divmod(round(seconds * FRAMES_A_SECOND), FRAMES_A_SECOND)
    return f"{whole // 60:02}:{whole % 60:02}:{frames:02}"
