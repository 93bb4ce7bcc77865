"""Which album each item is on, for a clean-up."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection

import beets
from beets.library import Library

from beetsplug.coverid.beets_db.items import read_rows, rows_at
from beetsplug.coverid.beets_db.selection import select_listed
from coverid_core.cleanup.choice import Album, Place


def album_places(lib: Library, paths: Collection[str]) -> dict[str, Place]:
    """Of every item on the albums of `paths`.

    An album with no name and one track is what beets makes of a loose file, and is none.
    """
    listed, ids = select_listed({row.album_id for row in rows_at(lib, paths)})
    with lib.transaction() as transaction:
        tracks = transaction.query(
            f"SELECT id, album_id, disc, track FROM items WHERE album_id IN ({listed}) ORDER BY id",
            ids,
        )
        rows = transaction.query(
            f"SELECT id, albumartist, album, comp FROM albums WHERE id IN ({listed})", ids
        )
    path_of = {row.id: row.path for row in read_rows(lib, (track[0] for track in tracks))}
    sizes = Counter(track[1] for track in tracks)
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
