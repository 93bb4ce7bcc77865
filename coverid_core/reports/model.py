"""The records that every report is drawn from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath
from typing import TYPE_CHECKING

from coverid_core.types import Alignment, At, Evidence, Link, Seconds

if TYPE_CHECKING:
    from coverid_core.audio.cue_sheet import ListedTrack
from coverid_core.audio.formats import AudioInfo, Entry

EARLIEST = "earliest in your library"
CHOSEN_ORIGINAL = "your choice of original"


@dataclass(frozen=True, kw_only=True)
class File:
    """One file, and where the search put it."""

    path: str
    info: AudioInfo
    recording: int
    """Equal for duplicates."""
    cover_set: int | None = None
    confidence: float | None = None
    """The chance, from 0 to 1, that it belongs in its cover set."""
    why: str = ""
    """What ties it to its cover set, such as "harmony only" or "same words and harmony"."""
    original: str = ""
    """`EARLIEST` or `CHOSEN_ORIGINAL` on the copies of that recording, else empty."""
    kind: str = ""
    """``original``, ``cover`` or ``version``, where the tags tell."""
    song: str = ""
    """The name of its set's song, if any version has a title."""
    original_artist: str = ""
    """The artist of its set's original, if that is known."""
    track: int | None = None
    """The id of its audio in the cache, which only `illustrate` needs."""
    item_id: int | None = None
    """Its id in the caller's own library."""
    rank: int = 0
    """Among the copies of its recording, 1 for the best. 0 if they have not been judged."""
    flaws: tuple[str, ...] = ()
    reason: str = ""
    """Its quality as a copy, in words."""
    spare: bool = False
    """Whether a better copy has all of its music."""

    @property
    def title(self) -> str:
        return self.info.title or PurePath(self.path).stem

    @property
    def name(self) -> str:
        return f"{self.info.artist} - {self.title}" if self.info.artist else self.title


@dataclass(frozen=True)
class CoverSet:
    """The versions of one song."""

    id: int
    recordings: tuple[tuple[File, ...], ...]
    """The original first, then by year. Each holds its copies, best first."""

    @property
    def title(self) -> str:
        """The name of the song. A file's name stands in only if no version has a title."""
        file = best_named(self.files)
        return file.song or file.title

    @property
    def files(self) -> tuple[File, ...]:
        return tuple(file for copies in self.recordings for file in copies)


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """One song of a container, or a part in which no song of the library was heard."""

    seconds: Seconds
    """Where it lies in the container."""
    file: File | None = None
    """The library's track that it matches best. None if the stretch is unknown."""
    verdict: str = "unknown"
    """``duplicate`` for that very recording, ``version`` for another performance."""
    confidence: float | None = None
    file_seconds: Seconds = (0.0, 0.0)
    """The part of `file` that was heard."""
    key_shift: int = 0
    """Semitones by which the container is above `file`."""
    tempo_ratio: float = 1.0
    """The container's tempo over that of `file`."""
    listed_title: str = ""
    """What the container's own cue sheet or chapters call it."""
    listed_artist: str = ""
    named_at: At | None = None
    """The time that the user gave, if it was the user who named it."""

    @property
    def title(self) -> str:
        return self.listed_title or (self.file.title if self.file else "")

    @property
    def artist(self) -> str:
        """Another performance is not by the artist of the library's track."""
        is_copy = self.verdict == "duplicate"
        return self.listed_artist or (self.file.info.artist if self.file and is_copy else "")

    @property
    def name(self) -> str:
        """The library's name for a known song, and else the container's own, if any."""
        if self.file:
            return self.file.name
        return " - ".join(filter(None, (self.listed_artist, self.listed_title))) or "unknown"


@dataclass(frozen=True, kw_only=True)
class Container:
    """A concert, a mix, a medley or an album image, with what it holds."""

    file: File
    timeline: tuple[Stretch, ...]
    """In order and without overlap. A pause of a few seconds is in no stretch."""
    same_as_tracks: bool = False
    """Whether it is an album image of which the library has every track as a file too."""
    listed: tuple[ListedTrack, ...] = ()
    """The tracks of its cue sheet, or its chapters."""

    @property
    def songs(self) -> tuple[Stretch, ...]:
        """The stretches that match a track of the library."""
        return tuple(stretch for stretch in self.timeline if stretch.file)


@dataclass(frozen=True)
class Part:
    """One of the tracks that a container is split into."""

    path: str
    seconds: Seconds
    title: str
    artist: str
    composer: str


@dataclass(frozen=True, kw_only=True)
class Edition:
    """One form in which the library has an album. Its sound is that of its shared tracks."""

    name: str
    shared: int
    """How many of its tracks every other edition has too."""
    extra: tuple[str, ...]
    """The paths of the rest."""
    master: str
    """A letter, which is the same for editions of one master."""
    loudness_db: float
    dynamic_range_db: float
    encoding: str
    flaws: tuple[str, ...]
    goes: bool
    """Whether a clean-up would remove it."""
    why: str


@dataclass(frozen=True, kw_only=True)
class Report:
    """What a search found."""

    sets: tuple[CoverSet, ...] = ()
    near_misses: tuple[Match, ...] = ()
    """The pairs that were not quite linked, the likeliest first."""
    duplicates: tuple[tuple[File, ...], ...] = ()
    """The copies of each recording that has several, best first."""
    duplicate_albums: tuple[tuple[str, str], ...] = ()
    """The names of two albums, where every track of the second is also on the first."""
    editions: tuple[tuple[Edition, ...], ...] = ()
    """Those of each album that the library has several of, if they were asked for."""
    containers: tuple[Container, ...] = ()
    """The files that hold several songs."""
    skipped: Mapping[str, str] = field(default_factory=dict)
    """For each path that was not used, the reason."""
    analysed: int = 0
    cached: int = 0
    searched: int = 0
    """How many files took part, where the caller knows."""
    doubtful_pairs: int = 0
    """How many pairs the words could settle, if they were not listened to."""

    def also_played_in(self, cover_set: CoverSet) -> list[tuple[Container, Stretch]]:
        """Where in the containers the song of a set is played."""
        return self._played.get(cover_set.id, [])

    @cached_property
    def _played(self) -> dict[int | None, list[tuple[Container, Stretch]]]:
        played: dict[int | None, list[tuple[Container, Stretch]]] = {}
        for container in self.containers:
            for song in container.timeline:
                if song.file:
                    played.setdefault(song.file.cover_set, []).append((container, song))
        return played


def best_named(copies: tuple[File, ...]) -> File:
    """The copy to name a recording by, as the best copy may have no tags."""
    return min(copies, key=lambda file: (not file.info.title, not file.info.artist))


def first_year(copies: tuple[File, ...]) -> int | None:
    """The year of a recording: its best copy may be from a later compilation."""
    return min((file.info.year for file in copies if file.info.year), default=None)


def spare_bytes(copies: tuple[File, ...]) -> int:
    """The space that the spare copies take."""
    return sum(file.info.size_bytes for file in copies if file.spare)


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The verdict on two files."""

    verdict: str
    """``duplicate``, ``version`` or ``unrelated``; with a container, ``contains``, ``contained``
    or ``overlap``."""
    confidence: float
    score: float
    key_shift: int
    """Semitones by which B is above A, from -5 to 6."""
    tempo_ratio: float
    """The tempo of B over that of A."""
    a_seconds: Seconds
    b_seconds: Seconds
    reason: str = ""
    """What playing the two against each other showed, if they might have been one recording."""
    why: str = ""
    """What the verdict rests on, or empty for ``unrelated``."""
    evidence: Evidence = field(default_factory=Evidence)
    """The log-likelihood ratio from harmony, words and tags, each None if not consulted."""


@dataclass(frozen=True)
class Lookup:
    """The duplicates and versions that a library has of one file, best first."""

    path: str
    matches: tuple[tuple[Entry, Comparison], ...]
    """Of a container, also its songs in order, with the verdict ``contains``."""
    played_in: tuple[tuple[str, Seconds], ...] = ()
    """The containers in which the file's song is played, and when."""


@dataclass(frozen=True, kw_only=True)
class Match:
    """Two files side by side."""

    a: File
    b: File
    link: Link
    linked: bool = False
    """Whether they are in one set."""
    alignment: Alignment | None = None


@dataclass(frozen=True, kw_only=True)
class Illustrations:
    """What the web page shows beyond the `Report`."""

    matches: Mapping[int, tuple[Match, ...]] = field(default_factory=dict)
    """For the id of each set, the matches that join its recordings."""
    doubts: tuple[Match, ...] = ()
    """The pairs to review, the most useful first."""
    delays: Mapping[int, float] = field(default_factory=dict)
    """The seconds by which the music starts later in a track than in its best copy."""
    codes: Mapping[int, str] = field(default_factory=dict)
    """What a file of corrections calls each track."""
    keys: Mapping[int, str] = field(default_factory=dict)
    """The musical key of each track."""
    tempos: Mapping[int, float] = field(default_factory=dict)
    """Beats a minute, for each track that has a beat."""
