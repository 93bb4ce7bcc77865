"""``beet coverid scan``."""

from __future__ import annotations

from collections import Counter

from beetsplug.coverid.beets_db.fields import FIELDS, RECORDING
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.commands.front_end import BeetsFrontEnd
from beetsplug.coverid.sync.scanning import scan_library, scan_selected
from beetsplug.coverid.tagging.publishing import Published, writable
from coverid_core.commands.console import say
from coverid_core.commands.front_end import Options
from coverid_core.errors import CoveridError
from coverid_core.library import Outcome, fewer_full_collections
from coverid_core.reports import counted, words_advice


def scan(front: BeetsFrontEnd, options: Options, terms: list[str]) -> None:
    with fewer_full_collections():
        session = front.library
        if terms or options.force or options.pretend:
            outcome, published = scan_selected(
                session,
                lambda: front.rows(terms),
                force=options.force,
                pretend=options.pretend,
            )
        else:
            outcome, published = scan_library(session)
    analysis = outcome.analysis
    if analysis.skipped and not analysis.usable:
        raise CoveridError(f"no file could be used: {len(analysis.skipped):,} skipped")
    to_tag = []
    if options.pretend:
        to_tag = writable(published.behind, session.config, "scan") if session.write else []
        _preview(published, to_tag)
    say(
        f"{counted(analysis.usable + len(analysis.skipped), 'track')}:"
        f" {analysis.analysed:,} analysed, {analysis.cached:,} cached,"
        f" {len(analysis.skipped):,} skipped."
    )
    changed = counted(len({row.id for row, _, _ in published.changes}), "track")
    if options.pretend:
        say(f"Would change {changed} and tag {counted(len(to_tag), 'file')}.")
    else:
        say(f"Changed {changed} and tagged {counted(len(published.written), 'file')}.")
    say(_totals(outcome))
    if outcome.doubtful_pairs:
        say(words_advice(outcome.doubtful_pairs, "set `words: yes`"))


def _preview(published: Published, to_tag: list[Row]) -> None:
    for row, before, after in published.changes:
        # Every new track gets a recording id, which alone says nothing.
        keys = [key for key in FIELDS if before.get(key) != after.get(key)]
        if before or keys != [RECORDING]:
            steps = (f"{key} {before.get(key, '-')} -> {after.get(key, '-')}" for key in keys)
            say(f"{row.name}: {', '.join(steps)}")
    for row in to_tag:
        say(f"would tag {row.path}")


def _totals(outcome: Outcome) -> str:
    places = outcome.placements.values()
    sets = len({place.cover_set for place in places} - {None})
    copied = sum(copies > 1 for copies in Counter(place.recording for place in places).values())
    return (
        f"The library has {counted(sets, 'cover set')} (`beet covers`)"
        f" and {counted(copied, 'recording')} with duplicates (`beet coverdups`)."
    )
