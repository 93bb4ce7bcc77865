"""List the songs in a concert, a mix or an album image."""

from __future__ import annotations

import argparse

from coverid_core.api import path_text
from coverid_core.audio.discover import absolute_path
from coverid_core.cli.console import show, warn
from coverid_core.cli.options import add_library_options, check_outputs, folders_from
from coverid_core.errors import CoveridError
from coverid_core.reports import cue_sheet, to_json, tracklist_lines, tracklist_record, write_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the long file")
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a folder or a file of songs")
    parser.add_argument("--cue", metavar="FILE", help="write a cue sheet")
    add_library_options(parser)


def run(options: argparse.Namespace) -> None:
    from coverid_core.library.tracklist import list_songs

    check_outputs(options, [options.cue], [options.file, *options.paths])
    with folders_from(options, options.paths) as folders:
        folders.catalogue.track_of(absolute_path(path_text(options.file)))  # fail before the scan
        outcome, left_out = folders.scan()
        if outcome is None:
            raise CoveridError("; ".join(f"{path}: {why}" for path, why in left_out.items()))
        found = list_songs(folders, path_text(options.file))
    show([to_json(tracklist_record(found))] if options.json else tracklist_lines(found))
    if not found.songs and not options.json:
        warn(f"found none of these songs in {found.file.path}")
    if options.cue:
        write_output(options.cue, cue_sheet(found, options.cue))
