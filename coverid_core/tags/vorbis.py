"""Vorbis comments: in a block of a FLAC file, or in the second packet of an Ogg stream."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from mutagen.ogg import OggPage

from coverid_core.tags.id3 import id3_size
from coverid_core.tags.tag import Entry, Splice, TagError, has_at, joined, read_at

_NO_COMMENTS = bytes(8)


class _Comments:
    """A vendor's name, a count, that many ``KEY=value``, and whatever follows."""

    def __init__(self, data: bytes) -> None:
        def end_of_string(start: int) -> int:
            end = start + 4 + int.from_bytes(data[start : start + 4], "little")
            if end > len(data):
                raise TagError("its Vorbis comments are damaged")
            return end

        self._vendor = data[: end_of_string(0)]
        start = len(self._vendor) + 4
        self.entries: list[Entry] = []
        for _ in range(int.from_bytes(data[start - 4 : start], "little")):
            raw = data[start : end_of_string(start)]
            key, equals, _value = raw[4:].partition(b"=")
            self.entries.append(Entry(key.decode("latin-1") if equals else "", raw))
            start += len(raw)
        self._rest = data[start:]

    def new_entry(self, key: str, text: str) -> Entry:
        comment = f"{key}={text}".encode()
        return Entry(key, len(comment).to_bytes(4, "little") + comment)

    def _render(self, entries: Sequence[Entry]) -> bytes:
        return self._vendor + len(entries).to_bytes(4, "little") + joined(entries) + self._rest


class _Block(NamedTuple):
    kind: int
    data: bytes


class FlacTag(_Comments):
    _PADDING, _COMMENTS, _LAST = 1, 4, 0x80

    def __init__(self, file: BinaryIO) -> None:
        self._start = self._end = id3_size(file, 0) + 4
        if not has_at(file, self._start - 4, b"fLaC"):
            raise TagError("it does not begin like a FLAC file")
        self._blocks: list[_Block] = []
        header = bytes(4)
        while not header[0] & self._LAST:
            header = read_at(file, self._end, 4)
            data = read_at(file, self._end + 4, int.from_bytes(header[1:]))
            self._blocks.append(_Block(header[0] & ~self._LAST, data))
            self._end += 4 + len(data)
        if self._index(self._COMMENTS) is None:
            self._blocks.insert(1, _Block(self._COMMENTS, _NO_COMMENTS))
        self._place = self._index(self._COMMENTS) or 0
        super().__init__(self._blocks[self._place].data)

    def splices(self, entries: Sequence[Entry], use_padding: bool) -> Iterator[Splice]:
        blocks = list(self._blocks)
        blocks[self._place] = _Block(self._COMMENTS, self._render(entries))
        if use_padding and (padding := self._index(self._PADDING)):
            growth = sum(4 + len(block.data) for block in blocks) - (self._end - self._start)
            if (room := len(blocks[padding].data) - growth) >= 0:
                blocks[padding] = _Block(self._PADDING, bytes(room))
        elif blocks[self._place].data == _NO_COMMENTS:
            del blocks[self._place]
        parts = (
            bytes([kind | (self._LAST if number == len(blocks) else 0)])
            + len(data).to_bytes(3)
            + data
            for number, (kind, data) in enumerate(blocks, start=1)
        )
        yield Splice(self._start, self._end, b"".join(parts))

    def _index(self, kind: int) -> int | None:
        return next((n for n, block in enumerate(self._blocks) if block.kind == kind), None)


class OggTag(_Comments):
    """Vorbis and Opus. Of a chain of streams, the first is tagged."""

    _SEGMENT_BYTES = _SEGMENTS_A_PAGE = 255

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        file.seek(0)
        serial = OggPage(file).serial
        self._start = file.tell()
        self._pages = [OggPage(file)]
        while not self._pages[-1].complete:
            self._pages.append(OggPage(file))
        self._end = file.tell()
        if any(page.serial != serial or page.position > 0 for page in self._pages):
            raise TagError("its tags share their Ogg pages with audio or with another stream")
        comments, *self._other_packets = OggPage.to_packets(self._pages)
        self._magic = comments[: 8 if comments.startswith(b"OpusTags") else 7]
        super().__init__(comments[len(self._magic) :])

    def splices(self, entries: Sequence[Entry], use_padding: bool) -> Iterator[Splice]:
        pages = self._paginate([self._magic + self._render(entries), *self._other_packets])
        yield Splice(self._start, self._end, b"".join(page.write() for page in pages))
        if extra_pages := len(pages) - len(self._pages):
            yield from self._renumber(extra_pages)

    def _paginate(self, packets: Sequence[bytes]) -> list[OggPage]:
        """Into as many pages as before if possible, so that those of the audio keep their bytes."""
        size = self._SEGMENT_BYTES
        # A segment that is not full ends its packet.
        segments = [p[at : at + size] for p in packets for at in range(0, len(p) + 1, size)]
        needed = math.ceil(len(segments) / self._SEGMENTS_A_PAGE)
        count = max(needed, min(len(self._pages), len(segments)))
        pages: list[OggPage] = []
        for start, end in pairwise(len(segments) * n // count for n in range(count + 1)):
            page = OggPage()
            page.serial, page.sequence = self._pages[0].serial, self._pages[0].sequence + len(pages)
            page.continued = bool(pages) and not pages[-1].complete
            for segment in segments[start:end]:
                if page.complete:
                    page.packets.append(b"")
                page.packets[-1] += segment
                page.complete = len(segment) < size
            page.position = 0 if page.complete or len(page.packets) > 1 else -1
            pages.append(page)
        return pages

    def _renumber(self, shift: int) -> Iterator[Splice]:
        """Each later page of the stream gets a new number, and so a new checksum."""
        self._file.seek(self._end)
        with suppress(EOFError):
            while not (page := OggPage(self._file)).first:
                page.sequence += shift
                start = self._file.tell() - page.size
                yield Splice(start + 18, start + 26, page.write()[18:26])
                if page.last:
                    return
