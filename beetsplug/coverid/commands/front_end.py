"""A beets library, as the commands see it."""

from __future__ import annotations

import io
import os
import sqlite3
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING

import beets
from beets import ui
from beets.library import Library

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.fields import AWAITS_TAGS, RECORDING, SET
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.beets_db.selection import matching_ids, parse_query, split_query
from coverid_core import library
from coverid_core.audio import is_supported
from coverid_core.commands.console import warn
from coverid_core.commands.front_end import FrontEnd, NamedTrack
from coverid_core.errors import CoveridError, UsageError

if TYPE_CHECKING:
    from beetsplug.coverid.config import Config
    from beetsplug.coverid.session import Session
    from coverid_core.audio.formats import SongTags
    from coverid_core.reports.corrections import Listed
    from coverid_core.store.user_file import UserFile

NOT_SCANNED = "nothing has been analysed yet: run `beet coverid scan`"

_MAX_LISTED_MATCHES = 5
_OVERRIDES = ("threads", "scheduler", "words", "words_model", "quarantine")
"""The options that outrank the configuration."""


class BeetsFrontEnd(FrontEnd):
    """Words name tracks by a query, unless they are paths."""

    program, scan_command, sees_all_sets = "beet coverid", "beet coverid scan", True

    def __init__(self, given: Mapping[str, object], lib: Library) -> None:
        super().__init__(given)
        self.lib = lib
        self.write: bool = not self.options.nowrite and ui.should_write(self.options.write or None)
        """Whether tags are written to the files."""
        self.opened.enter_context(_naming_library_errors())
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding=beets.config["terminal_encoding"].get() or None)

    @cached_property
    def config(self) -> Config:
        from beetsplug.coverid.config import read_config

        overrides = {name: getattr(self.options, name) for name in _OVERRIDES}
        return read_config(self.lib, write=self.write and self.options.write, **overrides)

    @cached_property
    def library(self) -> Session:
        from beetsplug.coverid.session import Session

        session = Session(self.lib, self.config, self.progress, write=self.write, may_download=True)
        return self.opened.enter_context(session)

    @property
    def user_file(self) -> UserFile:
        return self.library.user_file

    def own_files(self) -> list[str]:
        return [str(self.lib.path)]

    def require_user_file(self) -> None:
        """It lies beside the library, and an error in writing it is reported as that."""

    def make_ready(self) -> bool:
        is_ready = self.config.cache_path.exists() and self.library.catalogue.size() > 0
        if not is_ready:
            warn(NOT_SCANNED)
        return is_ready

    def take_in(self, paths: Sequence[str]) -> None:
        """With their sets, which a cache that was deleted would no longer know."""
        rows = items.rows_at(self.lib, paths)
        for path in set(paths) - {row.path for row in rows}:
            raise CoveridError(f"{path} is not in the library")
        ids = {row.id for row in rows}
        values = items.read_values(self.lib, ids).values()
        for key in (SET, RECORDING):
            ids |= items.ids_with(self.lib, key, [own[key] for own in values if key in own])
        self.library.publish(self.library.take_in(ids), write=False)

    def publish_all(self) -> None:
        self.library.note_items()
        self.library.publish(self.library.scan(set()))

    def rows(self, terms: Sequence[str]) -> list[Row]:
        """The items that a query matches. With no query, all, even if that is none."""
        if not terms:
            return items.read_rows(self.lib)
        rows = items.read_rows(self.lib, matching_ids(self.lib, parse_query(terms)))
        if not rows:
            raise CoveridError(f"no track matches {' '.join(terms)!r}")
        return rows

    def select(self, words: Sequence[str]) -> list[str]:
        if not words:
            return list(items.read_paths(self.lib).values())
        return [row.path for row in self.rows(_not_empty(words))]

    def files(self, words: Sequence[str]) -> list[str]:
        # A file that is missing must be reported as that, and not tried as a query.
        if all(os.path.exists(word) or (is_supported(word) and ":" not in word) for word in words):
            return list(words)
        return self.select(words)

    def track(self, words: Sequence[str]) -> NamedTrack:
        """A query may match several tracks, if they are copies of one recording."""
        if len(words) == 1 and os.path.isfile(words[0]):
            return NamedTrack(os.path.abspath(words[0]), words[0])
        rows = self.rows(_not_empty(words))
        values = items.read_values(self.lib, [row.id for row in rows])
        if len({values[row.id].get(RECORDING, row.path) for row in rows}) > 1:
            listed = ", ".join(f"id:{row.id} ({row.name})" for row in rows[:_MAX_LISTED_MATCHES])
            more = ", ..." if len(rows) > _MAX_LISTED_MATCHES else ""
            raise UsageError(
                f"{' '.join(words)!r} matches {len(rows)} tracks, not one: {listed}{more}"
            )
        return NamedTrack(rows[0].path, rows[0].name)

    def pair(self, words: Sequence[str]) -> list[NamedTrack]:
        return [self.track([word] if os.path.isfile(word) else split_query(word)) for word in words]

    def corrections(self) -> list[Listed]:
        return library.list_corrections(self.library)

    def song_tags(self, paths: Sequence[str]) -> Mapping[str, SongTags]:
        return items.read_song_tags(self.lib, items.rows_at(self.lib, paths))

    def untagged(self) -> int:
        return len(items.marked(self.lib, AWAITS_TAGS))


def _not_empty(terms: Sequence[str]) -> Sequence[str]:
    """An unset shell variable must not mean every track."""
    if not terms or not all(term.strip() for term in terms):
        raise UsageError("a query is empty")
    return terms


@contextmanager
def _naming_library_errors() -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise CoveridError(f"the beets library cannot be used: {error}") from error
