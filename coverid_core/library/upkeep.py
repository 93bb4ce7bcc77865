"""Tell how far the cache covers a library, and rid it of what the library no longer has."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass

from coverid_core.analysis.file_reading import Reading, cannot_read, identify
from coverid_core.analysis.files import INTERRUPTED, stamp_of
from coverid_core.files.access import system_path
from coverid_core.store.cache import Cache
from coverid_core.store.files import file_records, forget_files, unheld_files


@dataclass(frozen=True)
class Status:
    """Each path of the library is in one of the first three."""

    analysed: list[str]
    pending: list[str]
    """New, changed, or not yet matched."""
    skipped: dict[str, str]
    cached_tracks: int
    cache_bytes: int


def status(
    cache: Cache,
    library: Iterable[str],
    matched: Mapping[str, int],
    statuses: Mapping[str, os.stat_result] | None = None,
) -> Status:
    """``statuses`` has those of the files that were looked at just now."""
    statuses = statuses or {}
    paths = list(dict.fromkeys(library))
    records = file_records(cache, paths)
    analysed: list[str] = []
    pending, skipped = [], {}
    for path in paths:
        try:
            stamp = stamp_of(statuses.get(path) or os.stat(system_path(path)))
        except OSError as error:
            skipped[path] = cannot_read(error)
            continue
        record = records.get(path)
        if record is None:
            pending.append(path)
        elif record.stamp != stamp:
            if record.read_error in (None, INTERRUPTED):
                pending.append(path)
            else:
                skipped[path] = str(record.read_error)
        elif record.fault:
            skipped[path] = record.fault
        else:
            (analysed if matched.get(path) == record.track else pending).append(path)
    return Status(analysed, pending, skipped, cache.track_count(), cache.size_bytes())


def unseen_moves(cache: Cache, held: Mapping[str, int], library: Set[str]) -> dict[str, str]:
    """Where the files that have left their paths are now, found by audio key without decoding."""
    left = {track: path for path, track in held.items() if path not in library}
    moves = {}
    for path in sorted(library - held.keys()):
        if not left:
            break
        with suppress(OSError):
            key = identify(Reading(path, os.path.getsize(system_path(path)))).audio_key
            track = cache.current_track(key) if key else None
            if track in left:
                moves[left.pop(track)] = path
    return moves


def prune(cache: Cache, library: Set[str]) -> int:
    forget_files(cache, unheld_files(cache).keys() - library)
    return cache.drop_unused_tracks()
