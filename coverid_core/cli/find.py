"""``coverid find``: what beets has as `scan`, `covers` and `coverdups`, in one."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from coverid_core.cli.front_end import FolderFrontEnd
from coverid_core.commands.console import tell, warn_of_files
from coverid_core.commands.front_end import Options
from coverid_core.commands.listing import Outputs
from coverid_core.errors import CoveridError
from coverid_core.reports import Report, counted, duplicate_lines, words_advice


def find(front: FolderFrontEnd, options: Options, words: list[str]) -> None:
    outputs = Outputs(front)
    report = outputs.with_editions(front.library.find())
    warn_of_files("skipped", report.skipped)
    groups = chain((cover_set.files for cover_set in report.sets), report.duplicates)
    files = {file.path: file for group in groups for file in group}
    outputs.print(report, list(files.values()), _lines(report, outputs))
    if not report.searched:
        raise CoveridError("no file could be used")
    outputs.playlists.write(report)
    outputs.write_page(report)
    if report.doubtful_pairs:
        tell(words_advice(report.doubtful_pairs, "add --words yes"))
    tell(
        f"{counted(report.searched, 'file')}: {report.analysed:,} analysed,"
        f" {report.cached:,} from the cache; {len(report.skipped):,} skipped."
    )


def _lines(report: Report, outputs: Outputs) -> Iterator[str]:
    if report.searched and not report.sets:
        yield "No covers found." if report.duplicates else "No covers or duplicates found."
    yield from outputs.set_lines(report)
    if report.duplicates or report.duplicate_albums:
        yield ""
    yield from duplicate_lines(report)
