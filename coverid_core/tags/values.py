"""When two values of a tag say the same, however each format and tagger spells them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from coverid_core.tags.names import PLAYS, RATING, TOTALS, is_list
from coverid_core.tags.tag import Entry, Picture, Value

JOINER = "; "
"""Between several values, in a format that has room for one."""

_NUMBERS = frozenset({*TOTALS, *TOTALS.values(), "bpm", "compilation", RATING, PLAYS})
_DATES = frozenset({"date", "originaldate", "releasedate"})
_PEOPLE = re.compile(r".*(artists?(sort|id)?|composer(sort)?|lyricist|type|isrc|genre)")
_TIED_TO_THE_FILE = re.compile(r"cuesheet|chapter\d+.*|cue_track\d+.*|(eac)?log(file)?|serato.*")
_NO_CAPTION = re.compile(r"((album|front|back|cover|art|artwork)[ ()]*)*|.*\.(jpe?g|png|gif|bmp)")


def said(name: str, texts: Iterable[str]) -> Iterator[tuple[str, str]]:
    """What a tag says, less blanks and the zeros that taggers write for a number that they lack.

    Raises ValueError for one that holds times in this file, or the log of its rip.
    """
    for text in filter(None, (text.strip("\0 \t\r\n\ufeff") for text in texts)):
        if not name or _TIED_TO_THE_FILE.fullmatch(name):
            raise ValueError(name)
        if name in TOTALS and (both := re.fullmatch(r"(\d*) ?/ ?(\d*)", text)):
            yield from said(name, [both[1]])
            yield from said(TOTALS[name], [both[2]])
        elif name not in _NUMBERS | _DATES or text.strip("0.-"):
            yield name, text


def pair_text(fields: dict[str, str], name: str) -> str:
    """Such as "3/12", for one of `TOTALS`."""
    total = fields.get(TOTALS[name])
    return fields.get(name, "0") + (f"/{total}" if total else "")


def holds(name: str, values: Sequence[Value], value: Value) -> bool:
    """Whether `values` say all that `value` says."""
    if value in values:
        return True
    if isinstance(value, Picture):
        caption = value.description.strip()
        return any(
            each.data == value.data
            and (each.description.strip() == caption or _NO_CAPTION.fullmatch(caption.lower()))
            for each in values
            if isinstance(each, Picture)
        )
    texts, wanted = [_plain(name, v) for v in values if isinstance(v, str)], _plain(name, value)
    if name in _DATES and any(re.match(rf"{re.escape(wanted)}\b", text) for text in texts):
        return True
    if is_list(name) and any(f"\n\n{wanted}\n\n" in f"\n\n{text}\n\n" for text in texts):
        return True
    between = r" ?[;/] ?" if _PEOPLE.fullmatch(name) else JOINER
    return set(re.split(between, wanted)) <= {p for text in texts for p in re.split(between, text)}


def fields_of(entries: Iterable[Entry]) -> dict[str, tuple[Value, ...]]:
    """What the entries of one tag say. A value that is there twice counts once."""
    found: dict[str, dict[Value, None]] = {}
    for entry in entries:
        for name, value in entry.says or ():
            found.setdefault(name, {})[value] = None
    fields = {name: tuple(values) for name, values in found.items()}
    for name in fields.keys() & (_DATES | _NUMBERS):  # such as a year beside the whole date
        fullest = max(fields[name], key=len)
        if all(holds(name, [fullest], value) for value in fields[name]):
            fields[name] = (fullest,)
    return fields


def picture_of(data: bytes, kind: int = 3, description: str = "") -> Picture:
    """For a format that does not state the type of the image."""
    kinds = {b"\x89P": "png", b"GI": "gif", b"BM": "bmp", b"RI": "webp"}
    return Picture(data, f"image/{kinds.get(data[:2], 'jpeg')}", kind, description)


def _plain(name: str, text: str) -> str:
    if name in _NUMBERS and re.fullmatch(r"\d+(\.\d*)?", text):
        return repr(float(text))
    return re.sub(r"\r\n?", "\n", unicodedata.normalize("NFC", text)).strip()
