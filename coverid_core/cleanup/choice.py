"""Which copies go, and in favour of which. This is the rule alone: it touches no file."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Position = tuple[int, int]
"""A disc and a track number."""


@dataclass(frozen=True, eq=False)
class Album:
    name: str
    size: int
    """All its files, also those that have no duplicate or cannot be read."""
    compilation: bool = False


class Place(NamedTuple):
    """Where a file is on an album."""

    album: Album
    position: Position | None = None


@dataclass(eq=False, slots=True)
class Candidate:
    """One copy of a recording."""

    path: str
    place: Place | None = None
    """None for a loose copy."""
    must_stay: str = ""
    """Why it stays, whatever other copies there are."""


Objection = Callable[[str, str], str]
"""Why the second path cannot replace the first. Empty if it can."""


@dataclass
class Choice:
    keepers: dict[str, str] = field(default_factory=dict)
    """For each path that goes, the path that replaces it. That one always stays."""
    left: dict[str, str] = field(default_factory=dict)
    """Why each copy stays, except for the best that stays of each recording."""
    albums: dict[Album, Album] = field(default_factory=dict)
    """For each album that goes, the album that replaces it."""


def choose(
    groups: Sequence[Sequence[Candidate]], objection: Objection, *, break_compilations: bool = False
) -> Choice:
    """Decide on `groups`, each of which holds the copies of one recording, best first.

    An album goes only whole, when one other album can replace every track. Otherwise it loses
    only a second copy of a track. A loose copy goes when any copy that stays can replace it.
    """
    chooser = _Chooser(groups, objection, break_compilations)
    chooser.drop_albums()
    for group in groups:
        chooser.drop_copies(group)
    return chooser.choice


class _Chooser:
    def __init__(
        self, groups: Sequence[Sequence[Candidate]], objection: Objection, break_compilations: bool
    ) -> None:
        self.choice = Choice()
        self._objection = objection
        self._album_of: dict[Candidate, Album] = {}
        self._tracks: defaultdict[Album, list[tuple[Candidate, int]]] = defaultdict(list)
        self._copies_on: list[dict[Album, list[Candidate]]] = [{} for _ in groups]
        self._rank_sum: defaultdict[Album, int] = defaultdict(int)
        self._needed: set[str] = set()
        self._obstacle: dict[Album, str] = {}
        for number, group in enumerate(groups):
            for rank, copy in enumerate(group):
                if copy.place and not (break_compilations and copy.place.album.compilation):
                    album = self._album_of[copy] = copy.place.album
                    self._tracks[album].append((copy, number))
                    self._copies_on[number].setdefault(album, []).append(copy)
                    self._rank_sum[album] += rank

    def drop_albums(self) -> None:
        ranked = sorted(self._tracks, key=self._preference)
        rank = {album: number for number, album in enumerate(ranked)}
        complete = [album for album in ranked if len(self._tracks[album]) == album.size]
        # First in favour of the albums that are preferred, whose own fate is settled by then.
        # Then of any: the order is only a guess at which album can replace which.
        for only_preferred in (True, False):
            for album in complete:
                tracks = self._tracks[album]
                if album in self.choice.albums or any(c.path in self._needed for c, _ in tracks):
                    continue
                holders = set.intersection(*(set(self._copies_on[group]) for _, group in tracks))
                for other in sorted(holders - {album}, key=rank.__getitem__):
                    if only_preferred and rank[other] > rank[album]:
                        break
                    if other not in self.choice.albums and self._replace_album(album, other):
                        break

    def drop_copies(self, group: Sequence[Candidate]) -> None:
        """Decide on what is left of one recording once the albums are settled."""
        present = [copy for copy in group if copy.path not in self.choice.keepers]
        staying = {copy for copy in present if copy.must_stay or copy.path in self._needed}
        reasons = {copy: copy.must_stay for copy in staying}
        # Album tracks first: one that stays anyway makes an equal loose copy spare.
        for copy in sorted(present, key=lambda copy: copy not in self._album_of):
            if copy in staying:
                continue
            album = self._album_of.get(copy)
            others = [
                other
                for other in present
                if other in staying and (not album or _same_track(copy, other))
            ]
            keeper, why = self._keeper_among(copy, others)
            if keeper:
                self.choice.keepers[copy.path] = keeper.path
            else:
                staying.add(copy)
                reasons[copy] = why
        for copy in [copy for copy in present if copy in staying][1:]:
            self.choice.left[copy.path] = reasons[copy] or self._album_reason(copy)

    def _preference(self, album: Album) -> tuple[int, float, bool, str]:
        tracks = self._tracks[album]
        repeats = len(tracks) - len({group for _, group in tracks})
        return (
            repeats - album.size,
            self._rank_sum[album] / len(tracks),
            album.compilation,
            album.name,
        )

    def _replace_album(self, album: Album, other: Album) -> bool:
        keepers = {}
        for copy, group in self._tracks[album]:
            keeper, why = self._keeper_among(copy, self._copies_on[group][other])
            if copy.must_stay or not keeper:
                self._obstacle.setdefault(album, f"{copy.path} stays: {copy.must_stay or why}")
                return False
            keepers[copy.path] = keeper.path
        self.choice.keepers |= keepers
        self.choice.albums[album] = other
        self._needed.update(keepers.values())
        return True

    def _keeper_among(
        self, copy: Candidate, others: Iterable[Candidate]
    ) -> tuple[Candidate | None, str]:
        """The first that can replace `copy`, or else what speaks against the first."""
        first_objection = ""
        for other in others:
            if not (objection := self._objection(copy.path, other.path)):
                return other, ""
            first_objection = first_objection or objection
        return None, first_objection

    def _album_reason(self, copy: Candidate) -> str:
        album = self._album_of[copy]
        kind = "compilation" if album.compilation else "album"
        if copy.path in self._needed:
            return f"the {kind} {album.name} replaces another"
        obstacle = self._obstacle.get(album, "no other album has all its tracks")
        return f"it would leave a hole in the {kind} {album.name}; {obstacle}"


def _same_track(a: Candidate, b: Candidate) -> bool:
    """Two files of one track of an album, as opposed to a recording that it has twice."""
    if not (a.place and b.place and a.place.album is b.place.album):
        return False
    return a.place.position == b.place.position or None in (a.place.position, b.place.position)
