"""Resolve what was heard in a long file into one timeline."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from coverid_core.model import manifest
from coverid_core.model.odds import MOST_SHOWN, TagOdds, chance, clear_evidence, with_tags
from coverid_core.types import Evidence, Occurrence, Seconds

SameSong = Callable[[int, int], bool]
"""Whether two tracks are versions or copies of each other."""


class Listed(NamedTuple):
    """The tracks of a file's cue sheet, or its chapters."""

    starts: tuple[float, ...] = ()
    hints: tuple[tuple[str, ...], ...] = ()
    """The keys from the title and the artist of each."""


@dataclass(frozen=True)
class Outline:
    """What a long file is like, whichever songs the library has."""

    duration_seconds: float
    pauses: tuple[Seconds, ...] = ()
    one_key: bool = False
    """Whether it stays in one key throughout, as a jam does and a concert does not."""
    listed_starts: tuple[float, ...] = ()
    listed_hints: tuple[tuple[str, ...], ...] = ()
    words_version: str = ""
    """Of the constants and the model behind the words that are stored for it, if there are any."""

    @property
    def listed(self) -> Listed:
        return Listed(self.listed_starts, self.listed_hints)

    @property
    def listed_spans(self) -> list[Seconds]:
        return list(pairwise((*self.listed_starts, self.duration_seconds)))

    def pieces(self, within: Seconds | None = None) -> list[Seconds]:
        """The stretches between long pauses that could be a song."""
        start, end = within or (0.0, self.duration_seconds)
        pieces = []
        for first, last in self.pauses:
            if last - first >= manifest.PAUSE_LONG_SECONDS and last > start and first < end:
                pieces.append((start, first))
                start = last
        return [
            (a, b) for a, b in (*pieces, (start, end)) if b - a >= manifest.TIMELINE_UNKNOWN_SECONDS
        ]

    @property
    def song_sized_pieces(self) -> int:
        return sum(length(piece) > manifest.TIMELINE_SONG_SECONDS / 2 for piece in self.pieces())

    def breaks_between(self, start: float, end: float) -> bool:
        """Whether a pause, a listed start or an end of the file lies between these times."""
        starts = [(time, time) for time in (0.0, *self.listed_starts, self.duration_seconds)]
        return any(first <= end and last >= start for first, last in (*self.pauses, *starts))


class Played(NamedTuple):
    """One entry of a timeline."""

    occurrence: Occurrence
    confidence: float

    def cut_to(self, span: Seconds) -> Played:
        start, end = self.occurrence.seconds
        seconds = max(start, span[0]), min(end, span[1])
        return Played(replace(self.occurrence, seconds=seconds), self.confidence)


def evidence_of(occurrence: Occurrence) -> float:
    """Harmony and words together, as a log-likelihood ratio."""
    return with_tags(Evidence(occurrence.harmony, occurrence.words), 0.0, None).total


def without_words(occurrences: Iterable[Occurrence]) -> list[Occurrence]:
    return [replace(each, words=None) for each in occurrences]


def song_prior(occurrences: Iterable[Occurrence], outline: Outline, library_size: int) -> float:
    """The log-odds that a stretch is a given track, rather than a song that the library lacks.

    It goes by how many of the file's songs are clear, so that a concert of unknown songs needs
    stronger evidence for each name.
    """
    least = clear_evidence(library_size)
    clear = [o for o in occurrences if o.same_recording or evidence_of(o) >= least]
    known = len(_without_overlaps([Played(each, 1.0) for each in clear]))
    songs = max(outline.duration_seconds / manifest.TIMELINE_SONG_SECONDS, known)
    share = min((known + 0.5) / (songs + 1.5), 0.8)
    # Many a performance is too far from the library's track to be clear.
    in_library = min(share / manifest.CLEAR_SHARE, manifest.TIMELINE_MOST_KNOWN)
    return math.log(in_library / (1 - share) / (library_size + manifest.TIMELINE_SMALL_LIBRARY))


def resolve(
    occurrences: Sequence[Occurrence],
    outline: Outline,
    *,
    library_size: int,
    least_confidence: float,
    same_song: SameSong,
    track_seconds: Mapping[int, float],
    title_odds: Mapping[Occurrence, TagOdds],
) -> list[Played]:
    """The songs in order and without overlap, each performance once, by its best match.

    ``track_seconds`` has the length of each track. ``title_odds`` are the log-odds of those
    occurrences whose track has the title that the file lists there.
    """
    occurrences = [each for each in occurrences if _has_enough_music(each, outline)]
    prior = song_prior(occurrences, outline, library_size)
    weighed = [Played(o, _confidence(o, prior, title_odds.get(o))) for o in occurrences]
    timeline: list[Played] = []
    for played in _without_overlaps([p for p in weighed if p.confidence >= least_confidence]):
        if timeline:
            before, after = timeline[-1].occurrence, played.occurrence
            is_same = before.track == after.track or same_song(before.track, after.track)
            if is_same and _goes_on(before, after, outline, track_seconds[after.track]):
                timeline[-1] = _joined(timeline[-1], played)
                continue
            before, after = _parted(before, after)
            timeline[-1], played = Played(before, timeline[-1].confidence), Played(after, played[1])
        timeline.append(played)
    # Parting two songs can move a start back past a short song, into the one before that.
    kept: list[Played] = []
    for occurrence, confidence in timeline:
        start, end = occurrence.seconds
        start = max(start, kept[-1].occurrence.seconds[1]) if kept else start
        if end > start:
            kept.append(Played(replace(occurrence, seconds=(start, end)), confidence))
    return kept


def doubtful_stretches(timeline: Sequence[Played], outline: Outline) -> list[Seconds]:
    """The song-sized stretches that no sure song fills. Their times depend on the outline alone."""
    sure = [each.seconds for each, confidence in timeline if confidence >= manifest.TIMELINE_SURE]
    stretches: list[Seconds] = []
    for start, end in outline.listed_spans or outline.pieces():
        count = max(round((end - start) / manifest.TIMELINE_SONG_SECONDS), 1)
        stretches += pairwise(start + (end - start) * k / count for k in range(count + 1))
    return [s for s in stretches if sum(overlap(s, song) for song in sure) < 0.6 * length(s)]


def _confidence(occurrence: Occurrence, prior: float, title: TagOdds | None) -> float:
    if occurrence.same_recording:
        return 1.0
    evidence = with_tags(Evidence(occurrence.harmony, occurrence.words), prior, title)
    return min(chance(evidence.total + prior), MOST_SHOWN)


def _has_enough_music(occurrence: Occurrence, outline: Outline) -> bool:
    """Applause and talk match themselves too. But rap passes for talk, so a long copy counts."""
    matched = occurrence.matched_seconds
    if occurrence.same_recording and length(matched) > 2 * manifest.TIMELINE_MATCHED_SECONDS:
        return True
    paused = sum(overlap(matched, pause) for pause in outline.pauses)
    return length(matched) - paused >= manifest.TIMELINE_MATCHED_SECONDS


def _strength(played: Played) -> tuple[bool, float, float, int]:
    """The very recording beats any version, and the longer of two copies beats an excerpt."""
    own = played.occurrence
    amount = length(own.matched_seconds) if own.same_recording else evidence_of(own)
    return own.same_recording, played.confidence, amount, -own.track


def _without_overlaps(candidates: Iterable[Played]) -> list[Played]:
    """The strongest first claim their time. Returns those that got it, in order of time."""
    kept: list[Played] = []
    for played in sorted(candidates, key=_strength, reverse=True):
        own = played.occurrence.matched_seconds
        # Only a sure song may interrupt another where that one was expected but did not align.
        is_sure = played.confidence >= manifest.TIMELINE_SURE
        taken = [o.matched_seconds if is_sure else o.seconds for o, _ in kept]
        shared = sum(overlap(own, other) for other in taken)
        swallows = any(overlap(own, other) > 0.9 * length(other) for other in taken)
        if shared <= manifest.TIMELINE_OVERLAP * length(own) and not swallows:
            kept.append(played)
    return sorted(kept, key=lambda played: played.occurrence.matched_seconds)


def _goes_on(first: Occurrence, second: Occurrence, outline: Outline, song_seconds: float) -> bool:
    """Whether both are parts of one performance of a song, which else comes twice."""
    end, start = first.seconds[1], second.seconds[0]
    if start < end - manifest.TIMELINE_GAP_SECONDS:
        return True
    if second.same_recording and second.track_seconds[0] <= 0:
        return False
    if not outline.breaks_between(end - 2, start + 2):
        # A performance may stray from the song for a while, in a solo. A recording cannot.
        solo = 0.0 if first.same_recording or second.same_recording else song_seconds
        return start - end < max(manifest.TIMELINE_GAP_SECONDS, solo)
    paused = sum(overlap((end, start), pause) for pause in outline.pauses)
    if start - end - paused >= manifest.TIMELINE_GAP_SECONDS:
        return False
    # A false ending, a drum break or a rapped verse is a pause too, but leaves no two whole songs.
    shorter = min(length(first.seconds), length(second.seconds))
    is_listed = any(
        middle(first.seconds) < t < middle(second.seconds) for t in outline.listed_starts
    )
    return shorter < manifest.CONTAINER_LARGE_PART * song_seconds and not is_listed


def _joined(first: Played, second: Played) -> Played:
    best, confidence = max(first, second, key=_strength)
    a, b = first.occurrence, second.occurrence
    whole = replace(
        best,
        seconds=(a.seconds[0], max(a.seconds[1], b.seconds[1])),
        matched_seconds=(a.matched_seconds[0], b.matched_seconds[1]),
    )
    return Played(whole, confidence)


def _parted(first: Occurrence, second: Occurrence) -> tuple[Occurrence, Occurrence]:
    """Where the two overlap, end the first as the second starts."""
    end, start = first.seconds[1], second.seconds[0]
    if start >= end:
        return first, second
    if second.same_recording:
        cut = start
    elif first.same_recording:
        cut = end
    else:
        cut = min(max((first.matched_seconds[1] + second.matched_seconds[0]) / 2, start), end)
    cut = min(max(cut, middle(first.matched_seconds)), middle(second.matched_seconds))
    return (
        replace(first, seconds=(first.seconds[0], cut)),
        replace(second, seconds=(cut, second.seconds[1])),
    )


def overlap(a: Seconds, b: Seconds) -> float:
    return max(min(a[1], b[1]) - max(a[0], b[0]), 0.0)


def length(seconds: Seconds) -> float:
    return seconds[1] - seconds[0]


def middle(seconds: Seconds) -> float:
    return (seconds[0] + seconds[1]) / 2
