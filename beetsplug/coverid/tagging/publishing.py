"""Copies what the catalogue found to the fields of the items, and from there to their files."""

from __future__ import annotations

import os
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from beets import ui
from beets.library import Library
from beets.util import syspath
from filelock import FileLock

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.fields import (
    AWAITS_TAGS,
    AWAITS_TRANSFER,
    FIELDS,
    PENDING,
    RECORDING,
    SET,
    Values,
)
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.beets_db.notices import send_change_notices
from beetsplug.coverid.cleanup_host import BeetsHost
from beetsplug.coverid.config import Config
from beetsplug.coverid.output import warn
from beetsplug.coverid.tagging import file_tags
from beetsplug.coverid.tagging.field_values import wanted_values
from coverid_core import __version__
from coverid_core.errors import StorageError
from coverid_core.files.replacing import remove_drafts
from coverid_core.library import Catalogue
from coverid_core.library.engine import Done, Stage
from coverid_core.reports import counted
from coverid_core.store.queue import PUBLISH
from coverid_core.tags.names import Tags
from coverid_core.types import Progress


class Change(NamedTuple):
    row: Row
    before: Values
    after: Values


@dataclass
class Published:
    changes: dict[int, Change] = field(default_factory=dict)
    """The items whose fields are not what they were."""
    behind: set[int] = field(default_factory=set)
    """The items whose files have other tags than their fields call for."""
    written: dict[int, str] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)


@contextmanager
def exclusively(lock_path: Path) -> Iterator[None]:
    """Keep other coverid processes from the fields and the files."""
    lock = FileLock(lock_path)
    try:
        lock.acquire()
    except OSError as error:
        raise StorageError(f"cannot lock {lock_path}: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


class Publisher:
    """The last stage of the queue sets the fields. Files are tagged when a command asks for it."""

    def __init__(self, lib: Library, config: Config, progress: Progress) -> None:
        self._lib, self._config, self._progress = lib, config, progress
        self.published = Published()
        self.pretends = False
        self.rereads: Container[str] = ()
        """The paths whose tags are read, even if nothing suggests that they have changed."""

    def stage(self, catalogue: Catalogue) -> Stage:
        return Stage(
            PUBLISH,
            partial(self._store, catalogue),
            version=lambda: f"{__version__} {self._config.standard_tags}",
            everything=catalogue.holdings.paths,
            whole=True,
        )

    def write(self, in_use: Container[str]) -> None:
        """Bring the files that are behind up to date."""
        published = self.published
        rows = writable(items.read_rows(self._lib, published.behind), self._config, "scan")
        for done, row in enumerate(rows):
            self._progress("Writing tags", done, len(rows))
            if row.path in in_use:
                continue
            with exclusively(self._config.lock_path):
                values = items.read_values(self._lib, [row.id])[row.id]
                if values.get(PENDING) != AWAITS_TAGS:
                    continue  # removed, or done by another process
                try:
                    if file_tags.retag(self._lib, row, values):
                        published.written[row.id] = row.path
                except file_tags.TAG_ERRORS as error:
                    published.failed[row.path] = file_tags.reason_for(error)
                else:
                    items.store_values(self._lib, {row.id: {PENDING: None}})
        self._progress("Writing tags", len(rows), len(rows))

    def _store(self, catalogue: Catalogue, paths: set[str]) -> Done:
        """Set the fields that changed, and mark the items whose tags have fallen behind."""
        lib, placements = self._lib, catalogue.placements(paths)
        unusable = catalogue.unusable(paths)
        rows = {row.id: row for row in items.rows_at(lib, placements.keys() | unusable)}
        placed = (row for row in rows.values() if row.path in placements)
        wanted: dict[int, Values] = {id_: {} for id_ in rows}
        host = BeetsHost(lib, self._config, catalogue, write=ui.should_write())
        wanted |= wanted_values(lib, host, placed, placements, self._config.standard_tags)
        rows |= {row.id: row for row in items.read_rows(lib, wanted.keys() - rows.keys())}
        current = items.read_values(lib, rows)
        suspects = [
            row
            for id_, row in rows.items()
            if _may_be_behind(row, current[id_], wanted[id_])
            or row.path in unusable
            or row.path in self.rereads
        ]
        found = self._read_tags(suspects)  # may take minutes, so before the lock
        with exclusively(self._config.lock_path):
            current = items.read_values(lib, rows)
            newcomers = {
                id_
                for id_, row in rows.items()
                if row.path in placements and placements[row.path].track in catalogue.newcomers
            }
            unproven = self._unproven(wanted, current, newcomers)
            for id_ in unproven:
                del wanted[id_][RECORDING]
            updates = {
                id_: cells
                for id_, row in rows.items()
                if (cells := self._update(row, current[id_], wanted[id_], found))
            }
            if self.pretends:
                return Done(failed=paths)
            noticeable = _noticeable(updates, current, wanted)
            # A playlist is redone if an item matches it, so leaving one shows only before.
            send_change_notices(lib, noticeable)
            items.store_values(lib, updates)
            send_change_notices(lib, noticeable)
            catalogue.holdings.put_field_stamps(items.read_stamps(lib, rows).fields)
        return Done(failed={rows[id_].path for id_ in unproven})

    def _read_tags(self, rows: Sequence[Row]) -> dict[int, Tags | None]:
        found = {}
        for done, row in enumerate(rows):
            self._progress("Reading tags", done, len(rows))
            found[row.id] = file_tags.tags_if_readable(row.path)
        self._progress("Reading tags", len(rows), len(rows))
        return found

    def _unproven(
        self, wanted: Mapping[int, Values], current: Mapping[int, Values], newcomers: Container[int]
    ) -> set[int]:
        """The items that would come to share a recording id with one they were not compared with.

        A track that the cache has forgotten seems to have left the library, so a mere edit of it
        can inherit its id. A scan of both settles whether they are duplicates.
        """
        claims = {
            id_: values[RECORDING]
            for id_, values in wanted.items()
            if RECORDING in values
            # A newcomer may claim the id that its item had, but for other audio.
            and (current[id_].get(RECORDING) != values[RECORDING] or id_ in newcomers)
        }
        if not claims:
            return set()
        outsiders = items.ids_with(self._lib, RECORDING, claims.values()) - wanted.keys()
        taken = {own.get(RECORDING) for own in items.read_values(self._lib, outsiders).values()}
        return {id_ for id_, recording in claims.items() if recording in taken}

    def _update(
        self, row: Row, current: Values, after: Values, found: Mapping[int, Tags | None]
    ) -> dict[str, str | None]:
        """The cells of one item that must change. ``found`` has the tags that were read."""
        before, mark, changes = _fields(current), current.get(PENDING), self.published.changes
        if before != after:
            first = changes[row.id].before if row.id in changes else before
            changes[row.id] = Change(row, first, after)
        if mark != AWAITS_TRANSFER or items.is_in_music_folder(self._lib, row.path):
            if row.id in found:
                mark = AWAITS_TAGS if _behind(row, found[row.id], before, after, mark) else None
            if mark == AWAITS_TAGS and (row.id in found or before != after):
                self.published.behind.add(row.id)
        if before == after and mark == current.get(PENDING):
            return {}
        # The mark first: beets commits half a transaction if it is interrupted.
        cells = {PENDING: mark} | {key: after.get(key) for key in FIELDS}
        return {key: value for key, value in cells.items() if current.get(key) != value}


def writable(rows: Sequence[Row], config: Config, action: str) -> list[Row]:
    """Those of `rows` whose files are ours to write: a link may be to a seeded torrent."""
    kept = [row for row in rows if config.write_links or not file_tags.is_link(row.path)]
    if links := len(rows) - len(kept):
        warn(
            f"left the tags of {counted(links, 'linked file')} alone;"
            f" `beet coverid {action} -w` writes through symbolic links"
        )
    return kept


def clear_up_drafts(found: Sequence[str], config: Config) -> None:
    """Remove what `find_drafts` has found: the drafts that a killed process left."""
    if found:
        with exclusively(config.lock_path):  # so none of them is one that we are writing
            for path in remove_drafts(found):
                warn(
                    f"tagging was cut short; {path} is a whole copy of the file that it is named"
                    " after, which may be damaged: copy it over that file, then delete it"
                )


def _fields(values: Values) -> Values:
    return {key: value for key, value in values.items() if key != PENDING}


def _behind(row: Row, found: Tags | None, before: Values, after: Values, mark: str | None) -> bool:
    if found is None:
        return SET in before or SET in after or mark == AWAITS_TAGS
    return bool(file_tags.changes_for(row, found, after))


def _may_be_behind(row: Row, current: Values, wanted: Values) -> bool:
    """Whether the fields change, the item is new, or another program has written the file."""
    if _fields(current) != wanted or current.get(PENDING) not in (None, AWAITS_TAGS):
        return True
    with suppress(OSError):
        return SET in wanted and int(os.path.getmtime(syspath(row.path))) != row.mtime
    return False


def _noticeable(
    changed: Iterable[int], current: Mapping[int, Values], wanted: Mapping[int, Values]
) -> list[int]:
    """The changed items, but for the many whose only news is that they match nothing."""
    return [
        id_
        for id_ in changed
        if (before := _fields(current[id_])) != wanted[id_]
        and (before or wanted[id_].keys() != {RECORDING})
    ]
