"""Apply what the user has said of a timeline. It outranks what was heard and what is listed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from coverid_core.containers.sections import may_last, remainders, sections_of
from coverid_core.containers.timeline import Outline, Played, evidence_of, length, overlap
from coverid_core.model import manifest
from coverid_core.types import At, Occurrence, Seconds

_ROUNDING_SECONDS = 0.5
"""A track list shows whole seconds, so the start that it shows may lie just before the song."""


class Edit(NamedTuple):
    """A song is played in a container, or it is not."""

    container: int
    song: int
    is_played: bool
    at: At | None
    """None rejects the song throughout."""


class Relatives(NamedTuple):
    """Of a song. Both include the song itself."""

    copies: Set[int]
    versions: Set[int]


def edited(
    timeline: Sequence[Played],
    edits: Iterable[Edit],
    outline: Outline,
    heard: Sequence[Occurrence],
    track_seconds: Mapping[int, float],
    relatives_of: Callable[[int], Relatives],
) -> list[Played]:
    """``edits`` are oldest first, and a later one outranks an earlier one."""
    for edit in edits:
        sections, relatives = sections_of(timeline, outline), relatives_of(edit.song)
        span = _span_meant(edit, [each.seconds for each in sections], outline, track_seconds)
        if length(span) <= 0:
            continue
        timeline = [
            played
            for seconds, played, _ in sections
            if played and not _is_overruled(played.occurrence, seconds, edit, span, relatives)
        ]
        if edit.is_played:
            timeline = [_outside(played, span) for played in timeline]
            timeline.append(Played(_named(edit, span, heard, relatives, track_seconds), 1.0))
    return sorted(timeline, key=lambda played: played.occurrence.seconds)


def tracks_meant(edit: Edit, spans: Sequence[Seconds]) -> list[int]:
    """Which of the tracks that a file lists, with these spans, a rejection is about."""
    start, end = edit.at or At(0.0, math.inf)
    if end is None:
        return [k for k, span in enumerate(spans) if span[1] > start + _ROUNDING_SECONDS][:1]
    return [k for k, span in enumerate(spans) if _mostly_shared(span, (start, end))]


def _mostly_shared(a: Seconds, b: Seconds) -> bool:
    return overlap(a, b) > min(length(a), length(b)) / 2


def _span_meant(
    edit: Edit, spans: Sequence[Seconds], outline: Outline, track_seconds: Mapping[int, float]
) -> Seconds:
    """A single time means the line of the track list that plays then, or after that pause."""
    start, end = edit.at or At(0.0, outline.duration_seconds)
    if end is not None:
        return start, min(end, outline.duration_seconds)
    later = [span for span in spans if span[1] > start + _ROUNDING_SECONDS]
    song_seconds, limit = track_seconds[edit.song], outline.duration_seconds
    if later and later[0][0] >= start + manifest.TIMELINE_UNKNOWN_SECONDS:
        limit = later[0][0]
    elif later and (may_last(song_seconds, later[0]) or not edit.is_played):
        return later[0]
    elif later:  # several songs run on without a pause, and this one starts here
        start, limit = max(start, later[0][0]), later[0][1]
    return start, min(start + song_seconds, limit)


def _is_overruled(
    own: Occurrence, seconds: Seconds, edit: Edit, span: Seconds, relatives: Relatives
) -> bool:
    # Or else another version of a rejected song would take its place.
    is_that_song = own.track in (relatives.copies if own.named_at else relatives.versions)
    if is_that_song and _mostly_shared(seconds, span):
        return True
    left = max(map(length, remainders(own.seconds, [span])), default=0)
    is_taken = overlap(seconds, span) > 0 and left < manifest.TIMELINE_MATCHED_SECONDS
    return edit.is_played and (is_taken or left == 0)


def _outside(played: Played, span: Seconds) -> Played:
    return played.cut_to(max(remainders(played.occurrence.seconds, [span]), key=length))


def _named(
    edit: Edit,
    span: Seconds,
    heard: Sequence[Occurrence],
    relatives: Relatives,
    track_seconds: Mapping[int, float],
) -> Occurrence:
    """With the key and the tempo that were heard, if the song was heard there at all."""
    unheard = Occurrence(
        container=edit.container,
        track=edit.song,
        seconds=span,
        matched_seconds=span,
        track_seconds=(0.0, track_seconds[edit.song]),
    )
    there = (
        each
        for each in heard
        if each.track in relatives.copies
        if each.same_recording or each.harmony >= manifest.PLACE_CHECKED_SCORE
        if overlap(each.matched_seconds, span) > length(each.matched_seconds) / 2
    )
    best = max(there, key=lambda each: (each.same_recording, evidence_of(each)), default=unheard)
    return replace(best, track=edit.song, seconds=span, named_at=edit.at)
