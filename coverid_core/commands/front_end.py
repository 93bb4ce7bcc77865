"""What the body of a command needs of `coverid` or of `beet coverid`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple

from coverid_core.commands.table import unset_options
from coverid_core.errors import UsageError
from coverid_core.progress import progress_display
from coverid_core.reports.output import check_target

if TYPE_CHECKING:
    from coverid_core.audio.formats import SongTags
    from coverid_core.cleanup.host import CleanableLibrary
    from coverid_core.reports.corrections import Listed
    from coverid_core.store.user_file import UserFile
    from coverid_core.types import Progress

Options = SimpleNamespace
"""The value of each option, by its `Option.name`."""


class NamedTrack(NamedTuple):
    path: str
    name: str


class FrontEnd(ABC):
    """Selects tracks and opens the library, for one command. `words` are its arguments."""

    program: str
    """What the user types before the name of a command."""
    scan_command: str
    sees_all_sets: bool
    """Whether a correction is made within the whole library, and not just among its own files."""

    def __init__(self, given: Mapping[str, object]) -> None:
        """`given` has the value of each option that the front end's parser knows."""
        self.options = Options(**{**unset_options(), **given})
        self.opened = ExitStack()
        """Closed when the command ends."""

    @cached_property
    def progress(self) -> Progress:
        return self.opened.enter_context(progress_display())

    def check_outputs(self, outputs: Iterable[str | None], inputs: Iterable[str] = ()) -> None:
        """Refuse a bad destination now, and not after hours of work."""
        taken = [*inputs, *self.own_files()]
        for output in outputs:
            if output == "":
                raise UsageError("'' is not a path")
            if output is not None:
                check_target(output, taken)
                taken.append(output)

    # The library.

    @property
    @abstractmethod
    def library(self) -> CleanableLibrary:
        """Opened on first use."""

    @property
    @abstractmethod
    def user_file(self) -> UserFile:
        """Without opening it, as it may be lost."""

    @abstractmethod
    def own_files(self) -> list[str]:
        """What no report may replace."""

    @abstractmethod
    def require_user_file(self) -> None:
        """Raise an error if a correction would not be kept."""

    @abstractmethod
    def make_ready(self) -> bool:
        """Scan, unless the library keeps itself current. Says whether it has analysed tracks."""

    @abstractmethod
    def take_in(self, paths: Sequence[str]) -> None:
        """Analyse and match these tracks, so that they can be corrected."""

    @abstractmethod
    def publish_all(self) -> None:
        """Show every set anew, as the ids may have changed."""

    # Selecting tracks.

    @abstractmethod
    def select(self, words: Sequence[str]) -> list[str]:
        """The paths of the library that a query matches, or all of them if there is none."""

    @abstractmethod
    def files(self, words: Sequence[str]) -> list[str]:
        """Files and folders, which need not be in the library."""

    @abstractmethod
    def track(self, words: Sequence[str]) -> NamedTrack:
        """The one track that the words name together."""

    @abstractmethod
    def pair(self, words: Sequence[str]) -> list[NamedTrack]:
        """A track for each word."""

    # What only the library's own records tell.

    @abstractmethod
    def corrections(self) -> list[Listed]: ...

    @abstractmethod
    def song_tags(self, paths: Sequence[str]) -> Mapping[str, SongTags]:
        """Those that outrank the tags in the files."""

    @abstractmethod
    def untagged(self) -> int:
        """How many files have yet to be given the tags of their sets."""
