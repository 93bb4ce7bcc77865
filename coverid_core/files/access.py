"""What is known of any file before its content is looked at."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple

from coverid_core.errors import UnreadableFileError, UnusableFileError

MAX_HOURS = 6
READ_BYTES = 1 << 20
_LONG_PATH_PREFIX = "\\\\?\\"


def system_path(path: str) -> str:
    """The path to give the system. Like beets' ``syspath``, it lifts Windows' limit on length."""
    if os.path.__name__ != "ntpath" or path.startswith(_LONG_PATH_PREFIX):
        return path
    path = os.path.abspath(path)
    return _LONG_PATH_PREFIX + (f"UNC{path[1:]}" if path.startswith("\\\\") else path)


@contextmanager
def open_file(path: str) -> Iterator[BinaryIO]:
    """Open a regular, non-empty file. A failure to read it is an `UnreadableFileError`."""
    path = system_path(path)
    try:
        status = os.stat(path)
        # Opening a pipe would wait for a writer for ever.
        if not stat.S_ISREG(status.st_mode):
            raise UnreadableFileError("cannot be read: not a regular file")
        with open(path, "rb") as file:
            if not status.st_size:
                raise UnusableFileError("the file is empty")
            yield file
    except OSError as error:
        raise UnreadableFileError(f"cannot be read: {error.strerror or error}") from error


def check_readable(path: str) -> None:
    """Read the whole file, to learn whether a decoder's failure was the disk's fault.

    FFmpeg's codes do not say: it reports some malformed files as I/O errors.
    """
    with open_file(path) as file:
        while file.read(READ_BYTES):
            pass


class Stamp(NamedTuple):
    """While it stays the same, so does the file. Taggers can set `mtime_ns` back, but not both."""

    size: int
    mtime_ns: int
    ctime_ns: int


def stamp_of(status: os.stat_result) -> Stamp:
    return Stamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def file_stamp(path: str) -> Stamp | None:
    """None if there is no such file."""
    try:
        return stamp_of(os.stat(system_path(path)))
    except OSError:
        return None


Identity = tuple[int, int | str]
"""A device, and a file on it."""


def identity_of(path: str, status: os.stat_result) -> Identity:
    """Equal for all names of one file: hard links, symbolic links and bind mounts."""
    # Some network shares give every file the number 0.
    return status.st_dev, status.st_ino or os.path.realpath(path)


def file_identity(path: str) -> Identity | None:
    """None if there is no such file."""
    try:
        return identity_of(path, os.stat(system_path(path)))
    except OSError:
        return None


def same_file(a: str, b: str) -> bool:
    """True is proof. False is not: a share that is mounted twice has two identities for a file."""
    identity = file_identity(a)
    return identity is not None and identity == file_identity(b)


def file_mark(path: str) -> tuple[str, Stamp] | None:
    """Equal for one file through two mounts, and seldom for a copy, which changed at another time.

    None if there is no such file.
    """
    stamp = file_stamp(path)
    return (os.path.basename(os.path.realpath(path)), stamp) if stamp else None


def is_too_long(seconds: float) -> bool:
    # The extra second allows for the padding that encoders add.
    return seconds > MAX_HOURS * 3600 + 1


def check_length(seconds: float) -> None:
    if is_too_long(seconds):
        raise UnusableFileError(f"too long: the limit is {MAX_HOURS} hours")
