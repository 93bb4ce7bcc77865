"""Bring two chroma series into one key (Serrà, Gómez, Herrera, Serra 2008, section III-C)."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]


@cache
def _rotation_indices(bins: int) -> NDArray[np.intp]:
    return (np.arange(bins)[None, :] - np.arange(bins)[:, None]) % bins


def rotations(frames: Floats) -> Floats:
    """``(..., bins)`` to ``(..., shifts, bins)``: the frames moved up by each number of bins."""
    return frames[..., _rotation_indices(frames.shape[-1])]


def transposed(frames: Floats, shift: int) -> Floats:
    """The frames moved up by ``shift`` bins."""
    cut = -shift % frames.shape[-1]
    return np.concatenate([frames[..., cut:], frames[..., :cut]], axis=-1)


def optimal_transposition(profile_a: Floats, profile_b: Floats) -> int:
    """The OTI: the bins by which to move ``b`` up so that its mean frame is most like ``a``'s."""
    return int(profile_b[_rotation_indices(len(profile_b))].dot(profile_a).argmax())
