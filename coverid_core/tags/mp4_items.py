"""What the items of an iTunes tag say, and the items that say something new."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from functools import partial

from mutagen.id3 import TCON

from coverid_core.tags.names import KEYS, PICTURE, RATING, TOTALS, keys_of, name_of
from coverid_core.tags.tag import Entry, Fields, Picture, Value, printable, understood
from coverid_core.tags.values import picture_of, said

_NAMES = {keys.mp4: name for name, keys in KEYS.items() if keys.mp4}
_ITUNES = b"com.apple.iTunes"
_IMPLICIT, _TEXT, _JPEG, _PNG, _INTEGER = 0, 1, 13, 14, 21
_INTEGER_BYTES = {"tmpo": 2, "©mvi": 2, "©mvc": 2, "cpil": 1, "shwm": 1, "rtng": 1, "stik": 1}


def atom_of(name: bytes, content: bytes) -> bytes:
    return (8 + len(content)).to_bytes(4) + name + content


def entry(raw: bytes) -> Entry:
    name = raw[4:8]
    if name == b"----" and (at := raw.find(b"name")) > 0:
        name = raw[at + 8 : at - 4 + int.from_bytes(raw[at - 4 : at])]
    return understood(f"the tag {printable(name)}", raw, partial(_read, raw))


def native_entries(fields: Fields) -> list[Entry]:
    entries = []
    for number in ("tracknumber", "discnumber"):
        texts = [str(fields.get(name, "0")[0]) for name in (number, TOTALS[number])]
        if any(pair := [_small_number(text, 2) for text in texts]):
            data = struct.pack(">2xHH2x" if number == "tracknumber" else ">2xHH", *pair)
            return [_item(KEYS[number].mp4, [(_IMPLICIT, data)])]
    for name, values in fields.items():
        key = keys_of(name).mp4
        if name == PICTURE:
            images = [each for each in values if isinstance(each, Picture)]
            parts = [(_PNG if each.mime.endswith("png") else _JPEG, each.data) for each in images]
            entries.append(_item("covr", parts))
        elif width := _INTEGER_BYTES.get(key):
            entries.append(
                _item(key, [(_INTEGER, _small_number(values[0], width).to_bytes(width))])
            )
        elif key and key not in ("trkn", "disk"):
            entries.append(_item(key, [(_TEXT, str(value).encode()) for value in values]))
    return entries


def free_entry(name: str, texts: Sequence[str]) -> Entry:
    labels = atom_of(b"mean", bytes(4) + _ITUNES)
    labels += atom_of(b"name", bytes(4) + keys_of(name).free.encode())
    return _item("----", [(_TEXT, text.encode()) for text in texts], labels)


def _small_number(text: Value, width: int) -> int:
    is_number = isinstance(text, str) and text.isdecimal() and len(text) < 6
    return int(str(text)) if is_number and int(str(text)) < 1 << 8 * width - 1 else 0


def _item(key: str, values: Sequence[tuple[int, bytes]], labels: bytes = b"") -> Entry:
    data = b"".join(atom_of(b"data", struct.pack(">II", kind, 0) + each) for kind, each in values)
    return entry(atom_of(key.encode("latin-1"), labels + data))


def _read(raw: bytes) -> Iterator[tuple[str, Value]]:
    key, at = raw[4:8].decode("latin-1"), 8
    name = _NAMES.get(key, f"mp4_{key.lower().strip('© ')}")
    while key != "free" and at < len(raw):
        size, part, kind = struct.unpack_from(">I4sI", raw, at)
        if size < 12 or at + size > len(raw) or not key.isprintable():
            raise ValueError(key)
        body, data, at = raw[at + 12 : at + size], raw[at + 16 : at + size], at + size
        if (part, body) == (b"mean", _ITUNES):
            continue
        if (part, key) == (b"name", "----"):
            name = name_of(body.decode())
        elif part != b"data":
            raise ValueError(key)
        elif name == "encoding params":
            continue
        elif key == "covr":
            yield PICTURE, picture_of(data)
        elif key in ("trkn", "disk"):
            yield from said(name, ["{}/{}".format(*struct.unpack_from(">2xHH", data))])
        elif key == "gnre":
            yield "genre", TCON.GENRES[int.from_bytes(data) - 1]
        elif key == "rate":
            yield from said(RATING, [f"{int(data) / 100:g}"])
        elif kind == _TEXT or (key == "----" and kind == _IMPLICIT):
            yield from said(name, [data.decode()])
        elif kind in (_IMPLICIT, _INTEGER) and len(data) <= 8:
            if (number := int.from_bytes(data)) and (key, number) != ("stik", 1):  # 1 is music
                yield name, str(number)
        else:
            raise ValueError(key)
