"""Takes back a batch, however far it had got. It never overwrites a file or a later edit."""

from __future__ import annotations

import logging
import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from coverid_core.audio.identity import audio_key
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.journal import Batch, Folder, Removed, SideFile, State
from coverid_core.cleanup.playlists import point_back
from coverid_core.errors import CoveridError
from coverid_core.files.access import system_path
from coverid_core.reports.cleanup import Restored
from coverid_core.types import Progress, no_progress

_log = logging.getLogger("coverid_core")

KEEP_OUT = {".nomedia": b"", ".ndignore": b"", ".ignore": b"", ".plexignore": b"*\n"}
"""Files that keep Android, Navidrome, Jellyfin and Plex out of a folder."""


def take_back(
    host: CleanupHost,
    batch: Batch,
    progress: Progress = no_progress,
) -> Restored:
    """The journal must be locked.

    What cannot be put back stays in the quarantine and in the batch, for another attempt.
    """
    host.journal.mark(batch, State.RESTORING)
    folders = {folder.path: folder for folder in batch.folders}
    back, failed = [], {}
    for done, each in enumerate(reversed(batch.removed)):
        progress("Restoring", done, len(batch.removed))
        try:
            if safe_files.exists(each.held):
                _remake(os.path.dirname(each.path), folders)
            put_back(each)
            back.append(each)
        except OSError as error:
            failed[each.path] = cause(error)
    progress("Restoring", len(batch.removed), len(batch.removed))
    host.restore(back)
    paths = {each.path for each in back}
    for repointing in batch.playlists:
        try:
            point_back(repointing, paths)
        except OSError as error:
            failed[repointing.path] = cause(error)
            failed |= dict.fromkeys(repointing.spares - failed.keys(), "its playlist is unchanged")
    follow(host, {*paths, *(each.keep for each in back)})
    if failed:
        batch.removed = [each for each in batch.removed if each.path in failed]
        host.journal.write(batch)
    tidy(batch)
    host.journal.mark(batch, State.APPLIED if failed else State.RESTORED)
    return Restored(batch.number, tuple(sorted(paths)), failed)


def put_back(each: Removed) -> None:
    """The files of one removal. Raises `OSError` if one of them stays in the quarantine."""
    for path in (each.path, each.held, each.keep, each.earlier_keeper, each.probe):
        safe_files.drop_draft(path)
    if safe_files.exists(each.held):
        safe_files.move(each.held, each.path)
    elif not _holds(each.path, each.audio_key):
        raise OSError("it is no longer in the quarantine")
    for side in each.side_files:
        _put_side_file_back(side)
    digest = each.keeper_digest
    safe_files.drop_draft(digest)
    if safe_files.exists(each.earlier_keeper):
        as_tagged = safe_files.read(digest).decode() if safe_files.exists(digest) else ""
        now = safe_files.digest(each.keep) if os.path.isfile(system_path(each.keep)) else None
        if now not in (as_tagged, safe_files.digest(each.earlier_keeper)):
            _log.warning("%s was edited or moved since, and keeps the tags it took", each.keep)
            return
        safe_files.move(each.earlier_keeper, each.keep, replace=True)
    safe_files.remove(digest)


def follow(host: CleanupHost, changed: Collection[str], gone: Collection[str] = ()) -> None:
    """The files and the library are right by now, so trouble with the cache is no failure."""
    try:
        host.follow(sorted(filter(safe_files.exists, changed)), gone)
    except CoveridError as error:
        _log.warning("%s; the next scan brings the sets up to date", error)


def tidy(batch: Batch) -> None:
    """Remove the batch's empty folders, and the quarantine itself after the last batch."""
    for folder, _, _ in reversed(list(safe_files.walk(batch.folder))):
        safe_files.remove_if_empty(folder)
    quarantine = Path(system_path(batch.folder)).parent
    with suppress(OSError):
        if {path.name for path in quarantine.iterdir()} <= KEEP_OUT.keys():
            for name in KEEP_OUT:
                (quarantine / name).unlink(missing_ok=True)
            quarantine.rmdir()


def cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _put_side_file_back(side: SideFile) -> None:
    for path in filter(None, (side.path, side.held, side.copy)):
        safe_files.drop_draft(path)
    if safe_files.exists(side.held):
        try:
            safe_files.move(side.held, side.path)
        except FileExistsError:
            _log.warning("another file is at %s, so the old one stays at %s", side.path, side.held)
    with suppress(FileNotFoundError):
        if side.copy and safe_files.same_bytes(side.copy, side.path):
            safe_files.remove(side.copy)


def _holds(path: str, key: str) -> bool:
    with suppress(CoveridError):
        return audio_key(path).hex() == key
    return False


def _remake(path: str, folders: dict[str, Folder]) -> None:
    if path in folders and not safe_files.is_folder(path):
        _remake(os.path.dirname(path), folders)
        folder = folders[path]
        safe_files.make_folder(path)
        safe_files.set_access(path, folder.mode, folder.owner, folder.group)
