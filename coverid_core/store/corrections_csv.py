"""Corrections as a CSV file, which people may type, or edit and save again in a spreadsheet."""

from __future__ import annotations

import base64
import csv
import io
import os
import re
import zlib
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple
from urllib.parse import unquote_to_bytes, urlsplit

from coverid_core.errors import CorrectionError, LabelsError
from coverid_core.files.spreadsheet import read_table
from coverid_core.sets.corrections import KINDS, CorrectedTrack, Correction
from coverid_core.sets.times import parse_at
from coverid_core.types import At

_KIND, _AT = "correction", "at"
_NAMES = ("track_a", "track_b")
_CODES = ("audio_a", "audio_b")
# Letters first, so that no spreadsheet takes a code for a number or a formula.
_CODE_PREFIX = "cid1x"
_FORMULA_STARTS = ("=", "+", "-", "@", "'")
# A spreadsheet may save 12 as 12.0.
_ID = re.compile(r"(?:id\s*:\s*)?([0-9]{1,18})(?:\.0)?", re.IGNORECASE)

Side = CorrectedTrack | int | str
"""A track as a file names it: by its audio, by its id in the library, or by its path."""


class Row(NamedTuple):
    kind: str
    sides: tuple[Side, ...]
    at: At | None = None
    doubt: str = ""
    """Why a path in it may have been misread."""


def format_corrections(corrections: Sequence[Correction]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    timed = [_AT] if any(each.at for each in corrections) else []
    writer.writerow((_KIND, *_NAMES, *_CODES, *timed))
    for correction in corrections:
        blank = [""] * (2 - len(correction.sides))
        names = [_as_cell(side.name) for side in correction.sides]
        codes = [audio_code(side.audio_key, side.anchor) for side in correction.sides]
        # With a unit, so that no spreadsheet takes it for a time of day or a date.
        at = "-".join(
            f"{time:f}".rstrip("0").rstrip(".") + "s"
            for time in correction.at or ()
            if time is not None
        )
        writer.writerow((correction.kind, *names, *blank, *codes, *blank, *(at for _ in timed)))
    return text.getvalue().encode("utf-8-sig")  # without the mark Excel garbles names


def read_corrections(path: str) -> dict[int, Row]:
    """The rows by their numbers. Beside a code, a name is only shown: the code says which audio."""
    rows = {}
    try:
        table = read_table(os.fspath(path), (_KIND,), (*_NAMES, *_CODES, _AT))
        for number, cells in table.rows:
            try:
                rows[number] = _row(cells)._replace(doubt=table.doubt)
            except ValueError as error:
                raise row_error(number, str(error)) from error
    except LabelsError as error:
        raise CorrectionError(str(error)) from error
    return rows


def row_error(number: int, reason: str) -> CorrectionError:
    return CorrectionError(f"row {number}: {reason}; nothing was imported")


def _row(cells: Mapping[str, str]) -> Row:
    kind = "-".join(re.findall(r"[^\s_-]+", cells[_KIND].lower()))
    if kind not in KINDS:
        raise ValueError(f"{_KIND} must be one of {', '.join(KINDS)}, not {cells[_KIND][:40]!r}")
    columns = list(zip(_CODES, _NAMES, strict=True))
    for column in chain(*columns[KINDS[kind].sides :]):
        if cells[column].strip():
            raise ValueError(f"{kind} is about one track, so {column} must be empty")
    sides = tuple(_side(cells, *each) for each in columns[: KINDS[kind].sides])
    return Row(kind, sides, _at(cells[_AT].strip(), kind))


def _at(cell: str, kind: str) -> At | None:
    if bool(cell) == (KINDS[kind].played is None):
        raise ValueError(f"{kind} {'takes no' if cell else 'needs a'} time in the column {_AT}")
    if re.fullmatch(r"\d+:\d+:00", cell):
        raise ValueError(f"a spreadsheet may have made {cell} of minutes: give seconds, as in 80s")
    return parse_at(cell) if cell else None


def _side(cells: Mapping[str, str], code: str, name: str) -> Side:
    if cells[code].strip():
        return CorrectedTrack(*_decode(cells[code], code), _as_name(cells[name]))
    typed = cells[name].strip()
    if not typed:
        raise ValueError(f"{name} needs an id or a path, as {code} is empty")
    if number := _ID.fullmatch(typed):
        return int(number[1])
    if typed.startswith("file:"):
        return os.fsdecode(unquote_to_bytes(urlsplit(typed).path))
    return typed


def _as_cell(name: str) -> str:
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name).strip()
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def _as_name(cell: str) -> str:
    text = " ".join(cell.split()) or "unnamed"
    return text[1:] if text[:1] == "'" and text[1:].startswith(_FORMULA_STARTS) else text


def audio_code(audio_key: bytes, anchor: bytes = b"") -> str:
    """The cell that stands for some audio."""
    body = bytes([len(audio_key)]) + audio_key + anchor
    digits = base64.b32encode(body + zlib.crc32(body).to_bytes(4))
    return _CODE_PREFIX + digits.decode().rstrip("=").lower()


def _decode(cell: str, column: str) -> tuple[bytes, bytes]:
    """The audio key and the anchor."""
    code = "".join(cell.split()).lower()
    digits = code.removeprefix(_CODE_PREFIX)
    try:
        data = base64.b32decode(digits + "=" * (-len(digits) % 8), casefold=True)
    except ValueError:
        data = b""
    body, checksum = data[:-4], data[-4:]
    if not body or zlib.crc32(body).to_bytes(4) != checksum:
        raise ValueError(f"{column} is not as it was exported: was it edited or cut short?")
    return body[1 : 1 + body[0]], body[1 + body[0] :]
