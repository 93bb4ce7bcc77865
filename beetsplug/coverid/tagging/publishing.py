"""Copies what the catalogue found to the fields of the items, and from there to their files."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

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
from beetsplug.coverid.config import Config
from beetsplug.coverid.output import warn
from beetsplug.coverid.tagging import file_tags
from beetsplug.coverid.tagging.field_values import wanted_values
from coverid_core.errors import StorageError
from coverid_core.files.replacing import find_drafts, remove_drafts
from coverid_core.library import Catalogue, Outcome
from coverid_core.reports import counted
from coverid_core.tags.names import Tags
from coverid_core.types import Placement, Progress

_MANY_ITEMS = 5000
"""Past this, reading everything is quicker than picking."""


class Change(NamedTuple):
    row: Row
    before: Values
    after: Values


@dataclass
class Published:
    changes: list[Change] = field(default_factory=list)
    """The items whose fields are not what they were."""
    behind: list[Row] = field(default_factory=list)
    """The items whose files have other tags than their fields call for."""
    written: list[str] = field(default_factory=list)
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
    """Publishes one outcome. It remembers the items that it has read, so use it only once."""

    def __init__(
        self,
        lib: Library,
        catalogue: Catalogue,
        config: Config,
        progress: Progress,
        rows: Sequence[Row] = (),
    ) -> None:
        self._lib = lib
        self._catalogue = catalogue
        self._config = config
        self._progress = progress
        self._rows = {row.id: row for row in rows}

    def store(self, outcome: Outcome, *, recheck: bool, pretend: bool, write: bool) -> Published:
        """Set the fields that changed, and mark the items whose tags have fallen behind."""
        analysis = outcome.analysis
        unusable = analysis.skipped.keys() - analysis.unreadable
        wanted = self._wanted(outcome.placements, unusable)
        version = items.version_by_others(self._lib)
        current = self._read_values(wanted)
        suspects = [
            id_
            for id_ in wanted
            if current[id_].get(RECORDING) != wanted[id_].get(RECORDING)  # new or replaced audio
            or current[id_].get(PENDING) not in (None, AWAITS_TAGS)
            or (recheck and self._rows[id_].path in analysis.tracks)
            or (write and self._rows[id_].path in unusable)
            or (write and SET in wanted[id_] and _changed_behind_beets(self._rows[id_]))
        ]
        found = self._read_tags(suspects)  # may take minutes, so before the lock

        with exclusively(self._config.lock_path):
            if items.version_by_others(self._lib) != version:
                current = self._read_values(wanted)
            unproven = self._unproven(wanted, current, outcome)
            if not pretend and (doubtful := self._doubtful(wanted, current, unproven, outcome)):
                # Another process may have regrouped these since, and have published already.
                latest = self._wanted(self._catalogue.survey(doubtful).placements, ())
                current |= self._read_values(latest.keys() - wanted.keys())
                wanted |= latest
                unproven = self._unproven(wanted, current, outcome)
            for id_ in unproven:
                del wanted[id_][RECORDING]
            published, updates = self._plan(wanted, current, found)
            if not pretend:
                noticeable = _noticeable(published.changes, wanted)
                # A playlist is redone if an item matches it, so leaving one shows only before.
                send_change_notices(self._lib, noticeable)
                items.store_values(self._lib, updates)
                send_change_notices(self._lib, noticeable)
        if not pretend:
            paths = [*analysis.tracks, *(row.path for row in published.behind)]
            clear_up_drafts(find_drafts(paths), self._config)
        return published

    def write(self, published: Published, in_use: Container[str]) -> None:
        """Bring the files that are behind up to date."""
        rows = writable(published.behind, self._config, "scan")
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
                        published.written.append(row.path)
                except file_tags.TAG_ERRORS as error:
                    published.failed[row.path] = file_tags.reason_for(error)
                else:
                    items.store_values(self._lib, {row.id: {PENDING: None}})
        self._progress("Writing tags", len(rows), len(rows))
        if published.written:
            self._catalogue.analyse(published.written)  # or they would count as changed

    def _wanted(
        self, placements: Mapping[str, Placement], unusable: Iterable[str]
    ) -> dict[int, Values]:
        paths = {*placements, *unusable}
        unknown = paths - {row.path for row in self._rows.values()}
        self._rows |= {row.id: row for row in items.rows_at(self._lib, unknown)}
        rows = [row for _, row in sorted(self._rows.items()) if row.path in paths]
        analysed = (row for row in rows if row.path in placements)
        placed = wanted_values(self._catalogue, analysed, placements, self._config.standard_tags)
        return {row.id: placed.get(row.id, {}) for row in rows}

    def _read_values(self, ids: Iterable[int]) -> dict[int, Values]:
        ids = list(ids)
        values = items.read_values(self._lib, ids if len(ids) < _MANY_ITEMS else None)
        return {id_: values[id_] for id_ in ids}

    def _read_tags(self, ids: Sequence[int]) -> dict[int, Tags | None]:
        found = {}
        for done, id_ in enumerate(ids):
            self._progress("Reading tags", done, len(ids))
            found[id_] = file_tags.tags_if_readable(self._rows[id_].path)
        self._progress("Reading tags", len(ids), len(ids))
        return found

    def _doubtful(
        self,
        wanted: Mapping[int, Values],
        current: Mapping[int, Values],
        unproven: Container[int],
        outcome: Outcome,
    ) -> list[str]:
        """The paths at which fields that are there would be overwritten, or an id withheld."""
        return [
            path
            for id_, values in wanted.items()
            if id_ in unproven or current[id_] != values  # as for few
            if (id_ in unproven or (RECORDING in current[id_] and _fields(current[id_]) != values))
            and (path := self._rows[id_].path) in outcome.placements
        ]

    def _unproven(
        self, wanted: Mapping[int, Values], current: Mapping[int, Values], outcome: Outcome
    ) -> set[int]:
        """The items that would come to share a recording id with one they were not compared with.

        A track that the cache has forgotten seems to have left the library, so a mere edit of it
        can inherit its id. A scan of both settles whether they are duplicates.
        """
        claims = {
            id_: values[RECORDING]
            for id_, values in wanted.items()
            if RECORDING in values
            and (
                current[id_].get(RECORDING) != values[RECORDING]
                or self._rows[id_].path in outcome.newcomers  # the same id, but for other audio
            )
        }
        if not claims:
            return set()
        outsiders = items.ids_with(self._lib, RECORDING, claims.values()) - wanted.keys()
        taken = {values.get(RECORDING) for values in self._read_values(outsiders).values()}
        return {id_ for id_, recording in claims.items() if recording in taken}

    def _plan(
        self,
        wanted: Mapping[int, Values],
        current: Mapping[int, Values],
        found: dict[int, Tags | None],
    ) -> tuple[Published, dict[int, dict[str, str | None]]]:
        published = Published()
        updates: dict[int, dict[str, str | None]] = {}
        for id_, after in wanted.items():
            if current[id_] == after and id_ not in found:
                continue
            row, before, mark = self._rows[id_], _fields(current[id_]), current[id_].get(PENDING)
            if before != after:
                published.changes.append(Change(row, before, after))
                if before or id_ not in found:
                    found[id_] = file_tags.tags_if_readable(row.path)
            if mark != AWAITS_TRANSFER or items.is_in_music_folder(self._lib, row.path):
                if id_ in found:
                    mark = AWAITS_TAGS if _behind(row, found[id_], before, after, mark) else None
                if mark == AWAITS_TAGS:
                    published.behind.append(row)
            # The mark first: beets commits half a transaction if it is interrupted.
            cells = {PENDING: mark} | {key: after.get(key) for key in FIELDS}
            if changed := {k: value for k, value in cells.items() if current[id_].get(k) != value}:
                updates[id_] = changed
        return published, updates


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


def _changed_behind_beets(row: Row) -> bool:
    with suppress(OSError):
        return int(os.path.getmtime(syspath(row.path))) != row.mtime
    return False


def _noticeable(changes: Iterable[Change], wanted: Mapping[int, Values]) -> set[int]:
    """The changed items, but for the many whose only news is that they match nothing."""
    changes = list(changes)
    if len(changes) < _MANY_ITEMS:
        return {change.row.id for change in changes}
    copies = Counter(values.get(RECORDING) for values in wanted.values())
    return {
        row.id
        for row, before, after in changes
        if before or SET in after or copies[after.get(RECORDING)] > 1
    }
