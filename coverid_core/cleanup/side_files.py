"""The files beside a spare copy. One goes along only if the keeper has its bytes, or gets them."""

from __future__ import annotations

import os
import re
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress

from coverid_core.audio.formats import is_supported
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.folder_albums import album_folder, disc_folders, music_in
from coverid_core.cleanup.journal import SideFile
from coverid_core.cleanup.playlists import is_playlist
from coverid_core.cleanup.surroundings import KEEP_OUT, Surroundings
from coverid_core.reports.cleanup import Obstacle

_WORDS = (".lrc", ".elrc", ".srt", ".vtt", ".ttml", ".txt", ".nfo", ".pdf")
_PICTURES = (".jpg", ".jpeg", ".png", ".webp", ".gif")
_RIP_RECORDS = (".cue", ".log", ".accurip", ".ffp", ".md5", ".sfv")
_COVER = re.compile(r"(cover|folder|front|albumart)\.(jpe?g|png|webp|gif)", re.IGNORECASE)


def namesakes_to_carry(
    around: Surroundings, spare: str, keeper: str, same_release: bool, promised: Mapping[str, str]
) -> list[SideFile] | Obstacle:
    """Files named after a copy serve it alone, so its keeper must have them too.

    `promised` has the source of each file that the keeper is to get from other copies.
    """
    carried = []
    for path in around.namesakes(spare):
        name, lower = os.path.basename(path), path.lower()
        if is_supported(name) or is_playlist(name) or lower.endswith(_RIP_RECORDS):
            continue
        stem, extension = os.path.splitext(path)
        target = (keeper if stem == spare else os.path.splitext(keeper)[0]) + extension
        if target == path or (lower.endswith(_PICTURES) and not same_release):
            continue
        if target in promised or safe_files.is_taken(target):
            if not _alike(path, promised.get(target, target)):
                return Obstacle("a file beside it differs from the keeper's", name)
            carried.append(SideFile(path))
        elif lower.endswith(_WORDS + _PICTURES) and safe_files.is_writable(os.path.dirname(target)):
            carried.append(SideFile(path, copy=target))
        else:
            return Obstacle("a file beside it cannot pass to the keeper", name)
    return carried


def album_side_files(
    around: Surroundings,
    keepers: Mapping[str, str],
    going: Container[str],
    covers: Mapping[str, str] | None,
) -> Iterator[tuple[str, SideFile | None]]:
    """Each file in the folders that an album leaves without music, and how it goes, if it does.

    `keepers` is for that album, and `going` has all spare copies. `covers` has the cover that the
    library knows for a path. It is None if the keepers are on another release.
    """
    homes = {os.path.dirname(path) for path in keepers.values()}
    home = (
        album_folder(min(homes)) if safe_files.is_folder(album_folder(min(homes))) else min(homes)
    )
    kept = [path for folder in sorted({home, *homes}) for path in _other_files(around, folder)]
    takes_cover = (
        covers is not None
        and not any(path in covers for path in keepers.values())
        and not any(_COVER.fullmatch(os.path.basename(path)) for path in kept)
        and set(music_in(disc_folders(min(homes)))) <= set(keepers.values())
        and safe_files.is_writable(home)
    )
    known = {covers.get(path) for path in keepers} if covers else set()
    folders = {os.path.dirname(path) for path in keepers}
    for folder in sorted(folders | set(map(album_folder, folders))):
        files = _other_files(around, folder)
        if not files or not all(path in going for path in _music_under(folder)):
            continue
        for path in files:
            target = os.path.join(home, name := os.path.basename(path))
            if any(_alike(path, other) for other in kept):
                yield path, SideFile(path)
            elif takes_cover and (path in known or _COVER.fullmatch(name)) and target not in kept:
                kept.append(target)
                yield path, SideFile(path, copy=target)
            else:
                yield path, None


def _other_files(around: Surroundings, folder: str) -> list[str]:
    return [
        path
        for path in around.files_in(folder)
        for name in [os.path.basename(path)]
        if not (is_supported(name) or is_playlist(name) or name in KEEP_OUT)
        and not safe_files.is_link(path)
    ]


def _alike(a: str, b: str) -> bool:
    with suppress(OSError):
        return not safe_files.is_link(b) and safe_files.same_bytes(a, b)
    return False


def _music_under(folder: str) -> Iterator[str]:
    for parent, _, names in safe_files.walk(folder):
        for name in names:
            if is_supported(name) and not name.startswith("._"):
                yield os.path.join(parent, name)
