"""APEv2 tags, at the end of Monkey's Audio, WavPack and Musepack files, and of some MP3s."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator, Sequence
from functools import partial
from typing import BinaryIO

from coverid_core.tags.names import PICTURE, TOTALS, keys_of, name_of
from coverid_core.tags.tag import (
    Entry,
    Fields,
    Picture,
    Splice,
    Tag,
    TagError,
    Value,
    has_at,
    joined,
    printable,
    read_at,
    understood,
)
from coverid_core.tags.values import pair_text, picture_of, said

_MAGIC = b"APETAGEX"
# Of the header and of the footer: magic, version, size without the header, items, flags, reserved.
_FRAME = struct.Struct("<8sIIII8s")
_HAS_HEADER, _IS_HEADER = 1 << 31, 1 << 29
_BINARY = 2
_PICTURES = {3: "Front", 4: "Back", 0: "Other", 5: "Leaflet", 6: "Media", 8: "Artist"}
_PICTURE_KEYS = {kind: f"Cover Art ({word})" for kind, word in _PICTURES.items()}
_PICTURE_KINDS = {key.lower(): kind for kind, key in _PICTURE_KEYS.items()}


class ApeTag(Tag):
    """The one at these bytes. If they are none, a new one that will be there."""

    def __init__(self, file: BinaryIO, part: range) -> None:
        self._part = part
        self._version, self._flags, self._reserved = 2000, _HAS_HEADER, bytes(8)
        self._rest = b""
        if not part:
            return
        footer = read_at(file, part.stop - _FRAME.size, _FRAME.size)
        _, self._version, size, count, self._flags, self._reserved = _FRAME.unpack(footer)
        items = read_at(file, part.stop - size, size - _FRAME.size)
        if self._flags & _HAS_HEADER and not has_at(file, part.start, _MAGIC):
            raise TagError("its APE tag is damaged")
        start, entries = 0, []
        for _ in range(count):
            key_end = items.find(b"\0", start + 8)
            end = key_end + 1 + int.from_bytes(items[start : start + 4], "little")
            if key_end < 0 or end > len(items):
                raise TagError("its APE tag is damaged")
            entries.append(_entry(items[start:end]))
            start = end
        self.entries, self._rest = entries, items[start:]

    @property
    def leftovers(self) -> list[Entry]:
        return [Entry("a damaged part of its APE tag", self._rest)] if any(self._rest) else []

    def repeats(self, name: str) -> bool:
        return name == PICTURE

    def native_entries(self, fields: Fields, kept: Sequence[Entry]) -> list[Entry]:
        for number in ("tracknumber", "discnumber"):
            if fields.keys() & {number, TOTALS[number]}:
                firsts = {name: str(values[0]) for name, values in fields.items()}
                return self.free_entries(number, [pair_text(firsts, number)])
        taken, entries = {_key(entry.raw).decode("latin-1").lower() for entry in kept}, []
        for picture in fields.get(PICTURE, ()):
            if isinstance(picture, Picture):
                key = _PICTURE_KEYS.get(picture.kind, _PICTURE_KEYS[0])
                while key.lower() in taken:  # no key may be there twice
                    key += "+"
                taken.add(key.lower())
                name = picture.description or "cover." + picture.mime.rpartition("/")[2]
                entries.append(_item(key, name.encode() + b"\0" + picture.data, _BINARY))
        return entries

    def free_entries(self, name: str, texts: Sequence[str]) -> list[Entry]:
        key = keys_of(name).ape or name.upper()
        return [_item(key, "\0".join(texts).encode())] if re.fullmatch("[ -~]{2,255}", key) else []

    def splices(self, entries: Sequence[Entry]) -> Iterator[Splice]:
        items = joined(entries) + self._rest

        def frame(flags: int) -> bytes:
            size = len(items) + _FRAME.size
            return _FRAME.pack(_MAGIC, self._version, size, len(entries), flags, self._reserved)

        header = frame(self._flags | _IS_HEADER) if self._flags & _HAS_HEADER else b""
        data = header + items + frame(self._flags) if items else b""
        yield Splice(self._part.start, self._part.stop, data)


def _item(key: str, value: bytes, flags: int = 0) -> Entry:
    return _entry(struct.pack("<II", len(value), flags) + key.encode() + b"\0" + value)


def _key(raw: bytes) -> bytes:
    return raw[8 : raw.index(b"\0", 8)]


def _entry(raw: bytes) -> Entry:
    return understood(f"the APE tag {printable(_key(raw))}", raw, partial(_read, raw))


def _read(raw: bytes) -> Iterator[tuple[str, Value]]:
    key, value = _key(raw).decode("ascii"), raw[9 + len(_key(raw)) :]
    if not raw[4] & _BINARY:
        yield from said(name_of(key), value.decode().split("\0"))
    elif key.lower().startswith("cover art"):
        name, image = value.split(b"\0", 1)
        yield (
            PICTURE,
            picture_of(image, _PICTURE_KINDS.get(key.lower().rstrip("+"), 0), name.decode()),
        )
    else:
        raise ValueError(key)
