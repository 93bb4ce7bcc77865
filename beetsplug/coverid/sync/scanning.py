"""Scan a beets library and publish the outcome, or find that there is nothing to do."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import NamedTuple

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.session import Session
from beetsplug.coverid.tagging.publishing import Published, clear_up_drafts
from coverid_core.library import LastScan, Outcome

_PLUGIN_FOLDER = os.path.dirname(os.path.dirname(__file__))


class Scanned(NamedTuple):
    outcome: Outcome
    published: Published


def scan_rows(
    session: Session, rows: Sequence[Row], *, force: bool = False, pretend: bool = False
) -> Scanned:
    return _scan(session, rows, lambda scan: scan(), force, pretend)


def scan_library(session: Session) -> Scanned:
    """If nothing has changed since the last scan, only what failed in it is tried again."""
    lib, config = session.lib, session.config
    version = items.version_by_others(lib)
    paths = list(items.read_paths(lib).values())
    circumstances = items.digest_of_items(lib), config.standard_tags, session.write
    last = LastScan(session.catalogue, paths, circumstances, [_PLUGIN_FOLDER])
    if outcome := last.outcome(items.digest_of_values(lib)):
        session.warn_of_skipped(outcome)
        clear_up_drafts(paths, config)
        published = Published(behind=items.read_rows(lib, last.notes))
        session.finish_publishing(outcome, published, write=session.write)
        return Scanned(outcome, published)
    scanned = _scan(session, items.read_rows(lib), last.watch, False, False)
    values = items.digest_of_values(lib)
    if items.version_by_others(lib) == version:
        last.keep(values, [row.id for row in scanned.published.behind])
    return scanned


def _scan(
    session: Session,
    rows: Sequence[Row],
    run: Callable[[Callable[[], Outcome]], Outcome],
    force: bool,
    pretend: bool,
) -> Scanned:
    early = Published()

    def publish_early(first: Outcome) -> None:
        # Files are tagged once, when the words have had their say.
        early.changes += session.publish(first, write=False).changes

    outcome = run(
        lambda: session.scan(rows, force=force, pretend=pretend, publish_early=publish_early)
    )
    session.warn_of_skipped(outcome)
    published = session.publish(outcome, pretend=pretend, recheck=force)
    published.changes[:0] = early.changes
    return Scanned(outcome, published)
