"""The tags of plain files. They are cached, as reading 100,000 would take minutes."""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import astuple, fields

from coverid_core.audio.formats import AudioInfo, describe
from coverid_core.errors import StorageError
from coverid_core.files.access import system_path
from coverid_core.store.cache import Cache
from coverid_core.store.files import cached_tags, put_tags

_NAMES = [field.name for field in fields(AudioInfo)]
_LAYOUT = zlib.crc32(" ".join(_NAMES).encode())


def describe_files(cache: Cache, paths: Iterable[str]) -> dict[str, AudioInfo]:
    stamps = {path: tag_stamp(path) for path in paths}
    with cache.guard():
        known = [row for row in cached_tags(cache, stamps) if stamps[row[0]] == row[1]]
    values = json.loads(f"[{','.join(text for _, _, text in known)}]")
    infos = {row[0]: _info(each) for row, each in zip(known, values, strict=True)}
    fresh = {path: describe(path) for path in stamps if path not in infos}
    # A header without a length may have been unreadable just this once.
    rows = [(p, stamps[p], json.dumps(astuple(i))) for p, i in fresh.items() if i.length_seconds]
    if rows:
        with suppress(StorageError):  # a report can be made from a read-only cache
            put_tags(cache, rows)
    return infos | fresh


def _info(values: list[object]) -> AudioInfo:
    """As `pickle` would make it. A frozen record takes five times as long to set its own fields."""
    info = object.__new__(AudioInfo)
    vars(info).update(zip(_NAMES, values, strict=True))
    return info


def tag_stamp(path: str) -> str:
    """With the time of the last change of any kind, as taggers can keep the modification time."""
    try:
        status = os.stat(system_path(path))
    except OSError:
        return ""
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {_LAYOUT}"
