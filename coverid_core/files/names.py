"""File names that are made from tags."""

from __future__ import annotations

import re

from coverid_core.terminal import printable

_NOT_IN_FILE_NAMES = re.compile(r'[\\/:*?"<>|]')
_MAX_NAME_BYTES = 150


def as_file_name(text: str) -> str:
    """One that any file system takes, with room for an ending. It may be empty."""
    name = _NOT_IN_FILE_NAMES.sub("_", printable(text)).lstrip(".- ")
    return name.encode()[:_MAX_NAME_BYTES].decode(errors="ignore")
