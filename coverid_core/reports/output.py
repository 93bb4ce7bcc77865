"""Write a report to a file: all of it or nothing, and never over something precious."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterable

from coverid_core.audio.cue_sheet import MARK, MAX_BYTES, is_our_own
from coverid_core.audio.formats import is_supported
from coverid_core.errors import CoveridError, UsageError
from coverid_core.files.replacing import replacing

_DATABASE_ENDINGS = (".db", ".blb", ".sqlite", ".sqlite3", "-wal", "-shm", "-journal")
_REPORT_STARTS = (
    *(b"<!doctype html>", b"#EXTM3U", b"\x89PNG", b"%PDF"),
    b'<?xml version="1.0" encoding="utf-8" standalone="no"?>\n<!DOCTYPE svg',
    b'\xef\xbb\xbf"correction",',
)


def check_target(path: str, inputs: Iterable[str] = ()) -> None:
    """Raise `UsageError` unless a report may go to `path`. Call it before the work starts."""
    try:
        objection = _objection(path, inputs)
    except OSError as error:
        objection = error.strerror
    if objection:
        raise UsageError(f"will not write to {path}: {objection}")


def _objection(path: str, inputs: Iterable[str]) -> str | None:
    if _is_stream(path):
        return None
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    if os.path.isdir(target) or path.endswith(os.sep):
        return "it is a folder"
    if any(target == os.path.realpath(other) for other in inputs):
        return "this command uses that file for something else"
    if is_supported(path) or is_supported(target):
        return "that is the name of an audio or chroma file"
    if target.lower().endswith(_DATABASE_ENDINGS):
        return "that is the name of a database"
    if not os.path.isdir(folder):
        return f"there is no folder {folder}"
    if not os.access(folder, os.W_OK):
        return "its folder is read-only"
    if os.path.exists(target):
        if not os.path.isfile(target):
            return "it is not a regular file"
        if not os.access(target, os.W_OK):
            return "it is read-only"
        with open(target, "rb") as file:
            start = file.read(MAX_BYTES)
        if start.startswith(MARK.encode()):
            is_unchanged = is_our_own(start.decode(errors="surrogateescape"))
            return None if is_unchanged else "that cue sheet has been edited since it was written"
        if start and not start.startswith(_REPORT_STARTS):
            return "it holds data that is not a report"
    return None


def _is_stream(path: str) -> bool:
    """A pipe, a terminal or a file that the shell opened, which is added to and not replaced."""
    if not os.path.exists(path):
        return False
    mode = os.stat(path).st_mode
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode) or path.startswith(("/dev/std", "/dev/fd/"))


def write_output(path: str, data: bytes) -> None:
    """Replace `path` in one step, so that a full disk or a kill leaves the old file whole."""
    check_target(path)
    try:
        if _is_stream(path):
            with open(path, "ab") as stream:
                stream.write(data)
        else:
            with replacing(path, split_links=True) as draft:
                draft.write(data)
    except OSError as error:
        raise CoveridError(f"cannot write {path}: {error.strerror}") from error
