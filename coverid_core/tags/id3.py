"""ID3v2.2, 2.3 and 2.4 tags, as bytes. The specifications are at id3.org."""

from __future__ import annotations

import io
import re
import zlib
from bisect import bisect_right
from collections.abc import Sequence
from typing import BinaryIO

from mutagen import id3

from coverid_core.tags.tag import Entry, TagError, has_at, joined, read_at

_HEADER_BYTES = 10
_UNSYNCHRONISED, _EXTENDED, _FOOTER = 0x80, 0x40, 0x10
_V22_IDS = {kind.__mro__[1].__name__: old for old, kind in id3.Frames_2_2.items()}
_LATER_IDS = {old: new for new, old in _V22_IDS.items()}
_ENCODINGS = ("latin-1", "utf-16", "utf-16-be", "utf-8")
_FRAME_ID = re.compile(rb"[A-Z0-9]{3}[A-Z0-9 \0]?")
_LOOKS_LIKE_AUDIO = re.compile(rb"\xff[\xe0-\xff]")


def id3_size(file: BinaryIO, start: int) -> int:
    """The bytes of the tag that begins at `start`, or 0 if none does."""
    if not has_at(file, start, b"ID3"):
        return 0
    header = read_at(file, start, _HEADER_BYTES)
    has_footer = header[3] == 4 and header[5] & _FOOTER
    return _from_synchsafe(header[6:]) + _HEADER_BYTES * (2 if has_footer else 1)


class Id3:
    """One tag. If `data` is empty, a new tag of version 2.`new_version`."""

    def __init__(self, data: bytes, new_version: int) -> None:
        data = data or b"ID3" + bytes([new_version]) + bytes(6)
        self._header = data[:6]
        self._version, flags = data[3], data[5]
        if self._version not in (2, 3, 4) or (self._version == 2 and flags & _EXTENDED):
            raise TagError(f"its ID3v2.{self._version} tag is of an unknown kind")
        self._has_footer = self._version == 4 and bool(flags & _FOOTER)
        # Version 2.4 escapes each frame on its own, and its sizes count the escapes.
        self._escaped = self._version < 4 and bool(flags & _UNSYNCHRONISED)
        stored = data[_HEADER_BYTES : _HEADER_BYTES + _from_synchsafe(data[6:10])]
        if self._escaped and _LOOKS_LIKE_AUDIO.search(stored):
            raise TagError("its ID3 tag claims to be unsynchronised, and is not")
        body = self._unescape(stored)
        self._extended = body[: self._extended_size(body)] if flags & _EXTENDED else b""

        self._synchsafe_sizes = self._version == 4
        bounds = self._frame_bounds(body, self._synchsafe_sizes)
        if self._synchsafe_sizes and any(body[bounds[-1] :]):
            # Old versions of iTunes wrote plain sizes in version 2.4.
            plain = self._frame_bounds(body, synchsafe=False)
            if plain[-1] > bounds[-1]:
                bounds, self._synchsafe_sizes = plain, False

        escapes = re.finditer(b"\xff\0", stored) if self._escaped else ()
        after_escapes = [match.end() - count for count, match in enumerate(escapes, start=1)]
        offsets = [bound + bisect_right(after_escapes, bound) for bound in bounds]
        self.entries = [
            Entry(self._key(body[bounds[n] : bounds[n + 1]]), stored[offsets[n] : offsets[n + 1]])
            for n in range(len(bounds) - 1)
        ]
        self._rest = stored[offsets[-1] :]
        """Padding, or whatever else follows the last frame."""

    def new_entry(self, key: str, text: str) -> Entry:
        frame_id, _, description = key.partition(":")
        strings = [description, text] if description else [text]
        if self._version == 4:
            payload = b"\3" + "\0".join(strings).encode()
        elif all(map(str.isascii, strings)):
            payload = b"\0" + "\0".join(strings).encode()
        else:
            payload = b"\1" + "\0".join(f"\ufeff{part}" for part in strings).encode("utf-16-le")
        return self._entry(key, frame_id, payload)

    def adopt(self, frames: id3.ID3) -> list[Entry]:
        """The entries of this tag with these frames added, each in the place of its namesake."""
        version, saved = max(3, self._version), io.BytesIO()
        if version == 3:
            frames.update_to_v23()
        frames.save(saved, v2_version=version, v23_sep=None, padding=lambda _: 0)
        added = Id3(saved.getvalue(), version).entries
        new = [self._entry(each.key, each.raw[:4].decode(), each.raw[10:]) for each in added]
        kinds = {each.key.partition(":")[0] for each in new}

        def is_replaced(entry: Entry) -> bool:
            # Of some kinds there may be several, told apart by a language or a description.
            alone = io.BytesIO(self.render([entry], use_padding=False))
            return any(key in frames for key in id3.ID3(alone, translate=False, load_v1=False))

        return [
            *(e for e in self.entries if not (e.key.partition(":")[0] in kinds and is_replaced(e))),
            *new,
        ]

    def _entry(self, key: str, frame_id: str, payload: bytes) -> Entry:
        if self._version == 2:
            if frame_id not in _V22_IDS:
                raise TagError(f"its ID3v2.2 tag has no place for {frame_id}")
            if frame_id == "APIC":  # three letters stand for the type of the picture
                mime, _, rest = payload[1:].partition(b"\0")
                payload = payload[:1] + (b"PNG" if mime.endswith(b"png") else b"JPG") + rest
            header = _V22_IDS[frame_id].encode() + len(payload).to_bytes(3)
        else:
            if flagged := self._version == 4 and self._header[5] & _UNSYNCHRONISED:
                payload = _unsynchronised(payload)  # a frame must agree with its tag's flag
            size = _synchsafe(len(payload)) if self._synchsafe_sizes else len(payload).to_bytes(4)
            header = frame_id.encode() + size + (b"\0\2" if flagged else b"\0\0")
        return Entry(key, self._escape(header + payload))

    def render(self, entries: Sequence[Entry], use_padding: bool) -> bytes:
        """The tag with these frames, or no bytes if nothing at all would be left in it."""
        frames, rest = joined(entries), self._rest
        room = len(joined(self.entries)) + len(rest) - len(frames)
        if use_padding and room >= 0 and not any(rest) and not self._has_footer:
            rest = bytes(room)
        body = self._escape(self._extended_header(frames, rest)) + frames + rest
        if not body:
            return b""
        header = self._header + _synchsafe(len(body))
        return header + body + (b"3DI" + header[3:] if self._has_footer else b"")

    def _extended_size(self, body: bytes) -> int:
        if _FRAME_ID.fullmatch(body[:4]):
            return 0  # some taggers set the flag and write no such header
        return _from_synchsafe(body[:4]) if self._version == 4 else 4 + int.from_bytes(body[:4])

    def _extended_header(self, frames: bytes, padding: bytes) -> bytes:
        """It may hold a checksum of the frames and the size of the padding."""
        header = bytearray(self._extended)
        if self._version == 3 and len(header) >= 10:
            if len(padding) != len(self._rest):
                header[6:10] = len(padding).to_bytes(4)
            if header[4] & 0x80:
                header[10:14] = zlib.crc32(self._unescape(frames)).to_bytes(4)
        elif self._version == 4 and len(header) >= 12 and header[5] & 0x20:
            start = 8 if header[5] & 0x40 else 7
            header[start : start + 5] = _synchsafe(zlib.crc32(frames + padding), 5)
        return bytes(header)

    def _frame_bounds(self, body: bytes, synchsafe: bool) -> list[int]:
        """Where each whole frame begins, and where the last one ends."""
        width, header_bytes = (3, 6) if self._version == 2 else (4, 10)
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

    def _key(self, frame: bytes) -> str:
        if self._version == 2:
            frame_id, payload = _LATER_IDS.get(frame[:3].decode(), ""), frame[6:]
        else:
            frame_id, payload = frame[:4].decode(), frame[10:]
        if frame_id != "TXXX":
            return frame_id
        if self._version == 4:
            if frame[9] & 0x02 or self._header[5] & _UNSYNCHRONISED:
                payload = payload.replace(b"\xff\0", b"\xff")
            if frame[9] & 0x01:  # the length of the data comes first
                payload = payload[4:]
        if not payload or payload[0] >= len(_ENCODINGS):
            return ""
        return "TXXX:" + payload[1:].decode(_ENCODINGS[payload[0]], "replace").partition("\0")[0]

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
