"""Decide whether two tracks are one recording."""

from __future__ import annotations

import numpy as np

from coverid_core.types import Features


def same_recording(a: Features, b: Features) -> bool:
    """Whether either track could be deleted without losing any music."""
    return a.fingerprint == b.fingerprint and np.array_equal(a.chroma, b.chroma)
