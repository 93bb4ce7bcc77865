"""The rule of inheritance, for the fields that beets has of two items."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from coverid_core.cleanup import inheritance
from coverid_core.cleanup.inheritance import COUNTS, OTHER, Bequest, Terms, Values
from coverid_core.tags.inventory import holds

Fields = Mapping[str, Any]
"""An item's fields, as its database has them."""

OF_ALBUM = "album."
"""Before the name of a flexible field of the item's album."""

_OF_THE_FILE = re.compile(
    r"id|path|album_id|mtime|artpath|format|length|samplerate|bitdepth|channels|source_path"
    r"|data_source|acoustid_fingerprint|(coverid_|rg_|r128_|encoder|bitrate|alt\.).*"
    r"|album\.(art_source|data_source|source_path)"
)
_OF_THE_RELEASE = re.compile(
    r"(album(?!\.)|mb_album|mb_release|release|disc|catalognum).*|track(total|_alt)?|comp|media|label"
    r"|barcode|asin|country|script|year|month|day"
)
_DELIMITER = "\\\u2400"
_LISTS = re.compile(r".*(artist|composer|lyricist|arranger|remixer|genre|type|num|id)s(_.*)?")
_TEXTS = frozenset({"comments", "lyrics"})
"""These take a second value as a further paragraph."""
_FIELD_OF_TAG = {
    **{"tracknumber": "track", "discnumber": "disc", "compilation": "comp", "genre": "genres"},
    **{"comment": "comments", "composer": "composers", "date": "year"},
}


@cache
def _separator(name: str) -> str:
    if name in _TEXTS or name.startswith(OTHER):
        return "\n\n"
    return _DELIMITER if _LISTS.fullmatch(name) else ""


@cache
def _passes(name: str) -> bool:
    return not _OF_THE_FILE.fullmatch(name)


_VOCABULARY = inheritance.Vocabulary(
    of_release=lambda name: bool(_OF_THE_RELEASE.fullmatch(name)),
    is_list=lambda name: bool(_separator(name)),
)


def inherited(keeper: Fields, spare: Fields, terms: Terms) -> tuple[dict[str, Any], Bequest]:
    """The keeper's new values, and the bequest that they come from."""
    differing = {n: v for n, v in spare.items() if v and (n in COUNTS or v != keeper.get(n))}
    lacking = _values(differing)
    own = _values({name: keeper.get(name) for each in lacking for name in (each, OTHER + each)})
    result = inheritance.bequest(own, lacking, _VOCABULARY, terms)
    values = {
        name: _separator(name).join(map(str, each)) if each[1:] else each[0]
        for name, each in result.values.items()
    }
    return values, replace(result, conflicts=[f"in beets, {each}" for each in result.conflicts])


def bequeathed(spare: Fields, with_album: bool) -> Fields:
    """The fields of an album pass only where it goes whole."""
    return {name: v for name, v in spare.items() if with_album or not name.startswith(OF_ALBUM)}


def same_release(a: Fields, b: Fields) -> bool:
    names = ("album", "albumartist", "musicbrainz_albumid", "compilation", "tracknumber")
    tags = ({n: (item[_field(n)],) for n in names if item.get(_field(n))} for item in (a, b))
    return inheritance.same_release(*tags)


def has_tag(item: Fields, name: str, value: str) -> bool:
    """Whether the library has this value of a tag, so that no file needs to."""
    values = tuple(map(str, _values(item).get(_field(name), ())))
    if name == "date" and values:
        values = ("-".join(f"{item[n]:02}" for n in ("year", "month", "day") if item.get(n)),)
    return holds(name, values, value)


def _field(tag: str) -> str:
    return _FIELD_OF_TAG.get(tag) or tag.replace("musicbrainz_", "mb_")


def _values(item: Fields) -> Values:
    return {
        name: tuple(value.split(_separator(name)))
        if isinstance(value, str) and _separator(name)
        else (value,)
        for name, value in item.items()
        if value and value not in ("0", "0.0") and _passes(name)
    }
