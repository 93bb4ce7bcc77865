"""Reports on a beets library, drawn from its fields."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from beets.library import Library
from beets.util import syspath

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.fields import (
    CONFIDENCE,
    KIND,
    ORIGINAL,
    RANK,
    RECORDING,
    SET,
    TAKE,
    WHY,
    Values,
)
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.beets_db.selection import matching_ids, parse_query
from coverid_core.audio import Entry
from coverid_core.files.access import file_identity
from coverid_core.reports import (
    File,
    Report,
    build_report,
    files_of,
)
from coverid_core.types import Placement


def whole_groups(lib: Library, key: str, terms: Sequence[str]) -> list[Row]:
    """The items that share their value of `key` with another, where one of them matches."""
    values = items.shared_values(lib, key)
    if terms:
        chosen = {values[id_] for id_ in matching_ids(lib, parse_query(terms), among=values)}
        values = {id_: value for id_, value in values.items() if value in chosen}
    return items.read_rows(lib, values)


def entries_of(rows: Iterable[Row]) -> list[Entry]:
    """The items with the sizes of their files."""
    entries = []
    for row in rows:
        size_bytes = 0
        with suppress(OSError):
            size_bytes = os.path.getsize(syspath(row.path))
        entries.append(row.entry(size_bytes))
    return entries


def describe_items(lib: Library, rows: Sequence[Row]) -> list[File]:
    """Those of `rows` that have been analysed."""
    values = items.read_values(lib, [row.id for row in rows])
    rows = [row for row in rows if values[row.id].get(RECORDING, "").isdecimal()]
    files = files_of(entries_of(rows), {row.path: _placement(values[row.id]) for row in rows})
    # The fields do not say whether the user chose the original, and the kinds depend on that.
    return [
        replace(file, kind=own.get(KIND, ""), rank=int(rank) if rank.isdecimal() else 0)
        for file in files
        for own in [values[file.item_id or 0]]
        for rank in [own.get(RANK, "")]
    ]


def sets_report(lib: Library, terms: Sequence[str]) -> Report:
    return build_report(describe_items(lib, whole_groups(lib, SET, terms)), duplicates=False)


def duplicates_report(
    lib: Library,
    terms: Sequence[str],
    judge: Callable[[list[File]], tuple[list[File], list[tuple[str, str]]]],
) -> tuple[Report, dict[str, str]]:
    """The report, and why some copies are not in it: they must never pass for the one to keep."""
    rows: dict[object, Row] = {}
    left_out = {}
    candidates = whole_groups(lib, RECORDING, terms)
    for row in sorted(candidates, key=lambda row: os.path.realpath(row.path) != row.path):
        if not os.path.isfile(syspath(row.path)):
            left_out[row.path] = "the file is missing"
        elif (first := rows.setdefault(file_identity(row.path), row)) is not row:
            left_out[row.path] = f"it is a link to {first.path}"
    files = describe_items(lib, list(rows.values()))
    judged, albums = judge(files) if files else ([], [])
    for path in {file.path for file in files} - {file.path for file in judged}:
        left_out[path] = "the file cannot be read"
    return build_report(judged, sets=False, duplicate_albums=albums), left_out


def _placement(values: Values) -> Placement:
    confidence = None
    with suppress(KeyError, ValueError):
        confidence = float(values[CONFIDENCE])
    cover_set = int(values[SET]) if values.get(SET, "").isdecimal() else None
    recording, why = int(values[RECORDING]), values.get(WHY, "")
    is_live = values.get(TAKE) == "live"
    return Placement(None, recording, cover_set, confidence, ORIGINAL in values, None, why, is_live)
