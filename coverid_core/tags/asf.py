"""Windows Media tags: the entries of the Extended Content Description in an ASF header."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import BinaryIO
from uuid import UUID

from coverid_core.tags.tag import (
    Entry,
    Splice,
    TagError,
    add_to_number,
    joined,
    number_at,
    read_at,
)

_DESCRIPTION = UUID("D2D0A440-E307-11D2-97F0-00A0C95EA850").bytes_le
_FILE_PROPERTIES = UUID("8CABDCA1-A947-11CF-8EE4-00C00C205365").bytes_le
# Every object begins with its id and its size. The header's own goes on with a count of objects.
_SIZE_AT, _CONTENT_AT, _FIRST_OBJECT_AT = 16, 24, 30
_FILE_SIZE_AT = 40
_TEXT = bytes(2)


class AsfTag:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        objects: dict[bytes, tuple[int, int]] = {}
        start = _FIRST_OBJECT_AT
        for _ in range(self._number(_CONTENT_AT, 4)):
            end = start + self._number(start + _SIZE_AT, 8)
            if end < start + _CONTENT_AT:
                raise TagError("its header is damaged")
            objects.setdefault(read_at(file, start, _SIZE_AT), (start, end))
            start = end
        self._properties = objects.get(_FILE_PROPERTIES)
        self._start, self._end = objects.get(_DESCRIPTION, (start, start))
        self.entries: list[Entry] = []
        self._rest = b""
        if _DESCRIPTION in objects:
            start = self._start + _CONTENT_AT + 2
            for _ in range(self._number(start - 2, 2)):
                name = read_at(file, start + 2, self._number(start, 2))
                size = len(name) + 6 + self._number(start + len(name) + 4, 2)
                key = name.decode("utf-16-le", "replace").rstrip("\0")
                self.entries.append(Entry(key, read_at(file, start, size)))
                start += size
            self._rest = read_at(file, start, self._end - start)

    def new_entry(self, key: str, text: str) -> Entry:
        return Entry(key, _string(key) + _TEXT + _string(text))

    def splices(self, entries: Sequence[Entry], use_padding: bool) -> Iterator[Splice]:
        data = b""
        if entries or self._rest:
            content = len(entries).to_bytes(2, "little") + joined(entries) + self._rest
            data = _DESCRIPTION + (_CONTENT_AT + len(content)).to_bytes(8, "little") + content
        growth = len(data) - (self._end - self._start)
        new_objects = bool(data) - (self._end > self._start)
        yield add_to_number(self._file, _SIZE_AT, 8, "little", growth)
        yield add_to_number(self._file, _CONTENT_AT, 4, "little", new_objects)
        # A recorded broadcast gives no size.
        if self._properties and self._number(at := self._properties[0] + _FILE_SIZE_AT, 8):
            yield add_to_number(self._file, at, 8, "little", growth)
        yield Splice(self._start, self._end, data)

    def _number(self, start: int, width: int) -> int:
        return number_at(self._file, start, width, "little")


def _string(text: str) -> bytes:
    data = f"{text}\0".encode("utf-16-le")
    return len(data).to_bytes(2, "little") + data
