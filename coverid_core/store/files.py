"""What the cache last saw at each path, so that an unchanged file is not read again."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from coverid_core.store.cache import Cache
from coverid_core.store.database import MANY_ROWS, Row

_PATH_CODEC = sys.getfilesystemencoding(), sys.getfilesystemencodeerrors()
"""What `os.fsencode` uses. To call that for each of 100,000 paths takes much longer."""


class FileRecord(NamedTuple):
    """What was found the last time that a path was read."""

    stamp: str | None
    """The circumstances in which the next two hold: size, modification time and recipe."""
    track: int | None
    fault: str | None
    """Why the content is of no use."""
    read_error: str | None
    """Why the latest attempt to read it came to nothing. The rest then dates from before."""


def file_records(cache: Cache, paths: Iterable[str]) -> dict[str, FileRecord]:
    """The records of those paths that have been read before."""
    rows = _rows_at(cache, "SELECT path, stamp, track, fault, trouble FROM files", paths)
    return {path: FileRecord(*row[1:]) for path, row in rows}


def _rows_at(cache: Cache, select: str, paths: Iterable[str]) -> list[tuple[str, Row]]:
    """``select`` begins with the path. Each row comes with that as it was given."""
    given = {path.encode(*_PATH_CODEC): path for path in paths}
    if len(given) > 4 * MANY_ROWS:  # most of a library, whose files lie together
        rows: Iterable[Row] = cache.rows(
            f"{select} WHERE path BETWEEN ? AND ?", min(given), max(given)
        )
    else:
        rows = cache.rows_among(f"{select} WHERE path IN ({{}})", given)
    return [(given[row[0]], row) for row in rows if row[0] in given]


def file_stamps(cache: Cache) -> dict[str, str]:
    """The stamp of every path that has one."""
    rows = cache.rows("SELECT path, stamp FROM files WHERE stamp IS NOT NULL")
    return {os.fsdecode(path): stamp for path, stamp in rows}


def put_file(
    cache: Cache,
    path: str,
    stamp: str | None,
    audio_key: bytes | None,
    *,
    track: int | None = None,
    fault: str | None = None,
) -> None:
    """Record the track that a file holds, or why its content is of no use."""
    cache.write(
        "INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?, NULL)",
        [(os.fsencode(path), stamp, audio_key, track, fault)],
    )


def put_read_errors(cache: Cache, read_errors: Mapping[str, str | None]) -> None:
    """Note or clear a passing failure, keeping what was known of the file."""
    cache.write(
        "INSERT INTO files (path, trouble) VALUES (?, ?)"
        " ON CONFLICT (path) DO UPDATE SET trouble = excluded.trouble",
        ((os.fsencode(path), read_error) for path, read_error in read_errors.items()),
    )


def move_files(cache: Cache, moves: Mapping[str, str]) -> None:
    """Carry records over from old paths to new ones."""
    rows = [(os.fsencode(new), os.fsencode(old)) for old, new in moves.items()]
    cache.write("UPDATE OR REPLACE files SET path = ? WHERE path = ?", rows)
    cache.write("UPDATE OR REPLACE file_tags SET path = ? WHERE path = ?", rows)


def forget_files(cache: Cache, paths: Iterable[str]) -> None:
    rows = [(os.fsencode(path),) for path in paths]
    cache.write("DELETE FROM files WHERE path = ?", rows)
    cache.write("DELETE FROM file_tags WHERE path = ?", rows)


def cached_tags(cache: Cache, paths: Iterable[str]) -> list[tuple[str, str, str]]:
    """A path, the stamp of its file when its tags were read, and those tags."""
    rows = _rows_at(cache, "SELECT path, stamp, tags FROM file_tags", paths)
    return [(path, row[1], row[2]) for path, row in rows]


def put_tags(cache: Cache, rows: Iterable[tuple[str, str, str]]) -> None:
    cache.write(
        "INSERT OR REPLACE INTO file_tags VALUES (?, ?, ?)",
        ((os.fsencode(path), stamp, tags) for path, stamp, tags in rows),
    )


def unheld_files(cache: Cache) -> dict[str, int | None]:
    """The paths that no library holds, with their tracks."""
    rows = cache.rows("SELECT path, track FROM files WHERE path NOT IN (SELECT path FROM holdings)")
    return {os.fsdecode(path): track for path, track in rows}


def skipped_files(cache: Cache) -> dict[str, str]:
    """Why each path was last skipped."""
    rows = cache.rows(
        "SELECT path, coalesce(trouble, fault) AS reason FROM files WHERE reason IS NOT NULL"
    )
    return {os.fsdecode(path): reason for path, reason in rows}
