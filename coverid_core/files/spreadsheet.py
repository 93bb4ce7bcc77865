"""Read the named columns of a CSV file."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from coverid_core.errors import LabelsError, UnreadableFileError, UnusableFileError
from coverid_core.files.text import read_text

MAX_BYTES = 32_000_000
MAX_ROWS = 1 << 20
"""As many as a spreadsheet has."""
_MAX_ROWS_ABOVE_HEADER = 50


class Table(NamedTuple):
    rows: Iterator[tuple[int, dict[str, str]]]
    """The number of each row that is not blank, as a spreadsheet shows it, and its cells."""
    doubt: str
    """To add to the message about a name that cannot be found. Mostly empty."""


def read_table(path: str, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Raises `LabelsError`, and so do the rows as they are read."""
    try:
        text = read_text(path, MAX_BYTES)
    except UnreadableFileError as error:
        raise LabelsError(f"{path} {error}") from error
    except UnusableFileError as error:
        raise LabelsError(f"{path}: {error}; it must be a sheet that was saved as CSV") from error
    lines = io.StringIO(text.content, newline="")
    for number, line in enumerate(islice(lines, _MAX_ROWS_ABOVE_HEADER), 1):
        delimiter = _delimiter(line)
        header = [_column_name(cell) for cell in line.split(delimiter)]
        if set(required) <= set(header):
            for name in (*required, *optional):
                if header.count(name) > 1:
                    raise LabelsError(f"{path}, row {number}: two columns are named {name}")
            rows = _rows(lines, delimiter, header, number, path)
            return Table(_named(rows, (*required, *optional)), text.doubt and f" ({text.doubt})")
    raise LabelsError(f"{path} needs a header row with the columns {' and '.join(required)}")


def _delimiter(line: str) -> str:
    try:
        return csv.Sniffer().sniff(line[:1000].strip(), ",;\t|").delimiter
    except csv.Error:
        return ","  # the line has one cell


def _column_name(cell: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", cell.casefold()))


def _rows(
    lines: Iterator[str], delimiter: str, header: Sequence[str], number: int, path: str
) -> Iterator[tuple[int, dict[str, str]]]:
    """Those below the header, which is row `number`."""
    try:
        for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            number += 1
            if number > MAX_ROWS:
                raise LabelsError(f"{path} has more rows than the limit of {MAX_ROWS:,}")
            if "".join(cells[len(header) :]).strip():
                raise LabelsError(
                    f"{path}, row {number}: more cells than the header has;"
                    f" put quotes around a value that contains {delimiter!r}"
                )
            if "".join(cells).strip() and list(map(_column_name, cells)) != header:
                yield number, dict(zip(header, cells, strict=False))
    except csv.Error as error:
        raise LabelsError(f"{path}, row {number + 1}: {error}; is a quote left open?") from error


def _named(
    rows: Iterator[tuple[int, dict[str, str]]], columns: Sequence[str]
) -> Iterator[tuple[int, dict[str, str]]]:
    for number, row in rows:
        cells = {name: row.get(name, "") for name in columns}
        if "".join(cells.values()).strip():
            yield number, cells
