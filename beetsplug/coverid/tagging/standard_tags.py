"""Fills tags that other programs fill too, and tells our values from theirs.

The tag `FILLED_TAG` lists a checksum of each value that we wrote. So the file itself shows which
are ours, even in another library, and a value that someone has edited since is theirs.
"""

from __future__ import annotations

import zlib
from collections.abc import Mapping

from beetsplug.coverid.beets_db.fields import FILLS, KIND, ORIGINAL_ARTIST, TITLE, Values
from coverid_core.tags.names import Tags

FILLED_TAG = "cover_filled"
SOURCES = {"work": TITLE, "grouping": TITLE, "original_artist": ORIGINAL_ARTIST}
"""The field that each tag is filled from."""


def wanted_standard_tags(found: Tags, values: Values, in_beets: Mapping[str, str]) -> Tags:
    """The standard tags of a file that has `found`, for an item with these fields.

    `in_beets` has the item's own columns of the same names, which may not be in the file yet.
    """
    ours = (found[FILLED_TAG] or "").split()

    def is_free(name: str, text: str | None) -> bool:
        return not text or _mark(name, text) in ours

    wanted: Tags = {}
    for name, field in SOURCES.items():
        if is_free(name, found[name]):
            asked = name in values.get(FILLS, "").split() and is_free(name, in_beets.get(name))
            applies = field != ORIGINAL_ARTIST or values.get(KIND) == "cover"
            wanted[name] = values.get(field) if asked and applies else None
    marks = [_mark(name, text) for name, text in wanted.items() if text]
    return wanted | {FILLED_TAG: " ".join(marks) or None}


def _mark(name: str, text: str) -> str:
    return f"{name}:{zlib.crc32(text.encode(errors='replace')):08x}"
