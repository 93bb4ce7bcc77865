"""The importer's choice to replace the old copies of an album, keeping their history."""

from __future__ import annotations

import os
from collections.abc import Collection
from functools import partial
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from beets import ui
from beets.library import Library

if TYPE_CHECKING:
    from beets.importer import Action, ImportSession, ImportTask
    from beets.util import PromptChoice

    from beetsplug.coverid.session import Session
    from coverid_core.reports.model import Lookup


class Upgrading:
    """Beets passes each method but `consider` the arguments of the event of its name."""

    def __init__(self) -> None:
        self._old: WeakKeyDictionary[ImportTask, frozenset[str]] = WeakKeyDictionary()
        self._sure_of_match: WeakKeyDictionary[ImportTask, bool] = WeakKeyDictionary()
        self._chosen: list[ImportTask] = []
        self._imported: list[tuple[frozenset[str], list[int]]] = []

    def consider(self, library: Session, task: ImportTask, lookups: Collection[Lookup]) -> None:
        from beets.autotag import Recommendation

        from beetsplug.coverid.output import say
        from coverid_core.cleanup.upgrade import offer_upgrade

        old, warnings = offer_upgrade(library.cleanup, lookups)
        for warning in warnings:
            say(f"coverid: {warning}")
        if old:
            self._old[task] = old
            is_strong = task.rec is Recommendation.strong
            self._sure_of_match[task] = is_strong
            if is_strong:  # beets would not ask, and its own "Remove old" keeps no history
                task.rec = Recommendation.medium

    def before_choose_candidate(
        self, session: ImportSession, task: ImportTask
    ) -> list[PromptChoice]:
        from beets.util import PromptChoice

        if task not in self._old or task in self._chosen:
            return []
        return [PromptChoice("h", "replace, keeping History", self._choose)]

    def import_task_choice(self, session: ImportSession, task: ImportTask) -> None:
        if task in self._chosen and self._sure_of_match[task] and task.candidates:
            task.set_choice(task.candidates[0])

    def import_task_files(self, session: ImportSession, task: ImportTask) -> None:
        if task in self._chosen:
            self._imported.append((self._old[task], [i.id for i in task.imported_items() if i.id]))

    def cli_exit(self, lib: Library) -> None:
        """By now the newcomers have been matched, and nothing else writes to them."""
        imported, self._imported, self._chosen = self._imported, [], []
        for old, ids in imported:
            _replace(lib, old, ids)

    def _choose(self, session: ImportSession, task: ImportTask) -> Action | None:
        from beets.importer import Action

        self._chosen.append(task)
        vars(task)["find_duplicates"] = lambda lib: []  # this has answered beets' own question
        if self._sure_of_match[task] or not task.candidates:
            return Action.ASIS  # a choice cannot return a match: `import_task_choice` sets that
        ui.print_("coverid: the old copies will be replaced. Now choose the tags.")
        return None


def _replace(lib: Library, old: Collection[str], ids: list[int]) -> None:
    from beetsplug.coverid.config import read_config
    from beetsplug.coverid.output import warn
    from beetsplug.coverid.session import Session
    from coverid_core.cleanup.upgrade import upgrade
    from coverid_core.commands.console import show
    from coverid_core.errors import CoveridError
    from coverid_core.reports.cleanup_output import applied_output

    try:
        with Session(lib, read_config(lib), write=ui.should_write()) as session:
            session.take_in(set(ids))
            new = session.paths_of_ids(ids).values()
            applied = upgrade(session, old, new, partial(_destinations, lib, ids))
    except CoveridError as error:
        warn(f"{error}; both copies are in the library, for `beet coverid dedupe`")
    else:
        show(applied_output(applied, "beet coverid", as_json=False))


def _destinations(lib: Library, ids: list[int]) -> dict[str, str]:
    """None if the import leaves files where they are."""
    if not ui.should_move():
        return {}
    lib._memotable.clear()  # %aunique remembers the album that has gone
    items = filter(None, map(lib.get_item, ids))
    return {os.fsdecode(item.path): os.fsdecode(item.destination()) for item in items}
