"""``beet coverid lookup``: what the library has of files, folders or the tracks of a query."""

from __future__ import annotations

import os
from dataclasses import replace
from optparse import Values

from beets.library import Item, Library

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.commands.running import open_session, selected_rows
from beetsplug.coverid.output import show, warn, warn_of_files
from beetsplug.coverid.session import Session
from coverid_core.audio import is_supported
from coverid_core.cleanup.inheritance import descriptive
from coverid_core.errors import CoveridError, UsageError
from coverid_core.library import look_up_all, tag_donors, take_tags
from coverid_core.reports import Arrivals, arrivals_output


def lookup(lib: Library, options: Values, arguments: list[str]) -> None:
    if not any(arguments):
        raise UsageError("expected files, folders or a query, not nothing")
    are_paths = all(os.path.exists(word) or _is_file_name(word) for word in arguments)
    paths = arguments if are_paths else [row.path for row in selected_rows(lib, arguments)]
    one_file = are_paths and len(paths) == 1 and not os.path.isdir(paths[0])
    with open_session(lib, options) as session:
        arrivals = look_up_all(session, paths)
        warn_of_files("skipped", arrivals.skipped, "beet coverid lookup --json")
        if options.take_tags:
            arrivals = _tag_from_duplicates(session, arrivals)
        matched = any(lookup.matches or lookup.played_in for lookup in arrivals.lookups)
        scanned = matched or bool(session.catalogue.paths())
    show(arrivals_output(arrivals, as_json=options.json, one_file=one_file))
    warn_of_files("could not tag", arrivals.untaggable, "beet coverid lookup --take-tags")
    if not scanned:
        warn("nothing has been analysed yet: run `beet coverid scan`")
    elif one_file and not options.json:
        path = arrivals.lookups[0].path
        warn(arrivals.summary if matched else f"the library has no version of {path}")


def _is_file_name(word: str) -> bool:
    """A file that is missing must be reported as that, and not tried as a query."""
    return is_supported(word) and ":" not in word


def _tag_from_duplicates(session: Session, arrivals: Arrivals) -> Arrivals:
    """The tags come from beets' fields. A track of the library gets the fields too."""
    lib = session.lib
    rows = {row.path: row for row in items.rows_at(lib, [each.path for each in arrivals.lookups])}
    donors = tag_donors(arrivals.lookups, {path: row.title for path, row in rows.items()})
    tagged, untaggable = {}, {}
    for path, entry in donors.items():
        if not (donor := lib.get_item(entry.item_id or 0)):
            continue
        tags = {key: donor[key] for key in Item._fields}
        if path in rows and (item := lib.get_item(rows[path].id)):
            item.update(descriptive(dict(item), tags))
            item.store()
            tagged[path] = entry.path
        try:
            if session.write or path not in rows:
                take_tags(path, tags)
            tagged[path] = entry.path
        except CoveridError as error:
            untaggable[path] = str(error)
    return replace(arrivals, tagged=tagged, untaggable=untaggable)
