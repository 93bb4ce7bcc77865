"""``beet coverid lookup --take-tags``."""

from __future__ import annotations

from dataclasses import replace

from beets.library import Item

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.session import Session
from coverid_core.cleanup.inheritance import descriptive
from coverid_core.errors import CoveridError
from coverid_core.library import tag_donors, take_tags
from coverid_core.reports import Arrivals


def tag_from_duplicates(session: Session, arrivals: Arrivals) -> Arrivals:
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
