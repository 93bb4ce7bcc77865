"""``beet covers`` and ``beet coverdups``."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from optparse import Values

from beets.library import Library

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.fields import CONTAINER, RECORDING
from beetsplug.coverid.beets_db.queries import ContainersOf
from beetsplug.coverid.beets_db.selection import items_by_id, matching_ids, parse_query
from beetsplug.coverid.commands.running import open_session
from beetsplug.coverid.output import show, warn, warn_of_files
from beetsplug.coverid.reporting import duplicates_report, sets_report
from coverid_core.errors import StorageError, UsageError
from coverid_core.reports import (
    Container,
    File,
    Playlists,
    Report,
    artist_lines,
    check_target,
    container_lines,
    counted,
    duplicate_lines,
    near_miss_lines,
    report_json,
    set_lines,
    with_containers,
    write_output,
)
from coverid_core.terminal import printable

# Private characters stand in for the format's own tabs and newlines while the values' are escaped.
_HIDE_LAYOUT = str.maketrans("\t\n", "\U0010fff0\U0010fff1")
_SHOW_LAYOUT = str.maketrans("\U0010fff0\U0010fff1", "\t\n")


def covers(lib: Library, options: Values, terms: list[str]) -> None:
    _check(lib, options, [options.html, options.m3u])
    playlists = Playlists(options.m3u, options.playlists, options.relative, options.reroot)
    report = sets_report(lib, terms)
    report = replace(report, containers=_containers(lib, options, terms))
    files = [file for cover_set in report.sets for file in cover_set.files]
    matching = items.read_rows(lib, matching_ids(lib, parse_query(terms))) if terms else None
    paths = None if matching is None else [row.path for row in matching]
    if options.json or not (options.path or options.by_artist or options.format is not None):
        report = _with_near_misses(lib, options, report, paths)
    lines = chain(
        set_lines(report),
        container_lines(report.containers),
        near_miss_lines(report, "beet coverid review"),
    )
    _print(lib, options, report, files, artist_lines(report) if options.by_artist else lines)
    if not files:
        _explain_nothing(lib, "cover sets", terms)
    if missing := [file.path for file in files if not file.info.size_bytes]:
        warn(
            f"{counted(len(missing), 'listed file')} cannot be found, such as {missing[0]}:"
            " connect the drive or, if the music was deleted, run `beet update`"
        )
    playlists.write(report, all_sets=not terms)
    if options.html:
        from coverid_core.library import web_page

        with open_session(lib, options) as session:
            write_output(options.html, web_page(session, report, paths))


def coverdups(lib: Library, options: Values, terms: list[str]) -> None:
    _check(lib, options, [options.html])
    report, left_out = duplicates_report(lib, terms, partial(_judged, lib, options))
    if any(file.spare for copies in report.duplicates for file in copies):
        from coverid_core.cleanup.actions import with_spare_albums

        with open_session(lib, options) as session:
            report = with_spare_albums(session, report)
    images = [each for each in _containers(lib, options, terms) if each.same_as_tracks]
    report = with_containers(report, images)
    files = [file for copies in report.duplicates for file in copies]
    _print(lib, options, report, files, duplicate_lines(report))
    warn_of_files("left out", left_out, "beet coverid status")
    if not files and not images:
        _explain_nothing(lib, "duplicates", terms)
    if options.html:
        from coverid_core.library import web_page

        with open_session(lib, options) as session:
            write_output(options.html, web_page(session, report, paths=()))


def _with_near_misses(
    lib: Library, options: Values, report: Report, paths: Sequence[str] | None
) -> Report:
    """The sets come from the fields, and are listed even if the cache cannot be read."""
    from coverid_core.library import near_misses

    try:
        with open_session(lib, options) as session:
            if session.config.cache_path.exists():
                return replace(report, near_misses=near_misses(session, paths))
    except StorageError as error:
        warn(f"near misses are left out: {error}")
    return report


def _containers(lib: Library, options: Values, terms: Sequence[str]) -> tuple[Container, ...]:
    """Those that match the query, or in which the song of a matching track is played."""
    ids = set(items.read_field(lib, CONTAINER))
    if ids and terms:
        holders = ContainersOf("containers_of", shlex.join(terms))
        ids &= {*matching_ids(lib, parse_query(terms)), *matching_ids(lib, holders)}
    if not ids:
        return ()  # and the cache stays closed
    from coverid_core.library.tracklist import list_containers

    try:
        with open_session(lib, options) as session:
            return list_containers(session, [row.path for row in items.read_rows(lib, ids)])
    except StorageError as error:
        warn(f"containers are left out: {error}")
        return ()


def _check(lib: Library, options: Values, targets: Sequence[str | None]) -> None:
    if options.json + options.path + (options.format is not None) > 1:
        raise UsageError("choose one of --json, --path and --format")
    taken = [str(lib.path)]
    for target in filter(None, targets):
        check_target(target, taken)
        taken.append(target)


def _print(
    lib: Library, options: Values, report: Report, files: Sequence[File], lines: Iterable[str]
) -> None:
    if options.json:
        show([report_json(report)])
    elif options.path:
        show(printable(file.path) for file in files)
    elif options.format is not None:
        show(_formatted(lib, files, options.format))
    else:
        show(lines)


def _formatted(lib: Library, files: Sequence[File], template: str) -> Iterator[str]:
    by_id = items_by_id(lib, [file.item_id for file in files if file.item_id])
    for file in files:
        if file.item_id in by_id:
            line = format(by_id[file.item_id], template.translate(_HIDE_LAYOUT))
            yield printable(line).translate(_SHOW_LAYOUT)


def _explain_nothing(lib: Library, what: str, terms: Sequence[str]) -> None:
    if not items.read_field(lib, RECORDING):
        warn("nothing has been analysed yet: run `beet coverid scan`")
    else:
        warn(f"no {what}{' match the query' if terms else ' were found'}")


def _judged(lib: Library, options: Values, files: list[File]) -> list[File]:
    """People delete files by this list, so say when it may be out of date."""
    from coverid_core.library.copies import judged_files

    try:
        with open_session(lib, options) as session:
            status = session.catalogue.status(file.path for file in files)
            if changed := len(files) - len(status.analysed):
                warn(
                    f"{counted(changed, 'file')} may have changed since the last scan:"
                    " run `beet coverid scan` before you delete anything"
                )
            return judged_files(session.catalogue, files)
    except StorageError as error:
        warn(f"{error}; the copies were not compared, so none is shown as spare")
        return files
