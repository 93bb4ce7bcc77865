"""The records of a clean-up: what was asked for, the plan, and what came of it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple


@dataclass(frozen=True)
class Request:
    """What a plan is asked for. Paths are absolute."""

    paths: frozenset[str] | None = None
    """Only these files may go. None stands for all."""
    leave: frozenset[str] = frozenset()
    """These files stay, and with them their albums."""
    keep: frozenset[str] = frozenset()
    """Files and folders that stay, and that win where neither copy is shown to be better."""
    break_compilations: bool = False
    other_masters: bool = False


class EffectKind(StrEnum):
    TAG = "tag"
    PICTURE = "picture"
    FIELD = "field"
    """Of an item in beets."""
    RELEASE = "release"
    """What the copy says of another release, which does not pass."""
    SIDE_FILE = "side file"
    LEFT_BEHIND = "left behind"
    PLAYLIST = "playlist"
    PLAYER = "player"


class Effect(NamedTuple):
    """Something that a removal does besides moving the copy. `path` is the file that it touches."""

    kind: EffectKind
    path: str
    detail: str


class Obstacle(NamedTuple):
    """Why a copy cannot go."""

    reason: str
    """One of a few fixed phrases, so that they can be counted."""
    detail: str = ""
    rival: str = ""
    """The other copy, if to choose one of the two would settle it."""

    def __str__(self) -> str:
        return f"{self.reason}: {self.detail}" if self.detail else self.reason


class Removal(NamedTuple):
    path: str
    keep: str
    reason: str
    size_bytes: int
    """The space that deleting it frees: none while the file has another hard link."""
    sounds: str = ""
    """The quality of the copy and of its keeper, in words."""
    album: str = ""
    """The name of the album that it is on."""
    replaced_by: str = ""
    """If that goes whole, the name of the album that stays for it."""
    effects: tuple[Effect, ...] = ()

    @property
    def unit(self) -> str:
        """Equal for removals that are done together or not at all."""
        return self.album if self.replaced_by else self.path


class Stay(NamedTuple):
    path: str
    obstacle: Obstacle
    album: str = ""


@dataclass
class AlbumPlan:
    """The part of a plan that is about one album or, with no name, about loose files."""

    name: str
    remove: list[Removal] = field(default_factory=list)
    leave: list[Stay] = field(default_factory=list)


@dataclass(frozen=True)
class Plan:
    remove: list[Removal]
    leave: list[Stay]
    """Every copy that stays, other than the best of its recording."""
    request: Request = Request()

    @property
    def size_bytes(self) -> int:
        return sum(removal.size_bytes for removal in self.remove)

    @property
    def effects(self) -> list[Effect]:
        effects = [effect for removal in self.remove for effect in removal.effects]
        lost = "plays, ratings and playlists in a player's own database do not pass to the keepers"
        return [*effects, Effect(EffectKind.PLAYER, "", lost)] if self.remove else []

    def by_album(self) -> list[AlbumPlan]:
        """Loose files come last."""
        names = {each.album for each in self.remove} | {each.album for each in self.leave}
        albums = {name: AlbumPlan(name) for name in sorted(names, key=lambda n: (not n, n))}
        for removal in self.remove:
            albums[removal.album].remove.append(removal)
        for stay in self.leave:
            albums[stay.album].leave.append(stay)
        return list(albums.values())

    def choices(self) -> list[Stay]:
        """The pairs that could not be ranked: each of these copies, and its obstacle's `rival`."""
        return [stay for stay in self.leave if stay.obstacle.rival]

    def totals(self) -> list[tuple[str, int]]:
        """How many copies stay for each reason, the commonest first."""
        return Counter(stay.obstacle.reason for stay in self.leave).most_common()


@dataclass(frozen=True)
class Applied:
    plan: Plan
    """What really went, and what was left."""
    batch: int | None = None
    """The number to restore it by. None if nothing went."""
    folder: str | None = None
    """The folder to empty."""

    @property
    def playlists(self) -> list[str]:
        return sorted({each.path for each in self.plan.effects if each.kind is EffectKind.PLAYLIST})


@dataclass(frozen=True)
class Restored:
    batch: int
    paths: tuple[str, ...]
    failed: Mapping[str, str]
    """Why each of the others is not back. Another attempt may bring it."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """For each other file that is not as it was before the clean-up, why not."""
    deleted: tuple[str, ...] = ()
    """The files that the batch had made."""


@dataclass(frozen=True)
class PastCleanup:
    """An entry of the journal, and what a restore would find of it now."""

    batch: int
    label: str
    time: float
    folder: str
    paths: tuple[str, ...]
    size_bytes: int
    taken_back: bool
    obstacles: Mapping[str, str]
    """Why some of the paths cannot be restored."""

    @property
    def restorable(self) -> bool:
        """At least in part."""
        return not self.taken_back and len(self.obstacles) < len(self.paths)
