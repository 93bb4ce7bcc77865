"""``beet coverid tracklist``, which changes nothing in the library."""

from __future__ import annotations

import os
from optparse import Values

from beets.library import Library

from beetsplug.coverid.commands.running import one_recording, open_session
from beetsplug.coverid.output import show, warn
from coverid_core.errors import UsageError
from coverid_core.library.tracklist import list_songs
from coverid_core.reports import (
    check_target,
    cue_sheet,
    to_json,
    tracklist_lines,
    tracklist_record,
    write_output,
)


def tracklist(lib: Library, options: Values, terms: list[str]) -> None:
    if not terms:
        raise UsageError("expected a file or a query, not nothing")
    if len(terms) == 1 and os.path.isfile(terms[0]):
        path = terms[0]
    else:
        path = one_recording(lib, terms).path
    if options.cue:
        check_target(options.cue, [path, str(lib.path)])
    with open_session(lib, options) as session:
        found = list_songs(session, path)
        scanned = bool(found.songs or session.catalogue.paths())
    show([to_json(tracklist_record(found))] if options.json else tracklist_lines(found))
    if not scanned:
        warn("nothing has been analysed yet: run `beet coverid scan`")
    elif not found.songs and not options.json:
        warn(f"found no song of the library in {found.file.path}")
    if options.cue:
        write_output(options.cue, cue_sheet(found, options.cue))
