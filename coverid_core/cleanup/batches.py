"""Carries out a clean-up.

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
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.file_entries import tags_to_pass
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.journal import Batch, Folder, Removed, State
from coverid_core.cleanup.mentions import Playlist, loose_name
from coverid_core.cleanup.playlists import Repointing, changes_for, repoint
from coverid_core.cleanup.restoring import cause, follow, put_back, take_back, tidy
from coverid_core.cleanup.retagging import retag
from coverid_core.cleanup.steps import Step
from coverid_core.cleanup.surroundings import KEEP_OUT
from coverid_core.errors import CoveridError
from coverid_core.files.access import open_file, same_file, system_path
from coverid_core.reports.cleanup import Obstacle
from coverid_core.tags.inventory import read_inventory
from coverid_core.tags.tag import TagError

_SPACE_TO_LEAVE = 10_000_000
"""Bytes. The journal and the library may be on the quarantine's disk."""


def new_batch(host: CleanupHost, paths: Sequence[str], label: str = "dedupe") -> Batch:
    """By default its folder is in the music folder that has most of `paths`: least is copied."""
    roots = list(host.roots)
    sizes = {
        root: sum(safe_files.size_of(path) for path in paths if _is_under(path, root))
        for root in roots or [os.path.dirname(paths[0])]
    }
    roots.sort(key=lambda root: -sizes[root])
    parent = host.quarantine or max(sizes, key=sizes.__getitem__)
    if not safe_files.is_folder(parent):  # a drive that is not mounted must not be stood in for
        raise CoveridError(f"there is no folder {parent} to make the quarantine in")
    number = host.journal.next_number()
    while safe_files.is_taken(folder := os.path.join(parent, QUARANTINE, str(number))):
        number += 1  # another library uses the same quarantine
    return Batch(number, folder, roots=roots, label=label)


def make_quarantine(batch: Batch) -> None:
    safe_files.make_folder(batch.folder)
    for name, content in KEEP_OUT.items():
        Path(system_path(batch.folder)).with_name(name).write_bytes(content)


@contextmanager
def all_or_nothing(host: CleanupHost, batch: Batch) -> Iterator[None]:
    """Journal the batch, and take it back if the block fails. The journal must be locked."""
    host.journal.write(batch)
    try:
        yield
    except BaseException as error:
        try:
            undone = not take_back(host, batch).failed
        except (OSError, CoveridError):
            undone = False
        if not isinstance(error, OSError | CoveridError):
            raise
        outcome = "nothing was changed" if undone else "`restore` takes back what was done"
        raise CoveridError(f"{batch.label} stopped: {cause(error)}; {outcome}") from error
    host.journal.mark(batch, State.APPLIED if batch.paths else State.RESTORED)


def carry_out(
    host: CleanupHost, batch: Batch, steps: Sequence[Step], audio_keys: Mapping[str, bytes]
) -> dict[str, Obstacle]:
    """Fill an empty batch. Returns why some of the copies were left after all.

    `audio_keys` has the audio on which each path was judged.
    """
    run = _Run(host, batch, steps, audio_keys)
    with all_or_nothing(host, batch):
        run.move_files()
        run.change_library()
    tidy(batch)
    if batch.removed:
        for folder in reversed(batch.folders):
            safe_files.remove_if_empty(folder.path)
        follow(host, {each.keep for each in batch.removed}, {each.path for each in batch.removed})
    return run.left


class _Run:
    def __init__(
        self,
        host: CleanupHost,
        batch: Batch,
        steps: Sequence[Step],
        audio_keys: Mapping[str, bytes],
    ) -> None:
        self._host, self._batch, self._audio_keys = host, batch, audio_keys
        self._steps = {step.swap.spare: step for step in steps}
        self.left: dict[str, Obstacle] = {}
        self._by_keeper: defaultdict[str, list[Step]] = defaultdict(list)
        units: defaultdict[str, list[Removed]] = defaultdict(list)
        for number, step in enumerate(steps):
            spare, keeper, album, chosen = step.swap
            self._by_keeper[keeper].append(step)
            sides = [
                replace(side, held=self._held(side.path), access=_access(side.path))
                for side in step.side_files
            ]
            removed = Removed(
                spare,
                keeper,
                self._held(spare),
                audio_keys[spare].hex(),
                os.path.join(batch.folder, "before-tagging", str(number)),
                bool(album),
                sides,
                size_bytes=safe_files.size_of(spare),
                access=_access(spare),
                album=album,
                same_release=step.terms.same_release,
                chosen=chosen,
                keeper_key=audio_keys[keeper].hex(),
            )
            units[album or spare].append(removed)
        self._units = list(units.values())
        batch.removed = [each for unit in self._units for each in unit]
        batch.folders = list(_folders_above(self._steps, batch.roots))

    def move_files(self) -> None:
        """An album at a time. One that cannot go whole is put back."""
        progress = self._host.catalogue.progress
        make_quarantine(self._batch)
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
                reason = f"{'its album' if unit[1:] else 'it'} could not be moved"
                self.left |= {each.path: Obstacle(reason, trouble) for each in unit}
        progress("Moving", len(self._units), len(self._units))

    def change_library(self) -> None:
        batch = self._batch
        batch.removed = [each for each in batch.removed if each.path not in self.left]
        # Another program, or a clean-up of another library, may have been at work meanwhile.
        for each in batch.removed:
            if not _can_read(each.keep):
                raise CoveridError(f"{each.keep}, which was to be kept, has vanished")
        new: defaultdict[Playlist, dict[bytes, tuple[bytes, str]]] = defaultdict(dict)
        for each in batch.removed:
            for mention, entry in self._steps[each.path].entries:
                new[mention.playlist][mention.entry] = entry, each.path
        batch.playlists = [
            Repointing(playlist.path, changes_for(playlist.path, entries), playlist.bases)
            for playlist, entries in new.items()
        ]
        self._host.add_inheritance(batch.removed)
        self._host.journal.write(batch)
        for repointing in batch.playlists:
            repoint(repointing)
        self._host.remove(batch.removed)

    def _objection(self, each: Removed) -> str:
        for path in (each.keep, each.path):
            try:
                if safe_files.is_link(path) or audio_key(path) != self._audio_keys[path]:
                    return f"{path} has changed since it was checked"
            except CoveridError as error:
                return f"{path}: {error}"
        try:
            return f"{each.path} is another name of {each.keep}" if _is_one_file(each) else ""
        except OSError as error:
            return cause(error)

    def _move(self, each: Removed) -> None:
        self._pass_tags(each)
        self._quarantine(each.path, each.held)
        for side in each.side_files:
            if side.copy:
                safe_files.copy(side.path, side.copy)
            if not side.stays:
                self._quarantine(side.path, side.held)

    def _pass_tags(self, each: Removed) -> None:
        """Both files are read again: the plan may rest on the cache, or on a step that failed."""
        step = self._steps[each.path]
        try:
            bequest, unknown = tags_to_pass(
                read_inventory(each.path), read_inventory(each.keep), step.terms
            )
        except TagError as error:
            raise OSError(
                f"the tags of {each.path} or its keeper cannot be read: {error}"
            ) from error
        steps = self._by_keeper[each.keep]
        in_library = {name for other in steps for name in other.in_library}
        changes = {name: v for name, v in bequest.values.items() if name not in in_library}
        foreseen = {name for other in steps for name in other.tags}
        if unknown or bequest.conflicts or not changes.keys() <= foreseen:
            raise OSError(f"the tags of {each.path} or its keeper are not as the plan found them")
        if changes:
            retag(each.keep, changes, each.earlier_keeper)

    def _quarantine(self, path: str, held: str) -> None:
        status, folder = safe_files.status_of(path), self._batch.folder
        if status.st_dev != safe_files.status_of(folder).st_dev and (
            shutil.disk_usage(system_path(folder)).free < status.st_size + _SPACE_TO_LEAVE
        ):
            raise OSError(f"the disk of {folder} is full")
        safe_files.move(path, held)

    def _held(self, path: str) -> str:
        """The quarantine mirrors the folders, so that a file can also be put back by hand."""
        folder, roots = self._batch.folder, self._batch.roots
        if roots and _is_under(path, roots[0]):
            return os.path.join(folder, "music", os.path.relpath(path, roots[0]))
        drive, *parts = Path(path).parts
        return os.path.join(folder, "elsewhere", drive.strip("/\\:"), *parts)


def _is_under(path: str, folder: str) -> bool:
    return path.startswith(os.path.join(folder, ""))


def _is_one_file(each: Removed) -> bool:
    """Whether the spare copy is its keeper, by a link or through another mount."""
    (folder, own), (home, theirs) = map(os.path.split, (each.path, each.keep))
    return same_file(each.path, each.keep) or (
        loose_name(own) == loose_name(theirs) and safe_files.are_one_folder(folder, home)
    )


def _can_read(path: str) -> bool:
    """A network share may answer `stat` from its cache, but opens a file on the server."""
    with suppress(CoveridError), open_file(path) as file:
        return bool(file.read(1))
    return False


def _access(path: str) -> list[int]:
    with suppress(OSError):
        status = safe_files.status_of(path)
        return [status.st_mode, status.st_uid, status.st_gid, status.st_mtime_ns]
    return []


def _folders_above(paths: Iterable[str], roots: Sequence[str]) -> Iterator[Folder]:
    """Parents before their children."""
    inside = tuple(os.path.join(root, "") for root in roots)
    folders: set[str] = set()
    for folder in set(map(os.path.dirname, paths)):
        while folder.startswith(inside) and folder not in roots and folder not in folders:
            folders.add(folder)
            folder = os.path.dirname(folder)
    for folder in sorted(folders):
        if access := _access(folder):
            yield Folder(folder, *access[:3])
