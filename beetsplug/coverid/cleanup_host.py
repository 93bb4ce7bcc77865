"""What a clean-up needs of a beets library: its albums, its records and its playlists."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence, Set
from typing import Any

import beets
from beets.library import Library

from beetsplug.coverid.beets_db import items, removal
from beetsplug.coverid.beets_db.albums import album_places
from beetsplug.coverid.beets_db.fields import SPARE
from beetsplug.coverid.beets_db.notices import send_change_notices
from beetsplug.coverid.beets_db.selection import matching_ids, parse_query, split_query
from beetsplug.coverid.config import Config
from beetsplug.coverid.reporting import entries_of
from coverid_core.audio import Entry
from coverid_core.cleanup.choice import Place
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.journal import Batch, Edited, Journal, Removed
from coverid_core.cleanup.surroundings import ListFolder, within
from coverid_core.library import Catalogue
from coverid_core.library.engine import Scope
from coverid_core.store.queue import PUBLISH

_LIST_FOLDERS = {"playlist": "playlist_dir", "smartplaylist": "playlist_dir", "importfeeds": "dir"}


class BeetsHost(CleanupHost):
    """Other plugins hear of changed items, but of no removal: some would delete files on that."""

    def __init__(
        self,
        lib: Library,
        config: Config,
        catalogue: Catalogue,
        *,
        write: bool,
        follow: Callable[[Collection[str], Collection[str]], object] = lambda *_: None,
    ) -> None:
        self._lib, self._config, self._follow = lib, config, follow
        self.catalogue, self.roots = catalogue, [os.fsdecode(lib.directory)]
        self.quarantine, self.writes_tags = config.quarantine, write

    @property
    def journal(self) -> Journal:
        library = self._config.library_path
        return Journal(str(library.parent), library.name, self.roots[0])

    def entries(self, paths: Collection[str]) -> list[Entry]:
        return entries_of(items.rows_at(self._lib, paths))

    def places(self, paths: Collection[str]) -> dict[str, Place]:
        return album_places(self._lib, paths)

    def follow(self, changed: Collection[str], gone: Collection[str]) -> None:
        self._follow(changed, gone)

    def list_folders(self) -> list[ListFolder]:
        """Those of the plugins playlist, smartplaylist and importfeeds."""
        folders = []
        for plugin, key in _LIST_FOLDERS.items():
            section = beets.config[plugin]
            if section[key].exists() and section[key].get():
                # The default is the current folder, which may have a whole disk below it.
                below = section[key].get() != os.curdir
                folders.append(ListFolder(section[key].as_filename(), self._base(section), below))
        return folders

    def listed_twice(self, paths: Collection[str]) -> set[str]:
        counts = Counter(row.path for row in items.rows_at(self._lib, paths))
        return {path for path, count in counts.items() if count > 1}

    def kept(self, paths: Collection[str]) -> set[str]:
        """Each entry of `keep` is a folder, perhaps relative to the music folder, or a query."""
        kept: set[str] = set()
        for entry in self._config.keep:
            folder = os.path.join(self.roots[0], os.path.expanduser(entry))
            if os.path.exists(folder):
                kept |= within(paths, [folder])
            else:
                rows = {row.id: row.path for row in items.rows_at(self._lib, paths)}
                query = parse_query(split_query(entry))
                kept.update(rows[id_] for id_ in matching_ids(self._lib, query, among=rows))
        return kept

    def art(self, paths: Collection[str]) -> dict[str, str]:
        return removal.album_art(self._lib, paths)

    def fields(self, paths: Collection[str]) -> dict[str, dict[str, Any]]:
        return removal.read_fields(self._lib, paths)

    def note_plan(self, going: Set[str]) -> None:
        marked = {
            row.path for row in items.read_rows(self._lib, items.read_field(self._lib, SPARE))
        }
        if outdated := marked ^ going:
            self.catalogue.queue.add(PUBLISH, outdated)
            self.catalogue.work(Scope.EDITS)

    def add_inheritance(self, removed: Sequence[Removed]) -> None:
        removal.add_inheritance(self._lib, removed)

    def remove(self, removed: Sequence[Removed]) -> None:
        send_change_notices(self._lib, removal.remove(self._lib, removed))

    def moved_files(self, batch: Batch) -> dict[str, str]:
        return removal.moved_files(self._lib, batch)

    def restore(self, removed: Sequence[Removed]) -> None:
        send_change_notices(self._lib, removal.restore(self._lib, removed))

    def rename(self, moves: Mapping[str, str]) -> None:
        send_change_notices(self._lib, removal.rename(self._lib, moves))

    def add_edits(self, edited: Sequence[Edited], fields: Mapping[str, Mapping[str, Any]]) -> None:
        removal.add_edits(self._lib, edited, fields)

    def edit(self, edited: Sequence[Edited]) -> None:
        send_change_notices(self._lib, removal.edit(self._lib, edited))

    def undo_edits(self, edited: Sequence[Edited]) -> None:
        send_change_notices(self._lib, removal.undo_edits(self._lib, edited))

    def _base(self, section: Any) -> str:
        """The folder that a plugin's relative entries start from, unless it is their playlist's."""
        setting = section["relative_to"].get() if section["relative_to"].exists() else None
        if setting in (None, "library"):
            return self.roots[0]
        return "" if setting == "playlist" else str(section["relative_to"].as_filename())
