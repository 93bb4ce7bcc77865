"""Open a SQLite file of ours safely, and say in one line what went wrong with it."""

from __future__ import annotations

import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from types import TracebackType
from typing import Any, Self

from sqlite_utils import Database, Migrations

from coverid_core.errors import StorageError

BUSY_SECONDS = 60.0
_HEADER_BYTES = 100
_VALUES_PER_QUERY = 500

Row = tuple[Any, ...]


class DamagedFileError(StorageError):
    """SQLite cannot make sense of the file."""


@dataclass(frozen=True)
class Schema:
    """One kind of database file."""

    noun: str
    application_id: int
    migrations: Migrations
    version: int
    """The number of migrations."""
    write_ahead: bool
    if_damaged: str
    if_newer: str


class Store:
    """A connection for one thread. A file that is not of this schema is never written to."""

    def __init__(self, path: str | os.PathLike[str] | None, schema: Schema) -> None:
        """With no path, the database lives in memory."""
        self.path = ":memory:" if path is None else os.path.abspath(path)
        self._schema = schema
        if path is not None:
            self._check_location()
        with self.guard():
            self.db = Database(
                sqlite3.connect(os.fsencode(self.path), timeout=BUSY_SECONDS),
                execute_plugins=False,
            )
            try:
                self._prepare()
            except BaseException:
                self.close()
                raise
        self._file = _file_at(self.path)

    def close(self) -> None:
        self.db.conn.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()
        if isinstance(error, sqlite3.Error):
            raise self._explain(error) from error

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Turn SQLite's errors into a `StorageError` about this file."""
        try:
            yield
        except sqlite3.Error as error:
            raise self._explain(error) from error

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of the block's writes or none. Waits for other writers; may be nested."""
        with self.guard():
            if self.in_transaction:
                with self.db.atomic():
                    yield
                return
            # A deferred transaction that reads first cannot wait for another writer.
            self.db.conn.execute("BEGIN IMMEDIATE")
            try:
                yield
                self.db.conn.commit()
            except BaseException:
                self.db.conn.rollback()
                raise

    def rows(self, sql: str, *parameters: object) -> list[Row]:
        with self.guard():
            return self.db.conn.execute(sql, parameters).fetchall()

    def value(self, sql: str, *parameters: object) -> Any:
        """The first column of the first row, or None."""
        rows = self.rows(sql, *parameters)
        return rows[0][0] if rows else None

    def rows_among(self, sql: str, values: Iterable[Any], *before: object) -> Iterator[Row]:
        """Run a query whose ``IN ({})`` holds any number of values, bound after ``before``."""
        remaining = iter(sorted(values))  # so that each query reads neighbouring pages
        while batch := list(islice(remaining, _VALUES_PER_QUERY)):
            yield from self.rows(sql.format(",".join("?" * len(batch))), *before, *batch)

    def write(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        """Run a statement once a row. With no rows, no lock is taken."""
        if rows := list(rows):
            with self.transaction():
                self.db.conn.executemany(sql, rows)

    @property
    def in_transaction(self) -> bool:
        return self.db.conn.in_transaction

    def version_by_others(self) -> int:
        """A number that changes whenever another connection writes."""
        return int(self.value("PRAGMA data_version"))

    def own_writes(self) -> int:
        """How many rows this connection has written."""
        return int(self.db.conn.total_changes)

    def was_replaced(self) -> bool:
        """Whether the open file has been deleted, or another has taken its path."""
        return _file_at(self.path) != self._file

    def damaged(self, detail: str) -> StorageError:
        return self._error(f"is damaged ({detail}): {self._schema.if_damaged}", DamagedFileError)

    def check_integrity(self) -> None:
        """Read the whole file, and raise `DamagedFileError` if any of it is damaged."""
        if self.value("PRAGMA integrity_check(1)") != "ok":
            raise self.damaged("it fails SQLite's check")

    def _check_location(self) -> None:
        try:
            os.makedirs(os.path.dirname(self.path), exist_ok=True)
            size = os.path.getsize(self.path) if os.path.exists(self.path) else None
        except OSError as error:
            raise self._error(f"cannot be created: {error.strerror}") from error
        if size is not None and not os.path.isfile(self.path):
            raise self._error("is a folder or a device, not a file")
        # SQLite would take some very short files for empty, and overwrite them.
        if size and size < _HEADER_BYTES:
            raise self._not_a_database()

    def _prepare(self) -> None:
        schema = self._schema
        if (version := self._stored_version()) < schema.version:
            if schema.write_ahead and not version:
                self.rows("PRAGMA auto_vacuum = INCREMENTAL")
                self._enable_write_ahead()
            with self.transaction():
                self._stored_version()  # another process may have come first
                schema.migrations.apply(self.db)
                self.rows(f"PRAGMA application_id = {schema.application_id}")
                self.rows(f"PRAGMA user_version = {schema.version}")
        if schema.write_ahead:
            self.rows("PRAGMA synchronous = NORMAL")
            self.rows(f"PRAGMA journal_size_limit = {16 << 20}")

    def _stored_version(self) -> int:
        [(application, version, tables)] = self.rows(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_application_id, pragma_user_version"
        )
        if not (application or version or tables):
            return 0
        if application != self._schema.application_id:
            raise self._error(
                "is a database of another kind, and was left alone: name another file"
            )
        version = max(version, self.value("SELECT count(*) FROM _sqlite_migrations"))
        if version > self._schema.version:
            raise self._error(f"was written by a newer version of coverid: {self._schema.if_newer}")
        return int(version)

    def _enable_write_ahead(self) -> None:
        # A change of journal mode does not wait for other connections as statements do.
        deadline = time.monotonic() + BUSY_SECONDS
        while True:
            try:
                self.db.conn.execute("PRAGMA journal_mode = WAL").fetchall()
                return
            except sqlite3.OperationalError as error:
                if _primary_code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)

    def _explain(self, error: sqlite3.Error) -> StorageError:
        match _primary_code(error):
            case sqlite3.SQLITE_FULL:
                return self._error("cannot grow, as the disk is full: free some space and retry")
            case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
                return self._error("is read-only: make it and its folder writable")
            case sqlite3.SQLITE_CANTOPEN:
                return self._error("cannot be opened: it or its folder is read-only or off limits")
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                return self._error("is locked by another process: retry when that has finished")
            case sqlite3.SQLITE_IOERR if error.sqlite_errorcode == sqlite3.SQLITE_IOERR_SHMMAP:
                return self._error(
                    "cannot be kept on this file system, which cannot share memory (mergerfs and"
                    " some network shares cannot): name a file on a local disk"
                )
            case sqlite3.SQLITE_IOERR:
                return self._error("cannot be read or written: the disk may be full or failing")
            case sqlite3.SQLITE_NOTADB:
                return self._not_a_database()
            case sqlite3.SQLITE_CORRUPT:
                return self.damaged(str(error))
        return self._error(f"cannot be used: {error}")

    def _not_a_database(self) -> StorageError:
        return self._error(
            f"is damaged or is not a database: check the path, and if it is right, "
            f"{self._schema.if_damaged}",
            DamagedFileError,
        )

    def _error(self, predicate: str, kind: type[StorageError] = StorageError) -> StorageError:
        shown = self.path if self.path.isprintable() else ascii(self.path)
        return kind(f"the {self._schema.noun} {shown} {predicate}")


def _file_at(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _primary_code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
