"""Moving and replacing files so that a kill, a power cut or a full disk loses none.

Each function may be run again after it was cut short. All raise `OSError`, and all take paths
that are too long for Windows as they stand.
"""

from __future__ import annotations

import errno
import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from coverid_core.files.access import system_path
from coverid_core.files.replacing import DRAFT_NAME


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


def same_file(a: str, b: str) -> bool:
    return os.path.samestat(status_of(a), status_of(b))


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


def is_seen_from(folder: str, path: str) -> bool:
    """Whether `folder` is that of `path`, which must not exist, under any name.

    A share that is mounted twice gives its files two identities, and each mount has a cache of
    its own. So only a new file can show it. A kill may leave that, as a draft of `path`.
    """
    probe = _draft_of(path)
    drop_draft(path)
    try:
        open(system_path(probe), "xb").close()
        return is_taken(os.path.join(folder, os.path.basename(probe)))
    finally:
        drop_draft(path)


def digest(path: str) -> str:
    with open(system_path(path), "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def same_bytes(a: str, b: str) -> bool:
    return status_of(a).st_size == status_of(b).st_size and digest(a) == digest(b)


def stamp(path: str) -> tuple[int, int]:
    status = status_of(path)
    return status.st_size, status.st_mtime_ns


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
        _sync_folder(os.path.dirname(target))
        if os.path.exists(source) and os.path.samefile(source, target):
            os.unlink(source)  # a rename does nothing where both are hard links to one file


def copy(source: str, target: str, *, replace: bool = False) -> None:
    """With the times, the permissions and, where allowed, the owner."""
    source, target = system_path(source), system_path(target)
    before = stamp(source)
    with drafted(target, like=source) as draft:
        shutil.copyfile(source, draft)
        with suppress(OSError):  # a file system without times or attributes
            shutil.copystat(source, draft)
        if not same_bytes(source, draft) or stamp(source) != before:
            raise OSError(errno.EIO, "its copy came out different", source)
        if not replace and os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, "another file has taken its place", target)


def write(path: str, data: bytes) -> None:
    with drafted(path, like=path) as draft, open(draft, "xb") as file:
        file.write(data)


@contextmanager
def drafted(path: str, *, like: str) -> Iterator[str]:
    """Yields the name of a file to write, which then takes the place of `path` in one step."""
    path = system_path(path)
    make_folder(os.path.dirname(path))
    drop_draft(path)
    draft = _draft_of(path)
    try:
        yield draft
        _sync(draft, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
        with suppress(FileNotFoundError):
            status = status_of(like)
            set_access(draft, status.st_mode, status.st_uid, status.st_gid)
        os.replace(draft, path)
        _sync_folder(os.path.dirname(path))
    finally:
        drop_draft(path)


def drop_draft(path: str) -> None:
    """Remove what a kill left of writing `path`."""
    with suppress(OSError):
        remove(_draft_of(path))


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
        _sync_folder(parent)


def _draft_of(path: str) -> str:
    """No scan looks at such a name. Tagging libraries go by its extension."""
    folder, name = os.path.split(path)
    token = hashlib.sha256(os.fsencode(name)).hexdigest()[:16]
    return os.path.join(folder, f"{DRAFT_NAME}-{token}{os.path.splitext(name)[1][:8]}")


def _sync_folder(folder: str) -> None:
    with suppress(OSError):  # Windows and some network shares cannot
        _sync(folder, os.O_RDONLY)


def _sync(path: str, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
