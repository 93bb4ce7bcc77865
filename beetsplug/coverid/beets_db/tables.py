"""Whole rows of beets' items and albums, in values that JSON can hold."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from beets.dbcore.db import DBAccessError, Transaction
from beets.library import Library

from beetsplug.coverid.beets_db.writing import write_transaction
from coverid_core.errors import StorageError

Fields = dict[str, Any]
"""A row with its flexible fields. Bytes are ``{"hex": ...}``."""

_FLEXIBLE = {"items": "item_attributes", "albums": "album_attributes"}


class Tables:
    def __init__(self, transaction: Transaction) -> None:
        self._query, self._change = transaction.query, transaction.mutate
        self._columns = {
            table: {row[1] for row in self._query(f"PRAGMA table_info({table})")}
            for table in _FLEXIBLE
        }

    def read(self, table: str, id_: int | None) -> Fields:
        """Empty if there is no such row."""
        for row in self._query(f"SELECT * FROM {table} WHERE id = ?", [id_]):
            return self.flexible(table, id_) | {n: to_json(v) for n, v in dict(row).items()}
        return {}

    def flexible(self, table: str, id_: int | None) -> Fields:
        sql = f"SELECT key, value FROM {_FLEXIBLE[table]} WHERE entity_id = ?"
        return {name: to_json(value) for name, value in self._query(sql, [id_])}

    def ids_where(self, table: str, columns: Fields) -> list[int]:
        where = " AND ".join(f'"{name}" IS ?' for name in columns)
        rows = self._query(f"SELECT id FROM {table} WHERE {where}", list(columns.values()))
        return [row[0] for row in rows]

    def album_size(self, id_: int | None) -> int:
        return int(self._query("SELECT count(*) FROM items WHERE album_id = ?", [id_])[0][0])

    def insert(self, table: str, fields: Fields, reserved: int) -> int:
        """Under its own id or, if that is taken, under a new one above `reserved`."""
        id_: int = fields["id"]
        if self.ids_where(table, {"id": id_}):
            id_ = max(self._query(f"SELECT max(id) FROM {table}")[0][0], reserved) + 1
        self.delete(table, id_)  # fields that an earlier row of this id left behind
        fixed = {name: fields[name] for name in fields.keys() & self._columns[table]} | {"id": id_}
        names, marks = ", ".join(f'"{name}"' for name in fixed), ", ".join("?" * len(fixed))
        self._change(
            f"INSERT INTO {table} ({names}) VALUES ({marks})", [*map(to_sql, fixed.values())]
        )
        for name in fields.keys() - fixed.keys():
            self.set(table, id_, name, fields[name])
        return id_

    def set(self, table: str, id_: int, name: str, value: Any) -> None:
        flexible, value = _FLEXIBLE[table], to_sql(value)
        if name in self._columns[table]:
            self._change(f'UPDATE {table} SET "{name}" = ? WHERE id = ?', [value, id_])
        elif value is None:
            self._change(f"DELETE FROM {flexible} WHERE entity_id = ? AND key = ?", [id_, name])
        else:
            sql = f"INSERT OR REPLACE INTO {flexible} (entity_id, key, value) VALUES (?, ?, ?)"
            self._change(sql, [id_, name, value])

    def delete(self, table: str, id_: int | None) -> None:
        self._change(f"DELETE FROM {table} WHERE id = ?", [id_])
        self._change(f"DELETE FROM {_FLEXIBLE[table]} WHERE entity_id = ?", [id_])


@contextmanager
def tables_of(lib: Library, *, write: bool = False) -> Iterator[Tables]:
    try:
        with write_transaction(lib) if write else lib.transaction() as transaction:
            yield Tables(transaction)
    except (sqlite3.Error, DBAccessError) as error:
        raise StorageError(f"the beets library cannot be used: {error}") from error


def to_json(value: Any) -> Any:
    return {"hex": value.hex()} if isinstance(value, bytes) else value


def to_sql(value: Any) -> Any:
    return bytes.fromhex(value["hex"]) if isinstance(value, dict) else value
