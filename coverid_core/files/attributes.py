"""Gives a new file all that an old one has besides its content, on each system."""

from __future__ import annotations

import ctypes
import errno
import os
import stat
import sys
from contextlib import suppress
from typing import Any

_COPYFILE_ACL_AND_XATTR = 0b101
_OWNER_GROUP_AND_ACL = 0b111
_MAX_DESCRIPTOR_BYTES = 1 << 17
# The kernel works these out from the content.
_OF_THE_CONTENT = ("security.ima", "security.evm")


def copy_attributes(source: str, target: str) -> None:
    """Owner, mode, extended attributes, access lists and streams. Raises `OSError` if one is lost.

    `target` must exist and not be open. On Windows it gets the content of `source` too.
    """
    system: str = sys.platform
    if system == "win32":
        _copy_on_windows(source, target)
        return
    _copy_owner_and_mode(source, target)
    if system == "darwin":
        _copy_on_macos(source, target)
    elif system == "linux":
        _copy_on_linux(source, target)


def _copy_owner_and_mode(source: str, target: str) -> None:
    """Many mounts refuse to set these and give every file the same, so the outcome counts."""
    wanted = os.stat(source)
    with suppress(OSError):
        os.chown(target, wanted.st_uid, wanted.st_gid)
    with suppress(OSError):
        os.chmod(target, stat.S_IMODE(wanted.st_mode))
    got = os.stat(target)
    if (got.st_uid, got.st_gid) != (wanted.st_uid, wanted.st_gid):
        raise _loss("owner or group")
    if got.st_mode != wanted.st_mode:
        raise _loss("permissions")


def _copy_on_linux(source: str, target: str) -> None:
    """Access lists are extended attributes here. A new file may inherit one from its folder."""
    wanted, got = _extended_attributes(source), _extended_attributes(target)
    try:
        for name in got.keys() - wanted.keys():
            os.removexattr(target, name)
        for name, value in wanted.items() - got.items():
            os.setxattr(target, name, value)
    except OSError as error:
        raise _loss("extended attributes") from error


def _extended_attributes(path: str) -> dict[str, bytes]:
    try:
        names = os.listxattr(path)
    except OSError as error:
        if error.errno not in (errno.ENOTSUP, errno.ENOSYS):
            raise
        return {}
    return {name: os.getxattr(path, name) for name in names if name not in _OF_THE_CONTENT}


def _copy_on_macos(source: str, target: str) -> None:
    """Finder's tags and the resource fork are extended attributes."""
    paths = os.fsencode(source), os.fsencode(target)
    if _library("libSystem.dylib").copyfile(*paths, None, _COPYFILE_ACL_AND_XATTR):
        raise _loss("extended attributes")


def _copy_on_windows(source: str, target: str) -> None:
    """`ReplaceFile` would do this too, but leaves a moment in which the file does not exist."""
    if not _library("kernel32").CopyFileW(source, target, False):
        raise _loss("streams or attributes")
    wanted = _security_descriptor(source)
    if wanted != _security_descriptor(target) and not _library("advapi32").SetFileSecurityW(
        target, _OWNER_GROUP_AND_ACL, wanted
    ):
        raise _loss("owner or permissions")


def _security_descriptor(path: str) -> bytes:
    """All zeros on a disk that has none, such as FAT."""
    buffer, needed = ctypes.create_string_buffer(_MAX_DESCRIPTOR_BYTES), ctypes.c_ulong()
    _library("advapi32").GetFileSecurityW(
        path, _OWNER_GROUP_AND_ACL, buffer, len(buffer), ctypes.byref(needed)
    )
    return buffer.raw


def _library(name: str) -> Any:
    return getattr(ctypes, "WinDLL", ctypes.CDLL)(name)


def _loss(what: str) -> OSError:
    return PermissionError(errno.EPERM, f"a new version of it could not keep its {what}")
