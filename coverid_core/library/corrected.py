"""The user's corrections, as they apply to the tracks that a library has now."""

from __future__ import annotations

from collections.abc import Callable

from coverid_core.containers.catalogue import Containers, Marks
from coverid_core.library.known_audio import KnownAudio
from coverid_core.sets.corrections import IGNORE, Correction, Kind
from coverid_core.types import Constraints


class Corrected:
    """Make a new one after any write to the user file."""

    def __init__(
        self, corrections: list[Correction], known: KnownAudio, containers: Containers | None
    ) -> None:
        self._containers = containers
        tracks = known.stand_ins({key for each in corrections for key in each.audio_keys})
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
        return Marks(self.marked(container=True), self.marked(container=False), self.ignored())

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
