"""The outputs that ``find``, ``covers`` and ``coverdups`` have in common."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from coverid_core.commands.console import show
from coverid_core.commands.front_end import FrontEnd
from coverid_core.errors import UsageError
from coverid_core.reports import (
    File,
    Playlists,
    Report,
    artist_lines,
    container_lines,
    near_miss_lines,
    report_json,
    set_lines,
    write_output,
)
from coverid_core.reports.editions import edition_lines
from coverid_core.terminal import printable


class Outputs:
    """What the options ask for. Making it checks them, so make it before the work starts."""

    def __init__(self, front: FrontEnd) -> None:
        self._front = front
        options = self._options = front.options
        if options.json + options.path + (options.format is not None) > 1:
            raise UsageError("choose one of --json, --path and --format")
        front.check_outputs([options.html, options.m3u])
        self.playlists = Playlists(
            options.m3u, options.playlists, bool(options.relative), options.reroot
        )

    def with_editions(self, report: Report, paths: Collection[str] | None = None) -> Report:
        if not (self._options.albums and report.duplicates):
            return report
        from coverid_core.cleanup.editions import compare_editions

        return replace(report, editions=compare_editions(self._front.library.cleanup, paths))

    def set_lines(self, report: Report) -> Iterator[str]:
        yield from set_lines(report)
        yield from container_lines(report.containers)
        yield from near_miss_lines(report, f"{self._front.program} review")

    def print(self, report: Report, files: Sequence[File], lines: Iterable[str]) -> None:
        """`lines` are shown if no option asks for something else."""
        if self._options.json:
            show([report_json(report)])
        elif self._options.path:
            show(printable(file.path) for file in files)
        elif self._options.albums:
            show(edition_lines(report.editions))
        elif self._options.by_artist and self._options.format is None and report.sets:
            show(artist_lines(report))
        else:
            show(lines)

    def write_page(self, report: Report, paths: Sequence[str] | None = None) -> None:
        """Its doubtful pairs are those around `paths`, or all."""
        if self._options.html:
            from coverid_core.library import web_page

            write_output(self._options.html, web_page(self._front.library, report, paths))
