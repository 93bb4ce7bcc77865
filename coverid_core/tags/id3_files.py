"""The files that hold an ID3v2 tag: MP3 at its start, WAV and AIFF in a chunk, DSF at its end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import BinaryIO

from mutagen.id3 import ID3

from coverid_core.tags.ape import ApeTag, refuse_to_hide_id3v1
from coverid_core.tags.id3 import Id3, id3_size
from coverid_core.tags.tag import (
    ByteOrder,
    Entry,
    Splice,
    TagError,
    add_to_number,
    file_size,
    has_at,
    number_at,
    read_at,
)


class Id3InFile:
    def __init__(self, file: BinaryIO, start: int, size: int, new_version: int) -> None:
        self._file, self._start, self._end = file, start, start + size
        self._id3 = Id3(read_at(file, start, size), new_version)
        self.entries = self._id3.entries

    def new_entry(self, key: str, text: str) -> Entry:
        return self._id3.new_entry(key, text)

    def adopt(self, frames: ID3) -> list[Entry]:
        return self._id3.adopt(frames)


class Mp3Tag(Id3InFile):
    def __init__(self, file: BinaryIO, new_version: int = 4) -> None:
        super().__init__(file, 0, id3_size(file, 0), new_version)

    def splices(self, entries: Sequence[Entry], use_padding: bool) -> Iterator[Splice]:
        if not self.entries:
            refuse_to_hide_id3v1(self._file)
            if any(entry.key.upper() == "TITLE" for entry in ApeTag(self._file).entries):
                raise TagError("its title is in an APE tag, which an ID3 tag would hide")
        yield Splice(0, self._end, self._id3.render(entries, use_padding))


class DsfTag(Id3InFile):
    _SIZE_AT, _POINTER_AT = 12, 20

    def __init__(self, file: BinaryIO, new_version: int = 4) -> None:
        start = number_at(file, self._POINTER_AT, 8, "little") or file_size(file)
        super().__init__(file, start, id3_size(file, start), new_version)

    def splices(self, entries: Sequence[Entry], use_padding: bool) -> Iterator[Splice]:
        tag = self._id3.render(entries, use_padding)
        growth = len(tag) - (self._end - self._start)
        yield add_to_number(self._file, self._SIZE_AT, 8, "little", growth)
        pointer = self._start if tag else 0
        yield Splice(self._POINTER_AT, self._POINTER_AT + 8, pointer.to_bytes(8, "little"))
        yield Splice(self._start, self._end, tag)


class ChunkTag(Id3InFile):
    """WAV and AIFF: a list of chunks, each a name, a size, and data padded to an even length."""

    def __init__(self, file: BinaryIO, new_version: int = 4) -> None:
        is_wav = has_at(file, 0, b"RIFF")
        self._order: ByteOrder = "little" if is_wav else "big"
        self._name = b"id3 " if is_wav else b"ID3 "
        form_end = 8 + number_at(file, 4, 4, self._order)
        last = min(form_end, file_size(file))
        start, size = 12, 0
        while start + 8 <= last:
            name, size = read_at(file, start, 4), number_at(file, start + 4, 4, self._order)
            if start + 8 + size > last:
                raise TagError("it is damaged or cut short")
            if name.upper() == b"ID3 ":
                self._name = name
                self._chunk = start, min(start + 8 + size + size % 2, last)
                tag_size = min(id3_size(file, start + 8), size)
                self._after_tag = read_at(file, start + 8 + tag_size, size - tag_size)
                super().__init__(file, start + 8, tag_size, new_version)
                return
            start += 8 + size + size % 2
        self._chunk = min(start, last), min(start, last)
        self._after_tag = b""
        super().__init__(file, self._chunk[0], 0, new_version)

    def splices(self, entries: Sequence[Entry], use_padding: bool) -> Iterator[Splice]:
        start, end = self._chunk
        data = self._id3.render(entries, use_padding) + self._after_tag
        chunk = bytes(start % 2)  # many programs leave the last chunk unpadded
        if data:
            chunk += self._name + len(data).to_bytes(4, self._order) + data + bytes(len(data) % 2)
        yield add_to_number(self._file, 4, 4, self._order, len(chunk) - (end - start))
        yield Splice(start, end, chunk)
