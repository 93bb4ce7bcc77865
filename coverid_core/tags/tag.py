"""What the formats have in common: a tag is a list of entries, and an edit is a few splices."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import BinaryIO, Literal, NamedTuple, Protocol

from coverid_core.errors import CoveridError

MAX_TAG_BYTES = 1 << 28
"""The most that an ID3v2 tag can hold. A larger size in any format is taken for damage."""

ByteOrder = Literal["big", "little"]


class TagError(CoveridError):
    """The tags of a file cannot be read, or cannot be changed without changing something else."""


class Entry(NamedTuple):
    key: str
    """The name that mutagen gives it, such as ``TXXX:WORK``. Empty if it has none."""
    raw: bytes
    """All its bytes, as they are in the file."""


class Splice(NamedTuple):
    """Put `data` in the place of the file's bytes from `start` up to `end`."""

    start: int
    end: int
    data: bytes


class Tag(Protocol):
    """The tag of one open file. A file without a tag has one with no entries."""

    entries: list[Entry]

    def new_entry(self, key: str, text: str) -> Entry: ...

    def splices(self, entries: Sequence[Entry], use_padding: bool) -> Iterable[Splice]:
        """The edits that leave the file with these entries. They do not overlap.

        With `use_padding`, a format that has spare room uses it, so that the audio need not move.
        Without, the padding stays as it is, and taking an entry out again restores every byte.
        """


def file_size(file: BinaryIO) -> int:
    return file.seek(0, os.SEEK_END)


def read_at(file: BinaryIO, start: int, count: int) -> bytes:
    """Exactly `count` bytes."""
    if start < 0 or not 0 <= count <= min(MAX_TAG_BYTES, file_size(file) - start):
        raise TagError("it is damaged or cut short")
    file.seek(start)
    return file.read(count)


def has_at(file: BinaryIO, start: int, magic: bytes) -> bool:
    return 0 <= start <= file_size(file) - len(magic) and read_at(file, start, len(magic)) == magic


def number_at(file: BinaryIO, start: int, width: int, order: ByteOrder) -> int:
    return int.from_bytes(read_at(file, start, width), order)


def add_to_number(file: BinaryIO, start: int, width: int, order: ByteOrder, amount: int) -> Splice:
    """The splice that corrects a size or an offset."""
    value = number_at(file, start, width, order) + amount
    return Splice(start, start + width, value.to_bytes(width, order))


def joined(entries: Iterable[Entry]) -> bytes:
    return b"".join(entry.raw for entry in entries)
