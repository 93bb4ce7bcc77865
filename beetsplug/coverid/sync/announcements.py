"""One line for each new track that the library knew already, as a recording or as a song."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from beets.library import Library

from beetsplug.coverid.beets_db.items import Row, rows_at
from coverid_core.library import Outcome
from coverid_core.reports import counted, files_of, percentage

_VERSION = "is a version of"
_MUCH_LONGER = 2.5
"""A file this many times as long as its match may yet prove to be a container."""


def arrival_lines(lib: Library, arrivals: Sequence[Row], outcome: Outcome) -> Iterator[str]:
    """Two arrivals that match each other get one line, on the second."""
    placements = outcome.placements
    arrivals = [row for row in arrivals if row.path in placements]
    new_paths = {row.path for row in arrivals}
    recordings = {placements[path].recording for path in new_paths}
    sets = {placements[path].cover_set for path in new_paths} - {None}
    related = {
        p for p, at in placements.items() if at.recording in recordings or at.cover_set in sets
    }
    copies: defaultdict[int, list[Row]] = defaultdict(list)
    versions: defaultdict[int | None, list[Row]] = defaultdict(list)
    rows = [*rows_at(lib, related - new_paths), *arrivals]
    originals = {f.path for f in files_of((row.entry() for row in rows), placements) if f.original}
    for row in rows:
        place = placements[row.path]
        if row.path in new_paths and copies[place.recording]:
            copy = copies[place.recording][0]
            where = f" ({copy.path})" if copy.title else ""
            yield f"{row.name} is already in the library as {copy.name}{where}"
        elif row.path in new_paths and place.contains:
            yield f"{row.name} holds {counted(len(place.contains), 'song')} of the library"
        elif row.path in new_paths and place.cover_set is not None and versions[place.cover_set]:
            other = min(
                versions[place.cover_set],
                key=lambda other: (_relation(row, other) != _VERSION, other.path not in originals),
            )
            sure = "" if place.confidence is None else f" ({percentage(place.confidence)} sure)"
            why = place.why and f": {place.why}"
            yield f"{row.name} {_relation(row, other)} {other.name}{sure}{why}"
        copies[place.recording].append(row)
        versions[place.cover_set].append(row)


def _relation(row: Row, other: Row) -> str:
    """A short container may be known as one only once a second of its songs has arrived."""
    if other.length > _MUCH_LONGER * row.length > 0:
        return "shares music with the much longer"
    if row.length > _MUCH_LONGER * other.length > 0:
        return "shares music with the much shorter"
    return _VERSION
