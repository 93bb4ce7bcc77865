"""Ahead of the importer's choice: what the library has already, and an offer of its tags."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import beets
from beets.library import Library

if TYPE_CHECKING:
    from beets.importer import Action, ImportSession, ImportTask
    from beets.util import PromptChoice

    from beetsplug.coverid.session import Session

InSession = Callable[[Library, Callable[["Session"], None]], None]
"""Runs some work with the command's session, and turns its failure into a warning."""


class BeforeImport:
    """Beets passes each public method the arguments of the event of its name."""

    def __init__(self, in_session: InSession) -> None:
        self._in_session = in_session
        self._donors: WeakKeyDictionary[ImportTask, dict[str, int]] = WeakKeyDictionary()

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
            from coverid_core.errors import UnusableFileError
            from coverid_core.library import look_up_all, tag_donors

            if not library.config.cache_path.exists():
                return
            # Files that cannot be used are reported when they have been imported.
            with suppress(UnusableFileError):
                arrivals = look_up_all(library, list(titles))
                if arrivals.owned or arrivals.versions:
                    say(f"coverid: {arrivals.summary}")
                donors = tag_donors(arrivals.lookups, titles)
                self._donors[task] = {path: each.item_id or 0 for path, each in donors.items()}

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

        from coverid_core.cleanup.inheritance import descriptive

        for item in task.items:
            if donor := session.lib.get_item(self._donors[task].get(os.fsdecode(item.path), 0)):
                item.update(descriptive(dict(item), {key: donor[key] for key in donor._fields}))
        return Action.ASIS
