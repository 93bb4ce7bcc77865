"""Writes tags so that they can be taken back: the file as it was is kept, with two notes."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from typing import Any

from coverid_core.audio.identity import audio_key
from coverid_core.cleanup import safe_files
from coverid_core.errors import CoveridError
from coverid_core.files.access import system_path
from coverid_core.tags.editing import write_tags
from coverid_core.tags.inventory import read_fields
from coverid_core.tags.tag import TagError

_DIGEST, _CHANGES = ".sha256", ".changes"


def retag(path: str, changes: Mapping[str, tuple[Any, ...]], earlier: str) -> None:
    """`earlier` is where to keep the old file. Raises `OSError`, and the file is then unchanged."""

    def hold(draft: str) -> None:
        old, new = read_fields(path), read_fields(draft)
        marks = {name: [_mark(old.get(name)), _mark(new.get(name))] for name in {*old, *new}}
        changed = {name: after for name, (before, after) in marks.items() if before != after}
        safe_files.write(earlier + _DIGEST, safe_files.digest(draft).encode())
        safe_files.write(earlier + _CHANGES, json.dumps(changed).encode())
        try:
            os.link(system_path(path), system_path(earlier))
        except OSError:
            safe_files.copy(path, earlier)

    try:
        write_tags(path, changes, repeat_hidden=True, before_replacing=hold)
    except TagError as error:
        raise OSError(f"the tags of {path} cannot be written: {error}") from error


def untag(path: str, earlier: str) -> str:
    """Take back `retag`, and keep later edits. Returns why that could not be done, if so."""
    if safe_files.exists(earlier):
        if not safe_files.exists(path):
            return f"it is gone, and stays as it was before it took tags at {earlier}"
        digest = earlier + _DIGEST
        as_tagged = safe_files.read(digest).decode() if safe_files.exists(digest) else ""
        if safe_files.digest(path) in (as_tagged, safe_files.digest(earlier)):
            safe_files.move(earlier, path, replace=True)
        elif _untag_edited(path, earlier):
            safe_files.remove(earlier)
        else:
            return f"it has changed since, and keeps the tags it took; the old file is {earlier}"
    for note in (_DIGEST, _CHANGES):
        safe_files.remove(earlier + note)
    return ""


def _untag_edited(path: str, earlier: str) -> bool:
    """Set back each tag that is still as it was written."""
    try:
        if audio_key(path) != audio_key(earlier):
            return False
        written = json.loads(safe_files.read(earlier + _CHANGES))
        old, now = read_fields(earlier), read_fields(path)
        changes = {n: old.get(n, ()) for n, mark in written.items() if _mark(now.get(n)) == mark}
        if changes:
            write_tags(path, changes)
    except (OSError, ValueError, CoveridError, TagError):
        return False
    return True


def _mark(values: tuple[Any, ...] | None) -> str:
    """Pictures go by their bytes alone, as other taggers rewrite their descriptions."""
    contents = [getattr(value, "data", value) for value in values or ()]
    return hashlib.sha256(ascii(contents).encode()).hexdigest()[:32]
