"""APEv2 tags, at the end of Monkey's Audio, WavPack and Musepack files."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from coverid_core.tags.tag import (
    Entry,
    Splice,
    TagError,
    file_size,
    has_at,
    joined,
    read_at,
)

_MAGIC = b"APETAGEX"
# Of the header and of the footer: magic, version, size without the header, items, flags, reserved.
_FRAME = struct.Struct("<8sIIII8s")
_HAS_HEADER, _IS_HEADER = 1 << 31, 1 << 29
_ID3V1_BYTES = 128


class ApeTag:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._start = self._end = _start_of_trailers(file)
        self._version, self._flags, self._reserved = 2000, _HAS_HEADER, bytes(8)
        self.entries: list[Entry] = []
        self._rest = b""
        if not has_at(file, self._end - _FRAME.size, _MAGIC):
            return
        footer = read_at(file, self._end - _FRAME.size, _FRAME.size)
        _, self._version, size, count, self._flags, self._reserved = _FRAME.unpack(footer)
        items = read_at(file, self._end - size, size - _FRAME.size)
        self._start = self._end - size - (_FRAME.size if self._flags & _HAS_HEADER else 0)
        if self._flags & _HAS_HEADER and not has_at(file, self._start, _MAGIC):
            raise TagError("its APE tag is damaged")
        start = 0
        for _ in range(count):
            key_end = items.find(b"\0", start + 8)
            end = key_end + 1 + int.from_bytes(items[start : start + 4], "little")
            if key_end < 0 or end > len(items):
                raise TagError("its APE tag is damaged")
            key = items[start + 8 : key_end].decode("latin-1")
            self.entries.append(Entry(key, items[start:end]))
            start = end
        self._rest = items[start:]

    def new_entry(self, key: str, text: str) -> Entry:
        value = text.encode()
        return Entry(key, struct.pack("<II", len(value), 0) + key.encode() + b"\0" + value)

    def splices(self, entries: Sequence[Entry], use_padding: bool) -> Iterator[Splice]:
        if not self.entries:
            refuse_to_hide_id3v1(self._file)
        items = joined(entries) + self._rest

        def frame(flags: int) -> bytes:
            size = len(items) + _FRAME.size
            return _FRAME.pack(_MAGIC, self._version, size, len(entries), flags, self._reserved)

        header = frame(self._flags | _IS_HEADER) if self._flags & _HAS_HEADER else b""
        yield Splice(self._start, self._end, header + items + frame(self._flags) if items else b"")


def refuse_to_hide_id3v1(file: BinaryIO) -> None:
    """FFmpeg, and so many players, read ID3v1 only if the file has no other tag."""
    start = file_size(file) - _ID3V1_BYTES
    if _has_id3v1(file) and read_at(file, start + 3, 90).strip(b"\0 "):
        raise TagError("its only tag is ID3v1, which a second tag would hide from players")


def trailers(file: BinaryIO) -> bytes:
    """The ID3v1 and Lyrics3 tags at the end of a file."""
    start = _start_of_trailers(file)
    return read_at(file, start, file_size(file) - start)


def _has_id3v1(file: BinaryIO) -> bool:
    size = file_size(file)
    return has_at(file, size - _ID3V1_BYTES, b"TAG") and not has_at(
        file, size - _FRAME.size, _MAGIC
    )


def _start_of_trailers(file: BinaryIO) -> int:
    """An APE tag comes before ID3v1, and before the Lyrics3 tag that may precede that."""
    end = file_size(file)
    if _has_id3v1(file):
        end -= _ID3V1_BYTES
        if has_at(file, end - 9, b"LYRICS200") and (size := read_at(file, end - 15, 6)).isdigit():
            end -= 15 + int(size)
    return end
