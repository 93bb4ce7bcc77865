"""A beets library with its catalogue: what scans, imports, corrections and the watcher share."""

from __future__ import annotations

from collections.abc import Callable, Collection, Container, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self

from beets.library import Library

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.fields import RECORDING
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.beets_db.user_files import has_been_scanned, user_file_of
from beetsplug.coverid.config import Config
from beetsplug.coverid.output import warn, warn_of_files
from beetsplug.coverid.reporting import entries_of
from beetsplug.coverid.tagging.publishing import Published, Publisher
from coverid_core.audio import Entry
from coverid_core.library import Catalogue, Outcome, hints_of_tags
from coverid_core.store.user_file import UserFile
from coverid_core.types import Progress, no_progress

if TYPE_CHECKING:
    from beetsplug.coverid.cleanup_host import BeetsHost


class Session:
    """The `MusicLibrary` of beets, for one thread. The cache is created when it is first used."""

    def __init__(
        self, lib: Library, config: Config, progress: Progress = no_progress, *, write: bool = False
    ) -> None:
        """``write`` says whether `publish` also tags the files, unless it is told otherwise."""
        self.write = write
        self.lib = lib
        self.config = config
        self.progress = progress
        self._catalogue: Catalogue | None = None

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
            )
            self._catalogue.follow_library(self._was_our_name)
            self._catalogue.follow_folder(
                lambda paths: {row.path for row in items.rows_at(self.lib, paths)} >= set(paths),
                lambda: items.read_paths(self.lib).values(),
            )
        return self._catalogue

    @property
    def cleanup(self) -> BeetsHost:
        from beetsplug.coverid.cleanup_host import BeetsHost

        return BeetsHost(self)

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

    def scan(
        self,
        rows: Sequence[Row],
        *,
        force: bool = False,
        pretend: bool = False,
        publish_early: Callable[[Outcome], object] | None = None,
    ) -> Outcome:
        """Analyse and match `rows`, forget what has left the library, and regroup all of it."""
        hints = self._hints(rows)
        # Read last, or a track that another process has just imported would count as gone.
        paths = items.read_paths(self.lib)
        if len(rows) < len(paths):
            self._take_in_strays(paths, hints.keys(), pretend)
        return self.catalogue.rescan(
            paths.values(),
            hints,
            only=hints,
            force=force,
            pretend=pretend,
            publish_early=publish_early,
        )

    def take_in(self, rows: Sequence[Row], *, removed: Collection[str] = ()) -> Outcome:
        """Analyse and match `rows`, and regroup only around them and the `removed` paths."""
        hints = self._hints(rows)
        return (
            self.catalogue.add(hints, hints, replacing=removed)
            if hints
            else self.catalogue.remove(removed)
        )

    def follow(self, rows: Sequence[Row], *, moved: Mapping[str, str]) -> Outcome:
        """Note the new tags and paths of tracks that are known. Reads no audio."""
        hints = self._hints(rows)
        return (
            self.catalogue.move(_end_to_end(moved), hints) if moved else self.catalogue.retag(hints)
        )

    def publish(
        self,
        outcome: Outcome,
        *,
        write: bool | None = None,
        pretend: bool = False,
        recheck: bool = False,
        in_use: Container[str] = (),
        rows: Sequence[Row] = (),
    ) -> Published:
        """Copy `outcome` to the fields and, with `write`, to the tags of files not `in_use`.

        `recheck` reads the tags of every file of the analysis. `rows` are all the items as they
        are now, if the caller has them.
        """
        write = self.write if write is None else write
        publisher = Publisher(self.lib, self.catalogue, self.config, self.progress, rows)
        published = publisher.store(outcome, recheck=recheck, pretend=pretend, write=write)
        self.finish_publishing(outcome, published, write=write and not pretend, in_use=in_use)
        return published

    def finish_publishing(
        self, outcome: Outcome, published: Published, *, write: bool, in_use: Container[str] = ()
    ) -> None:
        """Tag the files that are behind their fields, and warn of what did not take effect."""
        if write:
            Publisher(self.lib, self.catalogue, self.config, self.progress).write(published, in_use)
            warn_of_files("could not tag", published.failed, "beet ls -p coverid_pending:tags")
        for correction in outcome.contradictions:
            warn(f"correction {correction.number} ({correction}) is overruled by an unlink")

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

    def _hints(self, rows: Sequence[Row]) -> dict[str, Sequence[str]]:
        if not self.config.settings.tags:
            return {row.path: () for row in rows}
        return hints_of_tags(self.catalogue, items.read_song_tags(self.lib, rows))

    def _take_in_strays(
        self, paths: Mapping[int, str], selected: Container[str], pretend: bool
    ) -> None:
        """Keep a scan of part of the library from dropping tracks that moved unseen."""
        held = self.catalogue.paths().keys()
        if held - set(paths.values()):
            analysed = items.read_field(self.lib, RECORDING)
            ids = [i for i in analysed.keys() & paths.keys() if paths[i] not in held]
            rows = [row for row in items.read_rows(self.lib, ids) if row.path not in selected]
            hints = self._hints(rows)
            self.catalogue.add(hints, hints, pretend=pretend)


def _end_to_end(moves: Mapping[str, str]) -> dict[str, str]:
    """Beets may move a file twice in one command: with its item, and then with its album."""
    origins: dict[str, str] = {}
    for source, destination in moves.items():
        origins[destination] = origins.pop(source, source)
    return {source: destination for destination, source in origins.items()}
