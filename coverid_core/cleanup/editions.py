"""The editions of each album that a library has in several forms, side by side."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import combinations
from statistics import fmean

from coverid_core.audio.quality import Standing
from coverid_core.cleanup.choice import Album
from coverid_core.cleanup.gathering import Gathered, gather
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.planning import Planner
from coverid_core.duplicates.copies import Copy, standings
from coverid_core.reports.cleanup import Request
from coverid_core.reports.model import Edition
from coverid_core.sets.graph import Partition

_Tracks = dict[int, Copy]
"""The best copy on an album of each recording, by the number of its group."""


def compare_editions(
    host: CleanupHost, paths: Collection[str] | None = None
) -> tuple[tuple[Edition, ...], ...]:
    """Of all albums, or of those around some paths."""
    gathered = gather(host, paths)
    return editions_in(host, gathered, Planner(host, gathered, Request()))


def editions_in(
    host: CleanupHost, gathered: Gathered, planner: Planner
) -> tuple[tuple[Edition, ...], ...]:
    """Those that stay come first."""
    tracks: defaultdict[Album, _Tracks] = defaultdict(dict)
    for number, group in enumerate(gathered.groups):
        for copy in group:
            if copy.quality and (place := gathered.places.get(copy.path)):
                tracks[place.album].setdefault(number, copy)
    paths = defaultdict(set)
    for path, place in gathered.places.items():
        paths[place.album].add(path)
    tables = []
    for family in _families(tracks):
        family.sort(key=lambda album: (album in planner.choice.albums, -album.size, album.name))
        shared = set.intersection(*(set(tracks[album]) for album in family))
        masters = _masters(host, [tracks[album] for album in family])
        tables.append(
            tuple(
                _edition(album, tracks[album], shared, paths[album], master, planner)
                for album, master in zip(family, masters, strict=True)
            )
        )
    return tuple(sorted(tables, key=lambda editions: editions[0].name))


def _families(tracks: Mapping[Album, _Tracks]) -> Iterator[list[Album]]:
    """Two albums are editions of one if they share half the tracks of each."""
    albums, holders = list(tracks), defaultdict(list)
    for number, album in enumerate(albums):
        for recording in tracks[album]:
            holders[recording].append(number)
    shared = Counter(pair for own in holders.values() for pair in combinations(own, 2))
    families = Partition()
    for (a, b), count in shared.items():
        small, large = sorted((albums[a].size, albums[b].size))
        is_deluxe = count == small > 1 and not (albums[a].compilation or albums[b].compilation)
        if is_deluxe or (2 * count >= large and (count > 1 or large == 1)):
            families.join(a, b)
    return ([albums[number] for number in family] for family in families.groups())


def _masters(host: CleanupHost, editions: list[_Tracks]) -> list[str]:
    """Each is played against the first edition of every master so far, on a few shared tracks."""
    firsts: list[_Tracks] = []

    def is_same(a: _Tracks, b: _Tracks) -> bool:
        pairs = [(a[number], b[number]) for number in sorted(a.keys() & b.keys())[:3]]
        with host.catalogue.cache.guard():
            found = list(standings(host.catalogue.analyser, pairs).values())
        return 2 * found.count(Standing.OTHER_MASTER) < len(found)

    letters = []
    for own in editions:
        number = next((n for n, first in enumerate(firsts) if is_same(first, own)), len(firsts))
        firsts += [own] * (number == len(firsts))
        letters.append(chr(ord("A") + number))
    return letters


def _edition(
    album: Album, tracks: _Tracks, shared: set[int], paths: set[str], master: str, planner: Planner
) -> Edition:
    copies = [tracks[number] for number in shared or tracks]
    sounds = [copy.quality for copy in copies if copy.quality]
    flaws = Counter(flaw for copy in tracks.values() for flaw in copy.flaws)
    encodings = Counter(
        f"{sound.codec} lossless" if sound.lossless else sound.codec for sound in sounds
    )
    kind, sound = encodings.most_common(1)[0][0], sounds[0]
    detail = f"{sound.bit_depth} bits at {sound.sample_rate / 1000:g} kHz"
    if not sound.lossless:
        detail = f"{fmean(each.bitrate for each in sounds) / 1000:.0f} kbit/s"
    keeper, left = planner.choice.albums.get(album), planner.choice.left
    reasons = Counter(left[path].reason for path in paths & left.keys())
    return Edition(
        name=album.name,
        shared=len(shared),
        extra=tuple(sorted(paths - {tracks[number].path for number in shared})),
        master=master,
        loudness_db=round(fmean(each.level_db for each in sounds), 1),
        dynamic_range_db=round(fmean(each.dynamic_range_db for each in sounds), 1),
        encoding=f"{kind}, {detail}",
        flaws=tuple(f"{count} {flaw}" for flaw, count in flaws.most_common()),
        goes=bool(keeper),
        why=f"for {keeper.name}" if keeper else max(reasons, key=reasons.__getitem__, default=""),
    )
