"""Read, from how well one copy predicts another, whether and where the two differ.

*Mismatch* is the share of a band's power that the other copy does not explain. A codec leaves
some everywhere, and an edit leaves much in one passage or band. So each limit is a fraction of
the pair's usual mismatch in decibels: copies that agree to -40 dB are held to a closer limit
than copies that agree to -10 dB.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d

from coverid_core.fingerprint.residual import Cells

Values = NDArray[np.float64]

_BASS, _MIDDLE, _TREBLE = slice(0, 3), slice(2, 11), slice(11, None)
_PARTS = slice(3, 10)  # 200 to 2,300 Hz, where codecs are at their best
_MOMENT_STEPS = 7  # a third of a second
_PASSAGE_STEPS = 43  # two seconds
_AUDIBLE_POWER = 10**-4.5  # of the loud passages

# The limits of mismatch: a fraction of the usual, and the bounds of that in decibels.
_MOMENT_LIMIT = (0.28, -16, -1.8)
_PASSAGE_LIMIT = (0.45, -22, -2.8)
_BAND_LIMIT = (0.42, -18, -2)
_BASS_LIMIT = (0.35, -8, -3)
_TREBLE_LIMIT_DB = -5
_CLEAN_DB = -36
"""Copies that agree less well than this may have noise in place of their treble."""
_MASTERED_DB = -14
"""A limiter leaves quiet passages alone, but loud ones with about this mismatch."""

_MAX_DUCKING_DB = 11
_GAIN_STEADY_DB = 0.4
_GAIN_UNSTEADY_SHARE = 0.03
_MAX_TONE_DB = 1.2
_MAX_NOISY_TONE_DB = 6


@dataclass(frozen=True)
class Differences:
    """Those of one section of a pair."""

    seconds: float
    """How much of it is audible."""
    usual_db: float
    """The median mismatch."""
    edit: str
    """In words, or empty if there is none."""
    edit_seconds: float
    other_dynamics: bool
    other_tone: bool


def differences_in(
    cells: Cells, seconds: Values, levels_db: tuple[float, float]
) -> Differences | None:
    """``seconds`` is the time of each step, and the levels are of source and target.

    None if the section is silent.
    """
    source, target, predicted, shared = (np.array(each, np.float64) for each in cells)
    loudness = np.maximum(source / 10 ** (levels_db[0] / 10), target / 10 ** (levels_db[1] / 10))
    audible = loudness.sum(axis=1) > 30 * _AUDIBLE_POWER
    if audible.sum() < _MOMENT_STEPS:
        return None
    # The volume may change from step to step, as a compressor changes it.
    gain = (shared.sum(axis=1) / (predicted.sum(axis=1) + 1e-30)).clip(0.25, 4)[:, None]
    sums = target, gain**2 * predicted, gain * shared

    def mismatch(steps: int, masking_db: float) -> tuple[Values, Values]:
        """Of each step and band, and a weight from 0 to 1 for how well it can be heard."""
        power = _smooth(loudness, steps)
        masking = power.sum(axis=1, keepdims=True) * 10 ** (masking_db / 10) + _AUDIBLE_POWER
        return _mismatch(*(_smooth(each, steps) for each in sums)), power / (power + masking)

    def across_middle(shares: Values, weights: Values) -> Values:
        return _db((shares * weights)[:, _MIDDLE].sum(1) / (weights[:, _MIDDLE].sum(1) + 1))

    moments = across_middle(*mismatch(_MOMENT_STEPS, -25))
    usual_db = float(np.median(moments[audible]))
    passages = across_middle(*mismatch(_PASSAGE_STEPS, -25))
    bands = _db(np.prod(mismatch(_PASSAGE_STEPS, -17), axis=0))
    other_dynamics, ducking = _volume_changes(target, predicted, shared, audible)

    # A loud new bass line moves the volume too. But a compressor would move that of every band.
    middle_db = _db(_mismatch(*(each[:, _PARTS].sum(0) for each in (target, predicted, shared))))
    mastered = other_dynamics and middle_db.max() > _CLEAN_DB

    def limit(fraction: float, low: float, high: float) -> float:
        usual = max(usual_db, _MASTERED_DB) if mastered else usual_db
        return float(np.clip(fraction * usual, low, high))

    treble_limit = _TREBLE_LIMIT_DB if usual_db < _CLEAN_DB else 0
    excesses = {
        "one is silenced or turned down": ducking - _MAX_DUCKING_DB,
        "they differ": np.maximum(
            moments - limit(*_MOMENT_LIMIT), passages - limit(*_PASSAGE_LIMIT)
        ),
        "the bass differs": bands[:, _BASS].max(axis=1) - limit(*_BASS_LIMIT),
        "a part differs": bands[:, _PARTS].max(axis=1) - limit(*_BAND_LIMIT),
        "the treble differs": bands[:, _TREBLE].max(axis=1) - treble_limit,
    }
    edit = next((words for words, excess in excesses.items() if excess.max() > 0), "")
    return Differences(
        seconds=float(audible.sum() * np.median(np.diff(seconds))),
        usual_db=usual_db,
        edit=edit,
        edit_seconds=float(seconds[excesses[edit].argmax()]) if edit else 0.0,
        other_dynamics=other_dynamics,
        other_tone=_has_other_tone(source, target, predicted, shared),
    )


def _volume_changes(
    target: Values, predicted: Values, shared: Values, audible: NDArray[np.bool_]
) -> tuple[bool, Values]:
    """Whether the volumes move apart more than noise explains, and each step's sudden change."""
    actual, guess, product = (_smooth(each.sum(axis=1), 3) for each in (target, predicted, shared))
    gains = 10 * np.log10((actual / guess).clip(1e-9, 1e9))[audible]
    allowed = _GAIN_STEADY_DB + 12 * _mismatch(actual, guess, product)[audible]
    unsteady = np.abs(gains - np.median(gains)) > allowed
    sudden = np.zeros(len(audible))
    around = median_filter(gains, 2 * _PASSAGE_STEPS + 1, mode="reflect")
    sudden[audible] = median_filter(np.abs(gains - around), _MOMENT_STEPS + 2, mode="constant")
    return bool(unsteady.mean() > _GAIN_UNSTEADY_SHARE), sudden


def _has_other_tone(source: Values, target: Values, predicted: Values, shared: Values) -> bool:
    # The lowest band is left out: some codecs filter it.
    own, theirs, guess, product = (x.sum(axis=0)[1:] for x in (source, target, predicted, shared))
    heard = np.maximum(own / own.sum(), theirs / theirs.sum()) > 3e-4
    gains = 10 * np.log10((theirs + 1e-30) / (own + 1e-30))
    clean = heard & (_mismatch(theirs, guess, product) < 0.1)
    return any(
        bands.any() and np.ptp(gains[bands]) > most
        for bands, most in ((clean, _MAX_TONE_DB), (heard, _MAX_NOISY_TONE_DB))
    )


def _mismatch(target: Values, predicted: Values, shared: Values) -> Values:
    result: Values = (1 - shared.clip(0) ** 2 / (target * predicted + 1e-70)).clip(0, 1)
    return result


def _smooth(values: Values, steps: int) -> Values:
    smoothed: Values = uniform_filter1d(values, steps, axis=0, mode="constant").clip(1e-30)
    return smoothed


def _db(shares: Values) -> Values:
    decibels: Values = 10 * np.log10(shares.clip(1e-6))
    return decibels
