"""Every entry of a file besides its sound, and which of them another file lacks."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from coverid_core.tags.formats import open_tag
from coverid_core.tags.names import OTHER, PICTURE, Scope, is_list, scope_of
from coverid_core.tags.outer import ID3V1, abridges
from coverid_core.tags.tag import Entry, Fields, Value
from coverid_core.tags.values import fields_of, holds

__all__ = ["VERSION", "Inventory", "compare", "holds", "read_fields", "read_inventory"]

VERSION = 1
"""Raise it when a file would be read, compared or written differently."""


class Unknown(NamedTuple):
    label: str
    digest: bytes


@dataclass(frozen=True)
class Inventory:
    fields: Fields
    unknown: tuple[Unknown, ...] = ()
    """What is not understood, or is tied to this file as chapters are."""


class Comparison(NamedTuple):
    """What a copy has and its keeper has not, less what describes only the copy's file."""

    missing: Fields
    """Under names that the keeper lacks."""
    differing: Fields
    """Of a list, the values that the keeper lacks. Of any other name, all the copy's values."""
    unknown: tuple[str, ...]
    """The labels of the entries that cannot pass, and whose bytes the keeper does not have."""


def read_fields(path: str) -> Fields:
    """What all the tags of a file say. Raises `TagError`."""
    with open_tag(path) as (_, tag):
        return merged_fields([tag.entries, *tag.other_tags()])


def read_inventory(path: str) -> Inventory:
    """Raises `TagError`."""
    with open_tag(path) as (_, tag):
        tags = [tag.entries, *tag.other_tags()]
        entries = [entry for each in (*tags, tag.other_parts()) for entry in each]
    unknown = (Unknown(e.label, hashlib.sha256(e.raw).digest()) for e in entries if e.says is None)
    return Inventory(merged_fields(tags), tuple(unknown))


def compare(spare: Inventory, keeper: Inventory) -> Comparison:
    missing, differing = {}, {}
    for name, values in spare.fields.items():
        plain = name.removeprefix(OTHER)
        held = (*keeper.fields.get(name, ()), *keeper.fields.get(plain, ()))
        held += keeper.fields.get(OTHER + plain, ()) if plain in keeper.fields else ()
        lacking = tuple(value for value in values if not holds(plain, held, value))
        if not lacking or scope_of(name) is Scope.FILE:
            continue
        if name in keeper.fields:
            differing[name] = lacking if is_list(name) else values
        else:
            missing[name] = lacking
    labels = (each.label for each in spare.unknown if each not in keeper.unknown)
    return Comparison(missing, differing, tuple(dict.fromkeys(labels)))


def merged_fields(tags: Iterable[Sequence[Entry]]) -> dict[str, tuple[Value, ...]]:
    """Players show the first tag, so where a later one differs, its value goes under `OTHER`."""
    fields: dict[str, tuple[Value, ...]] = {}
    for entries in tags:
        is_abridged = bool(entries) and entries[0].label == ID3V1
        for name, values in fields_of(entries).items():
            shown = fields.get(name, ())
            new = tuple(
                value
                for value in values
                if not holds(name, shown, value)
                and not (is_abridged and abridges(str(value), shown))
            )
            if new:
                place = OTHER + name if shown and name not in (PICTURE, "comment") else name
                fields[place] = fields.get(place, ()) + new
    return fields
