"""Point out the links that join a container with a song."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from coverid_core.containers.catalogue import Containers
from coverid_core.sets.corrections import Correction


def with_hints(
    known: Containers | None,
    corrections: Sequence[Correction],
    all_corrections: Sequence[Correction],
    tracks: Mapping[bytes, int],
) -> list[Correction]:
    """Point out the links to containers, which stay in force. ``tracks`` are by audio key."""
    if known is None:
        return list(corrections)
    containers = known.stored.containers_anywhere(tracks.values())
    for correction in all_corrections:
        if (track := tracks.get(correction.sides[0].audio_key)) is not None:
            if correction.meaning.container:
                containers.add(track)
            elif correction.meaning.container is False:
                containers.discard(track)

    def hinted(correction: Correction) -> Correction:
        names = [side.name for side in correction.sides if tracks.get(side.audio_key) in containers]
        if not (names and correction.meaning.same_song):
            return correction
        hint = f"{names[0]!r} holds several songs, which this link may join in one set"
        return replace(correction, hint=f"{hint}; `undo {correction.number}` takes it back")

    return list(map(hinted, corrections))
