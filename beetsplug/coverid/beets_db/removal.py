"""Takes items and albums out of the library and puts them back, row for row.

A record is all that the library knew of one item, in values that JSON can hold:
``item`` and ``album`` are its rows, and ``keeper`` and ``keeper_album`` have a ``row`` to find
them by and the ``changes`` made to them, each a field with its value before and after.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

from beets.library import Item, Library

from beetsplug.coverid.beets_db.fields import FIELDS
from beetsplug.coverid.beets_db.items import read_rows, rows_at
from beetsplug.coverid.beets_db.tables import Fields, Tables, tables_of, to_json, to_sql
from coverid_core.audio.identity import audio_key
from coverid_core.cleanup.inheritance import Terms, uninherited
from coverid_core.cleanup.journal import Batch, Edited, Removed
from coverid_core.cleanup.library_fields import OF_ALBUM, inherited
from coverid_core.errors import CoveridError, StorageError
from coverid_core.files.access import system_path

_ITEMS_A_TRANSACTION = 500


def read_fields(lib: Library, paths: Collection[str]) -> dict[str, Fields]:
    """Of each item, as `library_fields` takes them."""
    ids = _ids_at(lib, paths)
    with tables_of(lib) as tables:
        items = {path: tables.read("items", id_) for path, id_ in ids.items()}
        albums = {
            id_: tables.flexible("albums", id_) for id_ in {i["album_id"] for i in items.values()}
        }
    return {
        path: _users_own(item) | {OF_ALBUM + n: v for n, v in albums[item["album_id"]].items()}
        for path, item in items.items()
    }


def add_inheritance(lib: Library, removed: Sequence[Removed]) -> None:
    ids = _ids_at(lib, [path for each in removed for path in (each.path, each.keep)])
    heirs: dict[tuple[str, int], Fields] = {}  # several copies may have one keeper

    def bequeath(table: str, id_: int, each: Removed, spare: Fields, extra: Fields) -> Fields:
        own = heirs.get((table, id_)) or heirs.setdefault((table, id_), tables.read(table, id_))
        values, bequest = inherited(own, _users_own(spare), Terms(each.same_release, each.chosen))
        if bequest.conflicts and table == "items":
            raise StorageError(f"the fields of {each.path} or its keeper have just been changed")
        changes = _changes(own, values | extra)
        own.update(values | extra)
        return changes

    with tables_of(lib) as tables:
        going: Counter[int] = Counter()
        for each in removed:
            if each.path not in ids or each.keep not in ids:
                raise StorageError(f"{each.path} or its keeper has left the library")
            item, keeper = (tables.read("items", ids[path]) for path in (each.path, each.keep))
            album = tables.read("albums", item["album_id"])
            mtime = _mtime_after_tagging(each.keep, each.earlier_keeper, keeper)
            each.record = {"item": item, "album": album}
            each.record["keeper"] = bequeath("items", keeper["id"], each, item, mtime)
            going[item["album_id"]] += 1
            if not album or going[album["id"]] < tables.album_size(album["id"]):
                continue
            each.record["album_goes"] = True
            if each.with_album and (heir := tables.read("albums", keeper["album_id"])):
                art = {} if heir["artpath"] else _copied_art(lib, album, each)
                each.record["keeper_album"] = bequeath("albums", heir["id"], each, album, art)


def remove(lib: Library, removed: Sequence[Removed]) -> set[int]:
    """Returns the ids of the keepers."""
    for start in range(0, len(removed), _ITEMS_A_TRANSACTION):
        with tables_of(lib, write=True) as tables:
            for each in removed[start : start + _ITEMS_A_TRANSACTION]:
                for table, key in (("items", "keeper"), ("albums", "keeper_album")):
                    if key in each.record:
                        _change(tables, table, each.record[key])
                item = each.record["item"]
                tables.delete("items", item["id"])
                if not tables.album_size(item["album_id"]):
                    tables.delete("albums", item["album_id"])
    return {each.record["keeper"]["row"]["id"] for each in removed}


def restore(lib: Library, removed: Sequence[Removed]) -> set[int]:
    """Returns the ids of the items that changed.

    `removed` is in the reverse order of removal, and has the keepers' paths of today.
    """
    removed = [each for each in removed if each.record]
    rows = {row.path: row for row in rows_at(lib, [p for e in removed for p in (e.path, e.keep)])}
    album_ids = {  # from the old id to today's, where a part of the album is back already
        each.record["item"]["album_id"]: rows[each.path].album_id
        for each in removed
        if each.path in rows
    }
    gone = {
        e.record["item"]["album_id"] for e in removed if e.record.get("album_goes", e.with_album)
    }
    absent = [each for each in removed if each.path not in rows]
    # A row whose id is taken must not get the id that a later one is about to ask for.
    last_item, last_album = (
        max((each.record[key].get("id", 0) for each in absent), default=0)
        for key in ("item", "album")
    )
    changed: set[int] = set()
    for start in range(0, len(absent), _ITEMS_A_TRANSACTION):
        with tables_of(lib, write=True) as tables:
            for each in absent[start : start + _ITEMS_A_TRANSACTION]:
                item, album = dict(each.record["item"]), each.record["album"]
                if album:
                    item["album_id"] = album_ids[album["id"]] = (
                        album_ids.get(album["id"])
                        or _find_album(tables, album, was_removed=album["id"] in gone)
                        or tables.insert("albums", album, last_album)
                    )
                changed.add(tables.insert("items", item, last_item))
                if keeper := rows.get(each.keep):
                    changed |= _change_back(tables, "items", keeper.id, each.record["keeper"])
                    if heir := each.record.get("keeper_album"):
                        _change_back(tables, "albums", keeper.album_id, heir)
    return changed


def add_edits(
    lib: Library, edited: Sequence[Edited], fields: Mapping[str, Mapping[str, Any]]
) -> None:
    ids = _ids_at(lib, [each.path for each in edited])
    with tables_of(lib) as tables:
        for each in edited:
            if item := tables.read("items", ids.get(each.path)):
                new = {n: Item._type(n).to_sql(v) for n, v in fields.get(each.path, {}).items()}
                each.record = _changes(
                    item, new | _mtime_after_tagging(each.path, each.earlier, item)
                )


def edit(lib: Library, edited: Sequence[Edited]) -> set[int]:
    with tables_of(lib, write=True) as tables:
        return {_change(tables, "items", each.record) for each in edited if each.record}


def undo_edits(lib: Library, edited: Sequence[Edited]) -> set[int]:
    """`edited` has the paths of today."""
    ids, changed = _ids_at(lib, [each.path for each in edited]), set()
    with tables_of(lib, write=True) as tables:
        for each in edited:
            if each.record and each.path in ids:
                changed |= _change_back(tables, "items", ids[each.path], each.record)
    return changed


def rename(lib: Library, moves: Mapping[str, str]) -> set[int]:
    """Of items, and of the covers of their albums."""
    rows = rows_at(lib, moves)
    with tables_of(lib, write=True) as tables:
        for row in rows:
            tables.set("items", row.id, "path", _stored(lib, moves[row.path]))
        for id_ in {row.album_id for row in rows}:
            if art := moves.get(_art_of(lib, tables.read("albums", id_))):
                tables.set("albums", id_, "artpath", _stored(lib, art))
    return {row.id for row in rows}


def moved_files(lib: Library, batch: Batch) -> dict[str, str]:
    """An item keeps its date added through moves and reimports, but others may have that too."""
    wanted = {e.keep: (e.record["keeper"]["row"], e.keeper_key) for e in batch.removed if e.record}
    wanted |= {each.path: (each.record["row"], "") for each in batch.edited if each.record}
    moved = {}
    for path in wanted.keys() - _ids_at(lib, wanted).keys():
        row, key = wanted[path]
        with tables_of(lib) as tables:
            ids = tables.ids_where("items", {n: row[n] for n in ("added", "length") if n in row})
        for now in sorted(read_rows(lib, ids), key=lambda now: now.id != row["id"]):
            with suppress(CoveridError):
                if audio_key(now.path).hex() == key if key else now.id == row["id"] or not ids[1:]:
                    moved[path] = now.path
                    break
    return moved


def album_art(lib: Library, paths: Collection[str]) -> dict[str, str]:
    albums = {row.path: row.album_id for row in rows_at(lib, paths)}
    with tables_of(lib) as tables:
        art = {id_: _art_of(lib, tables.read("albums", id_)) for id_ in set(albums.values())}
    return {path: art[id_] for path, id_ in albums.items() if art[id_]}


def _users_own(row: Fields) -> Fields:
    return {name: v for name, v in row.items() if name not in FIELDS and not isinstance(v, dict)}


def _changes(row: Fields, values: Fields) -> Fields:
    return {
        "row": {key: values.get(key, row[key]) for key in ("id", "added", "length") if key in row},
        "changes": {name: [row.get(name), value] for name, value in values.items()},
    }


def _change(tables: Tables, table: str, heir: Fields) -> int:
    id_: int = heir["row"]["id"]
    for name, (_, after) in heir["changes"].items():
        tables.set(table, id_, name, after)
    return id_


def _change_back(tables: Tables, table: str, id_: int, heir: Fields) -> set[int]:
    if not (now := tables.read(table, id_)):
        return set()
    for name, (before, after) in heir["changes"].items():
        tables.set(table, id_, name, uninherited(name, before, after, now.get(name)))
    return {id_}


def _find_album(tables: Tables, album: Fields, *, was_removed: bool) -> int | None:
    """Its id may have gone to another album. One that stayed may be renamed or reimported."""
    ways: list[tuple[str, ...]] = [("id", "added", "album")]
    if not was_removed:
        ways += [("id", "added"), ("added", "album", "albumartist")]
    found = (tables.ids_where("albums", {name: album[name] for name in way}) for way in ways)
    return next(chain.from_iterable(found), None)


def _ids_at(lib: Library, paths: Collection[str]) -> dict[str, int]:
    return {row.path: row.id for row in rows_at(lib, paths)}


def _mtime_after_tagging(path: str, earlier: str, item: Fields) -> Fields:
    """So that `beet update` does not take our own write for an edit."""
    with suppress(FileNotFoundError):
        if (item["mtime"] or 0) >= int(os.path.getmtime(system_path(earlier))):
            return {"mtime": float(int(os.path.getmtime(system_path(path))))}
    return {}


def _art_of(lib: Library, album: Fields) -> str:
    stored = to_sql(album.get("artpath"))
    return (
        os.path.normpath(os.path.join(*map(os.fsdecode, (lib.directory, stored)))) if stored else ""
    )


def _copied_art(lib: Library, album: Fields, last: Removed) -> Fields:
    """The keeper's album takes the cover that was copied to it."""
    for side in last.side_files:
        if side.copy and side.path == _art_of(lib, album):
            return {"artpath": _stored(lib, side.copy)}
    return {}


def _stored(lib: Library, path: str) -> Any:
    return to_json(os.fsencode(path).removeprefix(os.path.join(lib.directory, b"")))
