"""What a front end provides, so that each use case is written once for beets and for folders."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Protocol

from coverid_core.audio.formats import Entry

if TYPE_CHECKING:
    from coverid_core.library.catalogue import Catalogue
    from coverid_core.library.outcome import Outcome


class MusicLibrary(Protocol):
    """Someone's music with its tags: plain `Folders`, or the plugin's beets library."""

    @property
    def catalogue(self) -> Catalogue:
        """What coverid knows of the music."""

    def entries(self, paths: Collection[str]) -> list[Entry]:
        """The tags of those of these files that the library has."""

    def paths_of_ids(self, item_ids: Collection[int]) -> dict[int, str]:
        """The path of each of these ids that the library has, if it numbers its tracks."""

    def skipped(self) -> dict[str, str]:
        """Why each of the library's files that takes no part was skipped."""

    def publish(self, outcome: Outcome) -> object:
        """Show an outcome wherever the library shows sets, such as in beets' fields."""

    def import_command(self) -> str:
        """What the user would type to import corrections, with FILE for their file."""
