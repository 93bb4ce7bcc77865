"""``beet coverid clear``."""

from __future__ import annotations

from collections.abc import Sequence

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.fields import AWAITS_TAGS, FIELDS, PENDING, SET
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.beets_db.notices import send_change_notices
from beetsplug.coverid.commands.front_end import BeetsFrontEnd
from beetsplug.coverid.session import Session
from beetsplug.coverid.tagging import file_tags
from beetsplug.coverid.tagging.publishing import clear_up_drafts, exclusively, writable
from coverid_core.commands.console import say, warn, warn_of_files
from coverid_core.commands.front_end import Options
from coverid_core.files.replacing import find_drafts
from coverid_core.reports import counted


def clear(front: BeetsFrontEnd, options: Options, terms: list[str]) -> None:
    lib, write, rows, session = front.lib, front.write, front.rows(terms), front.library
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
