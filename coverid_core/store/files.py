"""What the cache last saw at each path, so that an unchanged file is not read again."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from coverid_core.store.cache import Cache
from coverid_core.store.database import Row

_PATH_CODEC = sys.getfilesystemencoding(), sys.getfilesystemencodeerrors()


def decoded_path(stored: bytes) -> str:
    """As `os.fsdecode`, which takes three times as long."""
    return stored.decode(*_PATH_CODEC)


class FileRecord(NamedTuple):
    """What was found the last time that a path was read."""

    stamp: str | None
    """The circumstances in which the rest holds: size, modification time and recipe."""
    changed_ns: int | None
    """Its time of change. None if that is not known, as after a move: the next one seen counts."""
    track: int | None
    fault: str | None
    """Why the content is of no use."""
    read_error: str | None
    """Why the latest attempt to read it came to nothing. The rest then dates from before."""


def file_records(cache: Cache, paths: Iterable[str]) -> dict[str, FileRecord]:
    """The records of those paths that have been read before."""
    rows = _rows_at(
        cache, "SELECT path, stamp, changed_ns, track, fault, trouble FROM files", paths
    )
    return {path: FileRecord._make(row[1:]) for path, row in rows}


def _rows_at(cache: Cache, select: str, paths: Iterable[str]) -> list[tuple[str, Row]]:
    """``select`` begins with the path. Each row comes with that as it was given."""
    given = {path.encode(*_PATH_CODEC): path for path in paths}
    return [
        (given[row[0]], row) for row in cache.rows_among(f"{select} WHERE path IN ({{}})", given)
    ]


def put_change_times(cache: Cache, times: Mapping[str, int]) -> None:
    rows = ((time, os.fsencode(path)) for path, time in times.items())
    cache.write("UPDATE files SET changed_ns = ? WHERE path = ?", rows)


def put_file(
    cache: Cache,
    path: str,
    stamp: str | None,
    changed_ns: int | None,
    audio_key: bytes | None,
    *,
    track: int | None = None,
    fault: str | None = None,
) -> None:
    """Record the track that a file holds, or why its content is of no use."""
    cache.write(
        "INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?, NULL, ?)",
        [(os.fsencode(path), stamp, audio_key, track, fault, changed_ns)],
    )


def put_read_errors(cache: Cache, read_errors: Mapping[str, str | None]) -> None:
    """Note or clear a passing failure, keeping what was known of the file."""
    cache.write(
        "INSERT INTO files (path, trouble) VALUES (?, ?)"
        " ON CONFLICT (path) DO UPDATE SET trouble = excluded.trouble",
        ((os.fsencode(path), read_error) for path, read_error in read_errors.items()),
    )


def copy_records(cache: Cache, moves: Mapping[str, str]) -> None:
    """Know each file at its new path too. Another library may still have it at the old one."""
    cache.write(
        "INSERT OR REPLACE INTO files (path, stamp, audio_key, track, fault, trouble)"
        " SELECT ?, stamp, audio_key, track, fault, trouble FROM files WHERE path = ?",
        ((os.fsencode(new), os.fsencode(old)) for old, new in moves.items()),
    )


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
