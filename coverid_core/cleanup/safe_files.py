"""Moving and replacing files so that a kill, a power cut or a full disk loses none.

Each function may be run again after it was cut short. All raise `OSError`, and all take paths
that are too long for Windows as they stand.
"""

from __future__ import annotations

import errno
import hashlib
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import suppress

from coverid_core.files.access import file_stamp, same_file, system_path
from coverid_core.files.replacing import DRAFT_NAME, replacing, sync_folder


def exists(path: str) -> bool:
    return os.path.exists(system_path(path))


def is_taken(path: str) -> bool:
    """Also by a link that leads nowhere."""
    return os.path.lexists(system_path(path))


def is_folder(path: str) -> bool:
    return os.path.isdir(system_path(path))


def is_link(path: str) -> bool:
    return os.path.islink(system_path(path))


def status_of(path: str) -> os.stat_result:
    return os.stat(system_path(path))


def size_of(path: str) -> int:
    """0 if there is no such file."""
    stamp = file_stamp(path)
    return stamp.size if stamp else 0


def listing(folder: str) -> Iterator[tuple[str, os.DirEntry[str]]]:
    """Each path in a folder, and its entry. A folder that cannot be read has none."""
    with suppress(OSError), os.scandir(system_path(folder)) as entries:
        for entry in entries:
            yield os.path.join(folder, entry.name), entry


def walk(folder: str) -> Iterator[tuple[str, list[str], list[str]]]:
    """As `os.walk`, from the top down."""
    top = system_path(folder)
    for parent, folders, names in os.walk(top):
        yield folder + parent.removeprefix(top), folders, names


def read(path: str) -> bytes:
    with open(system_path(path), "rb") as file:
        return file.read()


def remove(path: str) -> None:
    """A file that is not there is no error."""
    with suppress(FileNotFoundError):
        os.unlink(system_path(path))


def remove_if_empty(folder: str) -> None:
    with suppress(OSError):
        os.rmdir(system_path(folder))


def are_one_folder(a: str, b: str) -> bool:
    """Whether a file that is made in `a` shows in `b`. A kill may leave it there, as a draft.

    A share that is mounted twice gives its files two identities, and each mount has a cache of
    its own. So only a new file can show it.
    """
    name = f"{DRAFT_NAME}-{secrets.token_hex(8)}"
    try:
        open(system_path(os.path.join(a, name)), "xb").close()
        return is_taken(os.path.join(b, name))
    finally:
        remove(os.path.join(a, name))


def digest(path: str) -> str:
    with open(system_path(path), "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def same_bytes(a: str, b: str) -> bool:
    return status_of(a).st_size == status_of(b).st_size and digest(a) == digest(b)


def is_writable(path: str) -> bool:
    """Root may write anything, but a missing permission still says what the owner wants."""
    return os.access(system_path(path), os.W_OK) and bool(status_of(path).st_mode & 0o222)


def move(source: str, target: str, *, replace: bool = False) -> None:
    """Across file systems, the source goes only when its copy is on disk and has been read back."""
    source, target = system_path(source), system_path(target)
    if not replace and os.path.lexists(target):
        # A move that was cut short leaves both. Otherwise the target is someone else's.
        if os.path.realpath(source) == os.path.realpath(target) or not (
            os.path.isfile(target) and same_bytes(source, target)
        ):
            raise FileExistsError(errno.EEXIST, "another file has taken its place", target)
        os.unlink(source)
        return
    make_folder(os.path.dirname(target))
    try:
        os.replace(source, target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        copy(source, target, replace=replace)
        os.unlink(source)
    else:
        sync_folder(os.path.dirname(target))
        if same_file(source, target):
            os.unlink(source)  # a rename does nothing where both are hard links to one file


def copy(source: str, target: str, *, replace: bool = False) -> None:
    """With the times, the permissions and, where allowed, the owner."""
    source, target = system_path(source), system_path(target)
    status, before = status_of(source), file_stamp(source)
    make_folder(os.path.dirname(target))
    with replacing(target, split_links=True) as draft, open(source, "rb") as file:
        shutil.copyfileobj(file, draft)
        draft.flush()
        if not same_bytes(source, draft.name) or file_stamp(source) != before:
            raise OSError(errno.EIO, "its copy came out different", source)
        with suppress(OSError):  # a file system without times or attributes
            shutil.copystat(source, draft.name)
        set_access(draft.name, status.st_mode, status.st_uid, status.st_gid)
        if not replace and os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, "another file has taken its place", target)


def write(path: str, data: bytes) -> None:
    """For a file of our own."""
    make_folder(os.path.dirname(path))
    with replacing(path, split_links=True) as draft:
        draft.write(data)


def set_access(path: str, mode: int, owner: int, group: int) -> None:
    """As far as the user and the file system allow."""
    path = system_path(path)
    if hasattr(os, "chown"):
        for ids in ((-1, group), (owner, -1)):
            with suppress(OSError):
                os.chown(path, *ids)
    with suppress(OSError):
        os.chmod(path, mode & 0o7777)


def make_folder(folder: str) -> None:
    folder = system_path(folder or os.curdir)
    if not os.path.isdir(folder):
        parent = os.path.dirname(folder) or os.curdir
        if parent != folder:  # a missing drive is its own parent
            make_folder(parent)
        os.mkdir(folder)
        sync_folder(parent)
