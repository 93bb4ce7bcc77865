"""Builds a beets library of any size in seconds, for the benchmarks of scale."""

from __future__ import annotations

import hashlib
import json
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from beets.library import Album, Item, Library

TRACKS_AN_ALBUM = 10
ALBUMS_AN_ARTIST = 5


def build_library(folder: Path, paths: Sequence[str], *, plugins: str = "coverid") -> Path:
    """Write ``config.yaml`` and a library with one item for each path. No file is opened.

    Item ``n``, from 1, is ``paths[n - 1]``. All titles differ, so they give no hints. Run beets
    with BEETSDIR set to `folder`; the cache is ``folder / "coverid.db"``. Returns the library.
    """
    folder.mkdir(parents=True, exist_ok=True)
    database = folder / "library.db"
    if database.exists():
        raise FileExistsError(database)
    configuration = {
        "library": str(database),
        "directory": str(folder / "music"),
        "plugins": plugins.split(),
        "create_backup_before_migrations": False,
        "coverid": {"words": "no"},
        "import": {"write": False, "autotag": False, "quiet": True, "resume": False},
    }
    (folder / "config.yaml").write_text(json.dumps(configuration))

    import beets

    beets.config["create_backup_before_migrations"] = False
    lib = Library(database, str(folder / "music"), set_music_dir=False)
    albums = range((len(paths) + TRACKS_AN_ALBUM - 1) // TRACKS_AN_ALBUM)
    _insert(lib, Album, [{"id": album + 1, **_album_columns(album)} for album in albums])
    _insert(lib, Item, [_item_columns(number, path) for number, path in enumerate(paths)])
    lib._close()
    return database


def _album_columns(album: int) -> dict[str, Any]:
    return {
        "album": f"Album {album}",
        "albumartist": f"Artist {album // ALBUMS_AN_ARTIST}",
        "year": 1960 + album % 60,
        "added": time.time(),
    }


def _item_columns(number: int, path: str) -> dict[str, Any]:
    album, position = divmod(number, TRACKS_AN_ALBUM)
    columns = _album_columns(album)
    return {
        **columns,
        "id": number + 1,
        "album_id": album + 1,
        "path": os.fsencode(path),
        "artist": columns["albumartist"],
        "title": _title(number),
        "track": position + 1,
        "format": "MP3",
        "bitrate": 192_000,
        "samplerate": 44_100,
        "length": 240.0,
    }


def _title(number: int) -> str:
    """Three words of random letters: numbered titles would all begin alike, as real ones do not."""
    letters = [chr(ord("a") + byte % 26) for byte in hashlib.md5(b"%d" % number).digest()]
    return " ".join("".join(letters[start : start + 5]) for start in (0, 5, 10)).title()


def _insert(lib: Library, model: type[Item | Album], rows: list[dict[str, Any]]) -> None:
    # Every column gets the empty value that beets itself stores, so rows have their real size.
    empty = {name: kind.to_sql(kind.null) for name, kind in model._fields.items()}
    sql = f"INSERT INTO {model._table} ({', '.join(empty)}) VALUES ({', '.join('?' * len(empty))})"
    for start in range(0, len(rows), 10_000):
        with lib.transaction() as transaction:
            batch = rows[start : start + 10_000]
            transaction.mutate_many(sql, [tuple((empty | row).values()) for row in batch])
