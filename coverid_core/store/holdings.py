"""The paths of a library, with the track at each and the hints from its tags."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from coverid_core.store.cache import Cache
from coverid_core.store.database import Row
from coverid_core.store.files import decoded_path

NO_TRACK = 0
"""At a path whose file has not been read yet, or is of no use."""

_MOST_LOOKED_UP = 20_000
"""For more paths than this, it is quicker to read them all."""
_TABLES_BY_LIBRARY = (
    *("holdings", "outlines", "occurrences"),
    *("queue", "basis", "results", "result_links"),
)


class Holdings:
    """Each write queues the work that it causes: see the triggers in `cache_schema`."""

    def __init__(self, cache: Cache, library: str) -> None:
        self._cache = cache
        self._library = os.fsencode(library)

    def paths(self, among: Iterable[str] | None = None) -> dict[str, int]:
        """These paths if the library has them, or all, each with its track or `NO_TRACK`."""
        return self._column("track", among)

    def tracks_at(self, paths: Iterable[str] | None = None) -> dict[str, int]:
        """The same for the paths that hold a track."""
        return {path: track for path, track in self.paths(paths).items() if track}

    def paths_of(self, tracks: Iterable[int]) -> dict[str, int]:
        return {decoded_path(path): track for path, track in self._of("path, track", tracks)}

    def paths_anywhere(self, tracks: Iterable[int]) -> list[str]:
        """Where any library that uses the cache holds one of these tracks."""
        rows = self._cache.rows_among("SELECT path FROM holdings WHERE track IN ({})", tracks)
        return [decoded_path(path) for (path,) in rows]

    def tracks(self) -> set[int]:
        query = "SELECT json_group_array(track) FROM holdings WHERE library = ? AND track"
        return set(json.loads(self._cache.value(query, self._library)))

    def hints_of(self, tracks: Iterable[int]) -> dict[int, list[str]]:
        """For each held track, the hints of all its paths."""
        hints: defaultdict[int, set[str]] = defaultdict(set)
        for track, own in self._of("track, hints", tracks):
            hints[track].update(json.loads(own))
        return {track: sorted(own) for track, own in hints.items()}

    def hints_at(self) -> dict[str, list[str]]:
        """The hints of every path, whether or not it has been read."""
        return {path: json.loads(own) for path, own in self._column("hints", None).items()}

    def tag_stamps(self, paths: Iterable[str] | None = None) -> dict[str, str | None]:
        """For each path, what stood for its tags when its hints were made."""
        return self._column("tag_stamp", paths)

    def field_stamps(self, paths: Iterable[str]) -> dict[str, str | None]:
        """For each path, what stood for the front end's fields when it last published them."""
        return self._column("field_stamp", paths)

    def put(self, tracks: Mapping[str, int]) -> None:
        self._cache.write(
            "INSERT INTO holdings (library, path, track, hints) VALUES (?1, ?2, ?3, '[]')"
            " ON CONFLICT (library, path) DO UPDATE SET track = ?3 WHERE track != ?3",
            ((self._library, os.fsencode(path), track) for path, track in tracks.items()),
        )

    def put_hints(self, hints: Mapping[str, Sequence[str]], stamps: Mapping[str, str]) -> None:
        """A path that is new gets `NO_TRACK`."""
        self._cache.write(
            "INSERT INTO holdings (library, path, track, hints, tag_stamp)"
            " VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT (library, path)"
            " DO UPDATE SET hints = ?4, tag_stamp = ?5 WHERE hints != ?4 OR tag_stamp IS NOT ?5",
            (
                (self._library, os.fsencode(p), NO_TRACK, json.dumps(sorted(own)), stamps.get(p))
                for p, own in hints.items()
            ),
        )

    def put_field_stamps(self, stamps: Mapping[str, str]) -> None:
        self._cache.write(
            "UPDATE holdings SET field_stamp = ?3"
            " WHERE library = ?1 AND path = ?2 AND field_stamp IS NOT ?3",
            ((self._library, os.fsencode(path), stamp) for path, stamp in stamps.items()),
        )

    def drop(self, paths: Iterable[str]) -> None:
        self._cache.write(
            "DELETE FROM holdings WHERE library = ? AND path = ?",
            ((self._library, os.fsencode(path)) for path in paths),
        )

    def move(self, moves: Mapping[str, str]) -> None:
        """What was held at a new path is dropped."""
        with self._cache.transaction():
            moving = [
                (moves[decoded_path(path)], *row)
                for path, *row in self._at("path, track, hints, tag_stamp", moves)
            ]
            self.drop([*moves, *(row[0] for row in moving)])
            self._cache.write(
                "INSERT INTO holdings (library, path, track, hints, tag_stamp)"
                " VALUES (?, ?, ?, ?, ?)",
                ((self._library, os.fsencode(path), *row) for path, *row in moving),
            )

    def library_names(self) -> list[str]:
        """Of all the libraries that use the cache."""
        rows = self._cache.rows("SELECT DISTINCT library FROM holdings")
        return [os.fsdecode(name) for (name,) in rows]

    def is_empty(self) -> bool:
        query = "SELECT 1 FROM holdings WHERE library = ? LIMIT 1"
        return not self._cache.value(query, self._library)

    def take_over(self, former_name: str) -> None:
        """Make all that is kept under another name this library's."""
        names = self._library, os.fsencode(former_name)
        with self._cache.transaction():
            for table in (*_TABLES_BY_LIBRARY, "collections"):
                self._cache.rows(
                    f"UPDATE OR REPLACE {table} SET library = ? WHERE library = ?", *names
                )
            self._cache.rows("UPDATE OR IGNORE collections SET name = ? WHERE name = ?", *names)

    def forget_library(self) -> None:
        """Delete all that is kept under this library's name. What its tracks sound like stays."""
        with self._cache.transaction():
            for table in ("members", "hints", "pairs", "word_pairs", "word_searches"):
                own = "SELECT id FROM collections WHERE library = ?"
                self._cache.rows(f"DELETE FROM {table} WHERE collection IN ({own})", self._library)
            for table in ("collections", *_TABLES_BY_LIBRARY):
                self._cache.rows(f"DELETE FROM {table} WHERE library = ?", self._library)

    def _column(self, column: str, paths: Iterable[str] | None) -> dict[str, Any]:
        wanted = None if paths is None else set(paths)
        if wanted is None or len(wanted) < _MOST_LOOKED_UP:
            return {decoded_path(p): value for p, value in self._at(f"path, {column}", wanted)}
        return {p: value for p, value in self._column(column, None).items() if p in wanted}

    def _at(self, columns: str, paths: Iterable[str] | None) -> Iterable[Row]:
        query = f"SELECT {columns} FROM holdings WHERE library = ?"
        if paths is None:
            return self._cache.rows(query, self._library)
        query += " AND path IN ({})"
        return self._cache.rows_among(query, map(os.fsencode, paths), self._library)

    def _of(self, columns: str, tracks: Iterable[int]) -> Iterable[Row]:
        query = f"SELECT {columns} FROM holdings INDEXED BY holdings_by_track"
        query += " WHERE library = ? AND track IN ({})"
        return self._cache.rows_among(query, tracks, self._library)
