"""Which album each item is on, for a clean-up."""

from __future__ import annotations

import os
from collections.abc import Collection

import beets
from beets.library import Library

from beetsplug.coverid.beets_db.items import read_rows
from beetsplug.coverid.beets_db.selection import select_listed
from coverid_core.audio import Entry
from coverid_core.cleanup.choice import Album, Place


def album_places(lib: Library, entries: Collection[Entry]) -> dict[str, Place]:
    """An album with no name and one track is what beets makes of a loose file, and is none."""
    path_of = {entry.item_id: entry.path for entry in entries if entry.item_id}
    listed, ids = select_listed(path_of)
    with lib.transaction() as transaction:
        tracks = transaction.query(
            f"SELECT id, album_id, disc, track FROM items WHERE id IN ({listed})", ids
        )
        rows = transaction.query("SELECT id, albumartist, album, comp FROM albums")
        counts = transaction.query("SELECT album_id, count(*) FROM items GROUP BY album_id")
    sizes = {row[0]: row[1] for row in counts}
    tags = {row[0]: row[1:] for row in rows if row[2] or sizes.get(row[0], 0) > 1}
    various = beets.config["va_name"].as_str()
    albums: dict[int, Album] = {}
    names: set[str] = set()
    places = {}
    for id_, album_id, disc, track in tracks:
        path = path_of[id_]
        if album_id in tags:
            if album_id not in albums:
                artist, title, compilation = tags[album_id]
                title = " - ".join(filter(None, (artist, title)))
                folder = os.path.dirname(path)
                name = f"{title} ({folder})" if title else folder
                name += f" [album {album_id}]" if name in names else ""
                names.add(name)
                albums[album_id] = Album(
                    name, sizes[album_id], bool(compilation) or artist == various
                )
            places[path] = Place(albums[album_id], (disc or 1, track) if track else None)
    return places


def shared_paths(lib: Library) -> set[str]:
    """Those that several items have."""
    with lib.transaction() as transaction:
        rows = transaction.query("SELECT min(id) FROM items GROUP BY path HAVING count(*) > 1")
    return {row.path for row in read_rows(lib, (id_ for (id_,) in rows))}
