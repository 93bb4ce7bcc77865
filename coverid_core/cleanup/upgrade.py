"""Replacing old copies by newcomers: what to expect of it, and the clean-up that does it."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from coverid_core.audio.formats import Entry, describe
from coverid_core.audio.quality import Standing
from coverid_core.cleanup.actions import apply_cleanup
from coverid_core.cleanup.host import CleanableLibrary, CleanupHost
from coverid_core.cleanup.renaming import rename_keepers
from coverid_core.cleanup.restoring import file_errors
from coverid_core.duplicates.copies import standings
from coverid_core.library.copies import judge_copies
from coverid_core.reports.cleanup import Applied, Request
from coverid_core.reports.model import Lookup
from coverid_core.reports.wording import counted

_WARNINGS = {
    Standing.OTHER_MASTER: "is another master",
    Standing.BETTER: "is worse than yours",
    Standing.UNDECIDED: "is not shown to be better than yours",
    Standing.OTHER_CHANNELS: "has its channels mixed or ordered differently",
}
_CHOICES = (Standing.UNDECIDED, Standing.OTHER_CHANNELS)
_MOST_NAMES = 3


class Offer(NamedTuple):
    old: frozenset[str]
    """The paths that the newcomers would replace."""
    warnings: list[str]


def offer_upgrade(host: CleanupHost, lookups: Collection[Lookup]) -> Offer:
    """The old copies are the albums of which they have at least half, or else loose copies."""
    own = {lookup.path for lookup in lookups}
    entries = {
        entry.path: (entry, lookup.path)
        for lookup in lookups
        for entry, match in lookup.matches
        if match.verdict == "duplicate" and entry.path not in own
    }
    places = host.places(entries)
    counts = Counter(places[path].album for path in entries if path in places)
    albums = {album for album, count in counts.items() if 2 * count >= album.size}
    albums = {album for album in albums if len(own) > 1 or album.size == 1}
    old = {
        p for p, place in places.items() if place.album in albums
    } or entries.keys() - places.keys()
    if not old.isdisjoint(own):  # a reimport
        return Offer(frozenset(), [])
    warnings = _of_sound(host, [entries[path] for path in sorted(old & entries.keys())])
    if lacking := old - entries.keys() - host.catalogue.unusable(old):
        tracks = counted(len(lacking), "track")
        warnings.append(
            f"the newcomer lacks {tracks} of yours ({_names(lacking)}): your album would stay"
        )
    return Offer(frozenset(old), warnings)


def upgrade(
    library: CleanableLibrary,
    old: Collection[str],
    new: Collection[str],
    destinations: Callable[[], Mapping[str, str]],
) -> Applied:
    """`destinations` says where the newcomers belong, once the old copies are out of the way."""
    request = Request(frozenset(old), keep=frozenset(new), other_masters=True)
    applied = apply_cleanup(library, request, "upgrade")
    if applied.batch:
        host = library.cleanup
        with file_errors(), host.journal.locked():
            rename_keepers(host, host.journal.read(applied.batch), destinations())
    return applied


def _of_sound(host: CleanupHost, pairs: Collection[tuple[Entry, str]]) -> list[str]:
    catalogue = host.catalogue
    groups = judge_copies(catalogue, [(old, Entry(new, describe(new))) for old, new in pairs])
    copies = [
        (a, b) if a.path == new else (b, a)
        for (_, new), group in zip(pairs, groups, strict=True)
        if len(group) == 2
        for a, b in [group]
    ]
    tiers = {(new.path, old.path): new.tier <= old.tier for new, old in copies}
    found = defaultdict(list)
    with catalogue.cache.guard():
        for (new, old), standing in standings(catalogue.analyser, copies).items():
            if not standing.held:
                goes = (
                    tiers[new, old] if standing is Standing.OTHER_MASTER else standing in _CHOICES
                )
                found[_WARNINGS.get(standing, "is not shown to hold all of yours"), goes].append(
                    old
                )
    return [
        f"the newcomer {what} ({_names(paths)}): yours would {'be replaced' if goes else 'stay'}"
        for (what, goes), paths in found.items()
    ]


def _names(paths: Iterable[str]) -> str:
    names = sorted(map(os.path.basename, paths))
    more = f" and {len(names) - _MOST_NAMES} more" if names[_MOST_NAMES:] else ""
    return ", ".join(names[:_MOST_NAMES]) + more
