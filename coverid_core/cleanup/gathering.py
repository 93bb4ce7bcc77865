"""Collects all that a plan rests on: the copies of each recording, and their albums."""

from __future__ import annotations

import hashlib
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from coverid_core.audio.formats import AudioInfo, Entry
from coverid_core.cleanup.choice import Album, Place
from coverid_core.cleanup.host import CleanupHost
from coverid_core.duplicates.copies import Copy
from coverid_core.errors import CoveridError
from coverid_core.library.copies import judge_copies, recordings_around
from coverid_core.store.files import file_records

_MANY_PATHS = 5000
"""Past this, to take the whole library is quicker than to pick."""
_LONGEST_SCRAP_SECONDS = 600
_SILENCE = 1e-4
"""Of full scale: three steps of 16 bits."""


class Gathered(NamedTuple):
    groups: list[tuple[Copy, ...]]
    """The copies of each recording that has several, best sound first."""
    scraps: list[tuple[Copy, ...]]
    """Files on their albums that are too short or silent to match, grouped by their samples."""
    places: dict[str, Place]


def gather(
    host: CleanupHost,
    paths: Collection[str] | None,
    listed: Mapping[str, int] | None = None,
    *,
    analyse: bool = True,
) -> Gathered:
    """For all paths, or for those whose fate may change with that of `paths`.

    `listed` has recording ids for paths that the cache may have forgotten. Files that have changed
    are analysed again, unless a scan has just seen to that.
    """
    catalogue, listed = host.catalogue, dict(listed or {})
    if paths is None or len(paths) > _MANY_PATHS:
        recording_at = listed | recordings_around(catalogue, None)
        shared = _shared(recording_at)
        places = host.places(shared)
    else:
        shared, recording_at, places = _spread(host, set(paths), listed)
    entries = defaultdict(list)
    for entry in host.entries(shared):
        entries[recording_at[entry.path]].append(entry)
    tracks = None if analyse else catalogue.holdings.tracks_at(shared)
    groups = [group for group in judge_copies(catalogue, entries.values(), tracks) if group]
    return Gathered(groups, _scraps(host, places.keys() - shared), places)


def _shared(recording_at: Mapping[str, int]) -> set[str]:
    counts = Counter(recording_at.values())
    return {path for path, recording in recording_at.items() if counts[recording] > 1}


def _spread(
    host: CleanupHost, paths: set[str], listed: dict[str, int]
) -> tuple[set[str], dict[str, int], dict[str, Place]]:
    """From copies to their albums and on to the copies of those, while an album may go whole."""
    recording_at = listed | recordings_around(host.catalogue, paths)
    places: dict[str, Place] = {}
    wanted = _shared(recording_at)
    pending, first = paths | wanted, True
    while pending:
        new = host.places(pending - places.keys())
        places |= new
        recording_at = (
            recordings_around(host.catalogue, new.keys() - recording_at.keys()) | recording_at
        )
        shared = _shared(recording_at)
        # The albums next to a change may have just lost or gained a reason to stay.
        closed: set[Album] = set()
        if not first:
            closed = {at.album for p, at in new.items() if p in recording_at and p not in shared}
        recordings = {recording_at.get(p) for p, at in new.items() if at.album not in closed}
        pending = {path for path in shared if recording_at[path] in recordings} - wanted
        wanted, first = wanted | pending, False
    return wanted, recording_at, places


def _scraps(host: CleanupHost, paths: Collection[str]) -> list[tuple[Copy, ...]]:
    with host.catalogue.cache.guard():
        unusable = [
            p for p, known in file_records(host.catalogue.cache, paths).items() if known.fault
        ]
    alike = defaultdict(list)
    for path in sorted(unusable) if len(unusable) > 1 else ():
        if sound := _sound_of(path):
            alike[sound].append(Copy(entry=Entry(path, AudioInfo()), track=0))
    return [tuple(copies) for copies in alike.values() if len(copies) > 1]


def _sound_of(path: str) -> object:
    """Equal for equal samples, and for silences of one length. None if any of it is in doubt."""
    import av

    from coverid_core.audio.container import open_audio

    digest, seconds, peak = hashlib.sha256(), 0.0, 0.0
    with suppress(CoveridError, av.FFmpegError, ValueError), open_audio(path) as source:
        resampler = av.AudioResampler("dbl")
        for frame in source.container.decode(source.stream):
            for samples in (each.to_ndarray() for each in resampler.resample(frame)):
                digest.update(samples.tobytes())
                peak = max(peak, float(np.abs(samples).max(initial=0)))
            seconds += frame.samples / frame.sample_rate
            if seconds > _LONGEST_SCRAP_SECONDS:
                return None
        if seconds and len(source.container.streams.audio) == 1:
            return (round(seconds),) if peak < _SILENCE else (digest.digest(), source.stream.rate)
    return None
