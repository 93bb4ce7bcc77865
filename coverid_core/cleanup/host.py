"""What a clean-up needs from the library that it works on: beets, or plain folders."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any, Protocol

from coverid_core.audio.formats import Entry
from coverid_core.cleanup.choice import Place
from coverid_core.cleanup.journal import Journal, Removed
from coverid_core.cleanup.playlists import Playlist


class CleanupHost(Protocol):
    """Its methods raise `CoveridError` or `OSError`."""

    roots: Sequence[str]
    """The music folders. Empty folders are removed only inside them."""
    quarantine: str | None
    """Where to make the quarantine folder, if not in a music folder."""
    writes_tags: bool
    has_database: bool
    """Without one, a tag that cannot be written to the keeper's file would be lost."""
    has_journal: bool

    @property
    def journal(self) -> Journal:
        """Where its clean-ups are recorded."""

    def places(self, entries: Collection[Entry]) -> dict[str, Place]:
        """By path, those of `entries` that are on an album."""

    def untouchable(self, paths: Collection[str]) -> dict[str, str]:
        """Why some of `paths` must stay, for reasons that only the library knows."""

    def playlists(self) -> Iterable[Playlist]:
        """Those that it knows of. Others in `roots` are found anyway."""

    def art(self, paths: Collection[str]) -> dict[str, str]:
        """The cover that it has on record for each path's album."""

    def records(self, paths: Collection[str]) -> dict[str, Any]:
        """All that it knows of each path, as JSON values: enough to bring the track back."""

    def add_inheritance(self, removed: Sequence[Removed]) -> None:
        """Bring each record up to date, and add what the keeper is about to take from it."""

    def remove(self, removed: Sequence[Removed]) -> None:
        """Drop each track and change its keeper, both or neither."""

    def restore(self, removed: Sequence[Removed]) -> None:
        """Undo `remove`, for those to which it was done."""

    def follow(self, changed: Collection[str], gone: Collection[str]) -> None:
        """Bring the catalogue, and whatever shows its sets, up to date with these files."""
