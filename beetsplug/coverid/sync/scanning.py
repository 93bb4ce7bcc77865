"""Scan a beets library and publish the outcome, or find that there is nothing to do."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.session import Session
from beetsplug.coverid.tagging.publishing import Published, clear_up_drafts
from coverid_core.files.replacing import find_drafts
from coverid_core.library import LastScan, Outcome

_PLUGIN_FOLDER = os.path.dirname(os.path.dirname(__file__))


class Scanned(NamedTuple):
    outcome: Outcome
    published: Published


def scan_selected(
    session: Session, select: Callable[[], Sequence[Row]], *, force: bool, pretend: bool
) -> Scanned:
    """Analyse the items that `select` reads, and regroup the whole library."""
    return _scan(session, select, lambda scan: scan(), force=force, pretend=pretend)


def scan_library(session: Session) -> Scanned:
    """If nothing has changed since the last scan, only what failed in it is tried again."""
    lib, config = session.lib, session.config
    version = items.version_by_others(lib)
    paths = list(items.read_paths(lib).values())
    catalogue, options = session.catalogue, (config.standard_tags, session.write)
    with ThreadPoolExecutor(1) as thread:  # SQLite reads while this thread looks at the files
        digests = thread.submit(lambda: (items.digest_of_items(lib), items.digest_of_values(lib)))
        last = LastScan(catalogue, paths, [_PLUGIN_FOLDER])
        drafts = find_drafts(paths)
        tags, values = digests.result()
    if outcome := last.outcome((options, tags, values)):
        session.warn_of_skipped(outcome)
        clear_up_drafts(drafts, config)
        published = Published(behind=items.read_rows(lib, last.notes) if session.write else [])
        session.finish_publishing(outcome, published, write=session.write)
        return Scanned(outcome, published)
    scanned = _scan(session, lambda: items.read_rows(lib), last.watch, whole=True)
    values = items.digest_of_values(lib)
    if items.version_by_others(lib) == version:
        last.keep((options, tags, values), [row.id for row in scanned.published.behind])
    return scanned


def _scan(
    session: Session,
    select: Callable[[], Sequence[Row]],
    run: Callable[[Callable[[], Outcome]], Outcome],
    *,
    whole: bool = False,
    force: bool = False,
    pretend: bool = False,
) -> Scanned:
    """``whole`` says that `select` reads every item."""
    early, version = Published(), items.version_by_others(session.lib)
    rows = select()

    def publish_early(first: Outcome) -> None:
        # Files are tagged once, when the words have had their say.
        early.changes += session.publish(first, write=False).changes

    outcome = run(
        lambda: session.scan(rows, force=force, pretend=pretend, publish_early=publish_early)
    )
    session.warn_of_skipped(outcome)
    current = whole and not early.changes and items.version_by_others(session.lib) == version
    published = session.publish(
        outcome, pretend=pretend, recheck=force, rows=rows if current else ()
    )
    published.changes[:0] = early.changes
    return Scanned(outcome, published)
