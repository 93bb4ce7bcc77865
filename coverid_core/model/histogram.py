"""The codeword histogram of a track, which is the same in every key.

It has two codebooks: 4,096 motifs, which are typical segments, and 16 chord shapes.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.features.normalise import centred, unit_length
from coverid_core.features.transposition import rotations
from coverid_core.model.manifest import MOTIF_FLOOR

CHORDS = 16
_SEGMENTS_AT_ONCE = 256


def motif_bins(segments: NDArray[np.float32], codebook: NDArray[np.float32]) -> NDArray[np.float32]:
    """How clearly each motif occurs at its best. Repeats add nothing, as versions vary in them."""
    strongest = np.full(len(codebook), MOTIF_FLOOR, np.float32)
    for start in range(0, len(segments), _SEGMENTS_AT_ONCE):
        likeness = segments[start : start + _SEGMENTS_AT_ONCE] @ codebook.T
        np.maximum(strongest, likeness.max(axis=0), out=strongest)
    return unit_length(strongest - MOTIF_FLOOR)


def nearest_codewords(
    frames: NDArray[np.float32], codebook: NDArray[np.float32]
) -> NDArray[np.intp]:
    """For each unit frame, ``12 * codeword + semitones`` of the nearest transposed codeword."""
    symbols: NDArray[np.intp] = (frames @ rotations(codebook).reshape(-1, 12).T).argmax(axis=1)
    return symbols


def chord_bins(chroma: NDArray[Any], codebook: NDArray[np.float32]) -> NDArray[np.float32]:
    """How much of each chord shape lies each interval above the track's own pitches.

    Correlating with the mean frame, which moves with the key too, takes the key out without
    having to guess it.
    """
    frames = centred(chroma)
    counts = np.bincount(nearest_codewords(frames, codebook), minlength=CHORDS * 12)
    shares = np.sqrt(counts / max(len(frames), 1)).reshape(CHORDS, 12)
    relative = shares @ rotations(centred(frames.sum(axis=0))).T
    return relative.astype(np.float32).ravel()
