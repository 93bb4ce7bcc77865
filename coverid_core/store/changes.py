"""Keep what was read of a table in memory, and know when it has to be read again."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from coverid_core.store.database import Store


class Changes:
    """One reader's view of the writes to a table that has a ``track`` column."""

    def __init__(self, store: Store, table: str) -> None:
        self._store, self._table = store, table
        self._version: int | None = None
        self._position = 0

    @contextmanager
    def catching_up(self) -> Iterator[set[int] | None]:
        """The tracks whose rows may differ from what the last block read, or None for any."""
        journal = self._store.journal(self._table)
        # Taken before the block reads, so that a write in between shows the next time.
        version = self._store.version_by_others()
        known, self._version = self._version, None  # stays None if the block fails
        if journal is None:
            yield None
            return
        end = len(journal)
        yield set(journal[self._position : end]) if version == known else None
        self._version = version
        if not self._store.in_transaction:  # a rollback could still take these writes back
            self._position = end


class TrackSet:
    """The tracks that a table lists under one owner, such as a collection or a library."""

    def __init__(self, store: Store, table: str, owner_column: str, index: str = "") -> None:
        self._store, self._changes = store, Changes(store, table)
        indexed = f"INDEXED BY {index}" if index else ""
        self._rows = f"FROM {table} {indexed} WHERE {owner_column} = ?"
        self._owner: object = None
        self._tracks: set[int] = set()

    def read(self, owner: object) -> set[int]:
        """As they are now. The caller may change the set."""
        store = self._store
        with self._changes.catching_up() as stale:
            if stale is None or owner != self._owner:
                # One row is much faster than 100,000.
                listed = store.value(f"SELECT group_concat(track) {self._rows}", owner)
                self._tracks = set(map(int, listed.split(","))) if listed else set()
                self._owner = owner
            else:
                query = f"SELECT track {self._rows} AND track IN ({{}})"
                self._tracks -= stale
                self._tracks.update(track for (track,) in store.rows_among(query, stale, owner))
        return self._tracks.copy()
