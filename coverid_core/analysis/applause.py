"""The stage that notes which tracks end in applause. It reads no file."""

from __future__ import annotations

from collections.abc import Iterable

from coverid_core.model.applause import ends_in_applause
from coverid_core.model.manifest import APPLAUSE_VERSION
from coverid_core.store.cache import Cache

_NAME = f"applause:{APPLAUSE_VERSION}"


def note_applause(cache: Cache, tracks: Iterable[int]) -> None:
    for track in tracks:
        if ends_in_applause(cache.features(track)):
            cache.put_extra(track, _NAME, b"")


def with_applause(cache: Cache, tracks: Iterable[int]) -> set[int]:
    return cache.having_extra(tracks, _NAME)
