"""Compare a song with one place in a long file: is it played there, and from when to when?"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coverid_core.alignment.excerpt import find_excerpt
from coverid_core.alignment.pair import Track
from coverid_core.alignment.second_look import summarised
from coverid_core.alignment.soft_alignment import soft_path
from coverid_core.fingerprint.record import TICKS_A_SECOND, Landmarks
from coverid_core.model import manifest
from coverid_core.model.summarise import summary_vector
from coverid_core.model.summary_layout import SEGMENT_SIZE, unpack_segments
from coverid_core.types import FRAME_RATE, Features, Link, Occurrence, Seconds, Summary

Span = tuple[int, int]
"""Segments of a track, from the first up to the second."""

SEGMENT_SECONDS = manifest.SEGMENT_FRAMES / FRAME_RATE


class Location(NamedTuple):
    """Where the coarse alignment puts a song in a long track."""

    matched: Span
    extents: tuple[Seconds, ...]
    """What to compare with the song: the whole performance, and in a medley the matched part."""


def window_at(long: Track, span: Span) -> tuple[Features, Summary]:
    """Some segments as a track for the shortlist. Its times are still those of the whole file."""
    frames = slice(span[0] * manifest.SEGMENT_FRAMES, span[1] * manifest.SEGMENT_FRAMES)
    part = _part(long.features, frames)
    packed = long.segments[span[0] * SEGMENT_SIZE : span[1] * SEGMENT_SIZE]
    segments = unpack_segments(packed) * np.float32(1 / manifest.LEVELS)
    return part, Summary(summary_vector(part.chroma[:, 0], segments), packed)


def performance_at(long: Features, seconds: Seconds) -> tuple[Features, Summary]:
    """Some seconds as a track for the fine comparison."""
    frames = slice(*np.searchsorted(long.frame_numbers + 0.5, np.multiply(seconds, FRAME_RATE)))
    part = _part(long, frames)
    # The file's own segments are blurred by the applause at each end, and score less.
    return part, summarised(part.chroma)[1]


def _part(whole: Features, frames: slice) -> Features:
    numbers = whole.frame_numbers[frames]
    return replace(whole, chroma=whole.chroma[frames], frame_numbers=numbers, fingerprint=b"")


def span_of(track: Track, seconds: Seconds) -> Span:
    frames = np.searchsorted(track.features.frame_numbers, np.array(seconds) * FRAME_RATE)
    start, end = np.rint(frames / manifest.SEGMENT_FRAMES).astype(int).tolist()
    return start, end


def seconds_of(track: Track, span: Span) -> Seconds:
    numbers = track.features.frame_numbers
    last = numbers[min(span[1] * manifest.SEGMENT_FRAMES, len(numbers)) - 1]
    return float(numbers[span[0] * manifest.SEGMENT_FRAMES] / FRAME_RATE), float(
        (last + 1) / FRAME_RATE
    )


def locate(
    long: Track, window: Span, song_segments: bytes, pauses: Sequence[Seconds], *, within: bool
) -> Location | None:
    """Follow the song's best coarse path in a window out to the ends of the performance.

    ``within`` keeps the path inside the window. A weak one would stray into the neighbours.
    """
    own, theirs = unpack_segments(long.segments), unpack_segments(song_segments)
    around = 0 if within else len(theirs)
    start, end = max(window[0] - around, 0), min(window[1] + around, len(own))
    likeness = (own[start:end] * np.float32(1 / manifest.LEVELS**2)) @ theirs.T
    for pause in pauses:
        if pause[1] - pause[0] >= manifest.PAUSE_LONG_SECONDS:
            paused = slice(*(max(edge - start, 0) for edge in span_of(long, pause)))
            likeness[paused] = -manifest.PLACE_PAUSE_COST
    while True:
        path = soft_path(likeness)[1]
        if len(path) < 3:
            return None
        rows = path[:, 0] + start
        if rows[0] < window[1] and rows[-1] >= window[0]:
            break
        # That is the song played again, before or after this window.
        if rows[0] >= window[1]:
            likeness = likeness[: rows[0] - start]
        else:
            likeness, start = likeness[rows[-1] + 1 - start :], rows[-1] + 1
    matched = int(rows[0]), int(rows[-1]) + 1
    first, last = seconds_of(long, matched)
    projected = (
        first - int(path[0, 1]) * SEGMENT_SECONDS,
        last + (len(theirs) - 1 - int(path[-1, 1])) * SEGMENT_SECONDS,
    )
    # A path runs on a little into the neighbours, so only its middle is sure to be the song.
    margin, reach = min((last - first) / 3, 30), 0.6 * len(theirs) * SEGMENT_SECONDS
    duration = long.features.duration_seconds
    before = [(0.0, np.inf)] + [(b, b - a) for a, b in pauses if b <= first + margin]
    after = [(a, b - a) for a, b in pauses if a >= last - margin] + [(duration, np.inf)]
    opening, opens_at_pause = _edge(projected[0], before[::-1], reach, -1)
    ending, ends_at_pause = _edge(projected[1], after, reach, 1)
    whole = span_of(long, (opening, ending))
    if whole[1] - whole[0] < manifest.PLACE_LEAST_SEGMENTS:
        return None
    is_part = last - first < 0.7 * (ending - opening)
    is_enough = matched[1] - matched[0] >= manifest.PLACE_LEAST_SEGMENTS
    # In a medley the rest of the song is not played, and would dilute the evidence.
    if is_part and is_enough and not (opens_at_pause and ends_at_pause):
        return Location(matched, ((opening, ending), (first, last)))
    return Location(matched, ((opening, ending),))


def _edge(
    projected: float, pauses: Sequence[tuple[float, float]], reach: float, direction: int
) -> tuple[float, bool]:
    """The pause nearest to a projected end of a song, going outwards up to the first long one.

    ``pauses`` has the time and the length of each. With none in reach, the projection stands.
    """
    walls = next(k for k, (_, length) in enumerate(pauses) if length >= manifest.PAUSE_LONG_SECONDS)
    wall = pauses[walls][0]
    if direction * (wall - projected) <= reach:
        return wall, True
    nearest = min((time for time, _ in pauses[: walls + 1]), key=lambda t: abs(t - projected))
    return (nearest, True) if abs(nearest - projected) <= reach / 2 else (projected, False)


def as_version(container: int, seconds: Seconds, link: Link) -> Occurrence:
    """What the link from these seconds of a long file to a song says."""
    return Occurrence(
        container=container,
        track=link.b,
        seconds=seconds,
        matched_seconds=link.passage.a_seconds,
        track_seconds=link.passage.b_seconds,
        harmony=link.evidence.total,
        decoy_score=link.decoy_score,
        key_shift=link.passage.reversed().key_shift,
        tempo_ratio=1 / link.passage.tempo_ratio,
    )


def as_copy(long: Track, own: Landmarks, window: Span, song: Track) -> Occurrence | None:
    """Where that very recording is played, if it is in this window. ``own`` are of ``long``."""
    if not song.features.fingerprint:
        return None
    theirs = Landmarks.from_bytes(song.features.fingerprint)
    if not (excerpt := find_excerpt(own, seconds_of(long, window), theirs)):
        return None
    (first, last), (song_first, song_last) = excerpt.seconds, excerpt.song_seconds
    sound = theirs.ticks[theirs.loud][[0, -1]] / TICKS_A_SECOND
    before = manifest.COPY_FADE_SECONDS
    if song_first - sound[0] <= manifest.COPY_FADE_SECONDS:
        before = song_first
    after = manifest.COPY_FADE_SECONDS
    if sound[1] - song_last <= manifest.COPY_MISSED_SECONDS:
        after = song.features.duration_seconds - song_last
    return Occurrence(
        container=long.id,
        track=song.id,
        seconds=(
            max(first - before / excerpt.speed, 0.0),
            min(last + after / excerpt.speed, long.features.duration_seconds),
        ),
        matched_seconds=excerpt.seconds,
        track_seconds=(song_first - before, song_last + after),
        same_recording=True,
        tempo_ratio=excerpt.speed,
    )
