"""Keeps the sets right through imports, moves, removals and edits of tags.

Beets loads this on every run, so what is slow to import waits until it is needed.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Set
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from beetsplug.coverid.beets_db.fields import AWAITS_MATCH, AWAITS_TRANSFER

if TYPE_CHECKING:
    from beetsplug.coverid.session import Census, Session
    from coverid_core.library import Outcome


@dataclass
class Edits:
    """What the running command has done to the library."""

    changed: set[int] = field(default_factory=set)
    moved: dict[str, str] = field(default_factory=dict)
    removed: bool = False
    wrote_tags: bool = False
    imported: bool = False
    arrived: set[int] = field(default_factory=set)
    unannounced: deque[int] = field(default_factory=deque)
    """Those of `arrived` that have not been taken in. Two threads use it."""
    sources: set[str] = field(default_factory=set)
    """Files that were imported as they are and where they are. Beets does not write those."""


def welcome(edits: Edits, session: Session) -> None:
    """Match the items whose import is complete. Beets may yet move them, so no file is tagged."""
    if ids := {edits.unannounced.popleft() for _ in range(len(edits.unannounced))}:
        _announce(session, ids, session.take_in(ids))


def catch_up(edits: Edits, write: bool, session: Session) -> None:
    """Follow the edits of the command that is ending, and finish what earlier imports left."""
    from beetsplug.coverid.beets_db import items
    from coverid_core.library.engine import SMALL_BACKLOG, Scope

    leftovers = items.marked(session.lib, AWAITS_TRANSFER, AWAITS_MATCH) if edits.imported else ()
    leftovers = set(leftovers if len(leftovers) <= SMALL_BACKLOG else ())
    if not (leftovers or session.config.cache_path.exists()):
        return
    session.note_moves(edits.moved)
    session.note_items(edits.changed)
    paths = session.note_arrivals(edits.arrived | leftovers) if edits.imported else ()
    census = session.note_departures(SMALL_BACKLOG) if edits.removed or edits.imported else None
    has_strays = census and census.has_strays
    scope = Scope.ARRIVALS if edits.imported or has_strays else Scope.EDITS
    outcome = session.catalogue.work(scope, paths)
    session.warn_of_skipped(outcome)
    _announce(session, leftovers - items.marked(session.lib, AWAITS_TRANSFER), outcome)
    session.publish(outcome, write=write, in_use=edits.sources)
    if census and edits.imported:
        _warn_of_unscanned(session, census)


def _announce(session: Session, ids: Set[int], outcome: Outcome) -> None:
    from beetsplug.coverid.beets_db import items
    from beetsplug.coverid.output import say
    from beetsplug.coverid.sync.announcements import arrival_lines

    for line in arrival_lines(session.lib, items.read_rows(session.lib, ids), outcome):
        say(line)


def _warn_of_unscanned(session: Session, census: Census) -> None:
    from beetsplug.coverid.output import warn
    from coverid_core.reports import counted

    catalogue = session.catalogue
    members = catalogue.collection.members()
    unmatched = {path for path in census.paths if census.held.get(path) not in members}
    tracks = catalogue.holdings.tracks_at(unmatched)  # some have been read since the census
    waiting = {path for path in unmatched if tracks.get(path) not in members}
    if waiting and (unscanned := len(waiting - catalogue.skipped().keys())):
        warn(
            f"new music was not compared with {counted(unscanned, 'unscanned track')}"
            " of the library: run `beet coverid scan`"
        )
