"""Name, move or reject a song in a long file, which need not be in the library."""

from __future__ import annotations

from collections.abc import Sequence

from coverid_core.errors import CorrectionError
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.corrections import change_corrections, corrected_tracks
from coverid_core.library.lookup import links_to_library
from coverid_core.library.music_library import MusicLibrary
from coverid_core.library.outcome import Outcome
from coverid_core.library.tracklist import containers_of, holds_songs
from coverid_core.reports.wording import clock
from coverid_core.sets.corrections import NOT_PLAYED, PLAYED, UNLINK, CorrectedTrack, Correction
from coverid_core.types import At


def name_song(library: MusicLibrary, container: str, song: str, at: At) -> Outcome:
    """Say that a track of the library is played there. A range also sets its start and its end."""
    sides = _sides(library, container, song, at)
    return change_corrections(library.catalogue, [Correction(PLAYED, sides, at=at)])


def reject_song(library: MusicLibrary, container: str, song: str, at: At | None = None) -> Outcome:
    """Say that neither this track nor a version of it is played there, or else anywhere."""
    catalogue, sides = library.catalogue, _sides(library, container, song, at)
    new = Correction(NOT_PLAYED if at else UNLINK, sides, at=at)
    about = [each for each in catalogue.user.corrections() if each.audio_keys == new.audio_keys]
    # An unlink that is repeated must outrank the names that were given since.
    is_outranked = not at and about and about[-1].kind != UNLINK
    undone = [each for each in about if each.kind == UNLINK and is_outranked]
    return change_corrections(catalogue, [new], undone)


def longest_first(catalogue: Catalogue, paths: Sequence[str]) -> list[str]:
    """So that a container and a song may be given in either order."""
    tracks = {path: _track(catalogue, path) for path in paths}
    seconds = containers_of(catalogue).stored.durations(tracks.values())
    return sorted(paths, key=lambda path: -seconds[tracks[path]])


def holding_songs(catalogue: Catalogue, paths: Sequence[str]) -> list[str]:
    """Those that are containers, here or among other folders."""
    if catalogue.containers is None:
        return []
    corrected, held = catalogue.corrected(), catalogue.holdings.tracks_at(paths)
    known = catalogue.containers.stored.containers_anywhere(held.values())
    known = known - corrected.marks().single | corrected.containers()

    def holds(path: str) -> bool:
        if path in held:
            return held[path] in known
        track = catalogue.track_of(path)
        return holds_songs(catalogue, track, path, links_to_library(catalogue, track, path))

    return list(filter(holds, paths))


def _track(catalogue: Catalogue, path: str) -> int:
    """A file that is out of reach is taken for what it last held."""
    return catalogue.holdings.tracks_at([path]).get(path) or catalogue.track_of(path)


def _sides(
    library: MusicLibrary, container: str, song: str, at: At | None
) -> tuple[CorrectedTrack, CorrectedTrack]:
    catalogue, track = library.catalogue, _track(library.catalogue, container)
    names = {container: container, song: song}
    names |= {entry.path: entry.name for entry in library.entries([container, song])}
    seconds = containers_of(catalogue).stored.durations([track])[track]
    if at and at.start >= seconds:
        raise CorrectionError(
            f"{names[container]!r} ends at {clock(seconds)}, before {clock(at.start)}"
        )
    named = corrected_tracks(catalogue, {song: names[song]})[song]
    [(_, anchor)] = catalogue.cache.anchors([track])
    long = CorrectedTrack(catalogue.cache.audio_key(track), anchor, names[container])
    if not catalogue.collection.scores.members_among([track]):
        with catalogue.user.transaction():
            catalogue.known_audio().introduce([long])
    return long, named
