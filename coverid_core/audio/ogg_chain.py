"""Find the links of a chained Ogg file: whole Ogg files that were joined end to end.

FFmpeg gives up at a join where the codec or the sample rate changes, so each link is opened alone.
"""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, BinaryIO

from coverid_core.files.access import READ_BYTES, open_file

_PAGE = b"OggS"
_FIRST_PAGE = _PAGE + b"\x00\x02"  # version 0, with the flag for the beginning of a stream
_HEADER_BYTES = 27
_FLAGS_AT, _END_OF_STREAM = 5, 0x04
_MAX_PAGE_BYTES = 1 << 16


def chain_links(path: str) -> list[range]:
    """The bytes of each link. Empty for any file but an Ogg file of two links or more."""
    with open_file(path) as file:
        if file.read(len(_PAGE)) != _PAGE:
            return []
        starts, previous_end = [0], 0
        for offset in _first_pages(file):
            # The streams of one link, such as sound and picture, begin on neighbouring pages.
            if offset != previous_end:
                starts.append(offset)
            previous_end = _end_of_page(file, offset)
        size_bytes = file.seek(0, os.SEEK_END)
    return [range(*ends) for ends in pairwise([*starts, size_bytes])] if len(starts) > 1 else []


def breaks_off(path: str) -> bool:
    """Whether an Ogg file lacks the page that ends a stream. No header states its length."""
    with open_file(path) as file:
        size_bytes = file.seek(0, os.SEEK_END)
        start = file.seek(max(0, size_bytes - _MAX_PAGE_BYTES))
        tail = file.read()
        if (last := tail.rfind(_PAGE + b"\0", 0, -1)) < 0:
            return False  # a large tag follows the audio
        is_whole = _end_of_page(file, start + last) <= size_bytes
    return not (is_whole and tail[last + _FLAGS_AT] & _END_OF_STREAM)


def _first_pages(file: BinaryIO) -> Iterator[int]:
    """Found by their mark and not page by page, as the link before may be cut or damaged."""
    for start in range(0, file.seek(0, os.SEEK_END), READ_BYTES):
        file.seek(start)
        chunk = file.read(READ_BYTES + len(_FIRST_PAGE) - 1)
        found = -1
        while (found := chunk.find(_FIRST_PAGE, found + 1)) >= 0:
            yield start + found


def _end_of_page(file: BinaryIO, offset: int) -> int:
    file.seek(offset + _HEADER_BYTES - 1)
    segments = int.from_bytes(file.read(1))
    return offset + _HEADER_BYTES + segments + sum(file.read(segments))


class FilePart(io.RawIOBase):
    """Some of the bytes of an open file, as a file of their own."""

    def __init__(self, file: BinaryIO, part: range) -> None:
        self._file = file
        self._part = part
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: len(self._part)}
        self._position = max(0, origin[whence] + offset)
        return self._position

    def readinto(self, buffer: Any) -> int:
        wanted = self._part[self._position :][: len(buffer)]
        self._file.seek(wanted.start)
        data = self._file.read(len(wanted))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
