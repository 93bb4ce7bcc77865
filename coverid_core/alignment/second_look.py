"""Ask what a promising score rests on, by comparing the two tracks again with something changed.

Without their speech, applause and short quotations, is a song left? And how much of the score
remains if one track is played backwards, which keeps its sound and destroys its song?
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from coverid_core.alignment.borrowed import Chroma, SharedAudio
from coverid_core.alignment.coarse import coarse_scores
from coverid_core.alignment.held_notes import music_frames
from coverid_core.alignment.pair import Comparison, Track, above_least, compare_pairs
from coverid_core.alignment.prepared_track import window_start
from coverid_core.features.usable import MIN_MUSIC_SECONDS
from coverid_core.model.manifest import (
    CUT_SHARE,
    DECOY_MARGIN,
    DECOY_SCORES,
    LEAST_CHECKED_SCORE,
    LEAST_SONG_MUSIC,
    LEAST_UNMUSICAL_SHARE,
    WINDOW_FRAMES,
)
from coverid_core.model.summarise import summary_for_scoring
from coverid_core.model.summary_vectors import part_likeness
from coverid_core.types import FRAME_RATE, Evidence, Features, Link, Seconds, Summary


def compare_summarised(
    a: Features, a_summary: Summary, b: Features, b_summary: Summary, least: float = 0.0
) -> Link:
    """The plain comparison of two tracks that no shortlist has measured. It calls them 0 and 1.

    ``least`` is that of a `Comparison`.
    """
    own, theirs = (np.frombuffer(summary.vector, np.int8) for summary in (a_summary, b_summary))
    coarse = {name: float(each[0]) for name, each in part_likeness(own, theirs[None]).items()}
    coarse["path"] = coarse_scores(a_summary.segments, [b_summary.segments]).item()
    tracks = Track(0, a, a_summary.segments), Track(1, b, b_summary.segments)
    return compare_pairs([Comparison(*tracks, coarse, least)])[0]


def second_look(
    link: Link,
    a: Features,
    b: Features,
    least: float = 0.0,
    segments: tuple[bytes, bytes] = (b"", b""),
) -> Link:
    """The link with its evidence from harmony and its decoy's score. `Link.score` stays.

    The look can only lower a score, so it is spared where that is below the ``least`` of any use.
    The ``segments`` of the two tracks, if they are at hand, need not be made again.
    """
    if link.duplicate or link.score < max(LEAST_CHECKED_SCORE, least):
        plain = Evidence(harmony=link.score)
        return link if link.evidence == plain else replace(link, evidence=plain)
    own, own_matched = _window(a, link.passage.a_seconds)
    theirs, their_matched = _window(b, link.passage.b_seconds)
    music = music_frames(own), music_frames(theirs)
    shared = SharedAudio(own, theirs, link.passage.key_shift)
    # What only one of them has cannot be what they share.
    unmusical = 1 - max(music[0][own_matched].mean(), music[1][their_matched].mean())
    # Rap and dense rock pass for speech at times, but a cut from such a song is still that song.
    is_cut = shared.share >= CUT_SHARE and max(music, key=len).mean() >= LEAST_SONG_MUSIC
    harmony = link.score
    if quoted := shared.quotation(music):
        harmony = min(harmony, _score(own[music[0] & ~quoted[0]], theirs[music[1] & ~quoted[1]]))
    elif unmusical >= LEAST_UNMUSICAL_SHARE and not is_cut:
        harmony = min(harmony, _score(own[music[0]], theirs[music[1]]))
    decoy = 0.0
    could_matter = (
        max(above_least(least, DECOY_MARGIN), DECOY_SCORES[0]) <= harmony < DECOY_SCORES[1]
    )
    # On chroma files a decoy was found to tell nothing that the score does not.
    if min(own.shape[1], theirs.shape[1]) > 1 and could_matter:
        # The same one is reversed, whichever way round the two were given.
        sides = zip((own, theirs), (a, b), segments, strict=True)
        (forwards, whole, known), (backwards, _, _) = sorted(sides, key=lambda s: s[0].tobytes())
        decoy = _score(
            forwards, backwards[::-1], known if len(forwards) == len(whole.chroma) else b""
        )
    return replace(link, evidence=Evidence(harmony=harmony), decoy_score=decoy)


def _window(features: Features, seconds: Seconds) -> tuple[Chroma, slice]:
    """At most ten minutes of chroma around a passage, and where the passage lies in them."""
    frames = np.searchsorted(features.frame_numbers + 0.5, np.multiply(seconds, FRAME_RATE))
    first, last = frames.tolist()
    start = window_start(len(features.chroma), (first + last) // 2)
    matched = slice(max(first - start, 0), last - start + 1)
    return features.chroma[start : start + WINDOW_FRAMES], matched


def _score(a: Chroma, b: Chroma, a_segments: bytes = b"") -> float:
    """0, which is no evidence, if either is too short to judge."""
    if min(len(a), len(b)) / FRAME_RATE < MIN_MUSIC_SECONDS:
        return 0.0
    return compare_summarised(*summarised(a, a_segments), *summarised(b)).score


def summarised(chroma: Chroma, segments: bytes = b"") -> tuple[Features, Summary]:
    """Some frames as a track of their own. Their summary is good for a score only."""
    return _summarised(chroma.tobytes(), chroma.shape[1], segments)


@lru_cache(maxsize=400)
def _summarised(data: bytes, bands: int, segments: bytes) -> tuple[Features, Summary]:
    chroma: NDArray[np.uint8] = np.frombuffer(data, np.uint8).reshape(-1, bands, 12)
    features = Features(chroma, np.arange(len(chroma), dtype=np.int32), len(chroma) / FRAME_RATE)
    return features, summary_for_scoring(chroma[:, 0], segments)
