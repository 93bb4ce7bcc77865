"""What the user has said about recordings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from coverid_core.sets.times import format_at
from coverid_core.types import At

LINK, UNLINK, ORIGINAL, IGNORE = "link", "unlink", "original", "ignore"
SAME_RECORDING, DIFFERENT_RECORDING = "same-recording", "different-recording"
CONTAINER, ONE_SONG = "container", "one-song"
KEEP = "keep"
PLAYED, NOT_PLAYED = "played", "not-played"


@dataclass(frozen=True)
class Kind:
    """What one kind of correction says. Storage, export, undo and grouping all follow this."""

    label: str
    """What the web page calls it."""
    sides: int
    """How many recordings it is about."""
    same_song: bool | None = None
    """Whether it puts its two tracks in one set, keeps them apart, or does neither."""
    same_recording: bool | None = None
    """Whether it makes its two tracks duplicates, keeps them from that, or leaves it open."""
    latest_counts: bool = False
    """Whether a later correction outranks an earlier one, so that repeating one renews it."""
    container: bool | None = None
    """Whether it says that its recording holds several songs, only one, or neither."""
    played: bool | None = None
    """Whether its second recording is played in its first at some time, is not, or neither."""

    def contradicts(self, other: Kind) -> bool:
        """Whether the two cannot both be true of one pair."""
        return {True, False} in (
            {self.same_song, other.same_song},
            {self.same_recording, other.same_recording},
        )


KINDS = {
    LINK: Kind("Same song", sides=2, same_song=True),
    UNLINK: Kind("Different songs", sides=2, same_song=False, same_recording=False),
    SAME_RECORDING: Kind("Same recording", sides=2, same_song=True, same_recording=True),
    DIFFERENT_RECORDING: Kind("Different recording", sides=2, same_song=True, same_recording=False),
    ORIGINAL: Kind("Original", sides=1, latest_counts=True),
    KEEP: Kind("Keep this copy", sides=1, latest_counts=True),
    IGNORE: Kind("Ignored", sides=1),
    CONTAINER: Kind("Several songs", sides=1, container=True),
    ONE_SONG: Kind("One song", sides=1, container=False),
    PLAYED: Kind("Played there", sides=2, latest_counts=True, played=True),
    NOT_PLAYED: Kind("Not played there", sides=2, latest_counts=True, played=False),
}


@dataclass(frozen=True)
class CorrectedTrack:
    """A recording that a correction is about."""

    audio_key: bytes
    anchor: bytes
    """Finds the recording again once its audio key has changed."""
    name: str
    """For people to read: what the track was called when the correction was made."""


@dataclass(frozen=True)
class Correction:
    """Something that the user has said about one or two recordings."""

    kind: str
    """A key of `KINDS`."""
    sides: tuple[CorrectedTrack, ...]
    number: int = 0
    """Names a stored correction. A later one has a higher number, and none is reused."""
    hint: str = field(default="", compare=False)
    """In a listing, why the user may want to take it back."""
    at: At | None = None
    """When a song is played, or is not. Only those two kinds have a time."""

    @property
    def meaning(self) -> Kind:
        return KINDS[self.kind]

    @property
    def audio_keys(self) -> frozenset[bytes]:
        return frozenset(side.audio_key for side in self.sides)

    def __str__(self) -> str:
        return f"{self.kind} {self.naming([repr(side.name) for side in self.sides])}"

    def naming(self, names: Sequence[str]) -> str:
        """What it is about, given a name for each side."""
        if self.at:
            return f"{names[1]} in {names[0]} at {format_at(self.at)}"
        return " and ".join(names)
