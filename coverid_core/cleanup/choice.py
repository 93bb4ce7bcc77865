"""Which copies go, and in favour of which. This is the rule alone: it touches no file."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from coverid_core.reports.cleanup import Obstacle
from coverid_core.sets.graph import Partition

Position = tuple[int, int]
"""A disc and a track number."""


@dataclass(frozen=True)
class Album:
    name: str
    """No two albums of a library have the same."""
    size: int
    """All its files, also those that have no duplicate or cannot be read."""
    compilation: bool = False


class Place(NamedTuple):
    """Where a file is on an album."""

    album: Album
    position: Position | None = None


@dataclass(eq=False, slots=True)
class Contender:
    """One copy of a recording."""

    path: str
    place: Place | None = None
    """None for a loose copy."""
    must_stay: Obstacle | None = None
    """Why it stays, whatever other copies there are."""
    only_with_album: bool = False
    """It is no song, but a gap or a scrap, whose likes on other albums say nothing."""


Group = Sequence[Contender]
"""The copies of one recording, the most wanted first."""
Objection = Callable[[str, str], Obstacle | None]
"""Why the second path cannot replace the first."""


@dataclass
class Choice:
    keepers: dict[str, str] = field(default_factory=dict)
    """For each path that goes, the path that replaces it. That one always stays."""
    left: dict[str, Obstacle] = field(default_factory=dict)
    """Why each copy stays, except for the first that stays of each recording."""
    albums: dict[Album, Album] = field(default_factory=dict)
    """For each album that goes, the album that replaces it."""


def choose(
    groups: Sequence[Group], objection: Objection, *, break_compilations: bool = False
) -> Choice:
    """An album goes only whole, when one other album can replace every track.

    Otherwise it loses only a second file of a track. A loose copy goes when any copy that stays
    can replace it. Of several that can, the most wanted is the keeper.
    """
    chooser = _Chooser(groups, objection, break_compilations)
    chooser.drop_albums()
    for group in groups:
        if not group[0].only_with_album:
            chooser.drop_copies(group)
    return chooser.choice


def independent_parts(groups: Sequence[Group]) -> list[list[Group]]:
    """Groups bear on one another only through an album of which every track has a copy."""
    on_album = defaultdict(list)
    for number, group in enumerate(groups):
        for copy in group:
            if copy.place:
                on_album[copy.place.album].append(number)
    partition = Partition()
    for album, numbers in on_album.items():
        if len(numbers) == album.size:
            for number in numbers[1:]:
                partition.join(numbers[0], number)
    parts = defaultdict(list)
    for number, group in enumerate(groups):
        parts[partition.leader(number)].append(group)
    return list(parts.values())


class _Chooser:
    def __init__(self, groups: Sequence[Group], objection: Objection, break_compilations: bool):
        self.choice = Choice()
        self._objection = objection
        self._album_of: dict[Contender, Album] = {}
        self._rank: dict[Contender, int] = {}
        self._tracks: defaultdict[Album, list[tuple[Contender, int]]] = defaultdict(list)
        self._copies_on: list[dict[Album, list[Contender]]] = [{} for _ in groups]
        self._obstacles: dict[Album, dict[Contender, Obstacle]] = {}
        self._needed: set[str] = set()
        for number, group in enumerate(groups):
            for rank, copy in enumerate(group):
                self._rank[copy] = rank
                if copy.place and not (break_compilations and copy.place.album.compilation):
                    album = self._album_of[copy] = copy.place.album
                    self._tracks[album].append((copy, number))
                    self._copies_on[number].setdefault(album, []).append(copy)

    def drop_albums(self) -> None:
        complete = [album for album, tracks in self._tracks.items() if len(tracks) == album.size]
        complete.sort(key=self._preference)
        staying = self._tracks.keys() - complete
        going = []
        for album in complete:
            if self._replacement(album, staying):
                going.append(album)
            else:
                staying.add(album)
        # The order is only a guess at which album can replace which.
        needed = {found[0] for album in going if (found := self._replacement(album, staying))}
        for album in complete:
            if album in staying - needed and (found := self._replacement(album, staying)):
                staying.remove(album)
                going.append(album)
                needed.add(found[0])
        for album in going:
            if found := self._replacement(album, staying):
                self.choice.albums[album], keepers = found
                self.choice.keepers |= keepers
                self._needed.update(keepers.values())

    def drop_copies(self, group: Group) -> None:
        """Decide on what is left of one recording once the albums are settled."""
        present = [copy for copy in group if copy.path not in self.choice.keepers]
        staying = {copy for copy in present if copy.must_stay or copy.path in self._needed}
        obstacles: dict[Contender, Obstacle | None] = {}

        def keeper_of(copy: Contender) -> Contender | None:
            others = (
                other
                for other in present
                if other in staying
                and other is not copy
                and (copy not in self._album_of or _same_track(copy, other))
            )
            keeper, obstacles[copy] = self._keeper_among(copy, others)
            return keeper

        # Album tracks first: one that stays anyway makes an equal loose copy spare.
        free = sorted(
            (c for c in present if c not in staying), key=lambda c: c not in self._album_of
        )
        needed = set()
        for copy in free:
            if keeper := keeper_of(copy):
                needed.add(keeper)
            else:
                staying.add(copy)
        for copy in free:  # a copy that had to stay may replace one that was preferred to it
            if copy in staying and copy not in needed and (keeper := keeper_of(copy)):
                staying.remove(copy)
                needed.add(keeper)
        for copy in free:
            if copy not in staying and (keeper := keeper_of(copy)):
                self.choice.keepers[copy.path] = keeper.path
        for copy in [copy for copy in present if copy in staying][1:]:
            self.choice.left[copy.path] = copy.must_stay or obstacles.get(copy) or self._hole(copy)

    def _preference(self, album: Album) -> tuple[int, float, str]:
        tracks = self._tracks[album]
        mean_rank = sum(self._rank[copy] for copy, _ in tracks) / len(tracks)
        return -len({group for _, group in tracks}), mean_rank, album.name

    def _replacement(self, album: Album, among: set[Album]) -> tuple[Album, dict[str, str]] | None:
        """The best album that can replace this one, with the keeper of each track."""
        tracks = self._tracks[album]
        copies = [self._copies_on[group] for _, group in tracks]
        holders = among.intersection(*copies) - {album}
        for other in sorted(
            holders, key=lambda o: (sum(self._rank[c[o][0]] for c in copies), o.name)
        ):
            keepers, obstacles = {}, {}
            for (copy, _), on in zip(tracks, copies, strict=True):
                keeper, why = self._keeper_among(copy, on[other])
                if obstacle := copy.must_stay or why:
                    obstacles[copy] = obstacle
                elif keeper:
                    keepers[copy.path] = keeper.path
            if not obstacles:
                return other, keepers
            self._obstacles.setdefault(album, obstacles)
        return None

    def _keeper_among(
        self, copy: Contender, others: Iterable[Contender]
    ) -> tuple[Contender | None, Obstacle | None]:
        """The first that can replace `copy`, or else what speaks against the first."""
        first = None
        for other in others:
            if not (obstacle := self._objection(copy.path, other.path)):
                return other, None
            first = first or obstacle
        return None, first

    def _hole(self, copy: Contender) -> Obstacle:
        """Why a track of an album stays."""
        if copy.path in self._needed:
            return Obstacle("its album replaces another")
        album = self._album_of[copy]
        if obstacles := self._obstacles.get(album):
            cause, obstacle = next(iter(obstacles.items()))
            other = f"{os.path.basename(cause.path)}: {obstacle.reason}"
            return obstacles.get(copy) or Obstacle("another track of its album stays", other)
        kind = "compilation" if album.compilation else "album"
        return Obstacle(f"it would leave a hole in the {kind}, as no other has all its tracks")


def _same_track(a: Contender, b: Contender) -> bool:
    """Two files of one track, as opposed to a recording that an album has twice or on two discs."""
    if not (a.place and b.place and a.place.album == b.place.album):
        return False
    positions = a.place.position, b.place.position
    same_folder = os.path.dirname(a.path) == os.path.dirname(b.path)
    return same_folder and (positions[0] == positions[1] or None in positions)
