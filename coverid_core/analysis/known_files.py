"""Tell from the status of files, without opening any, which of them the cache can answer for."""

from __future__ import annotations

import os
import stat
import time
from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from coverid_core.analysis.file_reading import cannot_read
from coverid_core.features.recipe import RECIPE
from coverid_core.files.access import system_path
from coverid_core.store.cache import Cache
from coverid_core.store.files import FileRecord, file_records
from coverid_core.types import DEFAULT_FRAME_RATE

_COARSE_CLOCK_SECONDS = 3


@dataclass
class Analysis:
    """Each path is in `tracks` or in `skipped`, spelt as it was given."""

    tracks: dict[str, int] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    decoded: set[str] = field(default_factory=set)
    """Those of `tracks` whose audio was decoded in this run."""
    unreadable: set[str] = field(default_factory=set)
    """Those of `skipped` that will be tried again, and of which nothing was forgotten."""

    @property
    def usable(self) -> int:
        return len(self.tracks)

    @property
    def analysed(self) -> int:
        return len(self.decoded)

    @property
    def cached(self) -> int:
        return self.usable - self.analysed

    def update(self, later: Analysis) -> None:
        """What is ``later`` said of a path outranks what was said before."""
        for path in (*later.tracks, *later.skipped):
            self.tracks.pop(path, None)
            self.skipped.pop(path, None)
            self.unreadable.discard(path)
        self.tracks |= later.tracks
        self.skipped |= later.skipped
        self.decoded = (self.decoded | later.decoded) - later.skipped.keys()
        self.unreadable |= later.unreadable


class Unread(NamedTuple):
    """A file that must be read, as it is now."""

    stamp: str | None
    """None if it could change again and keep this stamp."""
    changed_ns: int
    size_bytes: int
    frame_rate: float


@dataclass
class KnownFiles:
    """What `look_at_files` found."""

    records: Mapping[str, FileRecord]
    analysis: Analysis = field(default_factory=Analysis)
    """Of the files that are unchanged, or out of reach."""
    stamps: dict[str, Unread] = field(default_factory=dict)
    """The others."""
    read_errors: dict[str, str | None] = field(default_factory=dict)
    change_times: dict[str, int] = field(default_factory=dict)
    """These two are where the records need bringing up to date."""


def look_at_files(
    cache: Cache,
    paths: Collection[str],
    frame_rates: Mapping[str, float],
    force: Container[str] = (),
) -> KnownFiles:
    """Writes nothing. The paths in ``force`` count as changed."""
    known = KnownFiles(file_records(cache, paths))
    analysis = known.analysis
    for path in paths:
        record, status = known.records.get(path), _status(path)
        if isinstance(status, str):
            analysis.skipped[path] = status
            analysis.unreadable.add(path)
            if record is None or record.read_error != status:
                known.read_errors[path] = status
            continue
        rate = frame_rates.get(path, DEFAULT_FRAME_RATE)
        rate = float(rate) if path[-4:].lower() == ".npy" else DEFAULT_FRAME_RATE
        stamp = f"{status.st_size} {status.st_mtime_ns} {RECIPE}"
        if rate != DEFAULT_FRAME_RATE:
            stamp += f" {rate!r}"
        # The time of change tells of other audio that was given the same size and time.
        changed_ns = status.st_ctime_ns
        if (
            record is None
            or record.stamp != stamp
            or record.changed_ns not in (None, changed_ns)
            or path in force
        ):
            lasting = None if _could_change_unseen(status) else stamp
            known.stamps[path] = Unread(lasting, changed_ns, status.st_size, rate)
            continue
        if record.track is None:
            analysis.skipped[path] = str(record.fault)
        else:
            analysis.tracks[path] = record.track
        if record.read_error:
            known.read_errors[path] = None
        if record.changed_ns is None:
            known.change_times[path] = changed_ns
    return known


def _status(path: str) -> os.stat_result | str:
    """Or why the file cannot be read."""
    try:
        status = os.stat(system_path(path))
    except OSError as error:
        return cannot_read(error)
    except ValueError:
        return "cannot be read: its name holds a null character"
    return status if stat.S_ISREG(status.st_mode) else "cannot be read: not a regular file"


def _could_change_unseen(status: os.stat_result) -> bool:
    """On a file system that counts whole seconds, a fresh file can change and keep its time."""
    coarse = status.st_mtime_ns % 10**9 == 0
    return coarse and abs(time.time() - status.st_mtime) < _COARSE_CLOCK_SECONDS
