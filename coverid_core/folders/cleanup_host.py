"""Plain folders as the subject of a clean-up. All that they know of a track is in its file."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from functools import cached_property

from coverid_core.audio.discover import absolute_path
from coverid_core.audio.formats import AudioInfo, Entry
from coverid_core.cleanup.choice import Place
from coverid_core.cleanup.folder_albums import music_beside, places_in_folders, with_namesakes
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.journal import Journal
from coverid_core.errors import CoveridError
from coverid_core.files.access import file_identity
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.file_tags import describe_files


class FolderHost(CleanupHost):
    def __init__(
        self,
        catalogue: Catalogue,
        searched: Iterable[str],
        left_out: Collection[str],
        user_path: str | None,
        quarantine: str | None,
    ) -> None:
        """`searched` are files and folders. A search of them has passed over `left_out`."""
        self.catalogue, self.quarantine = catalogue, quarantine
        self._searched = list(map(absolute_path, searched))
        self._left_out, self._user_path = left_out, user_path
        self.roots = list(filter(os.path.isdir, self._searched))

    @property
    def journal(self) -> Journal:
        if self._user_path is None:
            raise CoveridError("a clean-up needs a place for its journal: see --user-data")
        return Journal(os.path.dirname(os.path.abspath(self._user_path)), "folders")

    def entries(self, paths: Collection[str]) -> list[Entry]:
        tags = self._tags_of(paths)
        return [Entry(path, tags[path]) for path in sorted(paths)]

    def places(self, paths: Collection[str]) -> dict[str, Place]:
        if not paths:
            return {}
        near = set(music_beside(paths))
        places = places_in_folders(with_namesakes(near, self._tags_of(near)))
        albums = {places[path].album for path in paths if path in places}
        return {path: place for path, place in places.items() if place.album in albums}

    def listed_twice(self, paths: Collection[str]) -> set[str]:
        """A search lists a file under one name only, and leaves the others out."""
        others = set(map(file_identity, self._left_out)) - {None}
        return {path for path in paths if others and file_identity(path) in others}

    def follow(self, changed: Collection[str], gone: Collection[str]) -> None:
        inside = tuple(os.path.join(root, "") for root in self._searched)
        if own := [path for path in changed if os.path.join(path, "").startswith(inside)]:
            self.catalogue.add(own, replacing=gone)

    def _tags_of(self, paths: Collection[str]) -> dict[str, AudioInfo]:
        """With those of the whole library: an album may be scattered over its folders."""
        if paths:
            self._tags.update(describe_files(self.catalogue.cache, set(paths) - self._tags.keys()))
        return self._tags if paths else {}

    @cached_property
    def _tags(self) -> dict[str, AudioInfo]:
        return describe_files(self.catalogue.cache, self.catalogue.holdings.tracks_at())
