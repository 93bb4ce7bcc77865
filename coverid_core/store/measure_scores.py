"""What a library has been found to hold by one of the published measures."""

from __future__ import annotations

import os
import struct
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from coverid_core.store.cache import Cache
from coverid_core.store.scores import pack_link, unpack_link
from coverid_core.types import Link


class Member(NamedTuple):
    matched_among: int
    """The size of the library at the time, or 0 if the track is to be matched again."""
    statistics: bytes


class Finding(NamedTuple):
    standing: float
    """Stored in place of the link's confidence, which changes with the size of the library."""
    link: Link


@dataclass
class UnsavedScores:
    """The same as `MeasureScores`, in memory."""

    _members: dict[int, Member] = field(default_factory=dict)
    _findings: list[Finding] = field(default_factory=list)
    _model: bytes | None = None

    def members(self) -> dict[int, Member]:
        return dict(self._members)

    def findings(self) -> list[Finding]:
        return list(self._findings)

    def model(self) -> bytes | None:
        return self._model

    def start_again(self, model: bytes) -> None:
        self._members = dict.fromkeys(self._members, Member(0, b""))
        self._findings, self._model = [], model

    def put(
        self, members: Mapping[int, Member], findings: Iterable[Finding], seen: Collection[int]
    ) -> bool:
        self._members.update(members)
        self._findings += findings
        return True

    def remove(self, tracks: Collection[int]) -> None:
        self._members = {key: value for key, value in self._members.items() if key not in tracks}
        self._findings = [
            each
            for each in self._findings
            if each.link.a not in tracks and each.link.b not in tracks
        ]


class MeasureScores:
    """Kept apart from the default search's scores, so that trying a measure does not cost them.

    Rows of another ``version``, which names the measure and its options, count as absent.
    """

    def __init__(self, cache: Cache, name: str, version: str) -> None:
        self._cache = cache
        self._name = os.fsencode(name) + b"\0measure"
        self._version = version

    def members(self) -> dict[int, Member]:
        query = "SELECT track, matched_among, statistics FROM members WHERE collection = ?"
        return {track: Member(*rest) for track, *rest in self._cache.rows(query, self._id())}

    def findings(self) -> list[Finding]:
        query = "SELECT strength, a, b, evidence FROM pairs WHERE collection = ?"
        rows = self._cache.rows(query, self._id())
        try:
            return [Finding(standing, unpack_link(*pair)) for standing, *pair in rows]
        except struct.error as error:
            raise self._cache.damaged("a measure's scores are garbled") from error

    def model(self) -> bytes | None:
        model: bytes | None = self._cache.value(
            "SELECT model FROM collections WHERE id = ?", self._id()
        )
        return model

    def start_again(self, model: bytes) -> None:
        """Forget all scores. Members of this version stay, to be matched again."""
        cache = self._cache
        with cache.transaction():
            same_version = self._id() is not None
            cache.rows(
                "INSERT INTO collections (name, version, model) VALUES (?, ?, ?) ON CONFLICT (name)"
                " DO UPDATE SET version = excluded.version, model = excluded.model",
                *(self._name, self._version, model),
            )
            cache.rows("DELETE FROM pairs WHERE collection = ?", self._id())
            change = (
                "UPDATE members SET matched_among = 0" if same_version else "DELETE FROM members"
            )
            cache.rows(f"{change} WHERE collection = ?", self._id())

    def put(
        self, members: Mapping[int, Member], findings: Iterable[Finding], seen: Collection[int]
    ) -> bool:
        """Store newly matched tracks, unless another process has matched any but those ``seen``."""
        cache = self._cache
        with cache.transaction():
            collection = self._id()
            matched = {track for track, member in self.members().items() if member.matched_among}
            if collection is None or not matched <= set(seen):
                return False
            present = cache.audio_keys(members).keys() | matched
            cache.write(
                "INSERT OR REPLACE INTO members VALUES (?, ?, ?, ?)",
                [(collection, track, *rest) for track, rest in members.items() if track in present],
            )
            cache.write(
                "INSERT OR REPLACE INTO pairs VALUES (?, ?, ?, ?, ?)",
                [
                    (collection, link.a, link.b, standing, pack_link(link))
                    for standing, link in findings
                    if link.a in present and link.b in present
                ],
            )
        return True

    def remove(self, tracks: Collection[int]) -> None:
        collection = self._id()
        if collection is None or not tracks:
            return
        with self._cache.transaction():
            for table, column in (("members", "track"), ("pairs", "a"), ("pairs", "b")):
                self._cache.write(
                    f"DELETE FROM {table} WHERE collection = ? AND {column} = ?",
                    [(collection, track) for track in tracks],
                )

    def _id(self) -> int | None:
        collection: int | None = self._cache.value(
            "SELECT id FROM collections WHERE name = ? AND version = ?", self._name, self._version
        )
        return collection
