"""Decide whether there is any music to judge."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.errors import UnusableFileError

MIN_MUSIC_SECONDS = 14.5
"""15 s, less the frame that the ends of a clip may lose."""

_SILENT_LEVEL = 10 ** (-85 / 20)
_SILENT_BELOW_LOUD = 10 ** (-55 / 20)


def sounding_frames(levels: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Which frames are not silence, measured against the track's own loud passages."""
    audible = levels[levels > _SILENT_LEVEL]
    loud = float(np.quantile(audible, 0.95)) if len(audible) else 0.0
    return levels > max(_SILENT_LEVEL, loud * _SILENT_BELOW_LOUD)


def check_enough_sound(sound_seconds: float, file_seconds: float) -> None:
    if not sound_seconds and file_seconds >= 1:
        raise UnusableFileError("only silence")
    if sound_seconds < MIN_MUSIC_SECONDS:
        raise UnusableFileError(f"too short: {sound_seconds:.0f} s of sound, and 15 s are needed")
