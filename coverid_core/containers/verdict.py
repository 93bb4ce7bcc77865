"""Tell a file that holds several songs from a long single piece."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations

from coverid_core.containers.timeline import Outline, Played, SameSong, length, overlap
from coverid_core.model import manifest
from coverid_core.types import Occurrence, Seconds


def may_be_medley(duration_seconds: float, passages: Sequence[Seconds]) -> bool:
    """Whether the ``passages`` that a track shares with others make it worth searching."""
    longest = max(map(length, passages), default=duration_seconds)
    if longest > manifest.CONTAINER_LARGE_PART * duration_seconds:
        return False
    if (
        longest < manifest.CONTAINER_SMALL_PART * duration_seconds
        and duration_seconds > 2 * manifest.CONTAINER_TRACK_SECONDS
    ):
        return True
    pairs = combinations(passages, 2)
    return any(overlap(a, b) < 0.3 * min(length(a), length(b)) for a, b in pairs)


def is_container(
    timeline: Sequence[Played],
    outline: Outline,
    track_seconds: Mapping[int, float],
    same_song: SameSong,
) -> bool:
    """Whether the file holds several songs. ``track_seconds`` has the length of each track."""
    if len(outline.listed_starts) > 1:
        return True
    is_long = outline.duration_seconds >= manifest.SEARCH_LONG_SECONDS
    # An ordinary track must not lose its set to a doubtful match.
    heard = [
        o
        for o, confidence in timeline
        if confidence >= manifest.TIMELINE_SURE or (is_long and _is_set_off(o, outline))
    ]
    excerpts = [o for o in heard if _is_excerpt(o, outline, track_seconds[o.track])]
    # The tracks of a gapless album look like excerpts, but are longer or fill the file.
    is_filled = sum(length(o.seconds) for o in heard) > 0.9 * outline.duration_seconds
    songs = [
        o
        for o in heard
        if o not in excerpts
        or is_filled
        or (is_long and length(o.seconds) >= manifest.CONTAINER_TRACK_SECONDS)
    ]
    tracks = {o.track for o in songs}
    if any(a < b and not same_song(a, b) for a in tracks for b in tracks):
        return True
    if not songs or all(o in excerpts for o in songs):
        return False
    # One song, then. Is the rest of the file other music, or does the song go on?
    if (
        sum(length(o.seconds) for o in songs)
        > manifest.CONTAINER_SMALL_PART * outline.duration_seconds
    ):
        return False
    others = [
        piece
        for piece in outline.pieces()
        if length(piece) >= manifest.CONTAINER_TRACK_SECONDS / 2
        and not any(overlap(piece, o.matched_seconds) for o in songs)
    ]
    # A theme of a symphony may be known as a version too, but has no pause on both sides.
    stands_alone = any(o.same_recording or _is_set_off(o, outline) for o in songs)
    if len(others) > (1 if stands_alone else 2):
        return True
    # A suite changes key too, and a vamp in it may resemble a song.
    is_sure = any(o in songs and sure >= manifest.TIMELINE_SURE for o, sure in timeline)
    return is_sure and stands_alone and is_long and not outline.one_key


def is_unknown_concert(outline: Outline) -> bool:
    """Whether applause or silence divides a long file into songs. Drum solos may divide a jam."""
    least = 4 if outline.one_key else 3
    return (
        outline.duration_seconds >= manifest.SEARCH_LONG_SECONDS
        and outline.song_sized_pieces >= least
    )


def _is_excerpt(occurrence: Occurrence, outline: Outline, track_seconds: float) -> bool:
    """Whether the track was cut out of the file: it is all there, and the music runs on past it."""
    return (
        occurrence.same_recording
        and length(occurrence.track_seconds) > 0.9 * track_seconds
        and not _is_set_off(occurrence, outline)
    )


def _is_set_off(occurrence: Occurrence, outline: Outline) -> bool:
    return all(outline.breaks_between(time - 4, time + 4) for time in occurrence.seconds)
