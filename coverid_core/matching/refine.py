"""The fine comparison of two tracks: find the key and tempo, then run Qmax on each band."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverid_core.alignment.qmax import qmax
from coverid_core.alignment.soft import echo, path_shape, soft_path, soft_score
from coverid_core.matching.keys import key_fit
from coverid_core.matching.ordinariness import ordinariness
from coverid_core.matching.side import WINDOW_FRAMES, Side, side_of, window_start
from coverid_core.matching.verifier import home_shifts, times_along, verified
from coverid_core.sequences.stretch import stretched
from coverid_core.sequences.transposition import transposed
from coverid_core.summaries.embedding import SEGMENT_FRAMES
from coverid_core.summaries.layout import LEVELS, segments_of

Floats = NDArray[np.float32]
Path = NDArray[np.int32]

KEYS_TRIED = 3
LEARNED_DIMENSION = 3
_SAME_TEMPO = 0.04


class Meeting(NamedTuple):
    """Where, in which key and at what tempo two tracks match best."""

    a: Side
    b: Side
    a_start: int
    """The frame of the track at which the side begins."""
    b_start: int
    semitones: int
    """By how much ``b`` is above ``a``, from 0 to 11."""
    path: Path
    """Steps of the learned frames."""
    slope: float
    """Frames of ``b`` for each frame of ``a``."""
    evidence: dict[str, float]

    @property
    def step(self) -> float:
        """The slope, or 1 where Qmax does better without interpolation."""
        return 1.0 if abs(self.slope - 1) < _SAME_TEMPO else self.slope

    @property
    def scale(self) -> float:
        return _scale(self.a, self.b)


def _scale(a: Side, b: Side) -> float:
    """Chance matches grow with about the fourth root of the area of the plot."""
    return float((a.frames * b.frames) ** 0.25)


def meet(
    a_chroma: NDArray[np.uint8], a_detail: bytes, b_chroma: NDArray[np.uint8], b_detail: bytes
) -> Meeting:
    likeness = (segments_of(a_detail) * np.float32(1 / LEVELS**2)) @ segments_of(b_detail).T
    coarse_score, coarse_path = soft_path(likeness)
    centres = coarse_path[len(coarse_path) // 2] if len(coarse_path) else (0, 0)
    a_start = window_start(len(a_chroma), int(centres[0]) * SEGMENT_FRAMES)
    b_start = window_start(len(b_chroma), int(centres[1]) * SEGMENT_FRAMES)
    a = side_of(a_chroma[a_start : a_start + WINDOW_FRAMES])
    b = side_of(b_chroma[b_start : b_start + WINDOW_FRAMES])
    coarse_path = coarse_path - np.array([a_start, b_start], np.int32) // SEGMENT_FRAMES

    fit = key_fit((a.profile, b.profile), (a.segment_chroma, b.segment_chroma), coarse_path)
    keys = np.argsort(-fit)[:KEYS_TRIED].tolist()
    own, theirs = a.band(0).learned, b.band(0).learned
    # Key by key, so that each matrix is still in the processor's cache when it is aligned.
    stack = np.empty((len(keys), len(own), len(theirs)), np.float32)
    scores = [
        soft_score(np.matmul(raised(own, key), theirs.T, out=matrix))
        for key, matrix in zip(keys, stack, strict=True)
    ]
    best = scores.index(max(scores))
    path = soft_path(stack[best])[1]
    slope, crookedness = path_shape(path)
    scale = _scale(a, b)
    evidence = {
        "segments": coarse_score / scale,
        "other_keys": (sum(scores) - scores[best]) / (len(keys) - 1) / scale,
        "same_key": float(keys[best] == 0),
        "crookedness": crookedness,
        "ordinariness": (ordinariness(a_detail) + ordinariness(b_detail)) / 2,
        "echo": echo(stack[best], path),
        "soft": scores[best] / scale,
    }
    return Meeting(a, b, a_start, b_start, keys[best], path, slope, evidence)


def plain_evidence(meeting: Meeting, band: int) -> dict[str, float]:
    """Qmax on the chroma of one band, in the key and at the tempo of the meeting."""
    theirs = transposed(meeting.b.band(band).plain, -meeting.semitones)
    score = qmax(meeting.a.band(band).series, stretched(theirs, meeting.step))
    return {"qmax": score * meeting.step**0.25 / meeting.scale}


def learned_evidence(meeting: Meeting, band: int) -> dict[str, float]:
    """Qmax and the graded alignment on the learned frames of one band."""
    own = meeting.a.band(band).learned
    theirs = raised(meeting.b.band(band).learned, -meeting.semitones)
    score = qmax(own, stretched(theirs, meeting.step), dimension=LEARNED_DIMENSION)
    evidence = {"learned_qmax": score * meeting.step**0.25 / meeting.scale}
    if band:  # that of the first band is in the meeting
        evidence["soft"] = soft_score(own @ theirs.T) / meeting.scale
    return evidence


def verifier_evidence(meeting: Meeting) -> dict[str, float]:
    """What the verifier makes of all bands along the path."""
    if not len(meeting.path):
        return {"verifier": 0.0}
    evidence = verified(meeting.a.blend, meeting.b.blend, *side_by_side(meeting))
    return {"verifier": evidence / meeting.scale}


def side_by_side(meeting: Meeting) -> tuple[Floats, tuple[int, int]]:
    """The times in each side, and the transposition of each, at which the two play together."""
    a, b = meeting.a, meeting.b
    times = times_along(meeting.path, (a.frames, b.frames))
    return times, home_shifts(a.profile, b.profile, meeting.semitones)


def band_evidence(meeting: Meeting, band: int) -> dict[str, float]:
    return plain_evidence(meeting, band) | learned_evidence(meeting, band)


def raised(learned: Floats, semitones: int) -> Floats:
    """Learned frames in a higher key."""
    return transposed(learned, semitones * learned.shape[1] // 12)
