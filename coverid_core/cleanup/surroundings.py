"""What lies around the music: the playlists, links and sheets that name its files."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatch
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from coverid_core.audio.cue_sheet import SheetFinder
from coverid_core.audio.discover import is_housekeeping
from coverid_core.audio.formats import is_supported
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.mentions import Mention, Mentions, Playlist
from coverid_core.cleanup.playlists import is_playlist
from coverid_core.errors import CueSheetError
from coverid_core.files.access import file_identity

KEEP_OUT = {
    **{".nomedia": b"", ".ndignore": b"", ".ignore": b""},
    **{".plexignore": b"*\n", ".mpdignore": b"*\n"},
}
"""Files that keep Android, Navidrome, Jellyfin, Plex and MPD out of a folder."""

_SHEET_LEVELS_ABOVE = 2


class ListFolder(NamedTuple):
    """A folder, perhaps outside the music, in which a program keeps playlists or links."""

    path: str
    base: str = ""
    """Where relative entries start, if not beside their playlist or in the music folder."""
    recursive: bool = True


class Sheet(NamedTuple):
    path: str
    tracks: int
    """How many it finds in the one file."""


class Surroundings:
    """Caches what it reads. Make a new one after a change."""

    def __init__(
        self,
        roots: Sequence[str],
        folders: Iterable[ListFolder] = (),
        known: Iterable[Playlist] = (),
    ) -> None:
        self.roots = roots
        self._folders = [*folders, *map(ListFolder, roots)]
        self._known = list(known)
        self._sheets = SheetFinder()
        self.files_in = cache(_files_in)
        self._namesakes = cache(self._by_stem)
        self._sheet_folders = cache(self._folders_with_sheets)
        self._hiding = cache(self._patterns_above)

    def mentions(self, path: str) -> list[Mention]:
        return self._found[0].of(path)

    def link_to(self, spare: str, keeper: str) -> str:
        """A symbolic link through which the spare copy is seen, and its keeper is not."""
        if not (links := self._found[1]):
            return ""
        real, kept = Path(os.path.realpath(spare)), Path(os.path.realpath(keeper))
        targets = (each for each in (real, *real.parents) if not kept.is_relative_to(each))
        found = (link for target in targets for link in links.get(str(target), ()))
        return next((link for link in found if not spare.startswith(link + os.sep)), "")

    def sheet_naming(self, path: str) -> Sheet | None:
        """In its folder, just above or just below. An unreadable one of its name counts too."""
        folder, name = os.path.split(path)
        for near in self._sheet_folders(folder):
            try:
                if found := self._sheets.beside(os.path.join(near, name)):
                    return Sheet(found[0], len(found[1]))
            except CueSheetError:  # a more patient program may read it
                return Sheet(os.path.join(near, f"{Path(name).stem}.cue"), 1)
        return None

    def namesakes(self, path: str) -> list[str]:
        """The other files beside it that are named after it, with or without its extension."""
        by_stem = self._namesakes(os.path.dirname(path))
        found = (*by_stem.get(os.path.splitext(path)[0], ()), *by_stem.get(path, ()))
        return [other for other in found if other != path]

    def hidden_by(self, path: str) -> set[str]:
        """The kinds of marker file that keep players from it."""
        return {
            marker
            for marker, folder, pattern in self._hiding(os.path.dirname(path))
            for inside in [Path(path).relative_to(folder)]
            if any(fnmatch(part, pattern) for part in (inside.as_posix(), *inside.parts))
        }

    def is_inside(self, path: str) -> bool:
        return path.startswith(self._starts)

    @cached_property
    def _starts(self) -> tuple[str, ...]:
        return tuple(os.path.join(root, "") for root in self.roots)

    @cached_property
    def _found(self) -> tuple[Mentions, dict[str, list[str]]]:
        """Only names are read on the way, so this is much quicker than a scan."""
        lists = {os.path.realpath(each.path): each for each in self._known}
        links = defaultdict(list)
        seen: set[object] = set()
        for folder in self._folders:
            for path, is_link in _lists_and_links(folder.path, folder.recursive, seen):
                real = os.path.realpath(path)
                if is_link:
                    links[real].append(path)
                if (
                    is_playlist(os.path.basename(path))
                    and real not in lists
                    and safe_files.exists(path)
                ):
                    bases = filter(None, (folder.base, os.path.dirname(path), *self.roots))
                    lists[real] = Playlist(path, list(bases))
        return Mentions(lists.values(), self.roots), links

    def _by_stem(self, folder: str) -> dict[str, list[str]]:
        files = defaultdict(list)
        for path in self.files_in(folder):
            files[os.path.splitext(path)[0]].append(path)
        return files

    def _folders_with_sheets(self, folder: str) -> list[str]:
        above = [str(each) for each in Path(folder).parents][:_SHEET_LEVELS_ABOVE]
        below = [path for path, entry in safe_files.listing(folder) if entry.is_dir()]
        near = [each for each in above if self.is_inside(os.path.join(each, ""))]
        near += [each for each in below if not any(map(is_supported, self.files_in(each)))]
        return [each for each in (folder, *near) if self._has_sheet(each)]

    def _has_sheet(self, folder: str) -> bool:
        return any(path[-4:].lower() == ".cue" for path in self.files_in(folder))

    def _patterns_above(self, folder: str) -> list[tuple[str, str, str]]:
        parent = os.path.dirname(folder)
        found = list(self._hiding(parent)) if parent != folder and self.is_inside(folder) else []
        if self.is_inside(folder) and os.path.basename(folder).startswith("."):
            found.append(("a leading dot", folder, "*"))
        for path in self.files_in(folder):
            if (marker := path.rpartition(os.sep)[2]) in KEEP_OUT:
                with suppress(OSError):
                    lines = map(str.strip, os.fsdecode(safe_files.read(path)).splitlines())
                    patterns = [line.strip("/") for line in lines if line and line[0] != "#"]
                    hides_all = not patterns or marker == ".nomedia"
                    found += [(marker, folder, each) for each in (["*"] if hides_all else patterns)]
        return found


def within(paths: Iterable[str], tops: Collection[str]) -> set[str]:
    """Those of `paths` that are one of `tops` or below one, by any name."""
    real = set(map(os.path.realpath, tops))
    return {
        path
        for path in (paths if tops else ())
        for own in [Path(os.path.realpath(path))]
        if not real.isdisjoint(map(str, (own, *own.parents)))
    }


def _files_in(folder: str) -> list[str]:
    files = safe_files.listing(folder)
    return sorted(
        path for path, entry in files if entry.is_file() and not is_housekeeping(entry.name)
    )


def _lists_and_links(top: str, recursive: bool, seen: set[object]) -> Iterator[tuple[str, bool]]:
    """Each playlist or symbolic link, and whether it is a link."""
    pending = [top]
    while pending:
        folder = pending.pop()
        if (identity := file_identity(folder)) in seen:
            continue
        if recursive:
            seen.add(identity)
        for path, entry in safe_files.listing(folder):
            with suppress(OSError):
                is_folder, is_link = entry.is_dir(), entry.is_symlink()
                if not (is_folder or is_link or is_playlist(entry.name)) or is_housekeeping(
                    entry.name
                ):
                    continue
                if is_link or not is_folder:
                    yield path, is_link
                if is_folder and recursive:  # links last, so that a folder is met by its own name
                    pending.insert(0 if is_link else len(pending), path)
