"""Plain files and folders, as the commands see them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from coverid_core import library
from coverid_core.api import cache_path, open_folders, path_text
from coverid_core.audio.discover import absolute_path, discover_files
from coverid_core.commands.console import warn_of_files
from coverid_core.commands.front_end import FrontEnd, NamedTrack
from coverid_core.errors import CoveridError, UsageError
from coverid_core.settings import Settings
from coverid_core.types import DEFAULT_FRAME_RATE

if TYPE_CHECKING:
    from coverid_core.audio.formats import SongTags
    from coverid_core.folders.library import Folders
    from coverid_core.reports.corrections import Listed
    from coverid_core.store.user_file import UserFile

_SETTINGS = ("strictness", "effort", "tags", "threads", "scheduler", "words", "words_model")


class FolderFrontEnd(FrontEnd):
    """The library is the command's PATHs. There are no queries: each word is a path."""

    program, scan_command, sees_all_sets = "coverid", "coverid find", False

    def __init__(self, given: Mapping[str, object], roots: Sequence[str]) -> None:
        super().__init__(given)
        self._roots = roots
        self._has_user_file = "user_data" in given
        rate = self.options.frame_rate
        self.frame_rate: float = DEFAULT_FRAME_RATE if rate is None else rate

    @property
    def roots(self) -> list[str]:
        return list(map(path_text, self._roots))

    @cached_property
    def settings(self) -> Settings:
        given = {name: getattr(self.options, name) for name in _SETTINGS}
        settings = Settings(**{name: value for name, value in given.items() if value is not None})
        if isinstance(self.options.measure, str):  # `evaluate` has a list, and reads it itself
            settings = library.with_measure(settings, self.options.measure)
        library.check_search(settings, self.frame_rate)
        return settings

    @cached_property
    def library(self) -> Folders:
        from coverid_core.folders.library import Folders

        options, roots, settings, rate = self.options, self.roots, self.settings, self.frame_rate
        cache, progress = cache_path(options.cache), self.progress
        folders = self.opened.enter_context(
            open_folders(roots, settings, cache, options.user_data, rate, progress)
            if self._has_user_file
            else Folders(roots, cache, None, settings, frame_rate=rate, progress=progress)
        )
        if options.quarantine:
            folders.quarantine = absolute_path(path_text(options.quarantine))
        return folders

    @cached_property
    def user_file(self) -> UserFile:
        from coverid_core.folders.library import default_user_path, user_file_at

        given = self.options.user_data
        path = default_user_path() if given is None else path_text(given)
        return user_file_at(path, cache_path(self.options.cache))

    def own_files(self) -> list[str]:
        return [*self.roots, cache_path(self.options.cache)]

    def require_user_file(self) -> None:
        if self.library.user_path is None:
            raise CoveridError("corrections need a user file that can be written: see --user-data")

    def make_ready(self) -> bool:
        if not self.roots:
            return False
        warn_of_files("skipped", self.library.scan(), "coverid find --json")
        return True

    def take_in(self, paths: Sequence[str]) -> None:
        if not self.make_ready():  # with no PATH, these files are the whole library
            for path, reason in self.library.catalogue.rescan(paths).analysis.skipped.items():
                raise CoveridError(f"{path}: {reason}")

    def publish_all(self) -> None:
        """Plain folders have no fields."""

    def select(self, words: Sequence[str]) -> list[str]:
        paths, left_out = discover_files(self.roots)
        if not paths:  # the disk may be away, which must not read as an empty library
            raise _nothing_usable(left_out or dict.fromkeys(self.roots, "it has no audio files"))
        return paths

    def files(self, words: Sequence[str]) -> list[str]:
        if not self.roots:
            raise UsageError("name a folder to look in")
        return list(map(path_text, words))

    def track(self, words: Sequence[str]) -> NamedTrack:
        [word] = words
        return NamedTrack(absolute_path(path_text(word)), word)

    def pair(self, words: Sequence[str]) -> list[NamedTrack]:
        return [self.track([word]) for word in words]

    def corrections(self) -> list[Listed]:
        return self.library.corrections()

    def song_tags(self, paths: Sequence[str]) -> Mapping[str, SongTags]:
        return {}

    def untagged(self) -> int:
        return 0


def _nothing_usable(reasons: Mapping[str, str]) -> CoveridError:
    return CoveridError(f"no file could be used: {': '.join(min(reasons.items()))}")
