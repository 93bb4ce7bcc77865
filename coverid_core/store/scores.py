"""The members of a collection, their hints, and what comparing them has found."""

from __future__ import annotations

import json
import math
import os
import struct
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Set
from typing import NamedTuple

from coverid_core.store.database import Row, Store
from coverid_core.store.word_scores import WordScores
from coverid_core.types import Evidence, Hints, Link, Pair, Passage, Relation

DUPLICATE_STRENGTH = 1000.0
"""Stored in place of a duplicate's score, so that every query by strength finds it."""

_HEAD = struct.Struct("<dB")
"""The score and the relation of a link. Any number of passages follow."""
_PASSAGE = struct.Struct("<b5f")
_PAIRS = "SELECT a, b, strength, evidence, decoy, measured FROM pairs"
_LATER_COPIES = (
    "SELECT b FROM pairs INDEXED BY pairs_by_strength"
    f" WHERE collection = ?1 AND strength = {DUPLICATE_STRENGTH}"
)
_RELATIONS = tuple(Relation)

Statistics = tuple[float, ...]
"""How a track scores with strangers. Each method has its own numbers."""


class Member(NamedTuple):
    """A track that has been matched with the rest of its collection."""

    matched_among: int
    """The size of the collection when the statistics were taken, or 0 to match it again."""
    statistics: Statistics


def _pack_link(link: Link) -> bytes:
    return _HEAD.pack(link.score, link.relation) + b"".join(
        _PASSAGE.pack(each.key_shift, each.tempo_ratio, *each.a_seconds, *each.b_seconds)
        for each in link.passages
    )


def _unpack_link(
    a: int, b: int, strength: float, packed: bytes, decoy: float | None, measured: float | None
) -> Link:
    """The probability stays 0, as it depends on the library.

    Where ``strength`` is not what was ``measured``, a copy check has decided the relation.
    """
    score, relation = _HEAD.unpack_from(packed)
    passages = tuple(
        Passage((a0, a1), (b0, b1), key_shift, tempo_ratio)
        for key_shift, tempo_ratio, a0, a1, b0, b1 in _PASSAGE.iter_unpack(packed[_HEAD.size :])
    )
    is_duplicate = strength == DUPLICATE_STRENGTH
    if strength != measured:
        relation = Relation.DUPLICATE if is_duplicate else Relation.VERSION
    evidence = Evidence(score if is_duplicate else strength)
    return Link(a, b, score, _RELATIONS[relation], passages, evidence, decoy_score=decoy or 0.0)


class Scores:
    """The scores of one collection. Rows that another ``version`` wrote count as absent."""

    def __init__(
        self, store: Store, library: str, version: str, *, kind: str = "", with_words: bool = False
    ) -> None:
        """``kind`` tells apart the collections of one library.

        ``with_words`` says whether the links that are read carry the evidence of the words.
        """
        self._store, self._library = store, os.fsencode(library)
        self._name, self.version = self._library + os.fsencode(kind), version
        self.transaction = store.transaction
        self.words, self._with_words = WordScores(store, self._id), with_words

    def members(self) -> set[int]:
        query = "SELECT json_group_array(track) FROM members WHERE collection = ?"
        return set(json.loads(self._store.value(query, self._id())))

    def members_among(self, tracks: Iterable[int]) -> set[int]:
        query = "SELECT track FROM members WHERE collection = ? AND track IN ({})"
        return {track for (track,) in self._store.rows_among(query, tracks, self._id())}

    def size(self) -> int:
        query = "SELECT count(*) FROM members WHERE collection = ?"
        return int(self._store.value(query, self._id()))

    def statistics(self, tracks: Iterable[int]) -> dict[int, Statistics]:
        """The statistics of those of the tracks that are members."""
        query = "SELECT track, statistics FROM members WHERE collection = ? AND track IN ({})"
        rows = self._store.rows_among(query, tracks, self._id())
        try:
            return {track: struct.unpack(f"<{len(data) // 4}f", data) for track, data in rows}
        except (struct.error, TypeError) as error:
            raise self._store.damaged("its scores are garbled") from error

    def matched_among_fewer(self, size: int) -> list[int]:
        query = "SELECT track FROM members WHERE collection = ? AND matched_among < ?"
        return [track for (track,) in self._store.rows(query, self._id(), size)]

    def hints(self, tracks: Iterable[int]) -> dict[int, set[str]]:
        """The hints of those of the tracks that have any."""
        query = "SELECT track, hint FROM hints WHERE collection = ? AND track IN ({})"
        return _by_track(self._store.rows_among(query, tracks, self._id()))

    def holders(self, hints: Iterable[str]) -> dict[str, set[int]]:
        """The members that have each of these hints."""
        query = "SELECT hint, track FROM hints INDEXED BY hints_by_text"
        query += " WHERE collection = ? AND hint IN ({})"
        holders = defaultdict(set)
        for hint, track in self._store.rows_among(query, hints, self._id()):
            holders[hint].add(track)
        return dict(holders)

    def count_links(self, least_strength: float, most_per_track: int) -> int:
        """Count strong links, but no duplicates. Each counts for the later of its two tracks."""
        query = (
            "SELECT total(min(links, ?)) FROM (SELECT count(*) AS links FROM pairs INDEXED BY"
            " pairs_by_strength WHERE collection = ? AND strength >= ? AND strength < ? GROUP BY b)"
        )
        strengths = least_strength, DUPLICATE_STRENGTH
        return int(self._store.value(query, most_per_track, self._id(), *strengths))

    def later_copies(self) -> set[int]:
        """The members that are duplicates of an earlier member."""
        return {track for (track,) in self._store.rows(_LATER_COPIES, self._id())}

    def histogram(self, least_strength: float, bins: int) -> list[int]:
        """The links between recordings in bins of 1 from this strength. The last bin has no end."""
        query = (
            "SELECT min(CAST(strength - ?2 AS INTEGER), ?3), count(*) FROM pairs"
            " INDEXED BY pairs_by_strength WHERE collection = ?1 AND strength >= ?2"
            f" AND +a NOT IN ({_LATER_COPIES}) AND +b NOT IN ({_LATER_COPIES}) GROUP BY 1"
        )
        rows = self._store.rows(query, self._id(), least_strength, bins - 1)
        counts = {row[0]: row[1] for row in rows}
        return [counts.get(number, 0) for number in range(bins)]

    def strengths_of(
        self, tracks: Collection[int], least_strength: float
    ) -> dict[int, dict[int, float]]:
        """For each of these tracks, the strength of its link to each other. Cheaper than links."""
        found: dict[int, dict[int, float]] = {track: {} for track in tracks}
        for a, b, strength in self._rows_of(
            "SELECT a, b, strength FROM pairs", tracks, least_strength
        ):
            for own, other in ((a, b), (b, a)):
                if own in found:
                    found[own][other] = strength
        return found

    def pairs_without_decoy(self, least_strength: float) -> list[Pair]:
        """Release 1.0.0 stored these, and measured less than a comparison does now."""
        query = "SELECT a, b FROM pairs INDEXED BY pairs_unchecked WHERE collection = ?"
        query += " AND decoy IS NULL AND strength >= ? AND strength < ?"
        return self._store.rows(query, self._id(), least_strength, DUPLICATE_STRENGTH)

    def links(self, least_strength: float = -math.inf) -> list[Link]:
        query = f"{_PAIRS} WHERE collection = ? AND +strength >= ?"
        return self._links(self._store.rows(query, self._id(), least_strength))

    def links_between(self, pairs: Set[Pair]) -> list[Link]:
        """The links of those pairs that have one. The lower track of a pair comes first."""
        query = f"{_PAIRS} WHERE collection = ? AND a IN ({{}})"
        rows = self._store.rows_among(query, {a for a, _ in pairs}, self._id())
        return self._links(row for row in rows if row[:2] in pairs)

    def measured_links_of(self, tracks: Collection[int], least_strength: float) -> list[Link]:
        """The links as they were before any copy check."""
        select = "SELECT a, b, measured, evidence, decoy, measured FROM pairs"
        rows = self._rows_of(select, tracks, least_strength)
        return self._links(row for row in rows if row[2] is not None)

    def links_of(self, tracks: Collection[int], least_strength: float = -math.inf) -> list[Link]:
        return self._links(self._rows_of(_PAIRS, tracks, least_strength))

    def _rows_of(self, select: str, tracks: Collection[int], least_strength: float) -> set[Row]:
        # The plus keeps SQLite from walking the index of strengths.
        wanted = "WHERE collection = ? AND +strength >= ?"
        rows: set[Row] = set()
        for query in (
            f"{select} {wanted} AND a IN ({{}})",
            f"{select} INDEXED BY pairs_by_b {wanted} AND b IN ({{}})",
        ):
            rows.update(self._store.rows_among(query, tracks, self._id(), least_strength))
        return rows

    def put(
        self,
        members: Mapping[int, Member],
        hints: Hints,
        links: Iterable[Link],
    ) -> None:
        """Add or replace these, all at once. Each track in ``hints`` loses its earlier ones."""
        store = self._store
        ordered = [link if link.a < link.b else link.reversed() for link in links]
        with store.transaction():
            own = self._id() or self._start()
            store.write(
                "INSERT INTO members VALUES (?1, ?2, ?3, ?4) ON CONFLICT (collection, track)"
                " DO UPDATE SET matched_among = ?3, statistics = ?4",
                [
                    (own, t, among, struct.pack(f"<{len(s)}f", *s))
                    for t, (among, s) in members.items()
                ],
            )
            store.write(
                "DELETE FROM hints WHERE collection = ? AND track = ?", [(own, t) for t in hints]
            )
            store.write(
                "INSERT OR IGNORE INTO hints VALUES (?, ?, ?)",
                [(own, track, hint) for track in hints for hint in hints[track]],
            )
            store.write(
                "INSERT OR REPLACE INTO pairs VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?4)",
                [
                    (own, link.a, link.b, stored_strength(link), _pack_link(link), link.decoy_score)
                    for link in ordered
                ],
            )

    def put_copy_verdicts(self, tracks: Collection[int], strengths: Mapping[Pair, float]) -> None:
        """Give pairs the strength that copy checks call for. What was measured is kept.

        A pair need not have been compared. Any other such pair of ``tracks`` is dropped.
        """
        with self._store.transaction():
            own, members = self._id(), self.members_among(tracks)
            stored = self._rows_of("SELECT a, b, measured FROM pairs", tracks, DUPLICATE_STRENGTH)
            self._store.write(
                "DELETE FROM pairs WHERE collection = ? AND a = ? AND b = ?",
                [(own, a, b) for a, b, was in stored if was is None and (a, b) not in strengths],
            )
            self._store.write(
                "INSERT INTO pairs VALUES (?1, ?2, ?3, ?4, ?5, 0, NULL)"
                " ON CONFLICT (collection, a, b) DO UPDATE SET strength = ?4 WHERE strength != ?4",
                [
                    (own, a, b, strength, _pack_link(Link(a, b, score=0.0)))
                    for (a, b), strength in strengths.items()
                    if a in members and b in members  # another process may have removed one
                ],
            )

    def library_terms(self) -> list[float] | None:
        """What `put_library_terms` stored."""
        stored = self._store.value("SELECT library_terms FROM collections WHERE id = ?", self._id())
        return stored and list(json.loads(stored))

    def put_library_terms(self, terms: Iterable[float]) -> None:
        """The numbers by which the library as a whole bears on each of its links."""
        if (terms := list(terms)) != self.library_terms():
            query = "UPDATE collections SET library_terms = ? WHERE id = ?"
            self._store.write(query, [(json.dumps(terms), self._id())])

    def model(self) -> bytes | None:
        """What a published measure has learned from the collection, such as its codebook."""
        query = "SELECT model FROM collections WHERE id = ?"
        model: bytes | None = self._store.value(query, self._id())
        return model

    def start_again(self, model: bytes) -> None:
        """Store a new model, drop every link, and mark every member to be matched again."""
        with self._store.transaction():
            own = self._id() or self._start()
            self._store.rows("UPDATE collections SET model = ? WHERE id = ?", model, own)
            self._store.rows("DELETE FROM pairs WHERE collection = ?", own)
            self._store.rows("UPDATE members SET matched_among = 0 WHERE collection = ?", own)

    def remove(self, tracks: Collection[int]) -> None:
        rows = [(self._id(), track) for track in tracks]
        if not rows:
            return
        with self._store.transaction():
            self.words.remove(tracks)
            for table in ("members", "hints"):
                self._store.write(f"DELETE FROM {table} WHERE collection = ? AND track = ?", rows)
            self._store.write("DELETE FROM pairs WHERE collection = ? AND a = ?", rows)
            self._store.write(
                "DELETE FROM pairs INDEXED BY pairs_by_b WHERE collection = ? AND b = ?", rows
            )

    def _links(self, rows: Iterable[Row]) -> list[Link]:
        try:
            links = [_unpack_link(*row) for row in rows]
        except (struct.error, TypeError, IndexError) as error:
            raise self._store.damaged("its scores are garbled") from error
        return self.words.attach(links) if self._with_words else links

    def _id(self) -> int | None:
        collection: int | None = self._store.value(
            "SELECT id FROM collections WHERE name = ? AND version = ?", self._name, self.version
        )
        return collection

    def _start(self) -> int:
        self._store.rows(
            "INSERT INTO collections (name, version, library) VALUES (?1, ?2, ?3)"
            " ON CONFLICT (name) DO UPDATE SET version = ?2, library_terms = NULL",
            *(self._name, self.version, self._library),
        )
        own = self._id()
        assert own is not None
        for table in ("members", "hints", "pairs", "word_pairs", "word_searches"):
            self._store.rows(f"DELETE FROM {table} WHERE collection = ?", own)
        return own


def _by_track(rows: Iterable[Row]) -> dict[int, set[str]]:
    hints = defaultdict(set)
    for track, hint in rows:
        hints[track].add(hint)
    return dict(hints)


def stored_strength(link: Link) -> float:
    """The column that queries go by. A published measure gives a z-score in place of its score."""
    if link.duplicate:
        return DUPLICATE_STRENGTH
    return link.score if link.evidence.harmony is None else link.evidence.harmony
