"""Takes items and albums out of the library and puts them back, row for row.

A record is all that the library knew of one item, in values that JSON can hold:
``item`` and ``album`` are its rows, and ``keeper`` and ``keeper_album`` have a ``row`` to find
them by and the ``changes`` made to them, each a field with its value before and after.
"""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from beets.dbcore.db import DBAccessError, Transaction
from beets.library import Library

from beetsplug.coverid.beets_db.items import rows_at
from beetsplug.coverid.beets_db.writing import write_transaction
from coverid_core.cleanup.inheritance import inherited, uninherited
from coverid_core.cleanup.journal import Removed
from coverid_core.errors import StorageError
from coverid_core.files.access import system_path

Fields = dict[str, Any]
"""A row with its flexible fields. Bytes are ``{"hex": ...}``."""

_FLEXIBLE = {"items": "item_attributes", "albums": "album_attributes"}
_ITEMS_A_TRANSACTION = 500


def read_records(lib: Library, paths: Sequence[str]) -> dict[str, Any]:
    ids = _ids_at(lib, paths)
    with _tables(lib) as tables:
        return {path: tables.record(id_) for path, id_ in ids.items()}


def add_inheritance(lib: Library, removed: Sequence[Removed]) -> None:
    ids = _ids_at(lib, [path for each in removed for path in (each.path, each.keep)])
    heirs: dict[tuple[str, int], Fields] = {}  # several copies may have one keeper

    def bequeath(table: str, id_: int, spare: Fields, extra: Fields) -> dict[str, Any]:
        own = heirs.get((table, id_)) or heirs.setdefault((table, id_), tables.read(table, id_))
        values = inherited(own, spare) | extra
        changes = {name: [own.get(name), value] for name, value in values.items()}
        own.update(values)
        return {"row": {key: own.get(key) for key in ("id", "added", "path")}, "changes": changes}

    with _tables(lib) as tables:
        for each in removed:
            if each.path not in ids or each.keep not in ids:
                raise StorageError(f"{each.path} or its keeper has left the library")
            record = each.record = tables.record(ids[each.path])
            keeper = tables.read("items", ids[each.keep])
            mtime = _mtime_after_tagging(each, keeper)
            record["keeper"] = bequeath("items", keeper["id"], record["item"], mtime)
            if each.with_album and (album := tables.read("albums", keeper["album_id"])):
                art = {} if album["artpath"] else _copied_art(lib, each)
                record["keeper_album"] = bequeath("albums", album["id"], record["album"], art)


def remove(lib: Library, removed: Sequence[Removed]) -> set[int]:
    """Returns the ids of the keepers."""
    for start in range(0, len(removed), _ITEMS_A_TRANSACTION):
        with _tables(lib, write=True) as tables:
            for each in removed[start : start + _ITEMS_A_TRANSACTION]:
                tables.remove(each.record)
    return {each.record["keeper"]["row"]["id"] for each in removed}


def restore(lib: Library, removed: Sequence[Removed]) -> set[int]:
    """Returns the ids of the items that changed. `removed` is in the reverse order of removal."""
    present = {row.path: row for row in rows_at(lib, [each.path for each in removed])}
    album_ids = {  # from the old id to today's, where a part of the album is back already
        each.record["item"]["album_id"]: present[each.path].album_id
        for each in removed
        if each.record and each.path in present
    }
    records = [each.record for each in removed if each.record and each.path not in present]
    changed: set[int] = set()
    # A row whose id is taken must not get the id that a later one is about to ask for.
    reserved = {
        table: max((record[key].get("id", 0) for record in records), default=0)
        for table, key in (("items", "item"), ("albums", "album"))
    }
    for start in range(0, len(records), _ITEMS_A_TRANSACTION):
        with _tables(lib, write=True) as tables:
            for record in records[start : start + _ITEMS_A_TRANSACTION]:
                changed |= tables.restore(record, album_ids, reserved)
    return changed


def album_art(lib: Library, paths: Sequence[str]) -> dict[str, str]:
    art = {}
    ids = _ids_at(lib, paths)
    with _tables(lib) as tables:
        for path, id_ in ids.items():
            if stored := tables.art_of(id_):
                art[path] = os.path.normpath(os.fsdecode(os.path.join(lib.directory, stored)))
    return art


class _Tables:
    def __init__(self, transaction: Transaction) -> None:
        self._query, self._change = transaction.query, transaction.mutate
        self._columns = {
            table: {row[1] for row in self._query(f"PRAGMA table_info({table})")}
            for table in _FLEXIBLE
        }

    def record(self, item_id: int) -> dict[str, Any]:
        item = self.read("items", item_id)
        return {"item": item, "album": self.read("albums", item["album_id"])}

    def read(self, table: str, id_: int | None) -> Fields:
        row = self._first(f"SELECT * FROM {table} WHERE id = ?", [id_])
        if row is None:
            return {}
        sql = f"SELECT key, value FROM {_FLEXIBLE[table]} WHERE entity_id = ?"
        fields = dict(map(tuple, self._query(sql, [id_]))) | dict(row)
        return {name: _to_json(value) for name, value in fields.items()}

    def art_of(self, item_id: int) -> bytes | None:
        sql = """SELECT CAST(artpath AS BLOB) FROM albums
                 WHERE id = (SELECT album_id FROM items WHERE id = ?)"""
        row = self._first(sql, [item_id])
        return row[0] if row else None

    def remove(self, record: Mapping[str, Any]) -> None:
        item = record["item"]
        for table, heir in _heirs(record):
            for name, (_, after) in heir["changes"].items():
                self._set(table, heir["row"]["id"], name, after)
        self._delete("items", item["id"])
        if not self._first("SELECT 1 FROM items WHERE album_id = ?", [item["album_id"]]):
            self._delete("albums", item["album_id"])

    def restore(
        self, record: Mapping[str, Any], album_ids: dict[int, int], reserved: Mapping[str, int]
    ) -> set[int]:
        item, album = dict(record["item"]), record["album"]
        if self._find("items", item):  # it never left, or is back already and has been moved
            return set()
        if album:
            item["album_id"] = album_ids[album["id"]] = (
                self._find("albums", album)
                or album_ids.get(album["id"])
                or self._insert("albums", album, reserved["albums"])
            )
        changed = {self._insert("items", item, reserved["items"])}
        for table, heir in _heirs(record):
            if id_ := self._find(table, heir["row"]):
                now = self.read(table, id_)
                for name, (before, after) in heir["changes"].items():
                    self._set(table, id_, name, uninherited(name, before, after, now.get(name)))
                changed |= {id_} if table == "items" else set()
        return changed

    def _first(self, sql: str, values: Sequence[Any] = ()) -> Any:
        return next(iter(self._query(sql, values)), None)

    def _find(self, table: str, row: Fields) -> int | None:
        """An id may since have gone to another row, and a reimport gives a row a new id."""
        same = f"SELECT id FROM {table} WHERE added IS ? AND "
        found = self._first(same + "id = ?", [row["added"], row["id"]])
        if not found and table == "items":
            found = self._first(same + "path = ?", [row["added"], _to_sql(row["path"])])
        return found[0] if found else None

    def _insert(self, table: str, fields: Fields, reserved: int) -> int:
        id_: int = fields["id"]
        if self._first(f"SELECT 1 FROM {table} WHERE id = ?", [id_]):
            highest = self._first(f"SELECT max(id) FROM {table}")[0]
            id_ = max(highest, reserved) + 1
        self._delete(table, id_)  # fields that an earlier row of this id left behind
        fixed = {name: fields[name] for name in fields.keys() & self._columns[table]} | {"id": id_}
        names, marks = ", ".join(f'"{name}"' for name in fixed), ", ".join("?" * len(fixed))
        self._change(
            f"INSERT INTO {table} ({names}) VALUES ({marks})", [*map(_to_sql, fixed.values())]
        )
        for name in fields.keys() - fixed.keys():
            self._set(table, id_, name, fields[name])
        return id_

    def _set(self, table: str, id_: int, name: str, value: Any) -> None:
        flexible, value = _FLEXIBLE[table], _to_sql(value)
        if name in self._columns[table]:
            self._change(f'UPDATE {table} SET "{name}" = ? WHERE id = ?', [value, id_])
        elif value is None:
            self._change(f"DELETE FROM {flexible} WHERE entity_id = ? AND key = ?", [id_, name])
        else:
            sql = f"INSERT OR REPLACE INTO {flexible} (entity_id, key, value) VALUES (?, ?, ?)"
            self._change(sql, [id_, name, value])

    def _delete(self, table: str, id_: int | None) -> None:
        self._change(f"DELETE FROM {table} WHERE id = ?", [id_])
        self._change(f"DELETE FROM {_FLEXIBLE[table]} WHERE entity_id = ?", [id_])


@contextmanager
def _tables(lib: Library, *, write: bool = False) -> Iterator[_Tables]:
    try:
        with write_transaction(lib) if write else lib.transaction() as transaction:
            yield _Tables(transaction)
    except (sqlite3.Error, DBAccessError) as error:
        raise StorageError(f"the beets library cannot be used: {error}") from error


def _heirs(record: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    for table, key in (("items", "keeper"), ("albums", "keeper_album")):
        if key in record:
            yield table, record[key]


def _ids_at(lib: Library, paths: Sequence[str]) -> dict[str, int]:
    return {row.path: row.id for row in rows_at(lib, paths)}


def _mtime_after_tagging(each: Removed, keeper: Fields) -> Fields:
    """So that `beet update` does not take our own write for an edit."""
    with suppress(FileNotFoundError):
        if (keeper["mtime"] or 0) >= int(os.path.getmtime(system_path(each.earlier_keeper))):
            return {"mtime": float(int(os.path.getmtime(system_path(each.keep))))}
    return {}


def _copied_art(lib: Library, each: Removed) -> Fields:
    """The keeper's album takes the cover that was copied to it."""
    stored = _to_sql(each.record["album"]["artpath"]) or b""
    for side in each.side_files:
        if side.copy and os.path.basename(side.path) == os.fsdecode(os.path.basename(stored)):
            relative = os.fsencode(side.copy).removeprefix(os.path.join(lib.directory, b""))
            return {"artpath": _to_json(relative)}
    return {}


def _to_json(value: Any) -> Any:
    return {"hex": value.hex()} if isinstance(value, bytes) else value


def _to_sql(value: Any) -> Any:
    return bytes.fromhex(value["hex"]) if isinstance(value, dict) else value
