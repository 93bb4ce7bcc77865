"""The records that the stages hand to each other."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

FRAME_RATE = 11025 / 1280 / 4
"""Chroma frames a second."""
DEFAULT_FRAME_RATE = 2.153
"""What is assumed of a chroma file, unless the user says otherwise."""

Seconds = tuple[float, float]
Pair = tuple[int, int]

Hints = Mapping[int, Sequence[str]]
"""For each track, keys made from its tags. Tracks that share a key are always compared."""

Progress = Callable[[str, int, int], None]
"""Called with the name of a stage, the units done and the units in all."""

WHOLE_SCAN = "Scanning"
"""Told beside the other stages while files are read: how far all of them together have come."""


def no_progress(stage: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


@dataclass(frozen=True, eq=False)
class Features:
    """What analysis keeps of one track."""

    chroma: NDArray[np.uint8]
    """``(frames, bands, 12)`` at `FRAME_RATE`, silence left out. Bin 0 is A.

    Band 0 covers the whole range of pitch, and is the only band of a chroma file.
    """
    frame_numbers: NDArray[np.int32]
    """Where each frame lies in the file: its start in seconds, times `FRAME_RATE`."""
    duration_seconds: float
    tuning_cents: float = 0.0
    fingerprint: bytes = b""
    """Fine detail that tells one recording from another. Empty for a chroma file."""
    complete: bool = True
    """False if the file holds sound that could not be decoded."""


@dataclass(frozen=True)
class Summary:
    """The compact, key-invariant description of a track that shortlists it."""

    vector: bytes
    """Compared with that of every other track."""
    segments: bytes
    """One embedding for every 3.7 s. Read only for the tracks that the vector picks."""


class Relation(IntEnum):
    """What two tracks are to each other, if their link holds. The numbers are stored."""

    VERSION = 0
    DUPLICATE = 1


@dataclass(frozen=True)
class Evidence:
    """A log-likelihood ratio from each independent source, or None if it was not consulted."""

    harmony: float | None = None
    words: float | None = None
    tags: float | None = None

    @property
    def total(self) -> float:
        return (self.harmony or 0.0) + (self.words or 0.0) + (self.tags or 0.0)


class Passage(NamedTuple):
    """A stretch of track ``a``, and the stretch of ``b`` that plays the same music."""

    a_seconds: Seconds = (0.0, 0.0)
    b_seconds: Seconds = (0.0, 0.0)
    key_shift: int = 0
    """Semitones by which ``b`` is above ``a``, from -5 to 6."""
    tempo_ratio: float = 1.0
    """The tempo of ``b`` over that of ``a``."""

    def reversed(self) -> Passage:
        """The same passage, seen from ``b``."""
        key_shift = (5 - self.key_shift) % 12 - 5
        return Passage(self.b_seconds, self.a_seconds, key_shift, 1 / self.tempo_ratio)


@dataclass(frozen=True)
class Link:
    """What comparing the tracks ``a`` and ``b`` found."""

    a: int
    b: int
    score: float
    """Strength of the harmonic match: higher is closer. The library plays no part in it."""
    relation: Relation = Relation.VERSION
    passages: tuple[Passage, ...] = ()
    """Where the two match, best first."""
    evidence: Evidence = Evidence()
    probability: float = 0.0
    """The chance, from 0 to 1, that both are one song, going by this pair alone."""
    confidence: float = 0.0
    """The same chance, allowing for the other links of their sets. Grouping fills it in."""
    decoy_score: float = 0.0
    """The score with one track played backwards: what the two have in common that is no song."""
    shared_tags: tuple[str, ...] = ()
    """The names of the tags that agree, such as "title", whether or not they counted."""
    namesakes: bool = False
    """Whether the tags alone make it worth asking about. This is not stored."""

    @property
    def duplicate(self) -> bool:
        return self.relation is Relation.DUPLICATE

    @property
    def passage(self) -> Passage:
        """The best passage, or an empty one."""
        return self.passages[0] if self.passages else Passage()

    def with_words(self, words: float | None) -> Link:
        """The same link with this evidence of the words. Its probability is left as it is."""
        if words == self.evidence.words:
            return self
        return replace(self, evidence=replace(self.evidence, words=words))

    def reversed(self) -> Link:
        """The same finding, seen from ``b``."""
        return replace(
            self,
            a=self.b,
            b=self.a,
            passages=tuple(passage.reversed() for passage in self.passages),
        )


def linked_tracks(links: Iterable[Link]) -> set[int]:
    """The tracks at either end of these links."""
    return {track for link in links for track in (link.a, link.b)}


@dataclass(frozen=True, eq=False)
class Alignment:
    """The picture behind a `Link`."""

    plot: NDArray[np.uint8]
    """Density of recurrences, 0 to 255: rows follow ``a`` and columns ``b``."""
    row_seconds: NDArray[np.float32]
    column_seconds: NDArray[np.float32]
    path: NDArray[np.int32]
    """``(steps, 2)``: the row and column of each step of the best alignment."""


@dataclass(frozen=True)
class Constraints:
    """The user's corrections, as pairs of track ids."""

    together: tuple[Pair, ...] = ()
    apart: tuple[Pair, ...] = ()
    """Never in one set or one group of duplicates, not even through other tracks."""
    copies: tuple[Pair, ...] = ()
    """Those of `together` that are duplicates, whatever the audio says."""
    distinct: tuple[Pair, ...] = ()
    """Never in one group of duplicates."""
    ignored: frozenset[int] = frozenset()
    """Tracks that stand alone, as if nothing had matched them."""
    containers: frozenset[int] = frozenset()
    """Tracks that hold several songs. Only a link of the user's puts one in a set."""


@dataclass(frozen=True)
class Grouping:
    """Tracks sorted into recordings and cover sets."""

    tracks: frozenset[int]
    """All tracks that were grouped. Those in no tuple below stand alone."""
    duplicates: tuple[tuple[int, ...], ...] = ()
    """Each recording that has two or more tracks."""
    sets: tuple[tuple[int, ...], ...] = ()
    """Two or more recordings of a song, with their duplicates."""
    confidence: dict[int, float] = field(default_factory=dict)
    """For each track of a set, the chance that it belongs there."""
    why: dict[int, str] = field(default_factory=dict)
    """For each track of a set, what its best link rests on."""
    links: tuple[Link, ...] = ()
    """The links within sets and recordings."""
    near_misses: tuple[Link, ...] = ()
    """The best links that were not quite made, strongest first."""
    contradictions: tuple[Pair, ...] = ()
    """Pairs of ``together`` that ``apart`` forbids, which were left unlinked."""
    ignored: frozenset[int] = frozenset()
    """Those of `tracks` that the user wants left out of all results."""
    versions: dict[int, int] = field(default_factory=dict)
    """For each track of a set, and each end of a near miss in one, the recordings in that set."""

    def of(self, own: Set[int]) -> Grouping:
        """What concerns these tracks, which must be whole sets."""
        near_misses = tuple(link for link in self.near_misses if link.a in own or link.b in own)
        return Grouping(
            tracks=frozenset(own),
            duplicates=tuple(group for group in self.duplicates if group[0] in own),
            sets=tuple(group for group in self.sets if group[0] in own),
            confidence={track: c for track, c in self.confidence.items() if track in own},
            why={track: why for track, why in self.why.items() if track in own},
            links=tuple(link for link in self.links if link.a in own),
            near_misses=near_misses,
            contradictions=tuple(pair for pair in self.contradictions if pair[0] in own),
            ignored=self.ignored & own,
            versions={
                t: self.versions[t]
                for t in self.versions.keys() & {*own, *linked_tracks(near_misses)}
            },
        )


class Placement(NamedTuple):
    """The recording and the cover set that a track was put in, by their lasting ids."""

    track: int | None
    """None where the ids were not read from the cache, but from the fields of a beets item."""
    recording: int
    cover_set: int | None
    confidence: float | None
    """None outside a cover set, and in a survey of a set that the next scan will dissolve."""
    chosen_original: bool
    """Whether the user chose this recording as the original of its cover set."""
    contains: tuple[int, ...] | None = None
    """For a container, the recordings of the songs that were found in it."""
    why: str = ""
    """What ties the track to its cover set, in a few words."""
    applause: bool = False
    """Whether an audience is heard at its end."""


class At(NamedTuple):
    """A time in a long file that the user has given, in seconds, or a range."""

    start: float
    end: float | None = None


@dataclass(frozen=True, kw_only=True)
class Occurrence:
    """What comparing a track with one place in a long file found."""

    container: int
    track: int
    seconds: Seconds
    """The whole performance in the container, as far as its ends can be told."""
    matched_seconds: Seconds
    """The part of that which was aligned with the track."""
    track_seconds: Seconds
    harmony: float = 0.0
    """A log-likelihood ratio. The same recording is told by its landmarks, and has none."""
    words: float | None = None
    """Another, or None where the words were not listened to."""
    decoy_score: float = 0.0
    """As for a `Link`."""
    same_recording: bool = False
    key_shift: int = 0
    """Semitones by which the container is above the track."""
    named_at: At | None = None
    """The time that the user gave, if it was the user who named it. That is never cached."""
    tempo_ratio: float = 1.0
