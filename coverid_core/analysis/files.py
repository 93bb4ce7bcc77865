"""Bring the cache up to date with some files, decoding only audio that it has never seen."""

from __future__ import annotations

import logging
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import replace
from statistics import median

from coverid_core.analysis.file_reading import (
    Reading,
    SideFeature,
    crashed,
    decode,
    identify,
)
from coverid_core.analysis.known_files import Analysis, KnownFiles, look_at_files
from coverid_core.audio.formats import is_chroma_file
from coverid_core.execution.executor import Executor, open_executor
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.files import (
    FileRecord,
    put_change_times,
    put_file,
    put_read_errors,
)
from coverid_core.terminal import printable
from coverid_core.types import Progress, no_progress

STAGE = "Analysing"

_log = logging.getLogger("coverid_core")

# Less work than this is done sooner in this process than workers take to start.
_FILES_WORTH_PROCESSES = 16
_BYTES_WORTH_PROCESSES = 8 << 20
_LARGE_FILE = 4
"""Times the usual size. Such files are read first, the largest ahead."""

INTERRUPTED = "its analysis has not finished"
"""Stored while this process reads a file. If it is still there later, the file crashed us."""


def analyse_files(
    cache: Cache,
    paths: Iterable[str],
    settings: Settings,
    *,
    force: Container[str] = (),
    frame_rates: Mapping[str, float] | None = None,
    progress: Progress = no_progress,
    side_feature: Callable[[], SideFeature | None] = lambda: None,
) -> Analysis:
    """Analyse what is new among absolute ``paths``, and those in ``force`` in any case.

    Each track is committed as it is finished. ``frame_rates`` applies to chroma files.
    ``side_feature`` is asked for only if audio has to be decoded.
    """
    paths = list(dict.fromkeys(paths))
    known = look_at_files(cache, paths, frame_rates or {}, force)
    put_read_errors(cache, known.read_errors)
    put_change_times(cache, known.change_times)
    run = _Run(cache, known, force, progress, side_feature)
    if run.pending:
        isolated = bool(settings.scheduler) or _needs_processes(run.pending, known.records)
        chosen = settings if isolated else replace(settings, threads=1)
        with open_executor(chosen, processes=isolated) as executor:
            run.read_pending(executor, isolated)
    analysis = run.analysis
    analysis.tracks = {path: analysis.tracks[path] for path in paths if path in analysis.tracks}
    analysis.skipped = {path: analysis.skipped[path] for path in paths if path in analysis.skipped}
    analysis.decoded = {path for path, track in analysis.tracks.items() if track in run.decoded}
    return analysis


def _needs_processes(pending: list[Reading], records: Mapping[str, FileRecord]) -> bool:
    earlier = (records[reading.path] for reading in pending if reading.path in records)
    may_crash = {INTERRUPTED, crashed(pending[0]).read_error}
    if any(record.read_error in may_crash for record in earlier):
        return True
    size_bytes = sum(reading.size_bytes for reading in pending)
    return len(pending) >= _FILES_WORTH_PROCESSES and size_bytes >= _BYTES_WORTH_PROCESSES


class _Run:
    """One call of `analyse_files`."""

    def __init__(
        self,
        cache: Cache,
        known: KnownFiles,
        force: Container[str],
        progress: Progress,
        side_feature: Callable[[], SideFeature | None],
    ) -> None:
        self.analysis, self._stamps = known.analysis, known.stamps
        self.pending = [Reading(path, *own[2:]) for path, own in known.stamps.items()]
        self.decoded: set[int] = set()
        self._cache = cache
        self._force = force
        self._progress = progress
        self._side_feature = side_feature
        self._settled_keys: set[bytes] = set()
        self._copies: dict[bytes, list[Reading]] = {}  # of the audio that is being decoded
        self._to_read_again: list[Reading] = []
        self._read_alone: set[bytes] = set()  # with no side feature
        self._done = 0

    def read_pending(self, executor: Executor, isolated: bool) -> None:
        self._progress(STAGE, 0, len(self.pending))
        # Results come in order, so a long file among short ones would keep the other cores waiting.
        large = _LARGE_FILE * median(reading.size_bytes for reading in self.pending)
        batch = sorted(self.pending, key=lambda reading: -max(reading.size_bytes, large))
        while batch:
            # A file is decoded right after it is identified, while the system still has it cached.
            readings = batch if isolated else self._leaving_a_trace(batch)
            identified = executor.map(identify, readings, on_crash=crashed)
            for reading in executor.map(decode, self._unknown(identified), on_crash=crashed):
                self._store_decoded(reading)
            batch, self._to_read_again = self._to_read_again, []

    def _leaving_a_trace(self, readings: list[Reading]) -> Iterator[Reading]:
        for reading in readings:
            put_read_errors(self._cache, {reading.path: INTERRUPTED})
            yield reading

    def _unknown(self, identified: Iterable[Reading]) -> Iterator[Reading]:
        """Settle the files whose audio is known, and pass on one file of each other audio."""
        for reading in identified:
            key = reading.audio_key
            if key is None:
                self._record(reading)
            elif key in self._copies:
                self._copies[key].append(reading)
            elif not self._record_if_known(reading, key):
                self._copies[key] = []
                is_alone = key in self._read_alone or is_chroma_file(reading.path)
                yield replace(reading, side_feature=None if is_alone else self._side_feature())

    def _record_if_known(self, reading: Reading, key: bytes) -> bool:
        if reading.path in self._force and key not in self._settled_keys:
            return False
        with self._cache.transaction():
            fault = self._cache.current_fault(key)
            track = None if fault else self._cache.current_track(key)
            if track is None and fault is None:
                return False
            self._write(replace(reading, fault=fault), track)
        self._advance()
        return True

    def _store_decoded(self, reading: Reading) -> None:
        key = reading.audio_key
        assert key is not None
        copies = self._copies.pop(key)
        if reading.read_error:
            if reading.side_feature:  # which may be what failed, and must not cost the chroma
                self._read_alone.add(key)
                self._to_read_again.append(replace(reading, read_error=None))
            else:
                self._record(reading)
            self._to_read_again += copies
            return
        with self._cache.transaction():
            track = None
            if reading.content:
                # Another process may have stored it meanwhile, and be matching it by now.
                track = None if reading.path in self._force else self._cache.current_track(key)
                track = track or self._cache.put_track(key, *reading.content)
                self.decoded.add(track)
                if reading.side_feature and reading.side_value:
                    self._cache.put_extra(track, reading.side_feature.name, reading.side_value)
            else:
                self._cache.put_fault(key, str(reading.fault))
            for file in (reading, *copies):
                self._write(replace(file, fault=reading.fault), track)
        for file in (reading, *copies) if reading.ended_early else ():
            name = printable(file.path)
            _log.warning("%s is cut short or damaged: only a part of it is used", name)
        self._settled_keys.add(key)
        self._advance(1 + len(copies))

    def _record(self, failed: Reading) -> None:
        self._write(failed, None)
        self._advance()

    def _write(self, reading: Reading, track: int | None) -> None:
        path = reading.path
        if reading.read_error:
            put_read_errors(self._cache, {path: reading.read_error})
            self._skip_for_now(path, reading.read_error)
            return
        stamp, changed_ns, *_ = self._stamps[path]
        put_file(
            self._cache,
            path,
            stamp,
            changed_ns,
            reading.audio_key,
            track=track,
            fault=reading.fault,
        )
        if track is None:
            self.analysis.skipped[path] = str(reading.fault)
        else:
            self.analysis.tracks[path] = track

    def _skip_for_now(self, path: str, read_error: str) -> None:
        self.analysis.skipped[path] = read_error
        self.analysis.unreadable.add(path)

    def _advance(self, files: int = 1) -> None:
        self._done += files
        self._progress(STAGE, self._done, len(self.pending))
