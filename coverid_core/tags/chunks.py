"""WAV and AIFF: a list of chunks, each a name, a size, and data padded to an even length."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

from coverid_core.audio.outer_tags import audio_range, id3_size
from coverid_core.tags.id3_frames import Id3Tag
from coverid_core.tags.outer import legacy_text, outer_tags
from coverid_core.tags.tag import (
    ByteOrder,
    Entry,
    Splice,
    TagError,
    add_to_number,
    has_at,
    number_at,
    printable,
    read_at,
    unknown_part,
)
from coverid_core.tags.values import said

_OF_THE_FILE = {b"fmt ", b"data", b"fact", b"PEAK", b"COMM", b"SSND", b"FVER", b"CHAN"}
_PADDING = {b"JUNK", b"junk", b"PAD ", b"FLLR"}
_TEXTS = {
    **{b"INAM": "title", b"IART": "artist", b"IPRD": "album", b"ICRD": "date", b"IGNR": "genre"},
    **{b"ITRK": "tracknumber", b"IPRT": "tracknumber", b"IFRM": "tracktotal", b"ICMT": "comment"},
    **{b"ICOP": "copyright", b"ISFT": "encoder", b"ITCH": "encodedby", b"IENG": "engineer"},
    **{b"IMUS": "composer", b"IWRI": "lyricist", b"ILNG": "language", b"IMED": "media"},
    **{b"IBPM": "bpm", b"ISRC": "isrc", b"IEDT": "remixer", b"IPUB": "label", b"IENC": "encodedby"},
    **{b"NAME": "title", b"AUTH": "artist", b"ANNO": "comment", b"(c) ": "copyright"},
}


class _Chunk(NamedTuple):
    name: bytes
    start: int
    size: int
    """Of its data, which follow eight bytes of header."""

    @property
    def end(self) -> int:
        return self.start + 8 + self.size + self.size % 2


class ChunkTag(Id3Tag):
    def __init__(self, file: BinaryIO, new_version: int) -> None:
        self._file, self._whole = file, audio_range(file)
        base = self._whole.start
        self._order: ByteOrder = "little" if has_at(file, base, b"RIFF") else "big"
        self._end = min(base + 8 + number_at(file, base + 4, 4, self._order), file.seek(0, 2))
        self._chunks = list(self._walk(base + 12, self._end))
        self._walked = self._chunks[-1].end if self._chunks else base + 12
        self._own = next((c for c in self._chunks if c.name.upper() == b"ID3 "), None)
        data = self._data(self._own) if self._own else b""
        size = min(id3_size(file, self._own.start + 8), len(data)) if self._own else 0
        self._after_tag = data[size:]
        super().__init__(data[:size], new_version)

    def other_tags(self) -> Iterator[Sequence[Entry]]:
        texts = [chunk for chunk in self._chunks if chunk.name in _TEXTS]
        for chunk in filter(self._is_info, self._chunks):
            texts += self._walk(chunk.start + 12, chunk.start + 8 + chunk.size)
        yield [self._text(chunk) for chunk in texts]
        yield from outer_tags(self._file, range(0))

    def other_parts(self) -> Iterator[Entry]:
        yield from super().other_parts()
        if any(self._after_tag):
            yield Entry("a damaged part of its ID3 chunk", self._after_tag)
        for chunk in self._chunks:
            is_read = chunk is self._own or chunk.name in _TEXTS or self._is_info(chunk)
            if not (is_read or chunk.name in _OF_THE_FILE | _PADDING):
                label = f"the chunk {printable(chunk.name)}"
                yield from unknown_part(label, self._file, chunk.start, chunk.end)
        yield from unknown_part("data after its audio", self._file, self._walked, self._whole.stop)

    def splices(self, entries: Sequence[Entry]) -> Iterator[Splice]:
        if any(chunk.start + 8 + chunk.size > self._end for chunk in self._chunks):
            raise TagError("it is damaged or cut short")
        name = b"id3 " if self._order == "little" else b"ID3 "
        start = end = min(self._walked, self._end)
        if self._own:
            name, start, end = self._own.name, self._own.start, min(self._own.end, self._end)
        data = self.render(entries) + self._after_tag
        chunk = bytes((start - self._whole.start) % 2)  # many programs leave the last one unpadded
        if data:
            chunk += name + len(data).to_bytes(4, self._order) + data + bytes(len(data) % 2)
        growth = len(chunk) - (end - start)
        yield add_to_number(self._file, self._whole.start + 4, 4, self._order, growth)
        yield Splice(start, end, chunk)

    def _walk(self, start: int, end: int) -> Iterator[_Chunk]:
        while start + 8 <= end and any(name := read_at(self._file, start, 4)):
            chunk = _Chunk(name, start, number_at(self._file, start + 4, 4, self._order))
            yield chunk
            start = chunk.end

    def _is_info(self, chunk: _Chunk) -> bool:
        return chunk.name == b"LIST" and has_at(self._file, chunk.start + 8, b"INFO")

    def _data(self, chunk: _Chunk) -> bytes:
        return read_at(self._file, chunk.start + 8, chunk.size)

    def _text(self, chunk: _Chunk) -> Entry:
        label, data = f"the chunk {printable(chunk.name)}", self._data(chunk)
        if not chunk.name.isalnum() and chunk.name not in _TEXTS:
            return Entry(label, data)
        name = _TEXTS.get(chunk.name, f"riff_{chunk.name.decode().lower()}")
        return Entry(label, data, list(said(name, legacy_text(data).split("\0"))))
