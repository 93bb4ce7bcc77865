"""What people store in a file and no other copy can take over: cue points and attached files.

Cue points and beat grids count samples, and each encoding of a recording starts at another one.
"""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

import mutagen
from mutagen import id3
from mutagen.apev2 import APEBinaryValue

from coverid_core.files.access import system_path

_CUE_POINTS = re.compile(
    r".*serato.*(markers|beatgrid).*|.*traktor.*|GEOB:(cuepoints|beatgrid)|(TXXX:)?(cuepoints|beatgrid)"
    r"|----:com\.mixedinkey.*:(cuepoints|beatgrid)",
    re.IGNORECASE,
)
_MADE_AGAIN = re.compile(r"GEOB:(serato.*|key|energy)|cover art.*", re.IGNORECASE)
"""What a program works out from the sound, and art, which does pass."""


def lost_with(spare: str, keeper: str) -> str:
    """What only `spare` holds, in words, or else nothing."""
    own = _attachments(spare)
    kept = set(_attachments(keeper)) if own else set()
    return next((what for what, content in own if (what, content) not in kept), "")


def _attachments(path: str) -> list[tuple[str, bytes]]:
    tags: Any = None
    with suppress(mutagen.MutagenError):
        tags = getattr(mutagen.File(system_path(path)), "tags", None)
    found = []
    for key, value in tags.items() if tags else ():
        if _CUE_POINTS.match(key):
            found.append(("a DJ's cue points or beat grid", _content(value)))
        elif isinstance(value, id3.GEOB | APEBinaryValue) and not _MADE_AGAIN.fullmatch(key):
            found.append(("an attached file", _content(value)))
    return found


def _content(value: Any) -> bytes:
    data = getattr(value, "data", None)
    return data if isinstance(data, bytes) else ascii(value).encode()
