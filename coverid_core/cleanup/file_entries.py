"""Shows that a keeper's file has, or can take, every entry of the files that it replaces."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from coverid_core.cleanup.inheritance import Bequest, Terms, Vocabulary, bequest, same_release
from coverid_core.errors import StorageError
from coverid_core.files.access import file_stamp
from coverid_core.files.replacing import check_replaceable
from coverid_core.reports.cleanup import Obstacle
from coverid_core.reports.wording import disk_space
from coverid_core.store.cache import Cache
from coverid_core.tags.editing import why_unwritable
from coverid_core.tags.inventory import VERSION, Inventory, compare, read_inventory
from coverid_core.tags.names import Scope, is_list, scope_of
from coverid_core.tags.tag import Picture, TagError

_RULE_VERSION = 2
"""Raise it when `inheritance` or `placeholders` would decide otherwise."""
_PREFIX = "passing:"
_VOCABULARY = Vocabulary(lambda name: scope_of(name) is Scope.RELEASE, is_list)


class Passing(NamedTuple):
    """What would pass from one file to its keeper's."""

    obstacle: Obstacle | None = None
    same_release: bool = True
    added: Mapping[str, list[str]] = {}
    """The new values under each name. A picture is given in words."""
    dropped: tuple[str, ...] = ()
    unwritable: str = ""
    """Why the keeper's file cannot take them."""


def tags_to_pass(spare: Inventory, keeper: Inventory, terms: Terms) -> tuple[Bequest, list[str]]:
    """The bequest, and the entries of the spare copy that are not understood or cannot pass."""
    found = compare(spare, keeper)
    lacking = {**found.missing, **found.differing}
    return bequest(keeper.fields, lacking, _VOCABULARY, terms), list(found.unknown)


class Passings:
    """Remembers each `Passing` in the cache, until one of the files that it rests on changes."""

    def __init__(self, cache: Cache, tracks: Mapping[str, int]) -> None:
        self._cache, self._tracks = cache, tracks
        rows = cache.extras_named(set(tracks.values()), _PREFIX)
        self._known = {(track, name): data for track, name, data in rows}
        self._new: dict[tuple[int, str], bytes] = {}

    def recall(self, spare: str, key: str) -> Passing | None:
        stored_key, *values = json.loads(self._known.get(self._row(spare), b'[""]'))
        if stored_key != key:
            return None
        obstacle, same, added, dropped, unwritable = values
        return Passing(obstacle and Obstacle(*obstacle), same, added, tuple(dropped), unwritable)

    def remember(self, spare: str, key: str, passing: Passing) -> None:
        self._new[self._row(spare)] = json.dumps([key, *passing]).encode()

    def save(self) -> None:
        if self._new:  # a report can be made from a read-only cache
            with suppress(StorageError), self._cache.transaction():
                for (track, name), data in self._new.items():
                    if track:
                        self._cache.put_extra(track, name, data)

    def _row(self, spare: str) -> tuple[int, str]:
        name = _PREFIX + hashlib.sha256(os.fsencode(spare)).hexdigest()[:12]
        return self._tracks.get(spare, 0), name


class Heir:
    """A keeper's file as it will be after each of its spare copies in turn."""

    def __init__(self, path: str, passings: Passings) -> None:
        self._path, self._passings = path, passings
        self._locked = ""
        try:
            check_replaceable(path)
        except OSError as error:
            self._locked = error.strerror or str(error)
        self._key = repr((VERSION, _RULE_VERSION, path, file_stamp(path), self._locked))
        self._inventory: Inventory | None = None
        self._changes: dict[str, tuple[Any, ...]] = {}
        self._unread: list[tuple[str, Terms]] = []

    def offer(self, spare: str, terms: Terms) -> Passing:
        """The terms are those of the library. The tags may show two releases where it has one."""
        key = self._key_with(spare, terms)
        if passing := self._passings.recall(spare, key):
            return passing
        try:
            passing = self._work_out(spare, terms)
        except (TagError, OSError) as error:  # perhaps only this once, so it is not remembered
            return Passing(Obstacle("its tags or its keeper's cannot be read", str(error)))
        self._passings.remember(spare, key, passing)
        return passing

    def accept(self, spare: str, terms: Terms) -> None:
        self._key = self._key_with(spare, terms)
        self._unread.append((spare, terms))

    def _key_with(self, spare: str, terms: Terms) -> str:
        facts = (self._key, spare, file_stamp(spare), tuple(terms))
        return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]

    def _work_out(self, spare: str, terms: Terms) -> Passing:
        keeper, own = self._caught_up(), read_inventory(spare)
        same = terms.same_release and same_release(keeper.fields, own.fields)
        taken, unknown = tags_to_pass(own, keeper, terms._replace(same_release=same))
        if unknown:
            return Passing(Obstacle("it holds what cannot pass to the keeper", ", ".join(unknown)))
        if taken.conflicts:
            detail = "; ".join(taken.conflicts)
            return Passing(Obstacle("its tags and the keeper's disagree", detail, self._path))
        added = {
            name: [_in_words(value) for value in values if value not in keeper.fields.get(name, ())]
            for name, values in taken.values.items()
        }
        changes = self._changes | taken.values
        why = added and (self._locked or why_unwritable(self._path, changes, repeat_hidden=True))
        return Passing(None, same, added, tuple(taken.dropped), why or "")

    def _caught_up(self) -> Inventory:
        keeper = self._inventory = self._inventory or read_inventory(self._path)
        while self._unread:
            spare, terms = self._unread[0]
            values = tags_to_pass(read_inventory(spare), keeper, terms)[0].values
            self._changes |= values
            keeper = self._inventory = replace(keeper, fields={**keeper.fields, **values})
            del self._unread[0]
        return keeper


def _in_words(value: str | Picture) -> str:
    return value if isinstance(value, str) else f"{value.mime}, {disk_space(len(value.data))}"
