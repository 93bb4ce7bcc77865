"""A beets library with its catalogue: what scans, imports, corrections and the watcher share."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Container, Iterable, Mapping, Sequence, Set
from functools import cached_property
from typing import NamedTuple, Self

from beets.library import Library

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.fields import AWAITS_TAGS, RECORDING
from beetsplug.coverid.beets_db.user_files import has_been_scanned, user_file_of
from beetsplug.coverid.cleanup_host import BeetsHost
from beetsplug.coverid.config import Config
from beetsplug.coverid.output import warn, warn_of_files
from beetsplug.coverid.reporting import entries_of
from beetsplug.coverid.tagging.publishing import Published, Publisher, clear_up_drafts
from coverid_core.audio import Entry
from coverid_core.files.replacing import find_drafts
from coverid_core.library import Catalogue, Outcome
from coverid_core.library.engine import Scope
from coverid_core.search.hints import HINTS_VERSION, hints_for
from coverid_core.store.user_file import UserFile
from coverid_core.types import Progress, no_progress


class Census(NamedTuple):
    """What a look at all the items has shown."""

    has_strays: bool
    paths: Collection[str]
    """Those of the items."""
    held: Mapping[str, int]
    """The catalogue's paths, each with the track that it had at the time."""


class Session:
    """The `MusicLibrary` of beets, for one thread. The cache is created when it is first used."""

    def __init__(
        self,
        lib: Library,
        config: Config,
        progress: Progress = no_progress,
        *,
        write: bool = False,
        may_download: bool = False,
    ) -> None:
        """``write`` says whether `publish` also tags the files, unless it is told otherwise."""
        self.write, self._may_download = write, may_download
        self.lib = lib
        self.config = config
        self.progress = progress
        self._catalogue: Catalogue | None = None
        self._publisher = Publisher(lib, config, progress)

    @cached_property
    def user_file(self) -> UserFile:
        return user_file_of(self.config.library_path)

    @property
    def catalogue(self) -> Catalogue:
        if self._catalogue is None:
            self._catalogue = Catalogue(
                str(self.config.cache_path),
                self.user_file,
                self.config.settings,
                name=self.config.name,
                progress=self.progress,
                may_download=self._may_download,
            )
            self._catalogue.follow_library(self._was_our_name)
            self._catalogue.note_root(os.fsdecode(self.lib.directory))
            self._catalogue.publisher = self._publisher.stage(self._catalogue)
        return self._catalogue

    @property
    def cleanup(self) -> BeetsHost:
        def follow(changed: Collection[str], gone: Collection[str]) -> None:
            ids = {row.id for row in items.rows_at(self.lib, changed)}
            self.publish(self.take_in(ids, removed=gone))

        return BeetsHost(self.lib, self.config, self.catalogue, write=self.write, follow=follow)

    def close(self) -> None:
        if self._catalogue:
            self._catalogue.close()
            self._catalogue = None

    def follow_cache(self) -> None:
        """Let go of a cache that was deleted or rebuilt, and of all that was read from it."""
        if self._catalogue and self._catalogue.cache.was_replaced():
            self.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def note_items(self, ids: Iterable[int] | None = None) -> tuple[Collection[str], list[str]]:
        """Note the tags and the fields of these items, or of all. Touches no file.

        Returns their paths, and those of them whose items are new or have other tags.
        """
        stamps = items.read_stamps(self.lib, ids)
        version = HINTS_VERSION if self.config.settings.tags else ""
        tags = {path: f"{version} {stamp}" for path, stamp in stamps.tags.items()}
        changed = self.catalogue.note_tags(tags, self._hints)
        self.catalogue.note_fields(stamps.fields)
        return tags.keys(), changed

    def note_arrivals(self, ids: Set[int] | None, *, force: bool = False) -> Collection[str]:
        """Note these items, or all, with their files. Returns their paths."""
        paths, _ = self.note_items(ids)
        self.catalogue.note_files(paths, force=force)
        untagged = items.marked(self.lib, AWAITS_TAGS)
        self._publisher.published.behind |= untagged if ids is None else untagged & ids
        return paths

    def note_moves(self, moves: Mapping[str, str]) -> None:
        """Beets may move a file twice in one command: with its item, and then with its album."""
        origins: dict[str, str] = {}
        for source, destination in moves.items():
            origins[destination] = origins.pop(source, source)
        self.catalogue.note_moves({source: end for end, source in origins.items()})

    def note_departures(self, most_strays: float = math.inf) -> Census:
        """Note the files that the library no longer has.

        An interrupted `beet move` leaves strays: items that were analysed under another name.
        """
        # The library is read last, or what another process has just imported would count as gone.
        held = self.catalogue.holdings.paths()
        paths = items.read_paths(self.lib)
        if not (departed := held.keys() - set(paths.values())):
            return Census(False, paths.values(), held)
        analysed = items.read_field(self.lib, RECORDING)
        strays = {id_ for id_, path in paths.items() if id_ in analysed and not held.get(path)}
        if found_strays := 0 < len(strays) <= most_strays:
            self.note_arrivals(strays)
        self.catalogue.note_departures(departed)
        return Census(found_strays, paths.values(), held)

    def scan(
        self, ids: Set[int] | None = None, *, force: bool = False, pretend: bool = False
    ) -> Outcome:
        """Take in these items, or else all and whatever is left in the queue."""
        catalogue = self.catalogue
        if pretend:
            catalogue.pretend()
            self._publisher.pretends = True
        paths = self.note_arrivals(ids, force=force)
        self.note_departures()
        self._publisher.rereads = forced = paths if force else ()
        return catalogue.work(Scope.EVERYTHING if ids is None else Scope.ARRIVALS, force=forced)

    def take_in(self, ids: Set[int], *, removed: Collection[str] = ()) -> Outcome:
        """Analyse and match these items. The outcome is about them."""
        paths = self.note_arrivals(ids)
        self.catalogue.note_departures(set(removed).difference(paths))
        return self.catalogue.work(Scope.ARRIVALS if paths else Scope.EDITS, paths)

    def publish(
        self, outcome: Outcome, *, write: bool | None = None, in_use: Container[str] = ()
    ) -> Published:
        """Tag the files that are behind their fields and not `in_use`, and warn of what failed.

        Returns all that has been published since the last call.
        """
        publisher, published = self._publisher, self._publisher.published
        if not publisher.pretends:
            behind = items.read_rows(self.lib, published.behind)
            clear_up_drafts(find_drafts(row.path for row in behind), self.config)
            if self.write if write is None else write:
                publisher.write(in_use)
        if published.written:  # or the next scan would find them changed
            self.catalogue.analyse(published.written.values())
            self.note_items(published.written)
            self.catalogue.work(Scope.EDITS)
        warn_of_files("could not tag", published.failed, "beet ls -p coverid_pending:tags")
        for correction in outcome.contradictions:
            warn(f"correction {correction.number} ({correction}) is overruled by an unlink")
        publisher.published = Published()
        return published

    def entries(self, paths: Collection[str]) -> list[Entry]:
        return entries_of(items.rows_at(self.lib, paths))

    def paths_of_ids(self, item_ids: Collection[int]) -> dict[int, str]:
        return {row.id: row.path for row in items.read_rows(self.lib, item_ids)}

    def skipped(self) -> dict[str, str]:
        reasons = self.catalogue.skipped()
        return {row.path: reasons[row.path] for row in items.rows_at(self.lib, reasons)}

    def import_command(self) -> str:
        return "beet coverid import FILE"

    def warn_of_skipped(self, outcome: Outcome) -> None:
        warn_of_files("skipped", outcome.analysis.skipped, "beet coverid status")

    def _was_our_name(self, name: str) -> bool:
        """Whether the cache's library of this name is gone, and may be this one, moved."""
        former, library = self.config.cache_path.parent / name, self.config.library_path
        return former.name == library.name and not former.exists() and has_been_scanned(library)

    def _hints(self, paths: list[str]) -> Mapping[str, Sequence[str]]:
        if not self.config.settings.tags:
            return dict.fromkeys(paths, ())
        tags = items.read_song_tags(self.lib, items.rows_at(self.lib, paths))
        return {path: hints_for(own) for path, own in tags.items()}
