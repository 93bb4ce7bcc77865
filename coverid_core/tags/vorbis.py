"""Vorbis comments: in a block of a FLAC file, or in the second packet of an Ogg stream."""

from __future__ import annotations

import base64
import math
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from mutagen import MutagenError
from mutagen.flac import Picture as PictureBlock
from mutagen.ogg import OggPage

from coverid_core.audio.outer_tags import audio_range
from coverid_core.tags.flac_frames import ends_in_a_frame
from coverid_core.tags.names import PICTURE, name_of
from coverid_core.tags.outer import outer_tags
from coverid_core.tags.tag import (
    Entry,
    Fields,
    Picture,
    Splice,
    Tag,
    TagError,
    Value,
    joined,
    printable,
    read_at,
    understood,
    unknown_part,
)
from coverid_core.tags.values import picture_of, said

_NO_COMMENTS = bytes(8)
_PICTURE_KEY = "METADATA_BLOCK_PICTURE"
_PICTURE_BLOCK = "a picture block"


class _Comments(Tag):
    """A vendor's name, a count, that many ``KEY=value``, and whatever follows."""

    def __init__(self, file: BinaryIO, data: bytes) -> None:
        def end_of_string(start: int) -> int:
            end = start + 4 + int.from_bytes(data[start : start + 4], "little")
            if end > len(data):
                raise TagError("its Vorbis comments are damaged")
            return end

        self._file, self._vendor = file, data[: end_of_string(0)]
        start, entries = len(self._vendor) + 4, []
        for _ in range(int.from_bytes(data[start - 4 : start], "little")):
            entries.append(_comment(data[start + 4 : (start := end_of_string(start))]))
        self.entries, self._rest = entries, data[start:]

    def other_tags(self) -> Iterator[Sequence[Entry]]:
        return outer_tags(self._file, range(0))

    def repeats(self, name: str) -> bool:
        return True

    def native_entries(self, fields: Fields, kept: Sequence[Entry]) -> list[Entry]:
        pictures = (each for each in fields.get(PICTURE, ()) if isinstance(each, Picture))
        return [self._picture_entry(_picture_block(each)) for each in pictures]

    def free_entries(self, name: str, texts: Sequence[str]) -> list[Entry]:
        if not re.fullmatch("[ -<>-}]+", name):
            return []
        return [_comment(f"{name.upper()}={text}".encode()) for text in texts]

    def _picture_entry(self, block: bytes) -> Entry:
        return _comment(f"{_PICTURE_KEY}=".encode() + base64.b64encode(block))

    def _render(self, entries: Sequence[Entry]) -> bytes:
        return self._vendor + len(entries).to_bytes(4, "little") + joined(entries) + self._rest


def _comment(text: bytes) -> Entry:
    key = printable(text.partition(b"=")[0]).upper()
    label = "chapters" if key.startswith("CHAPTER") else f"the tag {key}"
    return understood(label, len(text).to_bytes(4, "little") + text, partial(_read, text))


def _read(comment: bytes) -> Iterator[tuple[str, Value]]:
    key, text = comment.decode().split("=", 1) if comment else ("", "")
    if key.upper() == _PICTURE_KEY:
        yield from _read_picture(base64.b64decode(text))
    elif key.upper() == "COVERART":
        yield PICTURE, picture_of(base64.b64decode(text))
    else:  # FFmpeg and beets keep a comment under either name
        yield from said("comment" if key.upper() == "DESCRIPTION" else name_of(key), [text])


def _read_picture(block: bytes) -> Iterator[tuple[str, Value]]:
    try:
        picture = PictureBlock(block)
    except MutagenError as error:
        raise ValueError from error
    yield PICTURE, Picture(picture.data, picture.mime, picture.type, picture.desc)


def _picture_block(picture: Picture) -> bytes:
    """Its size in pixels is left at 0, which stands for unknown."""
    mime, description = picture.mime.encode(), picture.description.encode()
    sized = [len(part).to_bytes(4) + part for part in (mime, description, picture.data)]
    return picture.kind.to_bytes(4) + sized[0] + sized[1] + bytes(16) + sized[2]


class _Block(NamedTuple):
    kind: int
    data: bytes


class FlacTag(_Comments):
    _COMMENTS, _CUE_SHEET, _PICTURE, _LAST = 4, 5, 6, 0x80
    _OF_THE_FILE = (0, 1, 3)
    """The description of the stream, padding, and the table for seeking."""

    def __init__(self, file: BinaryIO) -> None:
        self._audio = audio_range(file)
        self._start = self._end = self._audio.start + 4
        self._blocks: list[_Block] = []
        header = bytes(4)
        while not header[0] & self._LAST:
            header = read_at(file, self._end, 4)
            data = read_at(file, self._end + 4, int.from_bytes(header[1:]))
            self._blocks.append(_Block(header[0] & ~self._LAST, data))
            self._end += 4 + len(data)
        if self._COMMENTS not in (kinds := [block.kind for block in self._blocks]):
            kinds.insert(1, self._COMMENTS)
            self._blocks.insert(1, _Block(self._COMMENTS, _NO_COMMENTS))
        self._own = self._blocks[kinds.index(self._COMMENTS)]
        super().__init__(file, self._own.data)
        pictures = [self._picture_entry(b.data) for b in self._blocks if b.kind == self._PICTURE]
        self.entries = [*self.entries, *pictures]

    def other_parts(self) -> Iterator[Entry]:
        if any(self._rest):
            yield Entry("a damaged part of its Vorbis comments", self._rest)
        for block in self._blocks:
            if block.kind == self._CUE_SHEET:
                yield Entry("a cue sheet", block.data)
            elif block is not self._own and block.kind not in (*self._OF_THE_FILE, self._PICTURE):
                owner = printable(block.data[:4]) if block.kind == 2 else block.kind
                yield Entry(f"the FLAC block {owner}", block.data)
        if not ends_in_a_frame(self._file, self._blocks[0].data, self._end, self._audio.stop):
            yield from unknown_part("data after its audio", self._file, self._end, self._audio.stop)

    def _picture_entry(self, block: bytes) -> Entry:
        return understood(_PICTURE_BLOCK, block, partial(_read_picture, block))

    def splices(self, entries: Sequence[Entry]) -> Iterator[Splice]:
        pictures = [entry.raw for entry in entries if entry.label == _PICTURE_BLOCK]
        comments = self._render([entry for entry in entries if entry.label != _PICTURE_BLOCK])
        old = [block.data for block in self._blocks if block.kind == self._PICTURE]
        blocks = []
        for block in self._blocks:
            if block is self._own:
                blocks += [_Block(self._COMMENTS, comments)] * (comments != _NO_COMMENTS)
            elif block.kind != self._PICTURE or block.data in pictures:
                blocks.append(block)
        blocks += [_Block(self._PICTURE, data) for data in pictures if data not in old]
        parts = (
            bytes([kind | (self._LAST if number == len(blocks) else 0)])
            + len(data).to_bytes(3)
            + data
            for number, (kind, data) in enumerate(blocks, start=1)
        )
        yield Splice(self._start, self._end, b"".join(parts))


class OggTag(_Comments):
    """Vorbis and Opus. Of a chain of streams, the first is tagged."""

    _SEGMENT_BYTES = _SEGMENTS_A_PAGE = 255

    def __init__(self, file: BinaryIO) -> None:
        self._audio = audio_range(file)
        file.seek(self._audio.start)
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
        super().__init__(file, comments[len(self._magic) :])

    def other_parts(self) -> Iterator[Entry]:
        # Vorbis ends its comments with a set bit. In Opus that bit marks data worth keeping.
        is_opus = self._magic == b"OpusTags"
        if self._rest[:1] and self._rest[0] & 1 and (is_opus or any(self._rest[1:])):
            yield Entry("data after its Vorbis comments", self._rest)
        at, serial = self._end, self._pages[0].serial
        while at + 27 <= self._audio.stop:
            magic, flags, stream, count = struct.unpack("<4sxB8xI8xB", read_at(self._file, at, 27))
            if magic != b"OggS" or flags & 2 or stream != serial:
                label = "a further stream" if magic == b"OggS" else "data after its audio"
                yield from unknown_part(label, self._file, at, self._audio.stop)
                return
            at += 27 + count + sum(self._file.read(count))

    def splices(self, entries: Sequence[Entry]) -> Iterator[Splice]:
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
