"""Which paths a library holds, and the track at each."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Sized

from coverid_core.store.cache import Cache
from coverid_core.store.changes import TrackSet, whole_table
from coverid_core.store.database import MANY_ROWS, Row

SOURCE_MARK = "#"
"""Begins the one hint of a path that says what the others were made from."""

_ROWS = "SELECT path, track, hints FROM holdings"
# One row is much faster than 100,000. No path holds a null character.
_JOINED = (
    "SELECT CAST(group_concat(path, x'00') AS BLOB), group_concat(track) FROM holdings"
    " WHERE library = ?"
)
_Held = Mapping[str, tuple[int, list[str]]]
"""The track and the hints at each path."""


class Holdings:
    def __init__(self, cache: Cache, library: str) -> None:
        self._cache = cache
        self._library = os.fsencode(library)
        self._tracks = TrackSet(cache, "holdings", "library", "holdings_by_track")

    def tracks_at(self, paths: Iterable[str] | None = None) -> dict[str, int]:
        """The track at each of these paths that is held, or at every path."""
        if paths is None and self._cache.whole_tables is None:  # nothing will want the hints
            [(joined, listed)] = self._cache.rows(_JOINED, self._library)
            held, tracks = os.fsdecode(joined or b"").split("\0"), (listed or "").split(",")
            if listed and len(held) == len(tracks):  # an old SQLite stops at a zero byte
                return dict(zip(held, map(int, tracks), strict=True))
        return {path: track for path, (track, _) in self._at(paths).items()}

    def outermost_paths(self) -> set[str]:
        """The first and the last path, as a sample that costs nothing."""
        query = "SELECT {}(path) FROM holdings WHERE library = ?"
        paths = (self._cache.value(query.format(end), self._library) for end in ("min", "max"))
        return {os.fsdecode(path) for path in paths if path}

    def library_names(self) -> list[str]:
        """Of all the libraries that use the cache."""
        rows = self._cache.rows("SELECT DISTINCT library FROM holdings")
        return [os.fsdecode(name) for (name,) in rows]

    def take_over(self, former_name: str) -> None:
        """Make the paths and the scores that are kept under another name this library's."""
        names = self._library, os.fsencode(former_name)
        with self._cache.transaction():
            for table in ("holdings", "outlines", "occurrences"):
                rename = f"UPDATE OR IGNORE {table} SET library = ? WHERE library = ?"
                self._cache.rows(rename, *names)
            self._cache.rows("UPDATE OR IGNORE collections SET name = ? WHERE name = ?", *names)

    def paths_of(self, tracks: Iterable[int]) -> dict[str, int]:
        return {path: track for path, (track, _) in self._of(tracks).items()}

    def paths_anywhere(self, tracks: Iterable[int]) -> list[str]:
        """Where any library that uses the cache holds one of these tracks."""
        rows = self._cache.rows_among("SELECT path FROM holdings WHERE track IN ({})", tracks)
        return [os.fsdecode(path) for (path,) in rows]

    def tracks(self) -> set[int]:
        return self._tracks.read(self._library)

    def held_twice(self) -> list[int]:
        """The tracks that are at more than one path."""
        query = "SELECT track FROM holdings WHERE library = ? GROUP BY track HAVING count(*) > 1"
        return [track for (track,) in self._cache.rows(query, self._library)]

    def hints_of(self, tracks: Iterable[int]) -> dict[int, list[str]]:
        """For each held track, the hints of all its paths."""
        hints: defaultdict[int, set[str]] = defaultdict(set)
        for track, own in self._of(tracks).values():
            hints[track].update(own)
        return {t: sorted([k for k in keys if k[0] != SOURCE_MARK]) for t, keys in hints.items()}

    def hints_at(self, paths: Iterable[str]) -> dict[str, list[str]]:
        """The hints of those of these paths that are held, as they were given."""
        return {path: hints for path, (_, hints) in self._at(paths).items()}

    def put(self, tracks: Mapping[str, int], hints: Mapping[str, Sequence[str]]) -> None:
        """A path that is not in ``hints`` keeps those that it has."""
        stored, changes = self._at(tracks), []
        for path, track in tracks.items():
            before = stored.get(path, (None, list[str]()))
            keys = sorted(hints[path]) if path in hints else before[1]
            if (track, keys) != before:
                changes.append((self._library, os.fsencode(path), track, json.dumps(keys)))
        self._cache.write("INSERT OR REPLACE INTO holdings VALUES (?, ?, ?, ?)", changes)

    def drop(self, paths: Iterable[str]) -> None:
        self._cache.write(
            "DELETE FROM holdings WHERE library = ? AND path = ?",
            ((self._library, os.fsencode(path)) for path in paths),
        )

    def move(self, moves: Mapping[str, str]) -> None:
        self._cache.write(
            "UPDATE OR REPLACE holdings SET path = ? WHERE library = ? AND path = ?",
            ((os.fsencode(new), self._library, os.fsencode(old)) for old, new in moves.items()),
        )

    def _at(self, paths: Iterable[str] | None) -> _Held:
        if paths is None:
            return self._all()
        if self._reads_all(paths := list(paths)):
            held = self._all()
            return {path: held[path] for path in paths if path in held}
        query = f"{_ROWS} WHERE library = ? AND path IN ({{}})"
        return _parsed(self._cache.rows_among(query, map(os.fsencode, paths), self._library))

    def _of(self, tracks: Iterable[int]) -> _Held:
        if self._reads_all(tracks := set(tracks)):
            return {path: own for path, own in self._all().items() if own[0] in tracks}
        query = f"{_ROWS} INDEXED BY holdings_by_track WHERE library = ? AND track IN ({{}})"
        return _parsed(self._cache.rows_among(query, tracks, self._library))

    def _reads_all(self, wanted: Sized) -> bool:
        return len(wanted) >= MANY_ROWS and self._cache.whole_tables is not None

    def _all(self) -> _Held:
        def read() -> _Held:
            return _parsed(self._cache.rows(f"{_ROWS} WHERE library = ?", self._library))

        return whole_table(self._cache, "holdings", self._library, read)


def _parsed(rows: Iterable[Row]) -> _Held:
    rows = list(rows)
    hints = json.loads(f"[{','.join([row[2] for row in rows])}]")
    return {os.fsdecode(row[0]): (row[1], own) for row, own in zip(rows, hints, strict=True)}
