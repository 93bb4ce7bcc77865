"""What a keeper takes over from a spare copy: the fields that it lacks, and the plays."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

_COUNTS = frozenset({"play_count", "playcount", "plays", "skip_count", "fmps_playcount"})
"""Each copy was played on its own, so these add up."""
_LATEST = frozenset({"last_played", "last_skipped"})

# These describe one file, or are coverid's own findings.
_OF_THE_FILE = (
    *("cover_", "coverid_", "rg_", "r128_", "acoustid_fingerprint", "encoder", "bitrate"),
    *("alt.", "source_path", "data_source"),
)
_NEVER = frozenset(
    {"id", "path", "album_id", "added", "mtime", "artpath"}
    | {"format", "length", "samplerate", "bitdepth", "channels"}
)
# The fields that are true only together with another field.
_DEPENDS_ON = {
    "album": re.compile(
        r"(album|mb_album|mb_release|release|disc|catalognum).*|track(total)?|comp|media|label"
        r"|barcode|asin|country|year|month|day"
    ),
    "artist": re.compile(r"(mb_)?artist.*"),
    "year": re.compile(r"month|day"),
    "original_year": re.compile(r"original_.*"),
    "composers": re.compile(r"composer.*"),
}


def inherited(keeper: Mapping[str, Any], spare: Mapping[str, Any]) -> dict[str, Any]:
    """The keeper's new values. A keeper on another album takes no track number, label or year."""
    foreign = [
        fields for head, fields in _DEPENDS_ON.items() if _differ(keeper.get(head), spare.get(head))
    ]
    values = {}
    for name, value in spare.items():
        own: Any = keeper.get(name)
        if is_empty(value) or name in _NEVER or name.startswith(_OF_THE_FILE):
            continue
        if is_empty(own):
            if not any(fields.fullmatch(name) for fields in foreign):
                values[name] = value
            continue
        with suppress(TypeError, ValueError, OverflowError):
            if name in _COUNTS:
                values[name] = type(own)(_count(own) + _count(value))
            elif name in _LATEST and float(value) > float(own or 0):
                values[name] = value
    return values


def descriptive(own: Mapping[str, Any], donor: Mapping[str, Any]) -> dict[str, Any]:
    """Like `inherited`, for a donor that stays and so keeps its plays."""
    plays = _COUNTS | _LATEST
    return inherited(own, {name: value for name, value in donor.items() if name not in plays})


def uninherited(name: str, before: Any, after: Any, now: Any) -> Any:
    """A field's value once its inheritance is taken back. Later edits and plays stay."""
    if now == after:
        return before
    if name in _COUNTS and now is not None:
        with suppress(TypeError, ValueError, OverflowError):
            if _count(now) >= _count(after):
                return type(now)(_count(now) - _count(after) + _count(before))
    return now


def _count(value: Any) -> int:
    return int(float(value or 0))


def is_empty(value: Any) -> bool:
    return not value or value in ("0", "0.0")


def _differ(own: Any, other: Any) -> bool:
    return not is_empty(own) and str(own).casefold() != str(other).casefold()
