"""``tracklist``, which changes nothing in the library."""

from __future__ import annotations

from coverid_core.api import path_text
from coverid_core.cleanup.splitting import apply_split, plan_split
from coverid_core.commands.console import show, warn
from coverid_core.commands.front_end import FrontEnd, Options
from coverid_core.library.tracklist import list_songs
from coverid_core.reports import counted, cue_sheet, to_json, write_output
from coverid_core.reports.model import Container
from coverid_core.reports.tracklist import (
    part_lines,
    split_record,
    tracklist_lines,
    tracklist_record,
)


def tracklist(front: FrontEnd, options: Options, words: list[str]) -> None:
    path = front.track(words).path
    folder = None if options.split is None else path_text(options.split)
    front.check_outputs([options.cue], [path])
    front.library.catalogue.track_of(path)  # fail before a long scan
    is_ready = front.make_ready()
    found = list_songs(front.library, path)
    record = tracklist_record(found)
    if not options.json:
        show(tracklist_lines(found))
        if is_ready and not found.songs:
            warn(f"found none of your songs in {found.file.path}")
    if folder is not None:
        record["split"] = _split(front, options, found, folder)
    if options.json:
        show([to_json(record)])
    if options.cue and not options.pretend:
        write_output(options.cue, cue_sheet(found, options.cue))


def _split(front: FrontEnd, options: Options, found: Container, folder: str) -> dict[str, object]:
    split = plan_split(found, folder)
    tracks = counted(len(split.parts), "track")
    if not options.json:
        show(["", f"{'Would write' if options.pretend else 'Writing'} {tracks}:"])
        show(part_lines(split.parts))
    batch = None if options.pretend else apply_split(front.library, split)
    if batch and not options.json:
        show([f"Wrote {tracks}. `{front.program} restore {batch}` takes them away again."])
    return split_record(split.parts, batch)
