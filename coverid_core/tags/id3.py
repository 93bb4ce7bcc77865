"""ID3v2.2, 2.3 and 2.4 tags, as bytes. The specifications are at id3.org."""

from __future__ import annotations

import re
import zlib
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from mutagen import id3

from coverid_core.tags.tag import TagError

_HEADER_BYTES = 10
_UNSYNCHRONISED, _EXTENDED, _FOOTER = 0x80, 0x40, 0x10
_V22_IDS = {kind.__mro__[1].__name__: old for old, kind in id3.Frames_2_2.items()}
_V22_IDS |= {"TSOT": "TST", "TSOP": "TSP", "TSOA": "TSA", "TSO2": "TS2", "TSOC": "TSC"}  # iTunes
_LATER_IDS = {old: new for new, old in _V22_IDS.items()}
_FRAME_ID = re.compile(rb"[A-Z0-9]{3}[A-Z0-9 \0]?")
_LOOKS_LIKE_AUDIO = re.compile(rb"\xff[\xe0-\xff]")


class Frame(NamedTuple):
    id: str
    """As versions 2.3 and 2.4 have it."""
    payload: bytes | None
    """None if it is compressed, encrypted or grouped."""
    raw: bytes


class Id3:
    """One tag. If `data` is empty, a new tag of version 2.`new_version`."""

    def __init__(self, data: bytes, new_version: int) -> None:
        data = data or b"ID3" + bytes([new_version]) + bytes(6)
        self._header = data[:6]
        self.version, flags = data[3], data[5]
        if self.version not in (2, 3, 4) or (self.version == 2 and flags & _EXTENDED):
            raise TagError(f"its ID3v2.{self.version} tag is of an unknown kind")
        self._has_footer = self.version == 4 and bool(flags & _FOOTER)
        # Version 2.4 escapes each frame on its own, and its sizes count the escapes.
        self._escaped = self.version < 4 and bool(flags & _UNSYNCHRONISED)
        stored = data[_HEADER_BYTES : _HEADER_BYTES + _from_synchsafe(data[6:10])]
        if self._escaped and _LOOKS_LIKE_AUDIO.search(stored):
            raise TagError("its ID3 tag claims to be unsynchronised, and is not")
        body = self._unescape(stored)
        self._extended = body[: self._extended_size(body)] if flags & _EXTENDED else b""

        self._synchsafe_sizes = self.version == 4
        bounds = self._frame_bounds(body, self._synchsafe_sizes)
        if self._synchsafe_sizes and any(body[bounds[-1] :]):
            # Old versions of iTunes wrote plain sizes in version 2.4.
            plain = self._frame_bounds(body, synchsafe=False)
            if plain[-1] > bounds[-1]:
                bounds, self._synchsafe_sizes = plain, False

        escapes = re.finditer(b"\xff\0", stored) if self._escaped else ()
        after_escapes = [match.end() - count for count, match in enumerate(escapes, start=1)]
        offsets = [bound + bisect_right(after_escapes, bound) for bound in bounds]
        self.frames = [
            self._frame(body[start:end], stored[raw_start:raw_end])
            for (start, raw_start), (end, raw_end) in pairwise(zip(bounds, offsets, strict=True))
        ]
        self.rest = stored[offsets[-1] :]
        """Padding, or whatever else follows the last frame."""

    def new_frame(self, frame_id: str, payload: bytes) -> Frame | None:
        """None if this version has no such frame."""
        if self.version == 2:
            if frame_id not in _V22_IDS:
                return None
            header = _V22_IDS[frame_id].encode() + len(payload).to_bytes(3)
        else:
            if flagged := self.version == 4 and self._header[5] & _UNSYNCHRONISED:
                payload = _unsynchronised(payload)  # a frame must agree with its tag's flag
            size = _synchsafe(len(payload)) if self._synchsafe_sizes else len(payload).to_bytes(4)
            header = frame_id.encode() + size + (b"\0\2" if flagged else b"\0\0")
        return self._frame(header + payload, self._escape(header + payload))

    def render(self, raw_frames: Sequence[bytes]) -> bytes:
        """The tag with these frames, or no bytes if nothing at all would be left in it."""
        frames = b"".join(raw_frames)
        body = self._escape(self._extended_header(frames)) + frames + self.rest
        if not body:
            return b""
        header = self._header + _synchsafe(len(body))
        return header + body + (b"3DI" + header[3:] if self._has_footer else b"")

    def _extended_size(self, body: bytes) -> int:
        if _FRAME_ID.fullmatch(body[:4]):
            return 0  # some taggers set the flag and write no such header
        return _from_synchsafe(body[:4]) if self.version == 4 else 4 + int.from_bytes(body[:4])

    def _extended_header(self, frames: bytes) -> bytes:
        """It may hold a checksum of the frames."""
        header = bytearray(self._extended)
        if self.version == 3 and len(header) >= 10:
            if header[4] & 0x80:
                header[10:14] = zlib.crc32(self._unescape(frames)).to_bytes(4)
        elif self.version == 4 and len(header) >= 12 and header[5] & 0x20:
            start = 8 if header[5] & 0x40 else 7
            header[start : start + 5] = _synchsafe(zlib.crc32(frames + self.rest), 5)
        return bytes(header)

    def _frame_bounds(self, body: bytes, synchsafe: bool) -> list[int]:
        """Where each whole frame begins, and where the last one ends."""
        width, header_bytes = (3, 6) if self.version == 2 else (4, 10)
        bounds = [len(self._extended)]
        while _FRAME_ID.fullmatch(body, start := bounds[-1], start + width):
            size = body[start + width : start + 2 * width]
            if synchsafe and not size.isascii():
                break
            end = start + header_bytes
            end += _from_synchsafe(size) if synchsafe else int.from_bytes(size)
            if end > len(body):
                break
            bounds.append(end)
        return bounds

    def _frame(self, frame: bytes, raw: bytes) -> Frame:
        if self.version == 2:
            return Frame(_LATER_IDS.get(frame[:3].decode(), frame[:3].decode()), frame[6:], raw)
        frame_id, flags, payload = frame[:4].decode(), frame[9], frame[10:]
        frame_id = _LATER_IDS.get(frame_id.rstrip(" \0"), frame_id)
        if self.version == 4:
            if flags & 0x02 or self._header[5] & _UNSYNCHRONISED:
                payload = payload.replace(b"\xff\0", b"\xff")
            if flags & 0x01:  # the length of the data comes first
                payload = payload[4:]
        return Frame(
            frame_id, None if flags & (0x4C if self.version == 4 else 0xE0) else payload, raw
        )

    def _escape(self, data: bytes) -> bytes:
        return _unsynchronised(data) if self._escaped else data

    def _unescape(self, data: bytes) -> bytes:
        return data.replace(b"\xff\0", b"\xff") if self._escaped else data


def _unsynchronised(data: bytes) -> bytes:
    """With a zero after each 0xFF that could be taken for the start of audio."""
    return re.sub(rb"\xff(?=[\0\xe0-\xff]|\Z)", b"\xff\0", data)


def _synchsafe(number: int, width: int = 4) -> bytes:
    """Seven bits to a byte."""
    if number >> 7 * width:
        raise OverflowError
    return bytes(number >> 7 * place & 0x7F for place in reversed(range(width)))


def _from_synchsafe(data: bytes) -> int:
    return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(data)))
