"""Divide a long file by its songs, by the tracks that it lists, and by its pauses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from coverid_core.containers.timeline import Outline, Played, length, overlap
from coverid_core.model import manifest
from coverid_core.types import Seconds


class Section(NamedTuple):
    """One line of a track list."""

    seconds: Seconds
    played: Played | None = None
    """None if no song of the library is known here."""
    listed: int | None = None
    """Which of the file's own tracks names it."""


def sections_of(timeline: Sequence[Played], outline: Outline) -> list[Section]:
    """In order and without overlap. The user's times outrank the file's, and those the heard."""
    heard = [played for played in timeline if not played.occurrence.named_at]
    songs = [section for played in heard for section in _as_listed(played, heard, outline)]
    placed = [Section(p.occurrence.seconds, p) for p in timeline if p.occurrence.named_at]
    for song in sorted(songs, key=lambda song: song.listed is None):
        if rest := remainders(song.seconds, (each.seconds for each in placed)):
            placed.append(song._replace(seconds=max(rest, key=length)))
    gaps = remainders((0.0, outline.duration_seconds), (each.seconds for each in placed))
    unknown = (section for gap in gaps for section in _unknown(gap, outline))
    return sorted([*placed, *unknown], key=lambda section: section.seconds)


def remainders(whole: Seconds, taken: Iterable[Seconds]) -> list[Seconds]:
    """What is left of ``whole``, in order."""
    (start, end), left = whole, []
    for first, last in sorted(taken):
        left.append((start, min(first, end)))
        start = max(start, last)
    return [each for each in (*left, (start, end)) if length(each) > 0]


def _as_listed(song: Played, songs: Sequence[Played], outline: Outline) -> list[Section]:
    """Give a song the times of the listed tracks that it spans, or of one that holds it alone."""
    seconds = song.occurrence.seconds
    listed = [Section(span, song, number) for number, span in enumerate(outline.listed_spans)]
    spanned = [each for each in listed if _lies_in(each.seconds, seconds)]
    if len(spanned) > 1 and _lies_in(seconds, (spanned[0].seconds[0], spanned[-1].seconds[1])):
        return [each._replace(played=song.cut_to(each.seconds)) for each in spanned]
    for track in listed:
        inside = [each for each in songs if _lies_in(each.occurrence.seconds, track.seconds)]
        if inside == [song] and may_last(length(seconds), track.seconds):
            return [track]
    return [Section(seconds, song)]


def _lies_in(part: Seconds, whole: Seconds) -> bool:
    return overlap(part, whole) > 0.7 * length(part)


def may_last(song_seconds: float, span: Seconds) -> bool:
    """Whether one performance of a song could fill this span."""
    return length(span) < 2 * song_seconds + 60


def _unknown(gap: Seconds, outline: Outline) -> Iterator[Section]:
    if not outline.listed_starts:
        for piece in outline.pieces(gap):
            # The songs of an album have no applause between them, only a second or two.
            is_several = length(piece) >= manifest.SEARCH_LONG_SECONDS
            yield from map(Section, _divided(piece, outline.pauses) if is_several else [piece])
    for number, span in enumerate(outline.listed_spans):
        shared = overlap(gap, span)
        if shared >= min(manifest.TIMELINE_UNKNOWN_SECONDS, 0.9 * length(span)):
            seconds = max(gap[0], span[0]), min(gap[1], span[1])
            yield Section(seconds, listed=number if shared > length(span) / 2 else None)


def _divided(piece: Seconds, pauses: Sequence[Seconds]) -> list[Seconds]:
    """At every pause that leaves a track on each side, the longest first."""
    (start, end), least = piece, manifest.CONTAINER_TRACK_SECONDS
    inside = [pause for pause in pauses if start + least <= pause[0] and pause[1] <= end - least]
    if not inside:
        return [piece]
    first, last = max(inside, key=length)
    return [*_divided((start, first), inside), *_divided((last, end), inside)]
