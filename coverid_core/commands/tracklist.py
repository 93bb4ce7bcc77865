"""``tracklist``, which changes nothing in the library."""

from __future__ import annotations

from coverid_core.commands.console import show, warn
from coverid_core.commands.front_end import FrontEnd, Options
from coverid_core.library.tracklist import list_songs
from coverid_core.reports import cue_sheet, to_json, tracklist_lines, tracklist_record, write_output


def tracklist(front: FrontEnd, options: Options, words: list[str]) -> None:
    path = front.track(words).path
    front.check_outputs([options.cue], [path])
    front.library.catalogue.track_of(path)  # fail before a long scan
    is_ready = front.make_ready()
    found = list_songs(front.library, path)
    show([to_json(tracklist_record(found))] if options.json else tracklist_lines(found))
    if is_ready and not found.songs and not options.json:
        warn(f"found none of your songs in {found.file.path}")
    if options.cue:
        write_output(options.cue, cue_sheet(found, options.cue))
