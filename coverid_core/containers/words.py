"""Listen to the words of a long file, in those stretches that harmony leaves in doubt."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import replace
from typing import TYPE_CHECKING

from coverid_core.audio.formats import is_chroma_file
from coverid_core.containers.catalogue import Containers, Marks
from coverid_core.containers.timeline import Outline, doubtful_stretches, middle, without_words
from coverid_core.containers.verdict import is_unknown_concert
from coverid_core.errors import UnreadableFileError, UnusableFileError
from coverid_core.execution.executor import open_executor
from coverid_core.model import manifest
from coverid_core.types import Occurrence, Seconds
from coverid_core.words.hearing import Hearing, wants_words

if TYPE_CHECKING:
    from coverid_core.words.listener import Listener

_log = logging.getLogger("coverid_core")

OpenHearing = Callable[[], Hearing | None]
"""Is called only if there is something to hear, as it may download the model."""


def listen_to_containers(
    containers: Containers, marks: Marks, open_hearing: OpenHearing, queued: Set[int]
) -> set[int]:
    """Store the evidence of the words in the queued containers, and in those with queued songs.

    Returns the files to judge again.
    """
    if not wants_words(containers.settings):
        return set()
    stored, several = containers.stored, containers.tracks(marks)
    outlines = stored.outlines((queued | stored.holders(queued)) - marks.single)
    outlines = {t: own for t, own in outlines.items() if t in several or is_unknown_concert(own)}
    changed, paths = set[int](), _audio_paths(containers, outlines.keys())
    for track, path in sorted(paths.items()):
        before = outlines[track], stored.occurrences([track])[track]
        outline, heard = for_this_model(open_hearing, *before)
        timeline = containers.verdict(track, outline, heard, marks).timeline
        doubtful = doubtful_stretches(timeline, outline)
        stretches = [each for each in doubtful if _has_news(each, heard, queued)]
        if stretches and (hearing := open_hearing()):
            outline, heard = with_words(
                containers, marks, hearing, track, path, outline, stretches, heard
            )
        if (outline, heard) != before:
            stored.put_search(track, outline, heard)
            changed.add(track)
    return changed


def for_this_model(
    open_hearing: OpenHearing, outline: Outline, heard: list[Occurrence]
) -> tuple[Outline, list[Occurrence]]:
    """Without the words that another model heard, so that those stretches are in doubt again."""
    hearing = open_hearing() if outline.words_version else None
    if hearing and outline.words_version != _version(hearing):
        return replace(outline, words_version=""), without_words(heard)
    return outline, heard


def _version(hearing: Hearing) -> str:
    return f"{manifest.STRETCH_VERSION}:{hearing.model}"


def _has_news(stretch: Seconds, heard: Sequence[Occurrence], arrived: Set[int]) -> bool:
    """Whether its words have not been compared yet, or a new song has been proposed for it."""
    inside = [each for each in heard if _lies_in(each, stretch)]
    return all(each.words is None for each in inside) or any(o.track in arrived for o in inside)


def _lies_in(occurrence: Occurrence, stretch: Seconds) -> bool:
    return stretch[0] <= middle(occurrence.matched_seconds) < stretch[1]


def with_words(
    containers: Containers,
    marks: Marks,
    hearing: Hearing,
    track: int,
    path: str,
    outline: Outline,
    stretches: Sequence[Seconds],
    heard: Sequence[Occurrence],
) -> tuple[Outline, list[Occurrence]]:
    """``heard`` with what the words say in these stretches, and the songs that they alone find."""
    if not stretches or is_chroma_file(path):
        return outline, list(heard)
    from coverid_core.words.evidence import words_evidence
    from coverid_core.words.frames import unpack

    _listen(containers, hearing, track, path, _unheard(containers, hearing, track, stretches))
    songs = containers.scores.members() - containers.not_songs(marks) - {track}
    result, known = list(heard), hearing.heard(songs)
    for stretch in stretches:
        data = containers.cache.extra(track, _name(hearing, stretch))
        if not data or len(frames := unpack(data)) < manifest.WORDS_LEAST_FRAMES:
            continue  # nobody sings here
        # For each song, the row of its best occurrence in this stretch.
        rows = {
            each.track: row
            for row, each in sorted(enumerate(result), key=lambda pair: pair[1].harmony)
            if _lies_in(each, stretch)
            if each.track in songs and not each.same_recording
        }
        for song in sorted((known & rows.keys()).union(*hearing.likest([frames], known))):
            if song in rows and result[rows[song]].words is not None:
                continue
            if (words := words_evidence(frames, hearing.frames(song, hearing.first))) is None:
                continue
            if song not in rows:
                rows[song] = len(result)
                result.append(_unproposed(track, song, stretch))
            result[rows[song]] = _with_evidence(result[rows[song]], words, stretch)
    return replace(outline, words_version=_version(hearing)), result


def _unproposed(container: int, song: int, stretch: Seconds) -> Occurrence:
    return Occurrence(
        container=container,
        track=song,
        seconds=stretch,
        matched_seconds=stretch,
        track_seconds=(0.0, 0.0),
        harmony=manifest.STRETCH_UNPROPOSED_HARMONY,
    )


def _with_evidence(occurrence: Occurrence, words: float, stretch: Seconds) -> Occurrence:
    if words > 0 and occurrence.harmony < manifest.STRETCH_WEAK_HARMONY:  # its alignment was chance
        unplaced = _unproposed(occurrence.container, occurrence.track, stretch)
        occurrence = replace(unplaced, harmony=occurrence.harmony)
    return replace(occurrence, words=words)


def _audio_paths(containers: Containers, tracks: Set[int]) -> Mapping[int, str]:
    paths = containers.holdings.paths_of(tracks).items()
    return {t: path for path, t in paths if not is_chroma_file(path) and os.path.exists(path)}


def _name(hearing: Hearing, stretch: Seconds) -> str:
    return f"{hearing.full.name}:{stretch[0]:.0f}-{stretch[1]:.0f}"


def _unheard(
    containers: Containers, hearing: Hearing, track: int, stretches: Sequence[Seconds]
) -> list[Seconds]:
    return [s for s in stretches if not containers.cache.having_extra([track], _name(hearing, s))]


def _listen(
    containers: Containers, hearing: Hearing, track: int, path: str, stretches: Sequence[Seconds]
) -> None:
    """Cache the sung frames of each stretch."""
    if not stretches:
        return
    tasks = ((hearing.listener, path, stretch) for stretch in stretches)
    try:
        with open_executor(containers.settings) as executor:
            for done, data in enumerate(executor.map(_hear, tasks), 1):
                containers.cache.put_extra(track, _name(hearing, stretches[done - 1]), data)
                containers.progress("Listening to a long file", done, len(stretches))
    except (UnreadableFileError, UnusableFileError) as error:
        _log.warning("could not listen to the words of %s: %s", path, error)


def _hear(task: tuple[Listener, str, Seconds]) -> bytes:
    listener, path, stretch = task
    return listener.hear_passage(path, stretch, manifest.SUNG_ALL_WINDOWS)
