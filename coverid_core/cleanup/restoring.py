"""Takes back a batch, however far it had got. It never overwrites a file or a later edit."""

from __future__ import annotations

import logging
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from coverid_core.audio.identity import audio_key
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.journal import Batch, Folder, Removed, SideFile, State
from coverid_core.cleanup.playlists import point_back
from coverid_core.cleanup.retagging import untag
from coverid_core.cleanup.surroundings import KEEP_OUT
from coverid_core.errors import CoveridError
from coverid_core.files.access import system_path
from coverid_core.files.replacing import find_drafts, remove_drafts
from coverid_core.reports.cleanup import Restored

_log = logging.getLogger("coverid_core")

GONE = "it is no longer in the quarantine"


def take_back(host: CleanupHost, batch: Batch) -> Restored:
    """The journal must be locked.

    What cannot be put back stays in the quarantine and in the batch, for another attempt.
    """
    host.journal.mark(batch, State.RESTORING)
    remove_drafts(find_drafts(_paths_of(batch)))
    vacated = _undo_renames(host, batch)
    folders = {folder.path: folder for folder in batch.folders}
    moved, progress = host.moved_files(batch), host.catalogue.progress
    back, failed, notes = [], {}, dict[str, str]()
    for done, each in enumerate(reversed(batch.removed)):
        progress("Restoring", done, len(batch.removed))
        each = replace(each, keep=moved.get(each.keep, each.keep))
        try:
            if safe_files.exists(each.held):
                _remake(os.path.dirname(each.path), folders)
            notes |= put_back(each)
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
    deleted = _delete_created(host, batch, notes)
    paths |= _undo_edits(host, batch, moved, failed)
    follow(host, {*paths, *(each.keep for each in back)}, {*deleted, *vacated})
    if failed:
        batch.removed = [each for each in batch.removed if each.path in failed]
        batch.edited = [each for each in batch.edited if each.path in failed]
        host.journal.write(batch)
    tidy(batch)
    host.journal.mark(batch, State.APPLIED if failed else State.RESTORED)
    return Restored(batch.number, tuple(sorted(paths)), failed, notes, tuple(deleted))


def put_back(each: Removed) -> dict[str, str]:
    """The files of one removal. Returns why any other file is not as it was.

    Raises `OSError` if the copy itself stays in the quarantine.
    """
    if safe_files.exists(each.held):
        _move_back(each.held, each.path, each.access)
    elif not _holds(each.path, each.audio_key):
        raise OSError(GONE)
    notes = {side.path: _put_side_file_back(side) for side in reversed(each.side_files)}
    notes[each.keep] = untag(each.keep, each.earlier_keeper)
    return {path: note for path, note in notes.items() if note}


def obstacles(batch: Batch) -> dict[str, str]:
    """Why `put_back` would fail for some copies, as far as a look at their paths shows."""
    lent, found = {each.to for each in batch.renamed}, {}
    for each in batch.removed:
        is_taken = each.path not in lent and safe_files.is_taken(each.path)
        if safe_files.exists(each.held) == is_taken:
            found[each.path] = "another file has taken its place" if is_taken else GONE
    return found


def follow(host: CleanupHost, changed: Collection[str], gone: Collection[str] = ()) -> None:
    """The files and the library are right by now, so trouble with the cache is no failure."""
    try:
        host.follow(sorted(filter(safe_files.exists, changed)), gone)
    except CoveridError as error:
        _log.warning("%s; the next scan brings the sets up to date", error)


def tidy(batch: Batch) -> None:
    """Remove the batch's empty folders, and the quarantine itself after the last batch."""
    if not batch.folder:
        return
    for folder, _, _ in reversed(list(safe_files.walk(batch.folder))):
        safe_files.remove_if_empty(folder)
    quarantine = Path(system_path(batch.folder)).parent
    with suppress(OSError):
        if {path.name for path in quarantine.iterdir()} <= KEEP_OUT.keys():
            for name in KEEP_OUT:
                (quarantine / name).unlink(missing_ok=True)
            quarantine.rmdir()


@contextmanager
def file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CoveridError(cause(error)) from error


def cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def _paths_of(batch: Batch) -> set[str]:
    """Beside any of them, a kill may have left a draft."""
    paths = {each.path for each in batch.playlists} | {*batch.paths}
    paths |= {path for each in batch.renamed for path in (each.path, each.to)}
    paths |= {each.earlier for each in batch.edited}
    for each in batch.removed:
        paths |= {each.held, each.keep, each.earlier_keeper}
        paths |= {path for side in each.side_files for path in (side.path, side.held, side.copy)}
    return paths - {""}


def _move_back(held: str, path: str, access: Sequence[int]) -> None:
    safe_files.move(held, path)
    if access:
        mode, owner, group, modified = access
        safe_files.set_access(path, mode, owner, group)
        with suppress(OSError):
            os.utime(system_path(path), ns=(modified, modified))


def _put_side_file_back(side: SideFile) -> str:
    if safe_files.exists(side.held):
        try:
            _move_back(side.held, side.path, side.access)
        except FileExistsError:
            return f"another file has taken its place, so it stays at {side.held}"
    if not safe_files.exists(side.path):
        return GONE
    with suppress(FileNotFoundError):
        if side.copy and safe_files.same_bytes(side.copy, side.path):
            safe_files.remove(side.copy)
    return ""


def _undo_renames(host: CleanupHost, batch: Batch) -> list[str]:
    """Returns the paths that are free again. A file that has moved on is left where it is."""
    back = {}
    for each in batch.renamed:
        if safe_files.exists(each.to) and not safe_files.is_taken(each.path):
            safe_files.move(each.to, each.path)
        if safe_files.exists(each.path) and not safe_files.is_taken(each.to):
            back[each.to] = each.path
    if batch.renamed:
        host.rename(back)
        for repointing in batch.playlists_of_renamed:
            point_back(repointing, repointing.spares)
        batch.renamed, batch.playlists_of_renamed = [], []
        host.journal.write(batch)  # before the old copies take those paths
    return list(back)


def _undo_edits(
    host: CleanupHost, batch: Batch, moved: Mapping[str, str], failed: dict[str, str]
) -> set[str]:
    for each in batch.edited:
        if why := untag(moved.get(each.path, each.path), each.earlier):
            failed[each.path] = why
    undone = [
        replace(e, path=moved.get(e.path, e.path)) for e in batch.edited if e.path not in failed
    ]
    if undone:
        host.undo_edits(undone)
    return {each.path for each in undone}


def _delete_created(host: CleanupHost, batch: Batch, notes: dict[str, str]) -> list[str]:
    """Those that are as they were made, and that no library would miss."""
    present = [each for each in batch.created if safe_files.exists(each.path)]
    in_library = host.fields([each.path for each in present]) if present else {}
    deleted = []
    for each in present:
        if each.path in in_library:
            notes[each.path] = "it stays, as the library has taken it in"
        elif safe_files.digest(each.path) != each.digest:
            notes[each.path] = "it stays, as it has changed since"
        else:
            safe_files.remove(each.path)
            safe_files.remove_if_empty(os.path.dirname(each.path))
            deleted.append(each.path)
    return deleted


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
