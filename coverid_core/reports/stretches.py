"""Complete a timeline with its unknown stretches, and with the names that the file lists."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from coverid_core.audio.cue_sheet import ListedTrack
from coverid_core.containers.timeline import Outline, length, overlap
from coverid_core.model import manifest
from coverid_core.reports.model import Stretch
from coverid_core.types import Seconds


def complete_timeline(
    songs: Sequence[Stretch], outline: Outline, listed: Sequence[ListedTrack]
) -> tuple[Stretch, ...]:
    """``songs`` are in order and do not overlap. A listed track's times outrank theirs."""
    starts = [track.start_seconds for track in listed]
    spans = dict(zip(pairwise([*starts, outline.duration_seconds]), listed, strict=True))
    placed = [_as_listed(song, songs, spans) for song in songs]
    fixed = [song.seconds for song in placed if song.seconds in spans]
    placed = [song if song.seconds in spans else _outside(song, fixed) for song in placed]
    placed = [song for song in placed if length(song.seconds)]
    edges = [0.0, *(time for song in placed for time in song.seconds), outline.duration_seconds]
    gaps = zip(edges[::2], edges[1::2], strict=True)
    unknown = [stretch for gap in gaps for stretch in _unknown(gap, outline, spans)]
    return tuple(sorted([*placed, *unknown], key=lambda stretch: stretch.seconds))


def _as_listed(
    song: Stretch, songs: Sequence[Stretch], spans: dict[Seconds, ListedTrack]
) -> Stretch:
    """Give a song the times and the name of the listed track that holds it and no other song."""
    for span, track in spans.items():
        inside = [
            each for each in songs if overlap(span, each.seconds) > 0.7 * length(each.seconds)
        ]
        if inside == [song] and length(span) < 2 * length(song.seconds) + 60:
            return replace(song, seconds=span, listed_title=track.title, listed_artist=track.artist)
    return song


def _outside(song: Stretch, taken: Sequence[Seconds]) -> Stretch:
    start, end = song.seconds
    for first, last in taken:
        if first <= start < last:
            start = last
        elif start < first < end:
            end = first
    return replace(song, seconds=(start, max(start, end)))


def _unknown(
    gap: Seconds, outline: Outline, spans: dict[Seconds, ListedTrack]
) -> Iterator[Stretch]:
    if not spans:
        yield from (Stretch(seconds=piece) for piece in outline.pieces(gap))
    for span, track in spans.items():
        if (shared := overlap(gap, span)) >= min(
            manifest.TIMELINE_UNKNOWN_SECONDS, 0.9 * length(span)
        ):
            seconds = max(gap[0], span[0]), min(gap[1], span[1])
            named = track if shared > length(span) / 2 else ListedTrack(0.0)
            yield Stretch(seconds=seconds, listed_title=named.title, listed_artist=named.artist)
