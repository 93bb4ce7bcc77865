"""Keep what was read of a table in memory, and read again only the rows that have changed.

An import adds tracks one at a time, and should not read 100,000 rows for each of them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from coverid_core.store.database import Store

T = TypeVar("T")

_ROWS_OF_EVENT = {"insert": ("new",), "update": ("old", "new"), "delete": ("old",)}


class Revision(NamedTuple):
    """A state of a table, as one connection sees it."""

    by_others: int
    """Changes whenever another connection writes to the file."""
    own_writes: int
    """The length of this connection's log of the rows that it wrote."""


def revision(store: Store, table: str) -> Revision | None:
    """The state of a table that has a ``track`` column. Take it before reading the table.

    None within a transaction: a rollback may undo what is read there, so that must not be kept.
    """
    if store.in_transaction:
        return None
    if not store.value("SELECT 1 FROM sqlite_temp_master WHERE name = ?", f"{table}_log"):
        store.rows("PRAGMA recursive_triggers = ON")  # or REPLACE would delete unnoticed
        store.rows(f"CREATE TEMP TABLE {table}_log (track INTEGER)")
        for event, rows in _ROWS_OF_EVENT.items():
            values = ", ".join(f"({row}.track)" for row in rows)
            store.rows(
                f"CREATE TEMP TRIGGER {table}_{event} AFTER {event} ON main.{table}"
                f" BEGIN INSERT INTO {table}_log VALUES {values}; END"
            )
    return Revision(
        store.version_by_others(), store.value(f"SELECT max(rowid) FROM {table}_log") or 0
    )


def changed_tracks(store: Store, table: str, since: Revision | None) -> set[int] | None:
    """The tracks whose rows were written after a `revision`, or None if any may have been."""
    if since is None or since.by_others != store.version_by_others():
        return None
    rows = store.rows(f"SELECT track FROM {table}_log WHERE rowid > ?", since.own_writes)
    return {track for (track,) in rows}


@contextmanager
def keeping_tables(store: Store) -> Iterator[None]:
    """Let `whole_table` remember what it reads, for one scan. That takes much memory."""
    if store.whole_tables is not None:
        yield
        return
    store.whole_tables = {}
    try:
        yield
    finally:
        store.whole_tables = None


def whole_table(store: Store, table: str, owner: object, read: Callable[[], T]) -> T:
    """What ``read`` makes of one owner's rows. It may be shared, so do not change it."""
    kept = store.whole_tables
    if kept is None or (now := revision(store, table)) is None:
        return read()
    if (table, owner) not in kept or kept[table, owner][0] != now:
        kept[table, owner] = now, read()
    content: T = kept[table, owner][1]
    return content


class TrackSet:
    """The tracks that a table lists under one owner, such as a collection or a library."""

    def __init__(self, store: Store, table: str, owner_column: str, index: str = "") -> None:
        self._store, self._table = store, table
        indexed = f"INDEXED BY {index}" if index else ""
        self._rows = f"FROM {table} {indexed} WHERE {owner_column} = ?"
        self._last_read: tuple[Revision | None, object, set[int]] = (None, None, set())

    def read(self, owner: object) -> set[int]:
        """The tracks as they are now, in a set that the caller may change."""
        store, (before, last_owner, tracks) = self._store, self._last_read
        now, changed = revision(store, self._table), changed_tracks(store, self._table, before)
        if changed is None or owner != last_owner:
            # One row is much faster than 100,000.
            listed = store.value(f"SELECT group_concat(track) {self._rows}", owner)
            tracks = set(map(int, listed.split(","))) if listed else set()
        elif changed:
            query = f"SELECT track {self._rows} AND track IN ({{}})"
            tracks = tracks - changed
            tracks.update(track for (track,) in store.rows_among(query, changed, owner))
        if now:
            self._last_read = now, owner, tracks
        return tracks.copy()
