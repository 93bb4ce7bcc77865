"""Align the sung frames of two tracks, and say how much that speaks for one song."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from coverid_core.alignment.soft_alignment import score_above
from coverid_core.model.manifest import (
    WORDS_BEND_COST,
    WORDS_EVEN_SCORE,
    WORDS_LEAST_FRAMES,
    WORDS_MATCH_LEVEL,
    WORDS_MOST_EVIDENCE,
    WORDS_SAME_AUDIO,
    WORDS_SAME_LINE,
    WORDS_SAMPLE_FRAMES,
    WORDS_START_FRAMES,
    WORDS_TAIL_POWER,
    WORDS_UNHEARD_FRAMES,
    WORDS_UNHEARD_SHARE,
    WORDS_UNIT_CELLS,
)
from coverid_core.words.frames import Floats, SungFrames, unit

_THREE_SECONDS = 15


def words_evidence(a: SungFrames, b: SungFrames) -> float | None:
    """A log-likelihood ratio for one song, or None unless both tracks have enough singing.

    A match is as likely to lie in their starts as anywhere else, and stands out more there.
    """
    ratios = []
    for frames in {min(max(len(a), len(b)), WORDS_START_FRAMES), max(len(a), len(b))}:
        if (score := words_score(a[:frames], b[:frames])) is not None:
            ratios.append(math.exp(evidence_of(score, min(len(a), len(b), frames))))
    return math.log(fmean(ratios)) if ratios else None


def evidence_with_each(task: tuple[SungFrames, Sequence[SungFrames]]) -> list[float | None]:
    """`words_evidence` of one track with several, as a task for a worker."""
    own, others = task
    return [words_evidence(own, other) for other in others]


def evidence_of(score: float, frames: int) -> float:
    """A low score says little: a cover may have other words, or sing them later."""
    unheard = max(WORDS_UNHEARD_FRAMES / frames, WORDS_UNHEARD_SHARE)
    ratio = (max(score, 1e-3) / WORDS_EVEN_SCORE) ** WORDS_TAIL_POWER
    return min(math.log(unheard + (1 - unheard) * ratio), WORDS_MOST_EVIDENCE)


def words_score(a: SungFrames, b: SungFrames) -> float | None:
    """The best Smith-Waterman path through the frames, allowing for how many there are."""
    if min(len(a), len(b)) < WORDS_LEAST_FRAMES:
        return None
    cosines = _without_shared_sample(unit(a) @ unit(b).T)
    if min(cosines.shape) < WORDS_LEAST_FRAMES:
        return None
    # In units of each frame's own spread, so that a sound which resembles much earns little.
    rows, columns = (np.maximum(cosines.std(axis=axis), 1e-3) ** -0.5 for axis in (1, 0))
    cosines *= rows[:, None]
    cosines *= columns
    path = score_above(cosines, WORDS_MATCH_LEVEL, WORDS_BEND_COST)
    return float(path / math.log(cosines.size / WORDS_UNIT_CELLS))


def _without_shared_sample(cosines: Floats) -> Floats:
    """Leave out the very same audio, such as a jingle, if little else matches.

    Two singers who phrase a line alike pass for the same audio, but then the lines around it match.
    """
    rows, columns = (uniform_filter1d(cosines.max(axis=axis), _THREE_SECONDS) for axis in (1, 0))
    matched = min(np.sum(rows > WORDS_SAME_LINE), np.sum(columns > WORDS_SAME_LINE))
    if min(rows.max(), columns.max()) > WORDS_SAME_AUDIO and matched <= WORDS_SAMPLE_FRAMES:
        return cosines[np.ix_(*(~_widened(own > WORDS_SAME_AUDIO) for own in (rows, columns)))]
    return cosines


def _widened(marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """With three seconds more on either side."""
    return np.convolve(marked, np.ones(2 * _THREE_SECONDS + 1), "same") > 0
