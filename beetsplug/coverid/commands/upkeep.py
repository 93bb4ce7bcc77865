"""``beet coverid status``, ``prune`` and ``clear``."""

from __future__ import annotations

from collections.abc import Sequence
from optparse import Values

from beets import ui
from beets.library import Library

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.fields import AWAITS_TAGS, FIELDS, PENDING, SET
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.beets_db.notices import send_change_notices
from beetsplug.coverid.commands.running import expect, open_session, selected_rows
from beetsplug.coverid.output import say, show, warn, warn_of_files
from beetsplug.coverid.session import Session
from beetsplug.coverid.tagging import file_tags
from beetsplug.coverid.tagging.publishing import clear_up_drafts, exclusively, writable
from coverid_core.reports import counted, disk_space, skipped_files, to_json
from coverid_core.tags.drafts import find_drafts


def status(lib: Library, options: Values, arguments: list[str]) -> None:
    expect(arguments, [0], "no arguments")
    with open_session(lib, options) as session:
        found = session.catalogue.status(items.read_paths(lib).values())
    cache = str(session.config.cache_path)
    untagged = sum(mark == AWAITS_TAGS for mark in items.read_field(lib, PENDING).values())
    if options.json:
        record = {
            "analysed": len(found.analysed),
            "pending": len(found.pending),
            "skipped": skipped_files(found.skipped),
            "untagged": untagged,
            "cache": {"path": cache, "tracks": found.cached_tracks, "bytes": found.cache_bytes},
        }
        show([to_json(record)])
        return
    say(f"analysed  {len(found.analysed):,}")
    say(f"pending   {len(found.pending):,}{' (run `beet coverid scan`)' if found.pending else ''}")
    say(f"skipped   {len(found.skipped):,}")
    for path, reason in sorted(found.skipped.items()):
        say(f"  {path}: {reason}")
    if untagged:
        say(f"untagged  {untagged:,} (`beet coverid scan -w` writes their tags)")
    size = f"{disk_space(found.cache_bytes)} for {counted(found.cached_tracks, 'track')}"
    say(f"cache     {size}, in {cache}")


def prune(lib: Library, options: Values, arguments: list[str]) -> None:
    expect(arguments, [0], "no arguments")
    with open_session(lib, options) as session:
        dropped, outcome = session.catalogue.prune(items.read_paths(lib).values())
        session.publish(outcome)
    say(f"Dropped {counted(dropped, 'track')} from the cache.")


def clear(lib: Library, options: Values, terms: list[str]) -> None:
    rows = selected_rows(lib, terms)
    write = ui.should_write(options.write)
    with open_session(lib, options) as session:
        tagged = writable(_tagged(session, rows), session.config, "clear") if write else []
        values = items.read_values(lib)
        marked = [row.id for row in rows if row.id in values]
        if options.pretend:
            for row in tagged:
                say(f"would remove the tags of {row.path}")
            say(f"Would clear {counted(len(marked), 'track')} and {counted(len(tagged), 'file')}.")
            return
        clear_up_drafts(find_drafts(row.path for row in rows), session.config)
        failed = {}
        with exclusively(session.config.lock_path):
            in_sets = [id_ for id_ in marked if SET in values[id_]]
            send_change_notices(lib, in_sets)
            items.store_values(lib, {id_: dict.fromkeys((*FIELDS, PENDING)) for id_ in marked})
            send_change_notices(lib, in_sets)
            for row in tagged:
                try:
                    file_tags.retag(lib, row, {})
                except file_tags.TAG_ERRORS as error:
                    failed[row.path] = file_tags.reason_for(error)
    warn_of_files("could not remove the tags of", failed, "beet coverid clear -w -p")
    say(
        f"Cleared {counted(len(marked), 'track')} and {counted(len(tagged) - len(failed), 'file')}."
    )
    if not write and any(values[id_].get(PENDING) != AWAITS_TAGS for id_ in in_sets):
        warn("the files keep their tags; `beet coverid clear -w` removes those too")


def _tagged(session: Session, rows: Sequence[Row]) -> list[Row]:
    """Every file is read, as a tag may have come from another library."""
    tagged = []
    for done, row in enumerate(rows, start=1):
        found = file_tags.tags_if_readable(row.path)
        if found and file_tags.changes_for(row, found, {}):
            tagged.append(row)
        session.progress("Reading tags", done, len(rows))
    return tagged
