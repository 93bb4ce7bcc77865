"""The members of a collection, their hints, and what comparing them has found."""

from __future__ import annotations

import math
import os
import struct
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from coverid_core.store.changes import TrackSet
from coverid_core.store.database import Row, Store
from coverid_core.types import Link

DUPLICATE_STRENGTH = 1000.0
"""Stored in place of a duplicate's score, so that every query by strength finds it."""

_EVIDENCE = struct.Struct("<d?b5f")
_STATISTICS = struct.Struct("<2f")
_PAIRS = "SELECT a, b, evidence FROM pairs"


class Member(NamedTuple):
    matched_among: int
    """The number of tracks in the collection when the statistics were taken."""
    statistics: tuple[float, float]
    """How the track scores with strangers."""


def pack_link(link: Link) -> bytes:
    details = (link.key_shift, link.tempo_ratio, *link.a_seconds, *link.b_seconds)
    return _EVIDENCE.pack(link.score, link.duplicate, *details)


def unpack_link(a: int, b: int, evidence: bytes) -> Link:
    """Its confidence is 0: that depends on the library, and is never stored."""
    score, duplicate, key_shift, tempo_ratio, a0, a1, b0, b1 = _EVIDENCE.unpack(evidence)
    return Link(a, b, 0.0, score, duplicate, key_shift, tempo_ratio, (a0, a1), (b0, b1))


class Scores:
    """Rows that another ``version`` of the matcher wrote count as absent. A pair has ``a < b``."""

    def __init__(self, store: Store, name: str, version: str) -> None:
        self._store, self._name, self._version = store, os.fsencode(name), version
        self.transaction = store.transaction
        self._members = TrackSet(store, "members", "collection")

    def members(self) -> set[int]:
        return self._members.read(self._id())

    def size(self) -> int:
        query = "SELECT count(*) FROM members WHERE collection = ?"
        return int(self._store.value(query, self._id()))

    def statistics(self, tracks: Iterable[int]) -> dict[int, tuple[float, float]]:
        """Of those that are members."""
        query = "SELECT track, statistics FROM members WHERE collection = ? AND track IN ({})"
        rows = self._store.rows_among(query, tracks, self._id())
        try:
            return {track: _STATISTICS.unpack(packed) for track, packed in rows}
        except (struct.error, TypeError) as error:
            raise self._store.damaged("its scores are garbled") from error

    def matched_among_fewer(self, size: int) -> list[int]:
        query = "SELECT track FROM members WHERE collection = ? AND matched_among < ?"
        return [track for (track,) in self._store.rows(query, self._id(), size)]

    def hints(self, tracks: Iterable[int]) -> dict[int, set[str]]:
        query = "SELECT track, hint FROM hints WHERE collection = ? AND track IN ({})"
        hints = defaultdict(set)
        for track, hint in self._store.rows_among(query, tracks, self._id()):
            hints[track].add(hint)
        return dict(hints)

    def holders(self, hints: Iterable[str]) -> dict[str, set[int]]:
        query = "SELECT hint, track FROM hints INDEXED BY hints_by_text"
        query += " WHERE collection = ? AND hint IN ({})"
        holders = defaultdict(set)
        for hint, track in self._store.rows_among(query, hints, self._id()):
            holders[hint].add(track)
        return dict(holders)

    def count_links(self, least_strength: float, most_per_track: int) -> int:
        """Duplicates are not counted, and a link belongs to the later of its two tracks."""
        query = (
            "SELECT total(min(links, ?)) FROM (SELECT count(*) AS links FROM pairs INDEXED BY"
            " pairs_by_strength WHERE collection = ? AND strength >= ? AND strength < ? GROUP BY b)"
        )
        strengths = least_strength, DUPLICATE_STRENGTH
        return int(self._store.value(query, most_per_track, self._id(), *strengths))

    def links(self) -> list[Link]:
        return self._links(self._store.rows(f"{_PAIRS} WHERE collection = ?", self._id()))

    def links_of(self, tracks: Collection[int], least_strength: float = -math.inf) -> list[Link]:
        # The plus keeps SQLite from walking the index of strengths.
        wanted = "WHERE collection = ? AND +strength >= ?"
        rows: set[Row] = set()
        for query in (
            f"{_PAIRS} {wanted} AND a IN ({{}})",
            f"{_PAIRS} INDEXED BY pairs_by_b {wanted} AND b IN ({{}})",
        ):
            rows.update(self._store.rows_among(query, tracks, self._id(), least_strength))
        return self._links(rows)

    def put(
        self,
        members: Mapping[int, Member],
        hints: Mapping[int, Sequence[str]],
        links: Iterable[Link],
    ) -> None:
        """Add or replace these, all at once. Each track in ``hints`` loses its earlier ones."""
        store = self._store
        ordered = [link if link.a < link.b else link.reversed() for link in links]
        with store.transaction():
            own = self._id() or self._start()
            store.write(
                "INSERT OR REPLACE INTO members VALUES (?, ?, ?, ?)",
                [(own, t, among, _STATISTICS.pack(*s)) for t, (among, s) in members.items()],
            )
            store.write(
                "DELETE FROM hints WHERE collection = ? AND track = ?", [(own, t) for t in hints]
            )
            store.write(
                "INSERT OR IGNORE INTO hints VALUES (?, ?, ?)",
                [(own, track, hint) for track in hints for hint in hints[track]],
            )
            store.write(
                "INSERT OR REPLACE INTO pairs VALUES (?, ?, ?, ?, ?)",
                [(own, link.a, link.b, _strength(link), pack_link(link)) for link in ordered],
            )

    def remove(self, tracks: Collection[int]) -> None:
        rows = [(self._id(), track) for track in tracks]
        if not rows:
            return
        with self._store.transaction():
            for table in ("members", "hints"):
                self._store.write(f"DELETE FROM {table} WHERE collection = ? AND track = ?", rows)
            self._store.write("DELETE FROM pairs WHERE collection = ? AND a = ?", rows)
            self._store.write(
                "DELETE FROM pairs INDEXED BY pairs_by_b WHERE collection = ? AND b = ?", rows
            )

    def _links(self, rows: Iterable[Row]) -> list[Link]:
        try:
            return [unpack_link(*row) for row in rows]
        except (struct.error, TypeError) as error:
            raise self._store.damaged("its scores are garbled") from error

    def _id(self) -> int | None:
        collection: int | None = self._store.value(
            "SELECT id FROM collections WHERE name = ? AND version = ?", self._name, self._version
        )
        return collection

    def _start(self) -> int:
        self._store.rows(
            "INSERT INTO collections (name, version) VALUES (?, ?)"
            " ON CONFLICT (name) DO UPDATE SET version = excluded.version",
            *(self._name, self._version),
        )
        own = self._id()
        assert own is not None
        for table in ("members", "hints", "pairs"):
            self._store.rows(f"DELETE FROM {table} WHERE collection = ?", own)
        return own


def _strength(link: Link) -> float:
    return DUPLICATE_STRENGTH if link.duplicate else link.score
