"""The tags that may stand before or after a file of any format, and do not belong to it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from mutagen.id3 import TCON

from coverid_core.audio.outer_tags import leading_tags, trailing_tags
from coverid_core.tags.ape import ApeTag
from coverid_core.tags.id3_frames import Id3Tag
from coverid_core.tags.tag import Entry, Value, read_at
from coverid_core.tags.values import said

ID3V1 = "an ID3v1 tag"
_ID3V1_FIELDS = {"title": (3, 33), "artist": (33, 63), "album": (63, 93), "date": (93, 97)}
_NO_GENRE = 12  # "Other", which taggers write for any genre that has no number
_LYRICS3_FIELDS = {b"LYR": "lyrics", b"INF": "comment", b"AUT": "lyricist"}
_LYRICS3_FIELDS |= {b"ETT": "title", b"EAR": "artist", b"EAL": "album"}


def outer_tags(file: BinaryIO, besides: range) -> Iterator[Sequence[Entry]]:
    """The entries of each but the one at these bytes. ID3v1, which holds least, comes last."""
    for part in (*leading_tags(file), *trailing_tags(file)):
        if part == besides:
            continue
        data = read_at(file, part.start, len(part))
        if data.startswith(b"ID3"):
            tag = Id3Tag(data)
            yield [*tag.entries, *tag.other_parts()]
        elif data[-32:-24] == b"APETAGEX":
            ape = ApeTag(file, part)
            yield [*ape.entries, *ape.leftovers]
        else:
            yield list(_id3v1(data) if data.startswith(b"TAG") else _lyrics3(data))


def abridges(short: str, values: Sequence[Value]) -> bool:
    """Whether ID3v1 has made this of one of the values: cut short, and in some code page."""

    def letters(text: str) -> str:
        return re.sub(r"[^a-z0-9]", "", text.lower())

    whole = " ".join(value for value in values if isinstance(value, str))
    if not letters(short):
        return not whole.isascii()
    spellings = (whole, unicodedata.normalize("NFKD", whole))
    return any(letters(short) in letters(each) for each in spellings)


def legacy_text(data: bytes) -> str:
    """Of a tag that states no encoding. Latin-1 is what players assume, and it keeps each byte."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _id3v1(data: bytes) -> Iterator[Entry]:
    has_number = data[125] == 0
    fields = _ID3V1_FIELDS | {"comment": (97, 127 - 2 * has_number)}
    for name, (start, end) in fields.items():
        text = data[start:end].partition(b"\0")[0]
        yield Entry(ID3V1, text, list(said(name, [legacy_text(text)])))
    if has_number:
        yield Entry(ID3V1, b"", list(said("tracknumber", [str(data[126])])))
    if data[127] != _NO_GENRE and any(data[3:]):
        yield Entry(ID3V1, b"", list(said("genre", TCON.GENRES[data[127] :][:1])))


def _lyrics3(data: bytes) -> Iterator[Entry]:
    data = data[len(b"LYRICSBEGIN") : -len(b"000000LYRICS200")]
    while data:
        end = 8 + int(data[3:8]) if data[3:8].isdigit() else len(data)
        if name := _LYRICS3_FIELDS.get(data[:3]):
            yield Entry("a Lyrics3 tag", data[:end], list(said(name, [legacy_text(data[8:end])])))
        elif not data.startswith(b"IND"):  # which says what other fields there are
            yield Entry("a Lyrics3 tag", data[:end])
        data = data[end:]
