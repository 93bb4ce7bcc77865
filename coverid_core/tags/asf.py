"""Windows Media. Mutagen reads and writes its attributes, as it keeps the value of every one."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, BinaryIO
from uuid import UUID

import mutagen.asf

from coverid_core.tags.names import PICTURE, RATING, keys_of, name_of
from coverid_core.tags.tag import (
    Entry,
    Fields,
    Picture,
    Splice,
    Tag,
    TagError,
    Value,
    file_size,
    number_at,
    read_at,
    understood,
    unknown_part,
)
from coverid_core.tags.values import said

asf: Any = mutagen.asf  # which has no annotations
# Objects go by the first part of their id.
_FILE_PROPERTIES, _STREAM, _EXTENSION = "8cabdca1", "b7dc0791", "5fbf03b5"
_READ = {"75b22630", "75b22633", "d2d0a440", "c5f8cbea", "44231c94"}
_OF_THE_FILE = {
    *(_FILE_PROPERTIES, _STREAM, _EXTENSION, "86d15240", "7bf875ce", "1806d474", "7c4346a9"),
    *("14e6a5cb", "26f18b5d", "d9aade20", "d6e229df", "75b22636", "33000890", "d6e229d3"),
}
"""Properties, codecs, bitrates, padding, languages, indexes, and the sound itself."""
_MARKERS = "f487cd01"
_SIZE_AT, _CONTENT_AT, _FILE_SIZE_AT = 16, 24, 40
_NAMES = {"Author": "artist", "Description": "comment"}
_STARS = {"1": "0.2", "25": "0.4", "50": "0.6", "75": "0.8", "99": "1"}


class AsfTag(Tag):
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._header = read_at(file, 0, number_at(file, _SIZE_AT, 8, "little"))
        self._attributes: dict[bytes, tuple[str, Any]] = {}
        self.entries = [self._entry(key, value) for key, value in self._load().tags]

    def other_parts(self) -> Iterator[Entry]:
        objects = list(_objects(self._file, 0, file_size(self._file)))
        if [kind for kind, _, _ in objects].count(_STREAM) > 1:
            yield from unknown_part("a further stream", self._file)
        for kind, start, end in objects:
            if kind not in _READ | _OF_THE_FILE:
                label = "chapters" if kind == _MARKERS else f"the object {kind}"
                yield from unknown_part(label, self._file, start, end)

    def repeats(self, name: str) -> bool:
        return True

    def native_entries(self, fields: Fields, kept: Sequence[Entry]) -> list[Entry]:
        entries = []
        for each in fields.get(PICTURE, ()):
            if isinstance(each, Picture):
                texts = f"{each.mime}\0{each.description}\0".encode("utf-16-le")
                head = bytes([each.kind % 256]) + len(each.data).to_bytes(4, "little")
                entries.append(
                    self._entry("WM/Picture", asf.ASFByteArrayAttribute(head + texts + each.data))
                )
        return entries

    def free_entries(self, name: str, texts: Sequence[str]) -> list[Entry]:
        key = keys_of(name).asf or name.upper()
        return [self._entry(key, asf.ASFUnicodeAttribute(text)) for text in texts]

    def splices(self, entries: Sequence[Entry]) -> Iterator[Splice]:
        loaded, header = self._load(), io.BytesIO(self._header)
        loaded.tags[:] = [self._attributes[entry.raw] for entry in entries]
        loaded.save(header, padding=lambda _: 0)
        size = len(header.getvalue())
        for kind, start, _ in list(_objects(header, 0, size)):
            # A recorded broadcast gives no size.
            if kind == _FILE_PROPERTIES and number_at(header, start + _FILE_SIZE_AT, 8, "little"):
                whole = file_size(self._file) + size - len(self._header)
                header.seek(start + _FILE_SIZE_AT)
                header.write(whole.to_bytes(8, "little"))
        yield Splice(0, len(self._header), header.getvalue())

    def _load(self) -> Any:
        return asf.ASF(io.BytesIO(self._header))

    def _entry(self, key: str, attribute: Any) -> Entry:
        raw = ascii((key, attribute.value)).encode()
        self._attributes[raw] = key, attribute
        return understood(f"the tag {key}", raw, partial(_read, key, attribute.value))


def _objects(file: BinaryIO, start: int, end: int) -> Iterator[tuple[str, int, int]]:
    """The kind and the bytes of each, and of those within the header."""
    while start + _CONTENT_AT <= end:
        kind = UUID(bytes_le=read_at(file, start, _SIZE_AT)).hex[:8]
        stop = min(end, start + number_at(file, start + _SIZE_AT, 8, "little"))
        if stop < start + _CONTENT_AT:
            raise TagError("it is damaged or cut short")
        yield kind, start, stop
        if start == 0 or kind == _EXTENSION:
            yield from _objects(file, start + (46 if start else 30), stop)
        start = stop


def _read(key: str, value: Any) -> Iterator[tuple[str, Value]]:
    if key == "WM/Picture" and (match := re.match(rb"(?s)(?:(?:..)*?\0\0){2}", value[5:])):
        mime, description, _ = match[0].decode("utf-16-le").split("\0")
        yield PICTURE, Picture(value[5 + match.end() :], mime, value[0], description)
    elif key == "WM/SharedUserRating":
        yield from said(RATING, [_STARS.get(str(value)) or f"{int(value) / 100:g}"])
    elif not key.startswith(("WM/MediaClass", "ASFLeakyBucket")):
        if isinstance(value, bytes):
            raise ValueError(key)
        text = value if isinstance(value, str) else str(int(value))
        yield from said(_NAMES.get(key) or name_of(key), [text])
