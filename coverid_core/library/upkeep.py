"""Tell how far the cache covers a library, and rid it of what the library no longer has."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass

from coverid_core.analysis.file_reading import Reading, identify
from coverid_core.analysis.files import INTERRUPTED
from coverid_core.analysis.known_files import look_at_files
from coverid_core.files.access import system_path
from coverid_core.store.cache import Cache
from coverid_core.store.files import forget_files, unheld_files


@dataclass(frozen=True)
class Status:
    """Each path of the library is in one of the first three."""

    analysed: list[str]
    pending: list[str]
    """New, changed, or not yet matched."""
    skipped: dict[str, str]
    cached_tracks: int
    cache_bytes: int


def status(cache: Cache, library: Collection[str], matched: Mapping[str, int]) -> Status:
    """``matched`` has the track at each path that has results."""
    known = look_at_files(cache, library, {})
    tracks, skipped = known.analysis.tracks, known.analysis.skipped
    for path in known.stamps.keys() & known.records.keys():
        if (error := known.records[path].read_error) and error != INTERRUPTED:
            skipped[path] = error
    analysed = [path for path, track in tracks.items() if matched.get(path) == track]
    settled = {*analysed, *skipped}
    pending = [path for path in library if path not in settled]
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
