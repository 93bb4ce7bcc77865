"""Ahead of the importer's choice: what the library has already, and an offer of its tags."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import beets
from beets.library import Item, Library

if TYPE_CHECKING:
    from beets.importer import Action, ImportSession, ImportTask
    from beets.util import PromptChoice

    from beetsplug.coverid.session import Session
    from coverid_core.reports.arrivals import Donor

InSession = Callable[[Library, Callable[["Session"], None]], None]
"""Runs some work with the command's session, and turns its failure into a warning."""


class BeforeImport:
    """Beets passes each public method the arguments of the event of its name."""

    def __init__(self, in_session: InSession, on_lookups: Callable[..., None]) -> None:
        """`on_lookups` is given the session, the task and what was found of its files."""
        self._in_session, self._on_lookups = in_session, on_lookups
        self._donors: WeakKeyDictionary[ImportTask, dict[str, Donor]] = WeakKeyDictionary()

    def import_task_created(self, session: ImportSession, task: ImportTask) -> list[Any] | None:
        """Pass over the quarantine whatever `ignore` says, unless it is what was asked for."""
        from coverid_core.audio import in_quarantine

        if not task.toppath or in_quarantine(os.fsdecode(task.toppath)):
            return None
        return [] if any(in_quarantine(os.fsdecode(i.path)) for i in task.items or ()) else None

    def import_task_before_choice(self, session: ImportSession, task: ImportTask) -> None:
        if task in self._donors or session.config["quiet"] or not beets.config["coverid"]["auto"]:
            return
        self._donors[task] = {}
        titles = {os.fsdecode(item.path): item.title for item in task.items}

        def look(library: Session) -> None:
            from beetsplug.coverid.output import say
            from coverid_core.cleanup.naming import donors_for
            from coverid_core.errors import UnusableFileError
            from coverid_core.library import look_up_all

            if not library.config.cache_path.exists():
                return
            # Files that cannot be used are reported when they have been imported.
            with suppress(UnusableFileError):
                arrivals = look_up_all(library, list(titles))
                if arrivals.owned or arrivals.versions:
                    say(f"coverid: {arrivals.summary}")
                self._on_lookups(library, task, arrivals.lookups)
                for path, donor in donors_for(arrivals.lookups, titles).items():
                    if not isinstance(donor, str):
                        self._donors[task][path] = donor
                        say(f"coverid: {os.path.basename(path)} can be named {donor}")

        self._in_session(session.lib, look)

    def before_choose_candidate(
        self, session: ImportSession, task: ImportTask
    ) -> list[PromptChoice]:
        from beets.util import PromptChoice

        self.import_task_before_choice(session, task)  # beets sends that for albums only
        if not self._donors.get(task):
            return []
        return [PromptChoice("l", "tags from Library", self._take_tags)]

    def _take_tags(self, session: ImportSession, task: ImportTask) -> Action:
        from beets.importer import Action

        from coverid_core.cleanup.naming import fields_from

        for item in task.items:
            donor = self._donors[task].get(os.fsdecode(item.path))
            if donor and (theirs := session.lib.get_item(donor.entry.item_id or 0)):
                new = fields_from(donor, _as_stored(item), _as_stored(theirs))
                item.update({name: item._type(name).from_sql(value) for name, value in new.items()})
        return Action.ASIS


def _as_stored(item: Item) -> dict[str, Any]:
    return {name: item._type(name).to_sql(item[name]) for name in item.keys(with_album=False)}
