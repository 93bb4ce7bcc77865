"""iTunes tags in MP4: the atoms in ``moov/udta/meta/ilst``."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

from coverid_core.tags.tag import (
    Entry,
    Splice,
    TagError,
    add_to_number,
    file_size,
    joined,
    number_at,
    read_at,
)

_PATH = (b"moov", b"udta", b"meta", b"ilst")
_VERSION_AND_FLAGS = bytes(4)
_UTF8_TEXT = struct.pack(">II", 1, 0)


class _Atom(NamedTuple):
    name: bytes
    start: int
    body: int
    """Where its content begins."""
    end: int


class Mp4Tag:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._root = _Atom(b"", 0, 0, file_size(file))
        self._parents: list[_Atom] = []
        """As much of `_PATH` as the file has."""
        parent = self._root
        for name in _PATH:
            if not (found := self._find(parent, name)):
                break
            self._parents.append(parent := found[0])
        if not self._parents:
            raise TagError("it is damaged or cut short")
        children = self._children(parent)
        self._start = self._end = children[-1].end if children else parent.body
        self.entries: list[Entry] = []
        if parent.name == b"ilst":
            self._start = parent.body
            self.entries = [
                Entry(self._key(atom), read_at(file, atom.start, atom.end - atom.start))
                for atom in children
            ]

    def new_entry(self, key: str, text: str) -> Entry:
        name, *free_form = key.split(":")
        labels = b"".join(
            _atom(kind, _VERSION_AND_FLAGS + label.encode())
            for kind, label in zip((b"mean", b"name"), free_form, strict=False)
        )
        data = _atom(b"data", _UTF8_TEXT + text.encode())
        return Entry(key, _atom(name.encode("latin-1"), labels + data))

    def splices(self, entries: Sequence[Entry], use_padding: bool) -> Iterator[Splice]:
        data = joined(entries)
        for name in reversed(_PATH[len(self._parents) :]):
            if name == b"meta":
                data = _VERSION_AND_FLAGS + _atom(b"hdlr", bytes(8) + b"mdirappl" + bytes(9)) + data
            data = _atom(name, data)
        growth = len(data) - (self._end - self._start)
        for parent in self._parents:
            # A size of 1 means that a longer one follows, and 0 that the atom ends with the file.
            if size := number_at(self._file, parent.start, 4, "big"):
                at, width = (parent.start + 8, 8) if size == 1 else (parent.start, 4)
                yield add_to_number(self._file, at, width, "big", growth)
        yield Splice(self._start, self._end, data)
        for table in self._offset_tables():
            yield self._shift_offsets(*table, growth)

    def _offset_tables(self) -> Iterator[tuple[int, int, int, int]]:
        """Where the file points at its own audio: start, count, width and stride of each table."""

        def number(at: int) -> int:
            return number_at(self._file, at, 4, "big")

        for samples in self._find(self._root, b"moov", b"trak", b"mdia", b"minf", b"stbl"):
            for name, width in ((b"stco", 4), (b"co64", 8)):
                for table in self._find(samples, name):
                    yield table.body + 8, number(table.body + 4), width, width
        for header in self._find(self._root, b"moof", b"traf", b"tfhd"):
            if number(header.body) & 1:
                yield header.body + 8, 1, 8, 8
        for index in self._find(self._root, b"mfra", b"tfra"):
            width = 8 if number(index.body) >> 24 else 4
            others = sum((number(index.body + 8) >> bits & 3) + 1 for bits in (0, 2, 4))
            yield index.body + 16 + width, number(index.body + 12), width, 2 * width + others

    def _shift_offsets(self, start: int, count: int, width: int, stride: int, by: int) -> Splice:
        table = bytearray(read_at(self._file, start, count and (count - 1) * stride + width))
        for at in range(0, len(table), stride):
            if (offset := int.from_bytes(table[at : at + width])) >= self._end:
                table[at : at + width] = (offset + by).to_bytes(width)
        return Splice(start, start + len(table), bytes(table))

    def _key(self, atom: _Atom) -> str:
        parts = [atom.name]
        if atom.name == b"----":
            for label in self._children(atom)[:2]:
                parts.append(read_at(self._file, label.body, label.end - label.body)[4:])
        return b":".join(parts).decode("latin-1")

    def _find(self, parent: _Atom, name: bytes, *deeper: bytes) -> list[_Atom]:
        found = [atom for atom in self._children(parent) if atom.name == name]
        return [inner for atom in found for inner in self._find(atom, *deeper)] if deeper else found

    def _children(self, parent: _Atom) -> list[_Atom]:
        atoms, start = [], parent.body
        while start + 8 <= parent.end:
            size, name = struct.unpack(">I4s", read_at(self._file, start, 8))
            body = start + 8
            if size == 1:
                size, body = number_at(self._file, body, 8, "big"), body + 8
            end = start + size if size else parent.end
            if not body <= end <= parent.end:
                if parent is self._root:
                    break  # such as an ID3v1 tag at the end
                raise TagError("its MP4 atoms are damaged")
            atoms.append(_Atom(name, start, body + (4 if name == b"meta" else 0), end))
            start = end
        return atoms


def _atom(name: bytes, content: bytes) -> bytes:
    return (8 + len(content)).to_bytes(4) + name + content
