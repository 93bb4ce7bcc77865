"""``beet covers`` and ``beet coverdups``."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from beets.library import Library

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.fields import CONTAINER, RECORDING
from beetsplug.coverid.beets_db.queries import ContainersOf
from beetsplug.coverid.beets_db.selection import items_by_id, matching_ids, parse_query
from beetsplug.coverid.commands.front_end import NOT_SCANNED, BeetsFrontEnd
from beetsplug.coverid.reporting import duplicates_report, sets_report
from coverid_core.commands.console import warn, warn_of_files
from coverid_core.commands.front_end import Options
from coverid_core.commands.listing import Outputs
from coverid_core.errors import StorageError
from coverid_core.reports import (
    Container,
    File,
    Report,
    counted,
    duplicate_lines,
    with_containers,
)
from coverid_core.terminal import printable

# Private characters stand in for the format's own tabs and newlines while the values' are escaped.
_HIDE_LAYOUT = str.maketrans("\t\n", "\U0010fff0\U0010fff1")
_SHOW_LAYOUT = str.maketrans("\U0010fff0\U0010fff1", "\t\n")


def covers(front: BeetsFrontEnd, options: Options, terms: list[str]) -> None:
    lib, outputs = front.lib, Outputs(front)
    report = replace(sets_report(lib, terms), containers=_containers(front, terms))
    files = [file for cover_set in report.sets for file in cover_set.files]
    matching = items.read_rows(lib, matching_ids(lib, parse_query(terms))) if terms else None
    paths = None if matching is None else [row.path for row in matching]
    if options.json or not (options.path or options.by_artist or options.format is not None):
        report = _with_near_misses(front, report, paths)
    lines = outputs.set_lines(report) if options.format is None else _formatted(front, files)
    outputs.print(report, files, lines)
    if not files:
        _explain_nothing(lib, "cover sets", terms)
    if missing := [file.path for file in files if not file.info.size_bytes]:
        warn(
            f"{counted(len(missing), 'listed file')} cannot be found, such as {missing[0]}:"
            " connect the drive or, if the music was deleted, run `beet update`"
        )
    outputs.playlists.write(report, all_sets=not terms)
    outputs.write_page(report, paths)


def coverdups(front: BeetsFrontEnd, options: Options, terms: list[str]) -> None:
    outputs = Outputs(front)
    report, left_out = duplicates_report(front.lib, terms, partial(_judged, front, terms))
    images = [each for each in _containers(front, terms) if each.same_as_tracks]
    report = with_containers(report, images)
    report = outputs.with_editions(report, front.select(terms) if terms else None)
    files = [file for copies in report.duplicates for file in copies]
    lines = duplicate_lines(report) if options.format is None else _formatted(front, files)
    outputs.print(report, files, lines)
    warn_of_files("left out", left_out, "beet coverid status")
    if not files and not images:
        _explain_nothing(front.lib, "duplicates", terms)
    outputs.write_page(report, paths=())


def _with_near_misses(front: BeetsFrontEnd, report: Report, paths: Sequence[str] | None) -> Report:
    """The sets come from the fields, and are listed even if the cache cannot be read."""
    from coverid_core.library import near_misses

    try:
        if front.config.cache_path.exists():
            return replace(report, near_misses=near_misses(front.library, paths))
    except StorageError as error:
        warn(f"near misses are left out: {error}")
    return report


def _containers(front: BeetsFrontEnd, terms: Sequence[str]) -> tuple[Container, ...]:
    """Those that match the query, or in which the song of a matching track is played."""
    lib = front.lib
    ids = set(items.read_field(lib, CONTAINER))
    if ids and terms:
        holders = ContainersOf("containers_of", shlex.join(terms))
        ids &= {*matching_ids(lib, parse_query(terms)), *matching_ids(lib, holders)}
    if not ids:
        return ()  # and the cache stays closed
    from coverid_core.library.tracklist import list_containers

    try:
        return list_containers(front.library, [row.path for row in items.read_rows(lib, ids)])
    except StorageError as error:
        warn(f"containers are left out: {error}")
        return ()


def _formatted(front: BeetsFrontEnd, files: Sequence[File]) -> Iterator[str]:
    template = front.options.format
    by_id = items_by_id(front.lib, [file.item_id for file in files if file.item_id])
    for file in files:
        if file.item_id in by_id:
            line = format(by_id[file.item_id], template.translate(_HIDE_LAYOUT))
            yield printable(line).translate(_SHOW_LAYOUT)


def _explain_nothing(lib: Library, what: str, terms: Sequence[str]) -> None:
    if not items.read_field(lib, RECORDING):
        warn(NOT_SCANNED)
    else:
        warn(f"no {what}{' match the query' if terms else ' were found'}")


def _judged(
    front: BeetsFrontEnd, terms: Sequence[str], files: list[File]
) -> tuple[list[File], list[tuple[str, str]]]:
    """People delete files by this list, so say when it may be out of date."""
    from coverid_core.cleanup.spares import judged_files

    try:
        status = front.library.catalogue.status(file.path for file in files)
        if changed := len(files) - len(status.analysed):
            warn(
                f"{counted(changed, 'file')} may have changed since the last scan:"
                " run `beet coverid scan` before you delete anything"
            )
        return judged_files(front.library.cleanup, files, front.select(terms) if terms else None)
    except StorageError as error:
        warn(f"{error}; the copies were not compared, so none is shown as spare")
        return files, []
