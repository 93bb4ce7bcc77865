"""What the formats have in common: a tag is a list of entries, and an edit is a few splices."""

from __future__ import annotations

import hashlib
import os
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import BinaryIO, Literal, NamedTuple

from coverid_core.errors import CoveridError
from coverid_core.files.access import READ_BYTES

MAX_TAG_BYTES = 1 << 28
"""The most that an ID3v2 tag can hold. A larger size in any format is taken for damage."""

ByteOrder = Literal["big", "little"]


class TagError(CoveridError):
    """The tags of a file cannot be read, or cannot be changed without changing something else."""


class Picture(NamedTuple):
    data: bytes
    mime: str
    kind: int = 3
    """As ID3 numbers them: 3 is the front cover and 4 the back."""
    description: str = ""


Value = str | Picture
Fields = Mapping[str, tuple[Value, ...]]
"""Values by the names of `names`."""
Said = Sequence[tuple[str, Value]]


class Entry(NamedTuple):
    """A frame, a comment, an atom, a chunk or any other part of a file that is not its sound."""

    label: str
    """What to call it to the user."""
    raw: bytes
    """Its bytes as they are in the file, or a digest of them if it is never written."""
    says: Said | None = None
    """Its names and values. None if it is not understood, or cannot pass to another file."""


class Splice(NamedTuple):
    """Put `data` in the place of the file's bytes from `start` up to `end`."""

    start: int
    end: int
    data: bytes


class Tag:
    """The tag of an open file that is written to, and the way to all else that the file holds.

    A file without a tag has one with no entries. This base is for formats that are only read.
    """

    entries: Sequence[Entry] = ()

    def other_tags(self) -> Iterable[Sequence[Entry]]:
        """Those that players fall back on, in their order."""
        return ()

    def other_parts(self) -> Iterable[Entry]:
        """All that is left besides the sound and what only serves to find and decode it."""
        return ()

    def repeats(self, name: str) -> bool:
        """Whether further values of this name can be entries of their own."""
        return False

    def native_entries(self, fields: Fields, kept: Sequence[Entry]) -> list[Entry]:
        """For as much as the format has a place for. The names are of one of `names.TOGETHER`."""
        return []

    def free_entries(self, name: str, texts: Sequence[str]) -> list[Entry]:
        """Under a name that the format does not define."""
        return []

    def splices(self, entries: Sequence[Entry]) -> Iterable[Splice]:
        """The edits that leave the file with these entries. They do not overlap.

        Padding stays as it is, so that taking an entry out again restores every byte.
        """
        raise TagError("files of its format cannot be tagged")


def understood(label: str, raw: bytes, read: Callable[[], Iterable[tuple[str, Value]]]) -> Entry:
    """An entry that says what `read` gives. If that cannot make sense of it, it says None."""
    try:
        return Entry(label, raw, tuple(read()))
    except (ValueError, LookupError, struct.error):
        return Entry(label, raw)


def unknown_part(label: str, file: BinaryIO, start: int = 0, end: int | None = None) -> list[Entry]:
    """An entry for these bytes, by default the whole file. Zeros are no entry."""
    digest, is_blank = hashlib.sha256(), True
    for block in blocks(file, start, file_size(file) if end is None else end):
        digest.update(block)
        is_blank = is_blank and not block.strip(b"\0")
    return [] if is_blank else [Entry(label, digest.digest())]


def blocks(file: BinaryIO, start: int, end: int) -> Iterator[bytes]:
    for at in range(start, end, READ_BYTES):
        file.seek(at)
        yield file.read(min(READ_BYTES, end - at))


def printable(name: bytes) -> str:
    return "".join(c if c.isprintable() else "?" for c in name[:60].decode("latin-1")).strip()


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
