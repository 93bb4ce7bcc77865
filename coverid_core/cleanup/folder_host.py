"""Plain folders as the subject of a clean-up. All that they know of a track is in its file."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from coverid_core.audio.discover import OTHER_NAME, absolute_path
from coverid_core.audio.formats import Entry
from coverid_core.cleanup.choice import Place
from coverid_core.cleanup.folder_albums import (
    music_beside,
    places_in_folders,
    with_namesakes,
)
from coverid_core.cleanup.journal import Journal, Removed
from coverid_core.cleanup.playlists import Playlist
from coverid_core.errors import CoveridError
from coverid_core.library.file_tags import describe_files

if TYPE_CHECKING:
    from coverid_core.library.folders import Folders


class FolderHost:
    writes_tags = True
    has_database = False

    def __init__(self, folders: Folders) -> None:
        self._folders = folders
        self.roots: Sequence[str] = list(filter(os.path.isdir, map(absolute_path, folders.roots)))
        self.quarantine: str | None = None
        self.has_journal = folders.user_path is not None

    @property
    def journal(self) -> Journal:
        if self._folders.user_path is None:
            raise CoveridError("a clean-up needs a place for its journal: see --user-data")
        return Journal(os.path.dirname(os.path.abspath(self._folders.user_path)), "folders")

    def places(self, entries: Collection[Entry]) -> dict[str, Place]:
        if not entries:
            return {}
        catalogue = self._folders.catalogue
        near = set(music_beside(entry.path for entry in entries))
        tags = describe_files(catalogue.cache, near | catalogue.holdings.tracks_at().keys())
        return places_in_folders(with_namesakes(near, tags))

    def untouchable(self, paths: Collection[str]) -> dict[str, str]:
        return {
            reason.removeprefix(OTHER_NAME): f"it is also in the folders as {name}"
            for name, reason in self._folders.left_out.items()
            if reason.startswith(OTHER_NAME)
        }

    def playlists(self) -> Iterable[Playlist]:
        return ()

    def art(self, paths: Collection[str]) -> dict[str, str]:
        return {}

    def records(self, paths: Collection[str]) -> dict[str, Any]:
        return {}

    def add_inheritance(self, removed: Sequence[Removed]) -> None:
        """The keepers' files have taken it already."""

    def remove(self, removed: Sequence[Removed]) -> None:
        """Moving the files was all."""

    def restore(self, removed: Sequence[Removed]) -> None:
        """Moving the files was all."""

    def follow(self, changed: Collection[str], gone: Collection[str]) -> None:
        inside = tuple(os.path.join(absolute_path(root), "") for root in self._folders.roots)
        if own := [path for path in changed if os.path.join(path, "").startswith(inside)]:
            self._folders.publish(self._folders.catalogue.add(own, replacing=gone))
