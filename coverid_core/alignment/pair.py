"""Compare two tracks in full, and say how strong the evidence is and where it lies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from coverid_core.alignment.fine import PairAlignment, align_pairs, band_evidence, verifier_evidence
from coverid_core.fingerprint.compare import same_recording
from coverid_core.model.manifest import (
    AUDIO_PATH_SHARE,
    AUDIO_QMAX_WEIGHT,
    BAND_WEIGHTS,
    FULL_LOOK_MARGIN,
    MAYBE_DUPLICATE,
    PROMISING,
    STEP_FRAMES,
    STRANGERS_QMAX,
)
from coverid_core.model.ordinariness import with_bends, without_loops
from coverid_core.model.pair_model import Linear, pair_model
from coverid_core.types import FRAME_RATE, Evidence, Features, Link, Passage, Relation, Seconds


class Track(NamedTuple):
    """What a comparison needs of one track."""

    id: int
    features: Features
    segments: bytes


class Comparison(NamedTuple):
    """Two tracks to compare."""

    a: Track
    b: Track
    coarse: Mapping[str, float]
    """What the shortlist measured of them."""
    least: float = 0.0
    """The least score that is of any use. A pair that is not well above gets only a first look."""


def compare_pairs(pairs: Sequence[Comparison]) -> list[Link]:
    """Align each two tracks. The score is a log-likelihood ratio; the probability is left at 0."""
    # Ties in an alignment fall differently from each side, so one order is fixed.
    ordered = [(b, a) if a.segments > b.segments else (a, b) for a, b, _, _ in pairs]
    alignments = align_pairs(
        [(a.features.chroma, a.segments, b.features.chroma, b.segments) for a, b in ordered]
    )
    links = []
    for (a, b, coarse, least), sides, aligned in zip(pairs, ordered, alignments, strict=True):
        promising = max(PROMISING, above_least(least, FULL_LOOK_MARGIN))
        likeness = _score(aligned, coarse, promising)
        # The first look can give a copy of a short, still track less than the full one would.
        was_spared = PROMISING < likeness < promising
        maybe_duplicate = aligned.semitones == 0 and (likeness > MAYBE_DUPLICATE or was_spared)
        duplicate = maybe_duplicate and same_recording(sides[0].features, sides[1].features)
        relation = Relation.DUPLICATE if duplicate else Relation.VERSION
        passage = _passage(aligned, *sides)
        passages = (passage if sides[0] is a else passage.reversed(),)
        score = float(without_loops(likeness, aligned.evidence["echo"]))
        links.append(Link(a.id, b.id, score, relation, passages, Evidence(harmony=score)))
    return links


def above_least(least: float, margin: float) -> float:
    """So far above the least useful score. The margin shrinks with it, to 0 in a small library."""
    return least + min(margin, least)


def _passage(aligned: PairAlignment, a: Track, b: Track) -> Passage:
    path = aligned.path
    first, last = (path[0].tolist(), path[-1].tolist()) if len(path) else ((0, 0), (0, 0))
    return Passage(
        a_seconds=_seconds(a.features, aligned.a_start, first[0], last[0]),
        b_seconds=_seconds(b.features, aligned.b_start, first[1], last[1]),
        key_shift=(aligned.semitones + 5) % 12 - 5,
        tempo_ratio=1 / aligned.slope,
    )


def _score(aligned: PairAlignment, coarse: Mapping[str, float], promising: float) -> float:
    model = pair_model()
    is_audio = min(aligned.a.band_count, aligned.b.band_count) == len(BAND_WEIGHTS)
    shared = {**coarse, **aligned.evidence}
    if is_audio:
        usual = model.strangers["mean"]
        shared["path"] = usual + AUDIO_PATH_SHARE * (shared["path"] - usual)

    def weigh(weights: Linear, band: Mapping[str, float]) -> float:
        extra = AUDIO_QMAX_WEIGHT * (band["qmax"] - STRANGERS_QMAX) if is_audio else 0
        return float(weights(with_bends({**shared, **band})) + extra)

    if (glance := weigh(model.glance, aligned.evidence)) < promising:
        return glance
    shared |= verifier_evidence(aligned)
    shares = enumerate(BAND_WEIGHTS if is_audio else (1.0,))
    return sum(share * weigh(model.fine, band_evidence(aligned, band)) for band, share in shares)


def _seconds(features: Features, start_frame: int, first_step: int, last_step: int) -> Seconds:
    numbers = features.frame_numbers
    first = numbers.item(start_frame + first_step * STEP_FRAMES)
    last = numbers.item(min(start_frame + (last_step + 1) * STEP_FRAMES, len(numbers)) - 1)
    return first / FRAME_RATE, min((last + 1) / FRAME_RATE, features.duration_seconds)
