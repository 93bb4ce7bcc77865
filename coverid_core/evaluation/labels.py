"""The labels of a collection: which files are versions of which work."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from coverid_core.audio.chroma_file import MAX_FRAME_RATE, MIN_FRAME_RATE
from coverid_core.errors import LabelsError
from coverid_core.files.spreadsheet import read_table

MAX_TRACKS = 20_000
"""An evaluation holds a score for every pair."""


@dataclass(frozen=True)
class Label:
    """One row of a labels file."""

    path: str
    """Absolute."""
    work: str
    frame_rate: float | None = None


def read_labels(path: str) -> list[Label]:
    """Read the columns ``path``, ``work`` and ``frame_rate``. An error names the row."""
    folder = os.path.dirname(os.path.abspath(path))
    seen: dict[str, tuple[int, Label]] = {}
    table = read_table(path, ("path", "work"), ("frame_rate",))
    for row, cells in table.rows:
        try:
            label = Label(
                _file(cells["path"], folder), _work(cells["work"]), _rate(cells["frame_rate"])
            )
            first_row, first = seen.setdefault(os.path.realpath(label.path), (row, label))
            if (first.work, first.frame_rate) != (label.work, label.frame_rate):
                raise LabelsError(f"row {first_row} labels the same file differently")
            if len(seen) > MAX_TRACKS:
                raise LabelsError(f"more files than the limit of {MAX_TRACKS:,}")
        except LabelsError as error:
            raise LabelsError(f"{path}, row {row}: {error}{table.doubt}") from None
    if not seen:
        raise LabelsError(f"{path} lists no files")
    return [label for _, label in seen.values()]


def _file(cell: str, folder: str) -> str:
    if not cell.strip():
        raise LabelsError("the path is empty")
    for spelling in _spellings(cell):
        if os.path.isfile(path := os.path.join(folder, spelling)):
            return os.path.normpath(path)
    raise LabelsError(f"there is no file {os.path.join(folder, cell.strip())[:500]}")


def _spellings(cell: str) -> Iterator[str]:
    """The name as written, then as another system would have meant it."""
    yield cell
    name = os.path.expanduser(cell.strip())
    for form in (name, name.replace("\\", "/")):
        yield from (form, unicodedata.normalize("NFC", form), unicodedata.normalize("NFD", form))
    yield os.fsdecode(name.encode())  # differs where the locale is not UTF-8


def _work(cell: str) -> str:
    """Case, spacing and the ``.0`` that a spreadsheet adds to a number do not make another work."""
    work = " ".join(unicodedata.normalize("NFKC", cell).casefold().split())
    if not work:
        raise LabelsError("the work is empty; give a song with no other version a work of its own")
    if "\n" in cell.strip() and re.search(r"\.\w{2,4}[,;\t|]", cell):
        raise LabelsError("the work runs on into the next rows; is a quote left open?")
    return re.sub(r"^(\d+)[.,]00?$", r"\1", work)


def _rate(cell: str) -> float | None:
    if not cell.strip():
        return None
    try:
        rate = float(unicodedata.normalize("NFKC", cell).replace(",", "."))
    except ValueError:
        rate = 0.0
    if not MIN_FRAME_RATE <= rate <= MAX_FRAME_RATE:
        raise LabelsError(
            f"frame_rate must be a number from {MIN_FRAME_RATE} to {MAX_FRAME_RATE:g},"
            f" not {cell.strip()[:50]!r}"
        )
    return rate
