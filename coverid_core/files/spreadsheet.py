"""Read a table from a CSV file in whichever dialect a spreadsheet or an editor saved it."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence

from coverid_core.errors import LabelsError

MAX_BYTES = 32_000_000
_MAX_ROWS_ABOVE_HEADER = 50
_DELIMITERS = ",;\t|"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(
    path: str, required: Sequence[str], optional: Sequence[str] = ()
) -> Iterator[tuple[int, dict[str, str]]]:
    """The number of each row, as a spreadsheet shows it, and its cells in the named columns.

    A byte that is not UTF-8 comes as a surrogate, as it does in a file name.
    """
    text = _read_text(path)
    delimiter = _delimiter(text, required)
    if delimiter is None:
        raise LabelsError(f"{path} needs a header row with the columns {' and '.join(required)}")
    header: list[str] = []
    for number, cells in _rows(text, delimiter, path):
        if not header:
            names = list(map(_column_name, cells))
            if set(required) <= set(names):
                header = names
                for name in (*required, *optional):
                    if header.count(name) > 1:
                        raise LabelsError(f"{path}, row {number}: two columns are named {name}")
        elif any(cell.strip() for cell in cells[len(header) :]):
            raise LabelsError(
                f"{path}, row {number}: more cells than the header has;"
                f" put quotes around a value that contains {delimiter!r}"
            )
        else:
            row = dict(zip(header, cells, strict=False))
            wanted = {name: row.get(name, "") for name in (*required, *optional)}
            is_header_again = all(_column_name(wanted[name]) == name for name in required)
            if any(cell.strip() for cell in wanted.values()) and not is_header_again:
                yield number, wanted


def _read_text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise LabelsError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise LabelsError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB")
    if data.startswith(_WORKBOOK_SIGNATURES):
        raise LabelsError(f"{path} is a workbook or an archive: save the sheet as CSV")
    text = data.decode("utf-8", "surrogateescape")
    if wide := _wide_encoding(data):
        text = data.decode(wide, "replace")
    # Files joined end to end have marks in the middle, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def _delimiter(text: str, required: Sequence[str]) -> str | None:
    """The one that splits some early row into the header."""
    for line in re.split("\r\n?|\n", text, maxsplit=_MAX_ROWS_ABOVE_HEADER)[
        :_MAX_ROWS_ABOVE_HEADER
    ]:
        for delimiter in _DELIMITERS:
            if set(required) <= set(map(_column_name, line.split(delimiter))):
                return delimiter
    return None


def _column_name(cell: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", cell.casefold()))


def _rows(text: str, delimiter: str, path: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, cells
    except csv.Error as error:
        raise LabelsError(f"{path}, row {number + 1}: {error}; is a quote left open?") from error
