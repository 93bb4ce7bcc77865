"""The editions of each album, as a table for a terminal."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence

from coverid_core.reports.model import Edition
from coverid_core.terminal import printable

_HEADINGS = ("", "shared", "extra", "master", "loudness", "dynamics", "encoding", "flaws", "dedupe")
_MOST_NAMED = 5


def edition_lines(tables: Sequence[Sequence[Edition]]) -> Iterator[str]:
    if not tables:
        yield "No album is in the library in several editions."
    for position, editions in enumerate(tables):
        if position:
            yield ""
        numbered = list(enumerate(editions, 1))
        yield from (printable(f"{number}  {each.name}") for number, each in numbered)
        rows = [_HEADINGS, *((str(number), *_cells(each)) for number, each in numbered)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        yield from (("   " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows)
        for number, each in numbered:
            if each.extra:
                names = ", ".join(map(os.path.basename, each.extra[:_MOST_NAMED]))
                yield printable(
                    f"   {number} also has {names}{', ...' * bool(each.extra[_MOST_NAMED:])}"
                )
            if each.why:
                yield printable(f"   {number} {'goes' if each.goes else 'stays, as'} {each.why}")


def _cells(each: Edition) -> tuple[str, ...]:
    return (
        *(str(each.shared), str(len(each.extra)), each.master),
        *(f"{each.loudness_db:.1f} dB", f"{each.dynamic_range_db:.1f} dB", each.encoding),
        *(", ".join(each.flaws) or "none", "removes" if each.goes else "keeps"),
    )
