"""What a clean-up needs of a beets library: its albums, its records and its playlists."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import beets

from beetsplug.coverid.beets_db import items, removal
from beetsplug.coverid.beets_db.albums import album_places, shared_paths
from beetsplug.coverid.beets_db.notices import send_change_notices
from coverid_core.audio import Entry
from coverid_core.cleanup.choice import Place
from coverid_core.cleanup.journal import Journal, Removed
from coverid_core.cleanup.playlists import Playlist, playlists_under

if TYPE_CHECKING:
    from beetsplug.coverid.session import Session

_PLAYLIST_FOLDERS = {
    "playlist": "playlist_dir",
    "smartplaylist": "playlist_dir",
    "importfeeds": "dir",
}


class BeetsHost:
    """Other plugins hear of changed items, but of no removal: some would delete files on that."""

    has_database = has_journal = True

    def __init__(self, session: Session) -> None:
        self._session, self._lib = session, session.lib
        music = os.fsdecode(session.lib.directory)
        self.roots: Sequence[str] = [music]
        library = session.config.library_path
        self.journal = Journal(str(library.parent), library.name, music)
        self.quarantine = session.config.quarantine
        self.writes_tags = session.write

    def places(self, entries: Collection[Entry]) -> dict[str, Place]:
        return album_places(self._lib, entries)

    def untouchable(self, paths: Collection[str]) -> dict[str, str]:
        shared = shared_paths(self._lib).intersection(paths)
        return dict.fromkeys(shared, "several items of the library have this one file")

    def playlists(self) -> Iterator[Playlist]:
        """Those of the plugins playlist, smartplaylist and importfeeds."""
        for plugin, key in _PLAYLIST_FOLDERS.items():
            section = beets.config[plugin]
            if not (section[key].exists() and section[key].get()):
                continue
            # The default is the current folder, which may have a whole disk below it.
            below = section[key].get() != os.curdir
            prefix = section["prefix"].as_str() if section["prefix"].exists() else ""
            for path in playlists_under(section[key].as_filename(), recursive=below):
                yield Playlist(path, (_base(section, path, self.roots[0]), self.roots[0]), prefix)

    def art(self, paths: Collection[str]) -> dict[str, str]:
        return removal.album_art(self._lib, list(paths))

    def records(self, paths: Collection[str]) -> dict[str, Any]:
        return removal.read_records(self._lib, list(paths))

    def add_inheritance(self, removed: Sequence[Removed]) -> None:
        removal.add_inheritance(self._lib, removed)

    def remove(self, removed: Sequence[Removed]) -> None:
        send_change_notices(self._lib, removal.remove(self._lib, removed))

    def restore(self, removed: Sequence[Removed]) -> None:
        send_change_notices(self._lib, removal.restore(self._lib, removed))

    def follow(self, changed: Collection[str], gone: Collection[str]) -> None:
        ids = {row.id for row in items.rows_at(self._lib, changed)}
        self._session.publish(self._session.take_in(ids, removed=gone))


def _base(section: Any, playlist: str, music: str) -> str:
    """The folder that a plugin's relative entries start from."""
    setting = section["relative_to"].get() if section["relative_to"].exists() else None
    if setting == "playlist":
        return os.path.dirname(playlist)
    return music if setting in (None, "library") else str(section["relative_to"].as_filename())
