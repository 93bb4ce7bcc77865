"""The user's corrections, as they apply to the tracks that a library has now."""

from __future__ import annotations

from collections.abc import Callable
from itertools import permutations

from coverid_core.containers.catalogue import Containers, Marks
from coverid_core.containers.edits import Edit
from coverid_core.library.known_audio import KnownAudio
from coverid_core.sets.corrections import IGNORE, UNLINK, Correction, Kind
from coverid_core.store.cache import Cache
from coverid_core.types import Constraints


class Corrected:
    """Make a new one after any write to the user file."""

    def __init__(
        self, corrections: list[Correction], known: KnownAudio, containers: Containers | None
    ) -> None:
        self._containers, self._corrections = containers, corrections
        tracks = known.stand_ins({key for each in corrections for key in each.audio_keys})
        self._tracks = tracks
        self.in_force = {
            correction: tuple(tracks[side.audio_key] for side in correction.sides)
            for correction in corrections
            if correction.audio_keys <= tracks.keys()
        }
        """The tracks of those corrections whose recordings are all in the library, oldest first."""

    def ignored(self) -> frozenset[int]:
        """The tracks that the user wants left out of all results."""
        return frozenset(own[0] for each, own in self.in_force.items() if each.kind == IGNORE)

    def marked(self, *, container: bool) -> set[int]:
        """The tracks that the user has called containers, or single songs, with their copies."""
        tracks = {own[0] for c, own in self.in_force.items() if c.meaning.container is container}
        return self._containers.with_copies(tracks) if self._containers else tracks

    def marks(self) -> Marks:
        """What the user has said that bears on containers."""
        several, single = self.marked(container=True), self.marked(container=False)
        if self._containers is None:
            return Marks(several, single, self.ignored())
        named = {own[0] for each, own in self.in_force.items() if each.meaning.played}
        several |= self._containers.with_copies(named) - single
        return Marks(several, single, self.ignored(), self._edits(self._containers.cache))

    def _edits(self, cache: Cache) -> list[Edit]:
        """Also of the long files that the library lacks, as any file has a track list."""
        said = [
            (long.audio_key, self._tracks[song.audio_key], each)
            for each in self._corrections
            if each.kind == UNLINK or each.at
            for long, song in ([each.sides] if each.at else permutations(each.sides))
            if song.audio_key in self._tracks
        ]
        tracks = cache.tracks_with({key for key, _, _ in said} - self._tracks.keys()) | self._tracks
        return [
            Edit(tracks[key], song, bool(each.meaning.played), each.at)
            for key, song, each in said
            if key in tracks
        ]

    def containers(self) -> frozenset[int]:
        """The tracks that hold several songs, by what was heard and what the user has said."""
        marks = self.marks()
        return frozenset(self._containers.tracks(marks) if self._containers else marks.several)

    def not_songs(self) -> frozenset[int]:
        """The tracks that name nothing on the timeline of a container."""
        return self.containers() | self.ignored()

    def constraints(self) -> Constraints:
        def pairs(wanted: Callable[[Kind], bool]) -> tuple[tuple[int, int], ...]:
            return tuple(
                (tracks[0], tracks[1])
                for correction, tracks in self.in_force.items()
                if wanted(correction.meaning) and tracks[0] != tracks[1]
            )

        return Constraints(
            together=pairs(lambda kind: kind.same_song is True),
            apart=pairs(lambda kind: kind.same_song is False),
            copies=pairs(lambda kind: kind.same_recording is True),
            distinct=pairs(lambda kind: kind.same_recording is False),
            ignored=self.ignored(),
            containers=self.containers(),
        )
