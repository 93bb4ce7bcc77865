"""Changes a file by way of a hidden draft, so that a crash or a full disk leaves no half song."""

from __future__ import annotations

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, NamedTuple

from coverid_core.files.access import system_path

DRAFT_NAME = ".coverid-draft"
RESCUE_NAME = f"{DRAFT_NAME}-rescue"
"""A finished draft while it is being copied into its file. It may be the only whole copy."""

_BLOCK_BYTES = 1 << 16
_NAME_CHARACTERS = 55  # of up to 4 bytes, in a name of at most 255


class Draft(NamedTuple):
    file: BinaryIO
    in_place: bool
    """It will be copied into the file, as a rename would lose the file's links or its owner."""


@contextmanager
def draft_of(path: str) -> Iterator[Draft]:
    """An empty file, whose content becomes that of `path` unless the block raises."""
    path = system_path(os.path.realpath(system_path(path)))
    with open(path, "r+b") as original:  # a rename would get round a file's write protection
        before = os.fstat(original.fileno())
    file, beside = _create(path)
    try:
        with file:
            in_place = not beside or before.st_nlink > 1 or not _copy_rights(path, file.name)
            yield Draft(file, in_place)
            file.flush()
            os.fsync(file.fileno())
        now = os.stat(path)
        if (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
            raise OSError("another program is changing it")
        if in_place:
            _copy_into(path, file.name)
        else:
            os.replace(file.name, path)
    finally:
        with suppress(OSError):
            os.unlink(file.name)


def find_drafts(paths: Iterable[str]) -> list[str]:
    """The drafts beside these files or, for a symbolic link, beside the file that it leads to."""
    paths, found = set(paths), []
    pending = {path[: path.rfind(os.sep) + 1] for path in paths}
    seen = set(pending)
    while pending:
        folder = pending.pop()
        with suppress(OSError), os.scandir(system_path(folder)) as entries:
            for entry in entries:
                if entry.name.startswith(DRAFT_NAME):
                    found.append(folder + entry.name)
                elif entry.is_symlink() and folder + entry.name in paths:
                    real = os.path.realpath(folder + entry.name)
                    further = {os.path.join(os.path.dirname(real), "")} - seen
                    pending |= further
                    seen |= further
    return found


def remove_drafts(drafts: Iterable[str]) -> list[str]:
    """Returns the rescue copies among them, which stay.

    If another library is still writing one, it only fails to tag that file, and tries again.
    """
    rescues = []
    for path in drafts:
        with suppress(OSError):
            if not os.path.basename(path).startswith(RESCUE_NAME):
                os.unlink(system_path(path))
            elif os.path.exists(system_path(path)):
                rescues.append(path)
    return rescues


def _create(path: str) -> tuple[BinaryIO, bool]:
    """A new draft, and whether the file's own folder would take it."""
    # Readers go by the extension too.
    name = f"{DRAFT_NAME}-{secrets.token_hex(8)}{os.path.splitext(path)[1]}"

    def create_in(folder: str) -> BinaryIO:
        return open(os.path.join(folder, name), "xb", opener=lambda p, f: os.open(p, f, 0o600))

    try:
        return create_in(os.path.dirname(path)), True
    except PermissionError:
        return create_in(tempfile.gettempdir()), False


def _copy_rights(path: str, draft: str) -> bool:
    """Whether the draft now has the file's owner, mode and extended attributes.

    Many mounts refuse to set these, and give every file the same.
    """
    wanted = _rights(path)
    if _rights(draft)[:2] != wanted[:2]:
        with suppress(OSError):
            os.chown(draft, *wanted[:2])
    with suppress(OSError):
        shutil.copystat(path, draft)
    return _rights(draft) == wanted


def _rights(path: str) -> tuple[int, int, int, set[str]]:
    status, attributes = os.stat(path), set()
    with suppress(OSError, AttributeError):  # only Linux can list them
        attributes = set(os.listxattr(path))
    return status.st_uid, status.st_gid, status.st_mode, attributes


def _copy_into(path: str, draft: str) -> None:
    # After a crash, only the name of the copy tells which file it stands for.
    name = f"{RESCUE_NAME}-{secrets.token_hex(4)}-{os.path.basename(path)[-_NAME_CHARACTERS:]}"
    rescue = os.path.join(os.path.dirname(draft), name)
    with open(path, "r+b", buffering=0) as target:
        size = target.seek(0, os.SEEK_END)
        os.replace(draft, rescue)
        try:
            # The new end first: if the disk is full, nothing has been overwritten yet.
            _copy_differences(rescue, path, start=size)
        except BaseException:
            target.truncate(size)
            os.unlink(rescue)
            raise
        try:
            _copy_differences(rescue, path)
            target.truncate(os.path.getsize(rescue))
        except OSError as error:
            raise OSError(f"{error.strerror}; it may be damaged, but {rescue} is whole") from error
    os.unlink(rescue)


def _copy_differences(source_path: str, target_path: str, start: int = 0) -> None:
    with open(source_path, "rb") as source, open(target_path, "r+b") as target:
        position = source.seek(start)
        while block := source.read(_BLOCK_BYTES):
            target.seek(position)
            if target.read(len(block)) != block:
                target.seek(position)
                target.write(block)
            position += len(block)
        target.flush()
        os.fsync(target.fileno())
