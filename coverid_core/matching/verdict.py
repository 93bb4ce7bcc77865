"""Compare two tracks in full, and say how strong the evidence is and where it lies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from coverid_core.fingerprint.compare import same_recording
from coverid_core.matching.frames import STEP_FRAMES
from coverid_core.matching.ordinariness import with_bends, without_loops
from coverid_core.matching.refine import (
    Meeting,
    learned_evidence,
    meet,
    plain_evidence,
    verifier_evidence,
)
from coverid_core.matching.side import BAND_WEIGHTS
from coverid_core.models.pair_model import Linear, pair_model
from coverid_core.types import FRAME_RATE, Features, Link, Seconds

_MELODY = 1
PROMISING = 0.0
"""Below this evidence from one Qmax, more of them are not worth their time."""
MAYBE_DUPLICATE = 3.0

# The weights were fitted on another front end's chroma. On ours the segments tell less and Qmax
# tells more. These two were chosen on Covers80, and leave a typical stranger's score as it is.
AUDIO_PATH_SHARE = 0.3
AUDIO_QMAX_WEIGHT = 0.5
_STRANGERS_QMAX = 2.3


class Track(NamedTuple):
    id: int
    features: Features
    detail: bytes


def judge(a: Track, b: Track, coarse: Mapping[str, float]) -> Link:
    """The link's score is a log-likelihood ratio. Its confidence is left to the library."""
    # Ties in an alignment fall differently from each side, so one order is fixed.
    if a.detail > b.detail:
        return judge(b, a, coarse).reversed()
    meeting = meet(a.features.chroma, a.detail, b.features.chroma, b.detail)
    likeness = _score(meeting, coarse)
    first, last = meeting.path[[0, -1]].tolist() if len(meeting.path) else ((0, 0), (0, 0))
    maybe_duplicate = meeting.semitones == 0 and likeness > MAYBE_DUPLICATE
    return Link(
        a=a.id,
        b=b.id,
        confidence=0.0,
        score=float(without_loops(likeness, meeting.evidence["echo"])),
        duplicate=maybe_duplicate and same_recording(a.features, b.features),
        key_shift=(meeting.semitones + 5) % 12 - 5,
        tempo_ratio=1 / meeting.slope,
        a_seconds=_seconds(a.features, meeting.a_start, first[0], last[0]),
        b_seconds=_seconds(b.features, meeting.b_start, first[1], last[1]),
    )


def _score(meeting: Meeting, coarse: Mapping[str, float]) -> float:
    model = pair_model()
    is_audio = min(meeting.a.band_count, meeting.b.band_count) == len(BAND_WEIGHTS)
    shared = {**coarse, **meeting.evidence}
    if is_audio:
        usual = model.strangers["mean"]
        shared["path"] = usual + AUDIO_PATH_SHARE * (shared["path"] - usual)

    def weigh(weights: Linear, band: Mapping[str, float]) -> float:
        extra = AUDIO_QMAX_WEIGHT * (band["qmax"] - _STRANGERS_QMAX) if is_audio else 0
        return float(weights(with_bends({**shared, **band})) + extra)

    # The meeting has heard the whole range, so the melody is the band with most to add.
    first = _MELODY if is_audio else 0
    plain = plain_evidence(meeting, first)
    if (glance := weigh(model.glance, plain)) < PROMISING:
        return glance
    shared |= verifier_evidence(meeting)
    score = 0.0
    for band, share in enumerate(BAND_WEIGHTS if is_audio else (1.0,)):
        own = plain if band == first else plain_evidence(meeting, band)
        score += share * weigh(model.fine, own | learned_evidence(meeting, band))
    return score


def _seconds(features: Features, start_frame: int, first_step: int, last_step: int) -> Seconds:
    numbers = features.frame_numbers
    first = numbers[start_frame + first_step * STEP_FRAMES]
    last = numbers[min(start_frame + (last_step + 1) * STEP_FRAMES, len(numbers)) - 1]
    return float(first / FRAME_RATE), min(float((last + 1) / FRAME_RATE), features.duration_seconds)
