"""Hears what other beets commands do to the library, and has the sets follow."""

from __future__ import annotations

import contextvars
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import beets
from beets import logging, ui
from beets.library import Album, Item, LibModel, Library

from beetsplug.coverid.beets_db import notices
from beetsplug.coverid.beets_db.fields import AWAITS_MATCH, AWAITS_TRANSFER, PENDING, RECORDING
from beetsplug.coverid.tagging.beets_writes import tags_from_item

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

    from beets.importer import ImportSession, ImportTask

    from beetsplug.coverid.session import Session
    from beetsplug.coverid.sync.catch_up import CatchUp

_TRANSFERS = ("copy", "move", "link", "hardlink", "reflink")
_IMPORT_WAIT_SECONDS = 600.0
"""Analysis makes an import long, and a backup that meets it must not end it."""


@dataclass
class Edits:
    """What the running command has done to tracks that were analysed."""

    changed: set[int] = field(default_factory=set)
    moved: dict[str, str] = field(default_factory=dict)
    removed: bool = False
    wrote_tags: bool = False
    imported: bool = False
    sources: set[str] = field(default_factory=set)
    """Files that were imported as they are and where they are. Beets does not write those."""


class Listeners:
    """Beets passes each method the arguments of the event of its name."""

    def __init__(self) -> None:
        self._edits = Edits()
        self._follower: CatchUp | None = None
        self._thread: ThreadPoolExecutor | None = None
        self._gave_up = False

    def import_begin(self, session: ImportSession) -> None:
        self._edits.imported = not session.config["pretend"] and _auto()
        if self._edits.imported:
            from beetsplug.coverid.beets_db.writing import let_beets_wait

            let_beets_wait(session.lib, _IMPORT_WAIT_SECONDS)
            self._worker().submit(_load_code)  # a failure shows when the code is needed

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
            self._run(lib, lambda follower: follower.catch_up(edits, write=write))
        if self._thread:
            if self._follower:
                self._thread.submit(self._follower.close)
            self._thread.shutdown()
        self._follower, self._thread, self._gave_up = None, None, False

    def in_session(self, lib: Library, work: Callable[[Session], None]) -> None:
        self._run(lib, lambda follower: follower.lend_session(work))

    def _imported(self, lib: Library, ids: set[int]) -> None:
        if _auto():
            edits, write = self._edits, ui.should_write()
            self._run(lib, lambda follower: follower.welcome(ids, edits, write=write))
            self._edits.changed -= ids
        else:
            self._run(lib, lambda follower: follower.unmark(ids))

    def _run(self, lib: Library, work: Callable[[CatchUp], None]) -> None:
        """Wait for `work`, on the one thread that may use the follower's databases."""
        if not self._gave_up:
            self._worker().submit(contextvars.copy_context().run, self._attempt, lib, work).result()

    def _worker(self) -> ThreadPoolExecutor:
        from concurrent.futures import ThreadPoolExecutor

        self._thread = self._thread or ThreadPoolExecutor(1, "coverid")
        return self._thread

    def _attempt(self, lib: Library, work: Callable[[CatchUp], None]) -> None:
        from beetsplug.coverid.output import warn
        from coverid_core.errors import CoveridError
        from coverid_core.library import fewer_full_collections

        try:
            with fewer_full_collections():
                from beetsplug.coverid.sync.catch_up import CatchUp

                self._follower = self._follower or CatchUp(lib)
                work(self._follower)
        except Exception as error:  # nothing of ours may stop another command halfway
            logging.getLogger("beets").debug("coverid failed", exc_info=True)
            self._gave_up = isinstance(error, CoveridError | ImportError)
            cause = str(error) if isinstance(error, CoveridError) else repr(error)
            warn(f"{cause}; `beet coverid scan` will make up for what was left undone")


def _load_code() -> None:
    """While beets reads the files, looks them up and copies them."""
    from coverid_core.library import fewer_full_collections

    with fewer_full_collections():
        from beetsplug.coverid.sync import catch_up  # noqa: F401
        from coverid_core.analysis.file_reading import load_analysis_code

        load_analysis_code()


def _auto() -> bool:
    return bool(beets.config["coverid"]["auto"].get())


def _transfers(session: ImportSession) -> bool:
    return any(session.config[operation] for operation in _TRANSFERS)


def _analysed(item: Item) -> bool:
    # Not `get`, which would also fetch the album for a field that the item lacks.
    return item.get(RECORDING, with_album=False) is not None
