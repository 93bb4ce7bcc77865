"""The flexible fields of the plugin: their names, their types and fast queries on them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from beets.dbcore import Model, query, types

SET = "cover_set"
RECORDING = "cover_recording"
CONFIDENCE = "cover_confidence"
ORIGINAL = "cover_original"
KIND = "cover_kind"
TAKE = "cover_take"
WHY = "cover_why"
TITLE = "cover_title"
VERSIONS = "cover_versions"
ORIGINAL_ARTIST = "cover_original_artist"
CONTAINER = "cover_container"
CONTAINS = "cover_contains"
BEST = "cover_best"
SPARE = "cover_spare"
RANK = "cover_rank"
QUALITY = "cover_quality"
FILLS = "coverid_fills"
"""The standard tags to fill. As a field, it makes a change of that setting show like any other."""

FIELDS = (
    SET,
    RECORDING,
    CONFIDENCE,
    ORIGINAL,
    KIND,
    TAKE,
    WHY,
    TITLE,
    VERSIONS,
    ORIGINAL_ARTIST,
    CONTAINER,
    CONTAINS,
    BEST,
    SPARE,
    RANK,
    QUALITY,
    FILLS,
)

TAGGED_FIELDS = (SET, CONFIDENCE, ORIGINAL, KIND)
"""People delete files by `RECORDING`, so it must never travel to another library in a tag."""

PENDING = "coverid_pending"
"""Work left to do on an item. It is stored with the change that causes it, so no crash loses it."""

AWAITS_TRANSFER = "transfer"
"""Being imported, and its path may still be that of the source, which is not ours to write."""
AWAITS_MATCH = "match"
AWAITS_TAGS = "tags"

Values = dict[str, str]
"""Some of an item's fields, as the text that beets stores."""

Clause = tuple[str | None, Sequence[Any]]


def _having(key: str, condition: str, values: Sequence[Any]) -> Clause:
    # Left to itself, beets tests a flexible field by building every item of the library.
    return (
        f"items.id IN (SELECT entity_id FROM item_attributes WHERE key = ? AND {condition})",
        [key, *values],
    )


class _NumberQuery(query.NumericQuery):
    @property
    def field(self) -> str:
        return "CAST(value AS REAL)"

    def clause(self) -> Clause:
        return _having(self.field_name, *self.col_clause())


class _TextQuery(query.SubstringQuery):
    @property
    def field(self) -> str:
        return "value"

    def clause(self) -> Clause:
        return _having(self.field_name, *self.col_clause()) if self.pattern else ("1", ())


class _FlagQuery(query.BooleanQuery):
    """The flag is true or absent, so ``false`` asks for the items without it."""

    def clause(self) -> Clause:
        flagged, values = _having(self.field_name, "lower(value) IN ('1', 'true')", ())
        return (flagged if self.pattern else f"NOT {flagged}"), values

    def match(self, obj: Model[Any]) -> bool:
        return bool(obj.get(self.field_name)) == bool(self.pattern)


class _Id(types.NullInteger):
    query = _NumberQuery


class _Chance(types.NullFloat):
    query = _NumberQuery


class _Flag(types.Boolean):
    query = _FlagQuery


class _Word(types.String):
    query = _TextQuery


ITEM_TYPES: dict[str, types.Type[Any, Any]] = {
    SET: _Id(),
    RECORDING: _Id(),
    CONFIDENCE: _Chance(digits=2),
    ORIGINAL: _Flag(),
    KIND: _Word(),
    TAKE: _Word(),
    WHY: _Word(),
    TITLE: _Word(),
    VERSIONS: _Id(),
    ORIGINAL_ARTIST: _Word(),
    BEST: _Flag(),
    SPARE: _Flag(),
    RANK: _Id(),
    QUALITY: _Word(),
    FILLS: _Word(),
    CONTAINER: _Flag(),
    CONTAINS: _Word(),
    PENDING: _Word(),
}
