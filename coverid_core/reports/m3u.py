"""The cover sets as playlists: the versions of each song in a row, or one playlist a song."""

from __future__ import annotations

import logging
import os
import re
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from coverid_core.errors import CoveridError, UsageError
from coverid_core.files.names import as_file_name
from coverid_core.reports.model import CoverSet, Report, best_named
from coverid_core.reports.output import write_output
from coverid_core.reports.wording import counted
from coverid_core.terminal import printable

_log = logging.getLogger("coverid_core")

_FILE_NAME = re.compile(r".* \(set (\d+)\)\.m3u8?", re.DOTALL)


@dataclass(frozen=True)
class Playlists:
    """Which playlists to write, and how they name their tracks. Raises `UsageError`."""

    file: str | None = None
    """For one playlist of all the sets."""
    folder: str | None = None
    """For one playlist a song."""
    relative: bool = False
    reroot: Sequence[str] | None = None
    """A folder, and the name that the player knows it by."""

    def __post_init__(self) -> None:
        if (self.relative or self.reroot) and not (self.file or self.folder):
            raise UsageError("--relative and --reroot need --m3u or --playlists")
        if self.relative and self.reroot:
            raise UsageError("choose one of --relative and --reroot")
        if self.folder and os.path.lexists(self.folder) and not os.path.isdir(self.folder):
            raise UsageError(f"will not write to {self.folder}: it is not a folder")

    def write(self, report: Report, *, all_sets: bool = True) -> None:
        """With `all_sets`, the playlists of songs that `report` lacks are removed."""
        if self.reroot:
            paths = (copies[0].path for cover_set in report.sets for copies in cover_set.recordings)
            if outside := sum(_below(self.reroot[0], path) is None for path in paths):
                _log.warning(
                    "not re-rooted: %s outside %s", counted(outside, "track"), self.reroot[0]
                )
        if self.file:
            write_output(self.file, self.render(report.sets, os.path.dirname(self.file)))
        if self.folder:
            try:
                self._write_each(report, self.folder, all_sets)
            except OSError as error:
                raise CoveridError(f"cannot write to {self.folder}: {error.strerror}") from error

    def render(self, sets: Iterable[CoverSet], folder: str = "", name: str = "") -> bytes:
        """Extended M3U in UTF-8, with the best copy of each recording, for a file in `folder`."""
        lines = ["#EXTM3U", *([f"#PLAYLIST:{printable(name)}"] if name else [])]
        for cover_set in sets:
            for copies in cover_set.recordings:
                seconds = round(copies[0].info.length_seconds) or -1
                lines.append(f"#EXTINF:{seconds},{printable(best_named(copies).name)}")
                lines.append(self._entry(copies[0].path, folder))
        return "".join(f"{line}\n" for line in lines).encode()

    def _entry(self, path: str, folder: str) -> str:
        if self.reroot and (rest := _below(self.reroot[0], path)) is not None:
            separator = "\\" if "\\" in self.reroot[1] else "/"
            root = self.reroot[1] and self.reroot[1].rstrip(separator) + separator
            path = root + rest.replace(os.sep, separator)
        entry = _relative(path, folder) if self.relative else path
        if printable(entry) != entry or entry != entry.rstrip():
            # M3U has no escapes, but players take a URL, which can spell any name.
            return Path(path).absolute().as_uri()
        return f"./{entry}" if entry.startswith(("#", " ")) else entry

    def _write_each(self, report: Report, folder: str, all_sets: bool) -> None:
        os.makedirs(folder, exist_ok=True)
        # In its own folder, MPD loads no other extension.
        extension = ".m3u" if self.reroot and not self.reroot[1] else ".m3u8"
        names = {cover_set.id: _stem(cover_set) + extension for cover_set in report.sets}
        for name in os.listdir(folder):
            if (ours := _FILE_NAME.fullmatch(name)) and names.get(int(ours[1])) != name:
                path = os.path.join(folder, name)
                if (all_sets or int(ours[1]) in names) and _is_as_we_wrote_it(path):
                    os.remove(path)
        for cover_set in report.sets:
            path = os.path.join(folder, names[cover_set.id])
            data = _signed(self.render([cover_set], folder, cover_set.title))
            if os.path.exists(path) and not _is_as_we_wrote_it(path):
                _log.warning("left %s alone, as it has been edited", path)
            elif not os.path.exists(path) or Path(path).read_bytes() != data:
                write_output(path, data)


def _below(root: str, path: str) -> str | None:
    """The rest of `path` after the folder `root`, or None if it is elsewhere."""
    prefix = os.path.join(os.path.abspath(os.path.expanduser(root)), "")
    return path.removeprefix(prefix) if path.startswith(prefix) else None


def _relative(path: str, folder: str) -> str:
    with suppress(ValueError):  # on Windows, no relative path leads to another drive
        entry = os.path.relpath(path, folder or os.curdir)
        # Where the folder is a link, ".." leads to the parent of its target.
        if os.path.realpath(os.path.join(folder, entry)) != os.path.realpath(path):
            entry = os.path.relpath(path, os.path.realpath(folder))
        return entry.replace(os.sep, "/")
    return path


def _stem(cover_set: CoverSet) -> str:
    return f"{as_file_name(cover_set.title) or 'Untitled'} (set {cover_set.id})"


def _signed(data: bytes) -> bytes:
    """With a checksum as its last line, which tells later whether someone has edited it."""
    return data + b"# coverid %08x\n" % zlib.crc32(data)


def _is_as_we_wrote_it(path: str) -> bool:
    data = Path(path).read_bytes() if os.path.isfile(path) else b""
    return data == _signed(data[: -len(_signed(b""))])
