"""Formats whose sound is one run of bytes, with a tag before or after it."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from coverid_core.audio.outer_tags import audio_range, id3_size, trailing_tags
from coverid_core.tags.ape import ApeTag
from coverid_core.tags.id3_frames import Id3Tag
from coverid_core.tags.outer import outer_tags
from coverid_core.tags.tag import (
    Entry,
    Splice,
    add_to_number,
    file_size,
    has_at,
    number_at,
    read_at,
    unknown_part,
)

_KILOBITS = {  # by whether it is MPEG-1, and by the layer
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_TAIL_BYTES = 1 << 14
_PLAIN_HEADER_BYTES = 80
"""A WAV header of no more than this has only the chunks that describe the samples."""
_WRAPPER = "chunks of the file that it was made from"


def frame_bytes(header: bytes) -> int:
    """The size of the MP3, MP2 or AAC frame that begins with these six bytes, or 0 if none does."""
    if len(header) < 6 or header[0] != 0xFF or header[1] < 0xE0:
        return 0
    if header[1] & 0xF6 == 0xF0:
        return int.from_bytes(header[3:6]) >> 5 & 0x1FFF
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    bitrate, rate = header[2] >> 4, header[2] >> 2 & 3
    if version == 1 or layer not in (2, 3) or not 0 < bitrate < 15 or rate == 3:
        return 0
    hertz = (44100, 48000, 32000)[rate] >> {3: 0, 2: 1, 0: 2}[version]
    samples = 576 if layer == 3 and version != 3 else 1152
    return samples * 125 * _KILOBITS[version == 3, layer][bitrate - 1] // hertz + (
        header[2] >> 1 & 1
    )


def first_frame(data: bytes) -> int:
    """Where three frames in a row begin, or -1."""
    start = -1
    while (start := data.find(b"\xff", start + 1)) >= 0:
        at = start
        for _ in range(3):
            if not (size := frame_bytes(data[at : at + 6])):
                break
            at += size
        else:
            break
    return start


class MpegTag(Id3Tag):
    """MP3, MP2 and bare AAC."""

    def __init__(self, file: BinaryIO, new_version: int) -> None:
        self._file, self._part = file, range(id3_size(file, 0))
        super().__init__(read_at(file, 0, len(self._part)), new_version)

    def other_tags(self) -> Iterator[Sequence[Entry]]:
        return outer_tags(self._file, self._part)

    def other_parts(self) -> Iterator[Entry]:
        yield from super().other_parts()
        audio = audio_range(self._file)
        data = read_at(self._file, audio.start, len(audio))
        at = 0
        while at < len(data) - 6:  # a file that breaks off may end in part of a header
            if size := frame_bytes(data[at : at + 6]):
                at += size
                continue
            start, found = at, first_frame(data[at : at + _TAIL_BYTES])
            at = at + found if found > 0 else len(data)
            if data[start:at].strip(b"\0"):
                yield Entry("data that is not audio among its frames", data[start:at])

    def splices(self, entries: Sequence[Entry]) -> Iterator[Splice]:
        yield Splice(0, self._part.stop, self.render(entries))


class DsfTag(Id3Tag):
    _SIZE_AT, _POINTER_AT, _DATA_AT = 12, 20, 80

    def __init__(self, file: BinaryIO, new_version: int) -> None:
        self._file = file
        self._start = number_at(file, self._POINTER_AT, 8, "little") or file_size(file)
        self._end = self._start + id3_size(file, self._start)
        super().__init__(read_at(file, self._start, self._end - self._start), new_version)

    def other_parts(self) -> Iterator[Entry]:
        yield from super().other_parts()
        end_of_data = self._DATA_AT + number_at(self._file, self._DATA_AT + 4, 8, "little")
        yield from unknown_part("data after its audio", self._file, end_of_data, self._start)
        yield from unknown_part("data after its tag", self._file, self._end)

    def splices(self, entries: Sequence[Entry]) -> Iterator[Splice]:
        tag = self.render(entries)
        growth = len(tag) - (self._end - self._start)
        yield add_to_number(self._file, self._SIZE_AT, 8, "little", growth)
        pointer = self._start if tag else 0
        yield Splice(self._POINTER_AT, self._POINTER_AT + 8, pointer.to_bytes(8, "little"))
        yield Splice(self._start, self._end, tag)


class ApeFileTag(ApeTag):
    """Monkey's Audio, WavPack and Musepack. The first two can keep the chunks of a WAV file."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._audio = file, audio_range(file)
        tags = (part for part in trailing_tags(file) if has_at(file, part.stop - 32, b"APETAGEX"))
        super().__init__(file, next(tags, range(self._audio.stop, self._audio.stop)))

    def other_tags(self) -> Iterator[Sequence[Entry]]:
        return outer_tags(self._file, self._part)

    def other_parts(self) -> Iterator[Entry]:
        yield from self.leftovers
        if has_at(self._file, self._audio.start, b"wvpk"):
            yield from self._in_wavpack()
        elif has_at(self._file, self._audio.start, b"MAC "):
            yield from self._in_monkeys_audio()

    def _in_monkeys_audio(self) -> Iterator[Entry]:
        start = self._audio.start
        version, *sizes = struct.unpack("<4xH2x6I", read_at(self._file, start, 32))
        if version < 3980:
            header, trailer = sizes[2:4]
            if header > _PLAIN_HEADER_BYTES or trailer:
                yield from unknown_part(_WRAPPER, self._file, start, self._audio.stop)
            return
        frames = start + sum(sizes[:4])
        if sizes[3] > _PLAIN_HEADER_BYTES:
            yield from unknown_part(_WRAPPER, self._file, frames - sizes[3], frames)
        end = frames + sizes[4] + (sizes[5] << 32)
        yield from unknown_part(_WRAPPER, self._file, end, self._audio.stop)

    def _in_wavpack(self) -> Iterator[Entry]:
        at = self._audio.start
        while at + 32 <= self._audio.stop and has_at(self._file, at, b"wvpk"):
            size, samples = struct.unpack("<4xI12xI", read_at(self._file, at, 24))
            part, end = at + 32, min(at + 8 + size, self._audio.stop)
            while (at == self._audio.start or not samples) and part + 4 <= end:
                kind = number_at(self._file, part, 1, "little")
                width = 3 if kind & 0x80 else 1
                length = 2 * number_at(self._file, part + 1, width, "little")
                part += 1 + width + length
                is_header, is_trailer = kind & 0x3F in (0x21, 0x23), kind & 0x3F in (0x22, 0x24)
                if is_trailer or (is_header and length > _PLAIN_HEADER_BYTES):
                    yield from unknown_part(_WRAPPER, self._file, part - length, part)
            at = end
        yield from unknown_part("data after its audio", self._file, at, self._audio.stop)
