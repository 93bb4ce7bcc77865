"""Hears what other beets commands do to the library, and has the sets follow."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import beets
from beets import ui
from beets.library import Album, Item, LibModel, Library

from beetsplug.coverid.beets_db import notices
from beetsplug.coverid.beets_db.fields import AWAITS_MATCH, AWAITS_TRANSFER, PENDING, RECORDING
from beetsplug.coverid.sync.catch_up import Edits, catch_up, welcome
from beetsplug.coverid.tagging.beets_writes import tags_from_item

if TYPE_CHECKING:
    from beets.importer import ImportSession, ImportTask

    from beetsplug.coverid.session import Session
    from beetsplug.coverid.sync.background import Background

_FOLLOWER, _PROMPTS = "coverid follower", "coverid prompts"
_TRANSFERS = ("copy", "move", "link", "hardlink", "reflink")
_IMPORT_WAIT_SECONDS = 600.0
"""Our thread writes to the library too, and a backup that meets an import must not end it."""


class Listeners:
    """Beets passes each method the arguments of the event of its name."""

    def __init__(self) -> None:
        self._edits = Edits()
        self._threads: dict[str, Background] = {}

    def import_begin(self, session: ImportSession) -> None:
        self._edits.imported = not session.config["pretend"] and _auto()
        if self._edits.imported:
            from beetsplug.coverid.beets_db.writing import let_beets_wait

            let_beets_wait(session.lib, _IMPORT_WAIT_SECONDS)
            self._thread(session.lib, _FOLLOWER).submit(_load_code)

    def import_task_created(self, session: ImportSession, task: ImportTask) -> None:
        """Mark the items before beets stores them, so that no interruption leaves one unmarked."""
        for item in task.items or ():
            item[PENDING] = AWAITS_TRANSFER if _transfers(session) else AWAITS_MATCH

    def import_task_files(self, session: ImportSession, task: ImportTask) -> None:
        from beets.importer import Action

        if task.choice_flag is Action.ASIS and not _transfers(session):
            self._edits.sources.update(os.fsdecode(item.path) for item in task.imported_items())

    def album_imported(self, lib: Library, album: Album) -> None:
        self._imported(lib, {item.id for item in album.items() if item.id})

    def item_imported(self, lib: Library, item: Item) -> None:
        self._imported(lib, {item.id} if item.id else set())

    def database_change(self, lib: Library, model: LibModel) -> None:
        if isinstance(model, Item) and model.id and _analysed(model) and not notices.sending.get():
            self._edits.changed.add(model.id)

    def item_moved(self, item: Item, source: bytes, destination: bytes) -> None:
        if _analysed(item):
            self._edits.moved[os.fsdecode(source)] = os.fsdecode(destination)

    def item_removed(self, item: Item) -> None:
        self._edits.removed |= _analysed(item)

    def write(self, item: Item, path: bytes, tags: dict[str, Any]) -> None:
        """Whenever beets writes a file, our tags go along, and stale ones go away."""
        if not notices.sending.get():
            self._edits.wrote_tags = True
            tags.update(tags_from_item(item))

    def cli_exit(self, lib: Library) -> None:
        edits, self._edits = self._edits, Edits()
        if edits.changed or edits.moved or edits.removed or edits.imported:
            # `beet modify -W` shows only in that it writes nothing.
            write = ui.should_write() and (edits.wrote_tags or edits.removed or edits.imported)
            self._thread(lib, _FOLLOWER).submit(partial(catch_up, edits, write))
        while self._threads:
            self._threads.popitem()[1].finish()

    def in_session(self, lib: Library, work: Callable[[Session], None]) -> None:
        """For what a prompt needs. It does not wait for the arrivals that are being matched."""
        self._thread(lib, _PROMPTS).submit(work).wait()

    def _imported(self, lib: Library, ids: set[int]) -> None:
        """Beets calls this between two tasks, so it must return at once."""
        from beetsplug.coverid.beets_db import items

        edits = self._edits
        with self._thread(lib, _FOLLOWER).forgiving():
            items.store_values(
                lib, {id_: {PENDING: AWAITS_MATCH if _auto() else None} for id_ in ids}
            )
        if _auto():
            edits.arrived |= ids
            edits.unannounced.extend(ids)
            self._thread(lib, _FOLLOWER).submit(partial(welcome, edits))

    def _thread(self, lib: Library, name: str) -> Background:
        from beetsplug.coverid.sync.background import Background

        if name not in self._threads:
            self._threads[name] = Background(lib, name)
        return self._threads[name]


def _load_code(session: Session) -> None:
    """While beets reads the files, looks them up and copies them."""
    from coverid_core.analysis.file_reading import load_analysis_code

    load_analysis_code()


def _auto() -> bool:
    return bool(beets.config["coverid"]["auto"].get())


def _transfers(session: ImportSession) -> bool:
    return any(session.config[operation] for operation in _TRANSFERS)


def _analysed(item: Item) -> bool:
    # Not `get`, which would also fetch the album for a field that the item lacks.
    return item.get(RECORDING, with_album=False) is not None
