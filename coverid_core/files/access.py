"""What is checked of any file before its content is looked at."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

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


def file_identity(path: str) -> tuple[int, int] | None:
    """Equal for all names of one file: hard links, symbolic links and bind mounts.

    None if there is no such file.
    """
    try:
        status = os.stat(system_path(path))
    except OSError:
        return None
    # Some network file systems number no files.
    return status.st_dev, status.st_ino or hash(os.path.realpath(path))


def file_mark(path: str) -> tuple[str, int, int, int] | None:
    """Equal for one file through two mounts, and seldom for a copy, which changed at another time.

    None if there is no such file.
    """
    try:
        status = os.stat(system_path(path))
    except OSError:
        return None
    name = os.path.basename(os.path.realpath(path))
    return name, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def is_too_long(seconds: float) -> bool:
    # The extra second allows for the padding that encoders add.
    return seconds > MAX_HOURS * 3600 + 1


def check_length(seconds: float) -> None:
    if is_too_long(seconds):
        raise UnusableFileError(f"too long: the limit is {MAX_HOURS} hours")
