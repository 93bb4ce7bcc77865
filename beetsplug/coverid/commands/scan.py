"""``beet coverid scan``."""

from __future__ import annotations

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.fields import FIELDS, RECORDING
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.commands.front_end import BeetsFrontEnd
from beetsplug.coverid.tagging.publishing import Published, writable
from coverid_core.commands.console import say
from coverid_core.commands.front_end import Options
from coverid_core.errors import CoveridError
from coverid_core.library.doubts import unheard_doubts
from coverid_core.reports import counted, words_advice


def scan(front: BeetsFrontEnd, options: Options, terms: list[str]) -> None:
    session, ids = front.library, {row.id for row in front.rows(terms)} if terms else None
    outcome = session.scan(ids, force=options.force, pretend=options.pretend)
    session.warn_of_skipped(outcome)
    analysis, published = outcome.analysis, session.publish(outcome)
    if analysis.skipped and not analysis.usable:
        raise CoveridError(f"no file could be used: {len(analysis.skipped):,} skipped")
    to_tag = []
    if options.pretend:
        behind = items.read_rows(front.lib, published.behind if session.write else ())
        to_tag = writable(behind, session.config, "scan")
        _preview(published, to_tag)
    say(
        f"{counted(analysis.usable + len(analysis.skipped), 'track')}:"
        f" {analysis.analysed:,} analysed, {analysis.cached:,} cached,"
        f" {len(analysis.skipped):,} skipped."
    )
    changed = counted(sum(was != now for _, was, now in published.changes.values()), "track")
    if options.pretend:
        say(f"Would change {changed} and tag {counted(len(to_tag), 'file')}.")
    else:
        say(f"Changed {changed} and tagged {counted(len(published.written), 'file')}.")
    sets, copied = session.catalogue.results.totals()
    say(
        f"The library has {counted(sets, 'cover set')} (`beet covers`)"
        f" and {counted(copied, 'recording')} with duplicates (`beet coverdups`)."
    )
    if doubts := unheard_doubts(session.catalogue):
        say(words_advice(doubts, "set `words: yes`"))


def _preview(published: Published, to_tag: list[Row]) -> None:
    for row, before, after in published.changes.values():
        # Every new track gets a recording id, which alone says nothing.
        keys = [key for key in FIELDS if before.get(key) != after.get(key)]
        if before or keys != [RECORDING]:
            steps = (f"{key} {before.get(key, '-')} -> {after.get(key, '-')}" for key in keys)
            say(f"{row.name}: {', '.join(steps)}")
    for row in to_tag:
        say(f"would tag {row.path}")
