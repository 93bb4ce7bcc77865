"""Judge from their fingerprints whether two tracks are one recording. Reads no audio.

This is what matching goes by. `waveform.py` has the last word, on the tracks that it picks out.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.fingerprint.pairing import JITTER_TICKS, pair_landmarks
from coverid_core.fingerprint.record import TICKS_A_SECOND, Landmarks, spectral_distances
from coverid_core.types import Features

_MIN_PAIRS = 12
_MIN_PAIRED_SHARE = 0.2
_MIN_SHARED_ONSETS = 6
_MAX_UNSHARED_SECONDS = 5
_MIN_SHARED_SHARE = 0.12
_MAX_DETUNING_CENTS = 8
_MAX_SPEED_DIFFERENCE = 0.001
_MAX_LOST_SECONDS = 1.5
"""What a damaged file may lack. More than this is an edit."""
_COMPARED_DECIBELS = 30
_FADE_DECIBELS = 12

# Each limit has two values: one for most pairs, and one for when a copy is badly clipped.
_CLIPPED_KURTOSIS_DROP = (0.3, 0.7)
_MAX_MISSED_SHARE = (0.27, 0.36)
_MAX_EXTRA_MISSED_OVER_24 = (0.3, 0.6)
_MAX_OVERHANG = (6, 12)
_END_DECIBELS = (36, 25)
_MAX_DISTANCE_OVER_8 = (0.165, 0.28)
_MAX_DISTANCE_OVER_32 = (0.125, 0.21)
_MAX_MEAN_DISTANCE = (0.105, 0.16)

_MAX_CHROMA_DIFFERENCE = 1.5
_MAX_CHROMA_DIFFERENCE_OVER_8 = 4.0


def same_recording(a: Features, b: Features) -> bool:
    """Whether no difference shows in the fingerprints. A short edit may not."""
    return difference_between(a, b) is None


def difference_between(a: Features, b: Features) -> str | None:
    """The first thing found that makes them two recordings, or None if they are one."""
    if not (a.complete and b.complete):
        return "part of one could not be decoded"
    if not a.fingerprint or not b.fingerprint:
        if a.fingerprint or b.fingerprint:
            return "a chroma file cannot stand in for audio"
        return None if _same_chroma(a.chroma, b.chroma) else "the chroma differs"
    if not _detuning_cents(a, b) <= _MAX_DETUNING_CENTS:
        return "the tuning differs"
    # A fixed order makes the answer the same whichever is asked about.
    first, second = sorted((a.fingerprint, b.fingerprint))
    return _landmark_difference(Landmarks.from_bytes(first), Landmarks.from_bytes(second))


def shared_onsets(
    a: Features, b: Features
) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    """The times in each of the onsets that both have, or None unless they may be one recording.

    Far looser than `same_recording`, so that another master or a worse copy gets through.
    The tuning is not asked for: in music without clear notes, a coarse codec can shift it.
    """
    if not a.fingerprint or not b.fingerprint:
        return None
    first, second = Landmarks.from_bytes(a.fingerprint), Landmarks.from_bytes(b.fingerprint)
    if min(first.loud.sum(), second.loud.sum()) < _MIN_PAIRS:
        return None
    rows, partners = pair_landmarks(first, second)
    own, theirs = first.ticks[rows], second.ticks[partners]
    steady = np.abs(np.diff(theirs - own)) <= JITTER_TICKS
    least = max(_MIN_SHARED_ONSETS, _MIN_SHARED_SHARE * max(first.loud.sum(), second.loud.sum()))
    if steady.sum() < least:
        return None
    head, tail = np.median((theirs - own)[:5]), np.median((theirs - own)[-5:])
    # How far the loud part of either reaches beyond all that the other has, or is out of step.
    excesses = (
        abs(tail - head) - _MAX_SPEED_DIFFERENCE * (own[-1] - own[0]),
        second.ticks[0] - first.ticks[first.loud][0] - head,
        first.ticks[0] - second.ticks[second.loud][0] + head,
        first.ticks[first.loud][-1] + tail - second.ticks[-1],
        second.ticks[second.loud][-1] - tail - first.ticks[-1],
    )
    if max(excesses) > _MAX_UNSHARED_SECONDS * TICKS_A_SECOND:
        return None
    return own / TICKS_A_SECOND, theirs / TICKS_A_SECOND


def _detuning_cents(a: Features, b: Features) -> float:
    return abs((a.tuning_cents - b.tuning_cents + 50) % 100 - 50)


def _landmark_difference(a: Landmarks, b: Landmarks) -> str | None:
    def limit(values: tuple[float, float]) -> float:
        return float(np.interp(abs(a.kurtosis - b.kurtosis), _CLIPPED_KURTOSIS_DROP, values))

    if min(a.loud.sum(), b.loud.sum()) < _MIN_PAIRS:
        return "there is too little to go by"
    a_rows, b_rows = pair_landmarks(a, b)
    a_pairs, b_pairs = a.select(a_rows), b.select(b_rows)
    loud = a_pairs.loud & b_pairs.loud
    if loud.sum() < _MIN_PAIRS:
        return "the onsets differ"
    if difference := _timing_difference(a_pairs.ticks[loud], b_pairs.ticks[loud]):
        return difference

    for side, rows, other, partners in ((a, a_rows, b, b_rows), (b, b_rows, a, a_rows)):
        overhang = _overhang(side, rows, other, partners, limit(_END_DECIBELS))
        if overhang > limit(_MAX_OVERHANG):
            return "one starts earlier or ends later"
        if _longest_hole(side, rows, other, partners) > limit(_MAX_OVERHANG):
            return "one is silent where the other is not"
        paired = np.isin(np.flatnonzero(side.loud), rows)
        missed = ~paired & side.clear[side.loud]
        if paired.mean() < _MIN_PAIRED_SHARE or missed.mean() > limit(_MAX_MISSED_SHARE):
            return "the onsets differ"
        if _worst_mean(missed, 24) - missed.mean() > limit(_MAX_EXTRA_MISSED_OVER_24):
            return "the onsets of a passage differ"

    compared = np.maximum(a_pairs.quietness, b_pairs.quietness) <= _COMPARED_DECIBELS
    distances = spectral_distances(a_pairs.select(compared), b_pairs.select(compared))
    if distances.mean() > limit(_MAX_MEAN_DISTANCE):
        return "the sound differs"
    for count, limits in ((8, _MAX_DISTANCE_OVER_8), (32, _MAX_DISTANCE_OVER_32)):
        if _worst_mean(distances, count) > limit(limits):
            return "the sound of a passage differs"
    return None


def _overhang(
    side: Landmarks,
    rows: NDArray[np.int64],
    other: Landmarks,
    partners: NDArray[np.int64],
    decibels: float,
) -> int:
    """How many landmarks ``other`` lacks before the first pair or after the last."""
    extent = other.ticks[other.quietness <= decibels + _FADE_DECIBELS]
    first, last = extent[[0, -1]] + side.ticks[rows[[0, -1]]] - other.ticks[partners[[0, -1]]]
    outside = (side.ticks < first) | (side.ticks > last)
    lacking = (side.quietness <= decibels) & (side.clear | outside)
    return int(max(lacking[: rows[0]].sum(), lacking[rows[-1] + 1 :].sum()))


def _longest_hole(
    side: Landmarks, rows: NDArray[np.int64], other: Landmarks, partners: NDArray[np.int64]
) -> int:
    """The most loud landmarks, between one pair and the next, beyond those that ``other`` has."""
    heard = other.quietness <= _COMPARED_DECIBELS + _FADE_DECIBELS
    return int(np.diff(np.cumsum(side.loud)[rows] - np.cumsum(heard)[partners]).max())


def _timing_difference(a_ticks: NDArray[np.int64], b_ticks: NDArray[np.int64]) -> str | None:
    steps = np.diff(b_ticks - a_ticks)
    # Landmarks that were left out between two of these may each have moved a little.
    jumps = np.abs(steps) > 2 * JITTER_TICKS
    if np.abs(steps[jumps]).sum() > _MAX_LOST_SECONDS * TICKS_A_SECOND:
        return "a passage was cut or added"
    drift_allowed = 2 * JITTER_TICKS + _MAX_SPEED_DIFFERENCE * (a_ticks[-1] - a_ticks[0])
    return "the speed differs" if abs(steps[~jumps].sum()) > drift_allowed else None


def _same_chroma(a: NDArray[np.uint8], b: NDArray[np.uint8]) -> bool:
    """Equal but for rounding, as when one array was saved in two number types."""
    if a.shape != b.shape or not len(a):
        return False
    differences = np.abs(a.astype(np.int16) - b).mean(axis=(1, 2))
    return bool(
        differences.mean() <= _MAX_CHROMA_DIFFERENCE
        and _worst_mean(differences, 8) <= _MAX_CHROMA_DIFFERENCE_OVER_8
    )


def _worst_mean(values: NDArray[Any], count: int) -> float:
    """The highest mean of ``count`` values in a row."""
    count = min(count, len(values))
    return float(np.convolve(values, np.full(count, 1 / count), "valid").max())
