"""What a clean-up needs from the library that it works on: beets, or plain folders."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence, Set
from functools import cached_property
from typing import Any, Protocol

from coverid_core.audio.formats import Entry
from coverid_core.cleanup.choice import Place
from coverid_core.cleanup.journal import Batch, Edited, Journal, Removed
from coverid_core.cleanup.surroundings import ListFolder, Surroundings
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.music_library import MusicLibrary


class CleanupHost:
    """It remembers what it reads, so make a new one after any change.

    The defaults suit a library that has no database. Methods raise `CoveridError` or `OSError`.
    """

    catalogue: Catalogue
    roots: Sequence[str]
    """The music folders. Empty folders are removed only inside them."""
    quarantine: str | None = None
    """Where to make the quarantine folder, if not in a music folder."""
    writes_tags = True

    @property
    def journal(self) -> Journal:
        raise NotImplementedError

    def entries(self, paths: Collection[str]) -> list[Entry]:
        raise NotImplementedError

    def places(self, paths: Collection[str]) -> dict[str, Place]:
        """The place of every file on the albums that `paths` are on."""
        raise NotImplementedError

    def follow(self, changed: Collection[str], gone: Collection[str]) -> None:
        """Bring the catalogue, and whatever shows its sets, up to date with these files."""
        raise NotImplementedError

    @cached_property
    def surroundings(self) -> Surroundings:
        return Surroundings(self.roots, self.list_folders())

    def list_folders(self) -> list[ListFolder]:
        return []

    def listed_twice(self, paths: Collection[str]) -> set[str]:
        """Those that the library has more than once."""
        return set()

    def kept(self, paths: Collection[str]) -> set[str]:
        """Those that its configuration says to keep."""
        return set()

    def art(self, paths: Collection[str]) -> dict[str, str]:
        """The cover that it has on record for each path's album."""
        return {}

    def fields(self, paths: Collection[str]) -> dict[str, dict[str, Any]]:
        """What its database has of each path, as `library_fields` takes it."""
        return {}

    def note_plan(self, going: Set[str]) -> None:
        """Renew whatever calls other paths spare: a new playlist or link changes no track."""

    def add_inheritance(self, removed: Sequence[Removed]) -> None:
        """Record all that it knows of each track, and what the keeper is about to take."""

    def remove(self, removed: Sequence[Removed]) -> None:
        """Drop each track and change its keeper, both or neither."""

    def moved_files(self, batch: Batch) -> dict[str, str]:
        """Where each keeper or edited file is now, by the path that it had, if it knows."""
        return {}

    def restore(self, removed: Sequence[Removed]) -> None:
        """Undo `remove`, for those to which it was done."""

    def rename(self, moves: Mapping[str, str]) -> None:
        """These files have moved, each to a path of its own."""

    def add_edits(self, edited: Sequence[Edited], fields: Mapping[str, Mapping[str, Any]]) -> None:
        """Record the changes that give each path its new `fields`."""

    def edit(self, edited: Sequence[Edited]) -> None:
        """Make those changes."""

    def undo_edits(self, edited: Sequence[Edited]) -> None:
        """Set back each field that is still as `edit` left it."""


class CleanableLibrary(MusicLibrary, Protocol):
    @property
    def cleanup(self) -> CleanupHost:
        """Each call makes a new one."""
