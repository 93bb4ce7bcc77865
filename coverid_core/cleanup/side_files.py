"""The files beside a spare copy. Only those that belong to it go along; all others stay."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import cache

from coverid_core.audio.formats import is_supported
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.folder_albums import album_folder
from coverid_core.cleanup.journal import SideFile

_LYRICS = (".lrc", ".srt", ".txt")
_RIP_RECORDS = (".cue", ".log", ".accurip", ".ffp", ".md5", ".sfv")
_COVER = re.compile(r"(cover|folder|front|albumart)\.(jpe?g|png|webp|gif)", re.IGNORECASE)


def side_files(
    keepers: Mapping[str, str], on_albums: Collection[str], art: Mapping[str, str]
) -> dict[str, list[SideFile]]:
    """For each spare path of `keepers`, what goes with it. Call it before any file moves.

    Lyrics go with their track. The cover and the rip's records go with an album that goes whole,
    whose paths are `on_albums`, unless other music stays in their folder. `art` has the cover
    that the library knows for a path, if any.
    """
    listing = cache(_files_in)
    found: defaultdict[str, list[SideFile]] = defaultdict(list)
    taken: set[str] = set()

    def take(spare: str, path: str, copy: str = "") -> None:
        if path not in taken and not safe_files.is_link(path):
            copy = "" if copy in taken or safe_files.is_taken(copy) else copy
            taken.update((path, copy))
            found[spare].append(SideFile(path, copy=copy))

    @cache
    def by_stem(folder: str) -> dict[str, list[str]]:
        files = defaultdict(list)
        for path in listing(folder):
            files[os.path.splitext(path)[0]].append(path)
        return files

    @cache
    def is_emptied(folder: str) -> bool:
        return all(path in keepers for path in _music_under(folder))

    for spare, keeper in keepers.items():
        folder = os.path.dirname(spare)
        namesakes = by_stem(folder).get(os.path.splitext(spare)[0], [])
        if all(path in keepers for path in namesakes if is_supported(path)):
            for path in namesakes:
                if path.lower().endswith(_LYRICS):
                    take(spare, path, os.path.splitext(keeper)[0] + os.path.splitext(path)[1])
        if spare not in on_albums:
            continue
        home = os.path.dirname(keeper)
        for emptied in filter(is_emptied, dict.fromkeys((folder, album_folder(folder)))):
            for path in listing(emptied):
                name = os.path.basename(path)
                if path == art.get(spare) or _COVER.fullmatch(name):
                    has_cover = keeper in art or any(
                        _COVER.fullmatch(os.path.basename(other))
                        for other in (*listing(home), *listing(album_folder(home)))
                    )
                    take(spare, path, "" if has_cover else os.path.join(album_folder(home), name))
                elif name.lower().endswith(_RIP_RECORDS):
                    take(spare, path)
    return found


def _files_in(folder: str) -> list[str]:
    with suppress(OSError):
        return sorted(path for path, entry in safe_files.listing(folder) if entry.is_file())
    return []


def _music_under(folder: str) -> Iterator[str]:
    for parent, _, names in safe_files.walk(folder):
        for name in names:
            if is_supported(name) and not name.startswith("._"):
                yield os.path.join(parent, name)
