"""Replaces a file by a hidden draft in one step, so that no crash or full disk leaves half."""

from __future__ import annotations

import errno
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from coverid_core.files.access import file_stamp, system_path
from coverid_core.files.attributes import copy_attributes

DRAFT_NAME = ".coverid-draft"
_RESCUE_NAME = f"{DRAFT_NAME}-rescue"
"""Left by release 1.0 if it was killed while it wrote in place. It may be the only whole copy."""


@contextmanager
def replacing(path: str, *, split_links: bool = False) -> Iterator[BinaryIO]:
    """An empty file that takes the place of `path`, which may be new, unless the block raises.

    It keeps all that `copy_attributes` copies, and a symbolic link is followed. With `split_links`
    a file that has hard links is replaced too, and its other names keep the old content.
    After an `OSError` the file is as it was.
    """
    path = _real(path)
    folder, before = os.path.dirname(path), file_stamp(path)
    # Readers of audio go by the extension too.
    name = f"{DRAFT_NAME}-{secrets.token_hex(8)}{os.path.splitext(path)[1][:8]}"
    draft = os.path.join(folder, name)
    if before:
        check_replaceable(path, split_links=split_links)
    try:
        open(draft, "xb").close()
        if before:
            copy_attributes(path, draft)
        with open(draft, "r+b") as file:  # to create it anew would drop its streams on Windows
            file.truncate()
            yield file
            file.flush()
            os.fsync(file.fileno())
        # Not the time of change: the caller may have kept the old file by a hard link.
        if before and (file_stamp(path) or ())[:2] != before[:2]:
            raise OSError(errno.EBUSY, "another program is changing it")
        os.replace(draft, path)
        sync_folder(folder)
    finally:
        with suppress(OSError):
            os.unlink(draft)


def check_replaceable(path: str, *, split_links: bool = False) -> None:
    """Raise the `OSError` that can be foreseen of `replacing` a file that exists."""
    path = _real(path)
    if os.stat(path).st_nlink > 1 and not split_links:
        raise OSError(errno.EMLINK, "it has a hard link, which would keep the old content")
    for each, what in ((path, "it"), (os.path.dirname(path), "its folder")):
        # Root may write anything, but a missing permission still says what the owner wants.
        if not (os.access(each, os.W_OK) and os.stat(each).st_mode & 0o222):
            raise PermissionError(errno.EACCES, f"{what} is read-only")


def sync_folder(folder: str) -> None:
    """Make a change of its names outlast a power cut. Windows and some shares cannot."""
    with suppress(OSError):
        descriptor = os.open(system_path(folder), os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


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
            if not os.path.basename(path).startswith(_RESCUE_NAME):
                os.unlink(system_path(path))
            elif os.path.exists(system_path(path)):
                rescues.append(path)
    return rescues


def _real(path: str) -> str:
    return system_path(os.path.realpath(system_path(path)))
