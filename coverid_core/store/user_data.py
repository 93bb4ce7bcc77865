"""The user file: corrections and ids, which no scan could bring back."""

from __future__ import annotations

import os
import secrets
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

from sqlite_utils import Database, Migrations

from coverid_core.sets.corrections import CorrectedTrack, Correction
from coverid_core.sets.identities import Identity
from coverid_core.store.database import Schema, Store
from coverid_core.types import At

_migrations = Migrations("coverid-user")

_FIRST_TABLES = """
CREATE TABLE identities (
    seniority INTEGER PRIMARY KEY, audio_key BLOB UNIQUE NOT NULL, recording INTEGER NOT NULL,
    last_set INTEGER, in_set INTEGER NOT NULL
);
CREATE INDEX identities_by_recording ON identities (recording);
CREATE INDEX identities_by_set ON identities (last_set) WHERE last_set IS NOT NULL;
CREATE TABLE anchors (audio_key BLOB PRIMARY KEY, anchor BLOB NOT NULL);
CREATE TABLE corrections (
    number INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL,
    a_key BLOB NOT NULL, a_name BLOB NOT NULL, b_key BLOB, b_name BLOB
);
CREATE TABLE counters (name TEXT PRIMARY KEY, next_id INTEGER NOT NULL)
"""


@_migrations()
def create_tables(db: Database) -> None:
    for statement in _FIRST_TABLES.split(";"):
        db.execute(statement)
    # People delete by recording id, so a value from another library must not equal one of ours.
    first_recording = 10**11 + secrets.randbelow(8 * 10**11)
    db.execute("INSERT INTO counters VALUES ('set', 1), ('recording', ?)", [first_recording])


@_migrations()
def add_times_of_corrections(db: Database) -> None:
    for column in ("start_seconds", "end_seconds"):
        db.execute(f"ALTER TABLE corrections ADD COLUMN {column} REAL")


USER_SCHEMA = Schema(
    noun="user file",
    application_id=int.from_bytes(b"cvIU"),
    migrations=_migrations,
    version=2,
    write_ahead=False,  # so that copying this one file is a whole backup
    if_damaged="restore it from a backup, or move it away and import exported corrections",
    if_newer="upgrade coverid",
)

_IDENTITIES = "SELECT seniority, audio_key, recording, last_set, in_set FROM identities"


class UserData(Store):
    """Everything here is keyed on audio, and so knows nothing of paths or of the cache."""

    def __init__(self, path: str | os.PathLike[str] | None, if_damaged: str | None = None) -> None:
        """``if_damaged`` replaces the usual advice."""
        schema = replace(USER_SCHEMA, if_damaged=if_damaged) if if_damaged else USER_SCHEMA
        super().__init__(path, schema)
        self._writes_noted = self.own_writes()

    def is_empty(self) -> bool:
        return not self.value(
            "SELECT 1 FROM identities UNION ALL SELECT 1 FROM corrections LIMIT 1"
        )

    def has_corrections(self) -> bool:
        return bool(self.value("SELECT 1 FROM corrections LIMIT 1"))

    def revision(self) -> int:
        """Changes whenever an id does, so that a cache can tell that its results are outdated."""
        return int(self.value("SELECT next_id FROM counters WHERE name = 'revision'") or 0)

    def draft(self) -> UserData:
        """A copy in memory, for trying something out."""
        copy = UserData(None)
        with self.guard():
            self.db.conn.backup(copy.db.conn)
        return copy

    def take_note_of_writes(self) -> bool:
        """Whether this connection has written since the last call."""
        before, self._writes_noted = self._writes_noted, self.own_writes()
        return self._writes_noted != before

    def count_recordings_from_one(self) -> None:
        """For ids that are never written to tags. It has no effect once an id has been given."""
        if not self.value("SELECT 1 FROM identities LIMIT 1"):
            self.write(
                "UPDATE counters SET next_id = ? WHERE name = 'recording'"
                " AND NOT EXISTS (SELECT 1 FROM identities)",
                [(1,)],
            )

    @contextmanager
    def fresh_ids(self, counter: str) -> Iterator[Iterator[int]]:
        """Ids for a ``set`` or a ``recording`` that have never been given out."""
        with self.transaction():
            first = self.value("SELECT next_id FROM counters WHERE name = ?", counter)
            ids = count(first)
            yield ids
            if (unused := next(ids)) != first:
                self.rows("UPDATE counters SET next_id = ? WHERE name = ?", unused, counter)

    def identities(self, audio_keys: Iterable[bytes]) -> dict[bytes, Identity]:
        """From the longest known."""
        return self._identities_by("audio_key", audio_keys)

    def of_recordings(self, recordings: Iterable[int]) -> dict[bytes, Identity]:
        return self._identities_by("recording", recordings)

    def of_sets(self, sets: Iterable[int]) -> dict[bytes, Identity]:
        return self._identities_by("last_set", sets)

    def put_identities(self, identities: Mapping[bytes, Identity]) -> None:
        self._change_ids(
            "INSERT INTO identities VALUES (NULL, ?1, ?2, ?3, ?4) ON CONFLICT (audio_key)"
            " DO UPDATE SET recording = ?2, last_set = ?3, in_set = ?4",
            [(key, *identity) for key, identity in identities.items()],
        )

    def rename(self, recordings: Mapping[int, int], sets: Mapping[int, int]) -> None:
        """Carry a merge over to the tracks that are absent."""
        self._change_ids(
            "UPDATE identities SET recording = ?2 WHERE recording = ?1", recordings.items()
        )
        self._change_ids("UPDATE identities SET last_set = ?2 WHERE last_set = ?1", sets.items())

    def anchored_keys(self) -> set[bytes]:
        return {key for (key,) in self.rows("SELECT audio_key FROM anchors")}

    def anchors(self, audio_keys: Iterable[bytes]) -> dict[bytes, bytes]:
        query = "SELECT audio_key, anchor FROM anchors WHERE audio_key IN ({})"
        return dict(self.rows_among(query, audio_keys))

    def add_anchors(self, anchors: Iterable[tuple[bytes, bytes]]) -> None:
        self.write("INSERT OR IGNORE INTO anchors VALUES (?, ?)", anchors)

    def corrections(self) -> list[Correction]:
        """Oldest first."""
        rows = self.rows(
            "SELECT number, kind, a_key, a.anchor, a_name, b_key, b.anchor, b_name,"
            " start_seconds, end_seconds FROM corrections"
            " LEFT JOIN anchors a ON a.audio_key = a_key LEFT JOIN anchors b ON b.audio_key = b_key"
            " ORDER BY number"
        )
        return [
            Correction(
                row[1],
                tuple(
                    CorrectedTrack(key, anchor or b"", name.decode(errors="surrogatepass"))
                    for key, anchor, name in (row[2:5], row[5:8])
                    if key is not None
                ),
                row[0],
                at=None if row[8] is None else At(*row[8:]),
            )
            for row in rows
        ]

    def add_correction(self, correction: Correction) -> Correction:
        """Returns it with its number. One that was taken back gets its old number again."""
        columns: list[bytes | None] = []
        for side in correction.sides:
            columns += (side.audio_key, side.name.encode(errors="surrogatepass"))
        columns += [None] * (4 - len(columns))
        with self.transaction():
            self.add_anchors((s.audio_key, s.anchor) for s in correction.sides if s.anchor)
            self.rows(
                "INSERT INTO corrections VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                correction.number or None,
                correction.kind,
                *columns,
                *(correction.at or (None, None)),
            )
            number = self.value("SELECT last_insert_rowid()")
        return replace(correction, number=number, hint="")

    def drop_corrections(self, corrections: Iterable[Correction]) -> None:
        self.write("DELETE FROM corrections WHERE number = ?", ((c.number,) for c in corrections))

    def _change_ids(self, statement: str, rows: Collection[Sequence[object]]) -> None:
        if rows:
            with self.transaction():
                self.write(statement, rows)
                self.rows("INSERT OR REPLACE INTO counters VALUES ('revision', random())")

    def _identities_by(self, column: str, values: Iterable[object]) -> dict[bytes, Identity]:
        rows = sorted(self.rows_among(f"{_IDENTITIES} WHERE {column} IN ({{}})", values))
        return {row[1]: Identity(row[2], row[3], bool(row[4])) for row in rows}
