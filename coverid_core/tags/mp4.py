"""The atoms of an MP4 file. Its tag is the list in ``moov/udta/meta/ilst``."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

from coverid_core.audio.outer_tags import audio_range
from coverid_core.tags import mp4_items
from coverid_core.tags.mp4_items import atom_of
from coverid_core.tags.outer import outer_tags
from coverid_core.tags.tag import (
    Entry,
    Fields,
    Splice,
    Tag,
    TagError,
    add_to_number,
    file_size,
    has_at,
    joined,
    number_at,
    printable,
    read_at,
    unknown_part,
)

_PATH = (b"moov", b"udta", b"meta", b"ilst")
_VERSION_AND_FLAGS = bytes(4)
_OF_THE_FILE = {
    *(b"ftyp", b"mdat", b"free", b"skip", b"wide", b"moof", b"mfra", b"sidx", b"styp"),
    *(b"mvhd", b"iods", b"mvex", b"tkhd", b"edts", b"mdia", b"hdlr"),
}


class _Atom(NamedTuple):
    name: bytes
    start: int
    body: int
    """Where its content begins."""
    end: int


class Mp4Tag(Tag):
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
        if parent.name == b"ilst":
            self._start = parent.body
            self.entries = [
                mp4_items.entry(read_at(file, atom.start, atom.end - atom.start))
                for atom in children
            ]

    def other_tags(self) -> Iterator[Sequence[Entry]]:
        return outer_tags(self._file, range(0))

    def other_parts(self) -> Iterator[Entry]:
        if len(self._find(self._root, b"moov", b"trak")) > 1:
            yield from unknown_part("a further track, such as chapters or video", self._file)
        yield from self._unknown_in(self._root)
        end = self._children(self._root)[-1].end
        if not has_at(self._file, end + 4, b"mdat"):  # which is cut short
            stop = audio_range(self._file).stop
            yield from unknown_part("data after its audio", self._file, end, stop)

    def _unknown_in(self, parent: _Atom) -> Iterator[Entry]:
        for atom in self._children(parent):
            if atom.name in (b"moov", b"trak", b"udta", b"meta"):
                yield from self._unknown_in(atom)
            elif atom.name not in _OF_THE_FILE and atom not in self._parents:
                label = "chapters" if atom.name == b"chpl" else f"the atom {printable(atom.name)}"
                yield from unknown_part(label, self._file, atom.body, atom.end)

    def native_entries(self, fields: Fields, kept: Sequence[Entry]) -> list[Entry]:
        return mp4_items.native_entries(fields)

    def free_entries(self, name: str, texts: Sequence[str]) -> list[Entry]:
        return [mp4_items.free_entry(name, texts)]

    def splices(self, entries: Sequence[Entry]) -> Iterator[Splice]:
        if self._find(self._root, b"moov", b"udta", b"meta", b"keys"):
            raise TagError("it has QuickTime's numbered tags, which others would disturb")
        data = joined(entries)
        for name in reversed(_PATH[len(self._parents) :]):
            if name == b"meta":
                data = (
                    _VERSION_AND_FLAGS + atom_of(b"hdlr", bytes(8) + b"mdirappl" + bytes(9)) + data
                )
            data = atom_of(name, data)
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
            if name == b"meta" and has_at(self._file, body, _VERSION_AND_FLAGS):
                body += 4  # QuickTime's has none
            atoms.append(_Atom(name, start, body, end))
            start = end
        return atoms
