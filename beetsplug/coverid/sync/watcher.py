"""Keeps the fields current while files and other beets processes change the library."""

from __future__ import annotations

import os
import sqlite3
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

from beets.dbcore.db import DBAccessError
from beets.library import Library

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.config import Config
from beetsplug.coverid.output import say, warn, warn_of_files
from beetsplug.coverid.session import Session
from beetsplug.coverid.sync.announcements import arrival_lines
from beetsplug.coverid.sync.background import StoppedError
from beetsplug.coverid.sync.folder_events import FolderEvents
from coverid_core.audio import is_supported
from coverid_core.errors import CoveridError
from coverid_core.library import Outcome
from coverid_core.library.engine import Scope
from coverid_core.progress import progress_display
from coverid_core.reports import counted

TICK_SECONDS = 0.5
RETRY_SECONDS = 30.0
MAX_LIBRARY_DELAY_SECONDS = 60.0
"""A library that another process never stops changing is read this often."""

_QUIET_LIBRARY_SECONDS = 2.0


class Watcher:
    def __init__(self, lib: Library, config: Config, *, write: bool, poll: bool) -> None:
        self._lib = lib
        self._config = config
        self._write = write
        self._folder = FolderEvents(os.fsdecode(lib.directory), poll=poll)
        self._stopping = False
        self._scan_due: float | None = 0.0
        self._paths: set[str] = set()
        """Those of the items, as last read."""
        self._library_version = 0
        self._library_changed: tuple[float, float] | None = None
        """When the first and the last change that are yet to be read were seen."""

    def stop(self) -> None:
        """Safe to call from a signal handler."""
        self._stopping = True

    def run(self) -> None:
        """Until `stop`. An error at the start is raised; a later one is reported and outlasted."""
        try:
            self._tick()
            warn(f"{'watching' if self._folder.watching else 'waiting for'} {self._folder.folder}")
            while not self._stopping:
                time.sleep(TICK_SECONDS)
                try:
                    self._tick()
                except (CoveridError, DBAccessError, OSError, sqlite3.Error) as error:
                    warn(f"{error}; trying again in {RETRY_SECONDS:.0f} s")
                    self._scan_due = time.monotonic() + RETRY_SECONDS
        except StoppedError:
            pass
        finally:
            self._folder.close()
        warn("stopped")

    def _tick(self) -> None:
        if self._scan_due is not None and time.monotonic() < self._scan_due:
            return
        self._keep_watching()
        if self._scan_due is not None:
            self._scan()
            self._scan_due = None
        files = self._as_beets_names_them(self._folder.take_settled())
        reads_library = self._library_is_due() or bool(files and self._library_changed)
        if files or reads_library:
            with self._session() as session:
                self._catch_up(session, files, reads_library)

    def _keep_watching(self) -> None:
        was_watching = self._folder.watching
        try:
            if self._folder.keep_watching():
                self._scan_due = 0.0
        except OSError as error:
            raise CoveridError(
                f"cannot watch {self._folder.folder}: {error.strerror}; --poll needs no watches"
            ) from error
        if was_watching and not self._folder.watching:
            warn(f"{self._folder.folder} is gone; nothing is forgotten while it is away")

    def _scan(self) -> None:
        """Make up for whatever happened while nobody was watching."""
        self._read_paths()
        with self._session() as session:
            outcome = session.scan()
            self._publish(session, outcome)
        tracks = counted(len(self._paths), "track")
        say(f"{tracks} in the library, {outcome.analysis.analysed:,} analysed")
        self._folder.note(
            path
            for path in self._as_beets_names_them(self._folder.files())
            if path not in self._paths and _is_music(path)
        )

    def _as_beets_names_them(self, paths: Iterable[str]) -> list[str]:
        """Beets may know a file by another path, which leads through a link to a folder."""
        paths = list(paths)
        names = {os.path.basename(path) for path in paths if path not in self._paths}
        namesakes = (path for path in self._paths if os.path.basename(path) in names)
        known = {os.path.realpath(path): path for path in namesakes} if names else {}
        return [p if p in self._paths else known.get(os.path.realpath(p), p) for p in paths]

    def _catch_up(self, session: Session, files: Collection[str], reads_library: bool) -> None:
        changed: list[str] = []
        if reads_library:
            self._read_paths()
            _, changed = session.note_items()
        rows = items.rows_at(self._lib, self._paths.intersection([*files, *changed]))
        paths = session.note_arrivals({row.id for row in rows})
        if reads_library:
            session.note_departures()
        outcome = session.catalogue.work(Scope.ARRIVALS, paths)
        self._publish(session, outcome)
        news = [row for row in rows if row.path in outcome.changed]
        for line in arrival_lines(self._lib, news, outcome):
            say(line)
        if outcome.analysis.analysed:
            say(f"{counted(outcome.analysis.analysed, 'track')} analysed")
        if strangers := [path for path in files if path not in self._paths and _is_music(path)]:
            analysis = session.catalogue.analyse(strangers)
            warn_of_files("skipped", analysis.skipped, "coverid find")
            if analysis.analysed:
                say(f"{counted(analysis.analysed, 'file')} analysed that beets does not know")

    def _publish(self, session: Session, outcome: Outcome) -> None:
        """A file that is in use gets its tags when it has settled."""
        session.warn_of_skipped(outcome)
        session.publish(outcome, write=self._write, in_use=self._folder)

    @contextmanager
    def _session(self) -> Iterator[Session]:
        """One for each piece of work: the cache may be deleted, and idling should hold nothing."""
        with progress_display() as display:

            def progress(stage: str, done: int, total: int) -> None:
                if self._stopping:
                    raise StoppedError
                display(stage, done, total)

            with Session(self._lib, self._config, progress) as session:
                yield session

    def _library_is_due(self) -> bool:
        now = time.monotonic()
        version = items.version_by_others(self._lib)
        if version != self._library_version:
            self._library_version = version
            self._library_changed = (self._library_changed or (now, now))[0], now
        if self._library_changed is None:
            return False
        first, last = self._library_changed
        return now - last >= _QUIET_LIBRARY_SECONDS or now - first >= MAX_LIBRARY_DELAY_SECONDS

    def _read_paths(self) -> None:
        self._library_version = items.version_by_others(self._lib)
        self._library_changed = None
        self._paths = set(items.read_paths(self._lib).values())
        self._folder.poll_too(p for p in self._paths if not items.is_in_music_folder(self._lib, p))


def _is_music(path: str) -> bool:
    # Hidden files are downloads in progress, resource forks and the like.
    return is_supported(path) and not os.path.basename(path).startswith(".")
