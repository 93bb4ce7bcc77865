"""Estimate the key by correlation with Krumhansl and Kessler's probe-tone profiles."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.errors import UsageError

_MAJOR = (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88)
_MINOR = (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17)
_MAJOR_NAMES = ("A", "Bb", "B", "C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab")
_MINOR_NAMES = ("A", "Bb", "B", "C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#")


def estimate_key(chroma: NDArray[Any]) -> tuple[int, bool]:
    """The tonic's bin (0 is A) and whether the key is minor, for ``(frames, 12)`` chroma."""
    if chroma.ndim != 2 or chroma.shape[1] != 12:
        raise UsageError(f"chroma must be shaped (frames, 12), not {chroma.shape}")
    keys = np.array([np.roll(mode, tonic) for mode in (_MAJOR, _MINOR) for tonic in range(12)])
    keys = (keys - keys.mean(axis=1, keepdims=True)) / keys.std(axis=1, keepdims=True)
    is_minor, tonic = divmod(int(np.argmax(keys @ chroma.sum(axis=0, dtype=np.float64))), 12)
    return tonic, bool(is_minor)


def key_name(chroma: NDArray[Any]) -> str:
    """Such as ``A minor`` or ``Eb major``."""
    tonic, is_minor = estimate_key(chroma)
    return f"{_MINOR_NAMES[tonic]} minor" if is_minor else f"{_MAJOR_NAMES[tonic]} major"
