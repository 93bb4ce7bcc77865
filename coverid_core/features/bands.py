"""Fold semitone magnitudes into chroma, once for each band of pitch."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coverid_core.features.pitch import PITCHES

FRAMES_AVERAGED = 4
_WHITENING_SEMITONES = 13
_MIDI_A = 69


@dataclass(frozen=True)
class Band:
    """A Gaussian weighting over pitch, in MIDI note numbers."""

    name: str
    centre: float
    width: float


BANDS = (Band("full", 60, 18), Band("melody", 68, 10), Band("bass", 40, 8))


def _whitening_matrix() -> NDArray[np.float32]:
    """Subtracts from each semitone the mean of those around it."""
    near = np.abs(PITCHES[:, None] - PITCHES) <= _WHITENING_SEMITONES // 2
    matrix: NDArray[np.float32] = (np.eye(len(PITCHES)) - near / near.sum(axis=0)).astype("f4")
    return matrix


def _folding_matrix() -> NDArray[np.float32]:
    """``(12 * bands, semitones)``, bin by bin."""
    in_bin = np.arange(12)[:, None] == (PITCHES - _MIDI_A) % 12
    weights = np.array([np.exp(-0.5 * ((PITCHES - b.centre) / b.width) ** 2) for b in BANDS])
    matrix: NDArray[np.float32] = (in_bin[:, None] * weights).astype("f4")
    return matrix.reshape(-1, len(PITCHES))


_WHITENING, _FOLDING = _whitening_matrix(), _folding_matrix()


def band_chroma(semitones: NDArray[np.float32]) -> NDArray[np.uint8]:
    """From ``(frames, semitones)`` to ``(frames // FRAMES_AVERAGED, bands, 12)``. Bin 0 is A."""
    frames = len(semitones) // FRAMES_AVERAGED
    whitened = np.maximum(np.sqrt(semitones[: frames * FRAMES_AVERAGED]) @ _WHITENING, 0)
    # Time runs along the last axis here: numpy is slow to reduce over a short one.
    chroma = (_FOLDING @ whitened.T).reshape(12, len(BANDS), frames * FRAMES_AVERAGED)
    chroma /= np.maximum(chroma.max(axis=0), 1e-9)
    summed = sum(chroma[:, :, start::FRAMES_AVERAGED] for start in range(FRAMES_AVERAGED))
    quantised: NDArray[np.uint8] = np.rint(summed * (255 / FRAMES_AVERAGED)).astype(np.uint8)
    return np.ascontiguousarray(quantised.T)
