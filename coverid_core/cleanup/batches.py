"""Carries out a clean-up, and takes it back.

The order of the steps is the safety. The journal is written, the files are moved, the journal is
brought up to date, and only then do playlists and the library change. Taking back is one routine
that works from any point of that, and from any point of itself.
"""

from __future__ import annotations

import os
import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from coverid_core.audio.discover import QUARANTINE
from coverid_core.audio.identity import audio_key
from coverid_core.cleanup import keeper_tags, safe_files
from coverid_core.cleanup.attachments import lost_with
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.journal import Batch, Folder, Removed, State
from coverid_core.cleanup.playlists import (
    Playlist,
    Repointer,
    Repointing,
    loose_name,
    playlists_under,
    repoint,
)
from coverid_core.cleanup.restoring import (
    KEEP_OUT,
    cause,
    follow,
    put_back,
    take_back,
    tidy,
)
from coverid_core.cleanup.side_files import side_files
from coverid_core.errors import CoveridError
from coverid_core.files.access import open_file, system_path
from coverid_core.reports.cleanup import Applied, Plan, Removal
from coverid_core.types import Progress, no_progress

_SPACE_TO_LEAVE = 10_000_000
"""Bytes. The journal and the library may be on the quarantine's disk."""


def carry_out(
    host: CleanupHost,
    plan: Plan,
    audio_keys: Mapping[str, bytes],
    progress: Progress = no_progress,
) -> Applied:
    """The journal must be locked. `audio_keys` has the audio on which each path was judged.

    If anything fails, all is taken back.
    """
    if not plan.remove:
        return Applied(plan)
    run = _Run(host, plan, audio_keys)
    host.journal.write(run.batch)
    try:
        run.move_files(progress)
        run.change_library()
    except BaseException as error:
        try:
            undone = not take_back(host, run.batch).failed
        except (OSError, CoveridError):
            undone = False
        if not isinstance(error, OSError | CoveridError):
            raise
        outcome = "nothing was changed" if undone else "`restore` takes back what was done"
        raise CoveridError(f"the clean-up stopped: {cause(error)}; {outcome}") from error
    batch = run.batch
    host.journal.mark(batch, State.APPLIED if batch.removed else State.RESTORED)
    tidy(batch)
    gone = {each.path for each in batch.removed}
    went = [each for each in plan.remove if each.path in gone]
    done = replace(plan, remove=went, leave=plan.leave | run.left)
    if not gone:
        return Applied(done)
    for folder in reversed(batch.folders):
        safe_files.remove_if_empty(folder.path)
    with _still_as_tagged(batch.removed):
        follow(host, {each.keep for each in batch.removed}, gone)
    return Applied(
        done,
        batch.number,
        batch.folder,
        side_files=sum(len(each.side_files) for each in batch.removed),
        playlists=tuple(each.path for each in batch.playlists),
    )


@contextmanager
def _still_as_tagged(removed: Iterable[Removed]) -> Iterator[None]:
    """The block may write our own tags to keepers. A restore must not take that for an edit."""
    unedited = []
    for each in removed:
        with suppress(OSError):
            stamp = safe_files.stamp(each.keep)
            if safe_files.read(each.keeper_digest).decode() == safe_files.digest(each.keep):
                unedited.append((each, stamp))
    yield
    for each, stamp in unedited:
        with suppress(OSError):
            if safe_files.stamp(each.keep) != stamp:
                safe_files.write(each.keeper_digest, safe_files.digest(each.keep).encode())


class _Run:
    def __init__(self, host: CleanupHost, plan: Plan, audio_keys: Mapping[str, bytes]) -> None:
        self._host = host
        self._audio_keys = audio_keys
        self.left: dict[str, str] = {}
        keepers = {each.path: each.keep for each in plan.remove}
        self._playlists = _repointings(host, keepers)
        self._locked_in = {
            spare: each.path
            for each in self._playlists
            if not _can_replace(each.path)
            for spare in each.spares
        }
        root = _main_root(host.roots or [os.path.dirname(plan.remove[0].path)], plan.remove)
        self.batch = _new_batch(host, host.quarantine or root)
        art = host.art({*keepers, *keepers.values()})
        beside = side_files(keepers, {each.path for each in plan.remove if each.album}, art)
        records = host.records(keepers)
        units: defaultdict[object, list[Removed]] = defaultdict(list)
        for number, each in enumerate(plan.remove):
            removed = Removed(
                each.path,
                each.keep,
                self._held(each.path, root),
                audio_keys[each.path].hex(),
                os.path.join(self.batch.folder, "before-tagging", str(number)),
                bool(each.album),
                beside.get(each.path, []),
                records.get(each.path),
            )
            for side in removed.side_files:
                side.held = self._held(side.path, root)
            self.batch.removed.append(removed)
            units[each.album or each.path].append(removed)
        self._units = list(units.values())
        self.batch.folders = list(_folders_above(keepers, host.roots))

    def move_files(self, progress: Progress) -> None:
        """An album at a time. One that cannot go whole is put back."""
        quarantine = os.path.dirname(self.batch.folder)
        safe_files.make_folder(self.batch.folder)
        for name, content in KEEP_OUT.items():
            Path(system_path(os.path.join(quarantine, name))).write_bytes(content)
        for done, unit in enumerate(self._units):
            progress("Moving", done, len(self._units))
            trouble = next(filter(None, map(self._objection, unit)), "")
            if not trouble:
                try:
                    for each in unit:
                        self._move(each)
                except OSError as error:
                    trouble = cause(error)
                    for each in reversed(unit):
                        put_back(each)
            if trouble:
                whole = "its album goes whole or not at all, and " if unit[1:] else ""
                self.left |= {each.path: whole + trouble for each in unit}
        progress("Moving", len(self._units), len(self._units))

    def change_library(self) -> None:
        batch = self.batch
        batch.removed = [each for each in batch.removed if each.path not in self.left]
        # Another program, or a clean-up of another library, may have been at work meanwhile.
        for each in batch.removed:
            if not _can_read(each.keep):
                raise CoveridError(f"{each.keep}, which was to be kept, has vanished")
        for repointing in self._playlists:
            for change in repointing.changes:
                if change["spare"] in self.left:
                    change.update(new=change["old"], spare="")
        batch.playlists = [each for each in self._playlists if each.spares]
        self._host.add_inheritance(batch.removed)
        self._host.journal.write(batch)
        for repointing in batch.playlists:
            repoint(repointing)
        self._host.remove(batch.removed)

    def _objection(self, each: Removed) -> str:
        if each.path in self._locked_in:
            return f"the read-only playlist {self._locked_in[each.path]} lists {each.path}"
        for path in (each.keep, each.path):
            try:
                if safe_files.is_link(path) or audio_key(path) != self._audio_keys[path]:
                    return f"{path} has changed since it was checked"
            except CoveridError as error:
                return f"{path}: {error}"
        if not safe_files.is_writable(os.path.dirname(each.path)):
            return f"the folder of {each.path} is read-only"
        try:
            if _is_one_file(each):
                return f"{each.path} is another name of {each.keep}"
        except OSError as error:
            return cause(error)
        if lost := lost_with(each.path, each.keep):
            return f"{each.path} holds {lost}, which cannot pass to {each.keep}"
        return ""

    def _move(self, each: Removed) -> None:
        if self._host.writes_tags and (tags := keeper_tags.missing_tags(each.keep, each.path)):
            if not (why := keeper_tags.why_untaggable(each.keep)):
                keeper_tags.add_tags(each.keep, tags, lambda draft: self._hold_keeper(each, draft))
            elif not self._host.has_database:
                raise OSError(f"{each.keep} lacks tags of {each.path}, and {why}")
        self._quarantine(each.path, each.held)
        for side in each.side_files:
            if side.copy:
                safe_files.copy(side.path, side.copy)
            self._quarantine(side.path, side.held)

    def _hold_keeper(self, each: Removed, tagged: str) -> None:
        safe_files.write(each.keeper_digest, safe_files.digest(tagged).encode())
        try:
            os.link(system_path(each.keep), system_path(each.earlier_keeper))
        except OSError:
            safe_files.copy(each.keep, each.earlier_keeper)

    def _quarantine(self, path: str, held: str) -> None:
        status, folder = safe_files.status_of(path), self.batch.folder
        if status.st_dev != safe_files.status_of(folder).st_dev and (
            shutil.disk_usage(system_path(folder)).free < status.st_size + _SPACE_TO_LEAVE
        ):
            raise OSError(f"the disk of {folder} is full")
        safe_files.move(path, held)

    def _held(self, path: str, root: str) -> str:
        """The quarantine mirrors the folders, so that a file can also be put back by hand."""
        if Path(path).is_relative_to(root):
            return os.path.join(self.batch.folder, "music", os.path.relpath(path, root))
        drive, *parts = Path(path).parts
        return os.path.join(self.batch.folder, "elsewhere", drive.strip("/\\:"), *parts)


def _is_one_file(each: Removed) -> bool:
    """Whether the spare copy is its keeper, by a link or through another mount."""
    if safe_files.same_file(each.path, each.keep):
        return True
    own, theirs = (loose_name(os.path.basename(path)) for path in (each.path, each.keep))
    return own == theirs and safe_files.is_seen_from(os.path.dirname(each.keep), each.probe)


def _can_read(path: str) -> bool:
    """A network share may answer `stat` from its cache, but opens a file on the server."""
    with suppress(CoveridError), open_file(path) as file:
        return bool(file.read(1))
    return False


def _main_root(roots: Sequence[str], removals: Iterable[Removal]) -> str:
    """The music folder that loses most, where moving to a quarantine copies least."""
    sizes = {
        root: sum(
            each.size_bytes for each in removals if each.path.startswith(os.path.join(root, ""))
        )
        for root in roots
    }
    return max(roots, key=sizes.__getitem__)


def _new_batch(host: CleanupHost, parent: str) -> Batch:
    if not safe_files.is_folder(parent):  # a drive that is not mounted must not be stood in for
        raise CoveridError(f"there is no folder {parent} to make the quarantine in")
    number = max(host.journal.states(), default=0) + 1
    while safe_files.is_taken(folder := os.path.join(parent, QUARANTINE, str(number))):
        number += 1  # another library uses the same quarantine
    return Batch(number, folder)


def _repointings(host: CleanupHost, keepers: Mapping[str, str]) -> list[Repointing]:
    known = [
        *host.playlists(),
        *(
            Playlist(path, (os.path.dirname(path), root))
            for root in host.roots
            for path in playlists_under(root)
        ),
    ]
    once = {os.path.realpath(playlist.path): playlist for playlist in reversed(known)}
    repointer = Repointer(keepers)
    found = (repointer.changes(each) for each in once.values() if safe_files.exists(each.path))
    return [repointing for repointing in found if repointing.spares]


def _can_replace(path: str) -> bool:
    real = os.path.realpath(path)
    return safe_files.is_writable(real) and safe_files.is_writable(os.path.dirname(real))


def _folders_above(paths: Iterable[str], roots: Sequence[str]) -> Iterator[Folder]:
    """Parents before their children."""
    inside = tuple(os.path.join(root, "") for root in roots)
    folders: set[str] = set()
    for folder in set(map(os.path.dirname, paths)):
        while folder.startswith(inside) and folder not in roots and folder not in folders:
            folders.add(folder)
            folder = os.path.dirname(folder)
    for folder in sorted(folders):
        with suppress(OSError):
            status = safe_files.status_of(folder)
            yield Folder(folder, status.st_mode, status.st_uid, status.st_gid)
