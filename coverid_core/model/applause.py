"""Hear from a track's features whether an audience applauds at its end."""

from __future__ import annotations

import numpy as np

from coverid_core.features.normalise import unit_length
from coverid_core.fingerprint.record import TICKS_A_SECOND, Landmarks
from coverid_core.model import manifest
from coverid_core.types import FRAME_RATE, Features

# Bands of the landmarks: 180 to 400 Hz, and 900 to 3,000 Hz.
_LOW_BANDS, _CROWD_BANDS = slice(0, 5), slice(11, 22)
_LEAST_LANDMARKS = 5


def ends_in_applause(features: Features) -> bool:
    """Whether the band stops near the end, and loud noise with the spectrum of a crowd follows.

    Claps and cheers fill the middle of the spectrum evenly, and have little below it. Rain, wind
    and drums have another slope. Applause that is faint or faded out is missed.
    """
    if not features.fingerprint or not Landmarks.count_in(features.fingerprint):
        return False
    landmarks = Landmarks.from_bytes(features.fingerprint)
    levels, times = landmarks.band_decibels, landmarks.ticks / TICKS_A_SECOND
    steps = levels[:, _CROWD_BANDS].mean(axis=1) - levels[:, _LOW_BANDS].mean(axis=1)
    # In a thin recording, such as a shellac disc, the music has such a step too.
    is_steep = steps >= manifest.APPLAUSE_STEP_DECIBELS + max(np.median(steps), 0)

    def is_crowd(start: float) -> bool:
        seconds = start, start + manifest.APPLAUSE_SECONDS
        marks = slice(*np.searchsorted(times, seconds))
        if is_steep[marks].sum() < max(_LEAST_LANDMARKS, 0.75 * len(times[marks])):
            return False
        frames = slice(*np.searchsorted(features.frame_numbers / FRAME_RATE, seconds))
        spreads = unit_length(features.chroma[frames, 0]).std(axis=1)
        return bool(
            np.sum(spreads < manifest.APPLAUSE_FLAT) > len(spreads) / 2
            and np.median(landmarks.quietness[marks]) <= manifest.APPLAUSE_QUIET_DECIBELS
            and np.ptp(levels[marks, _CROWD_BANDS].mean(axis=0)) <= manifest.APPLAUSE_EVEN_DECIBELS
        )

    end = features.duration_seconds
    is_late = times > max(end - manifest.APPLAUSE_LAST_SECONDS, end / 2)
    return any(map(is_crowd, times[is_steep & is_late]))
