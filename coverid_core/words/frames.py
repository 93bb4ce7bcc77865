"""From the encoder's output to what is kept of a track: one small vector for each sung frame."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from coverid_core.model.manifest import (
    SUNG_DIMENSIONS,
    SUNG_LEVEL,
    SUNG_SMOOTHED_FRAMES,
    SUNG_SPEECH_LEVEL,
    SUNG_STEADY_FRAMES,
    SUNG_WHITENING_RIDGE,
)
from coverid_core.model.weights import Weights
from coverid_core.words.encoder import WINDOW_FRAMES

Floats = NDArray[np.float32]
SungFrames = NDArray[np.int8]
"""``(frames, dimensions)``, in the order of the song. A track with no singing has no frames."""

NO_FRAMES: SungFrames = np.empty((0, SUNG_DIMENSIONS), np.int8)


def is_sung(encoded: Floats, weights: Weights) -> NDArray[np.bool_]:
    """For each of the encoder's ``(frames, width)``: whether it has a voice that is not speaking.

    Two linear probes decide. Rap over a beat counts as singing.
    """
    voice, speech = (
        uniform_filter1d(encoded @ weights[name][:-1] + weights[name][-1], SUNG_SMOOTHED_FRAMES)
        for name in ("voice", "speech")
    )
    voiced: NDArray[np.bool_] = voice > SUNG_LEVEL
    if voiced.any() and np.median(speech[voiced]) > SUNG_SPEECH_LEVEL:
        voiced[:] = False  # a reading, of which the probe would let a few moments through
    voiced[speech > SUNG_SPEECH_LEVEL] = False
    return voiced


def changes(encoded: Floats, position_mean: Floats) -> Floats:
    """The frames less what is steady for two seconds, which is the voice and the mix.

    They start with a window. ``position_mean`` is what any window has at each of its frames.
    """
    frames = encoded - np.resize(position_mean, encoded.shape)
    moving: Floats = frames - uniform_filter1d(frames, SUNG_STEADY_FRAMES, axis=0)
    return moving


def fitted_frames(encoded: Floats, weights: Weights) -> Floats:
    """Unit vectors in the directions that two performances of the same words have in common."""
    return unit(changes(encoded, weights["position_mean"]) @ weights["projection"])


def mean_window(encoded: Floats) -> Floats:
    """The mean of the frames at each place in a window."""
    mean: Floats = np.stack(
        [encoded[place::WINDOW_FRAMES].mean(axis=0) for place in range(WINDOW_FRAMES)]
    )
    return mean


def whitened(encoded: Floats) -> Floats:
    """The `changes` of a track, whitened by their own covariance. This needs no weights."""
    frames = changes(encoded, mean_window(encoded))
    variances, axes = np.linalg.eigh(frames.T @ frames)
    scales = (variances + SUNG_WHITENING_RIDGE * variances.mean() + 1e-9) ** -0.5
    white: Floats = frames @ ((axes * scales) @ axes.T)
    return white


def unfitted_frames(encoded: Floats) -> Floats:
    """Unit vectors for a model with no fitted weights: `whitened`, in random directions."""
    # The legacy generator gives the same numbers in every version of numpy.
    axes = np.random.RandomState(0).standard_normal((encoded.shape[-1], SUNG_DIMENSIONS))
    return unit(whitened(encoded) @ np.linalg.qr(axes)[0])


def rounded(frames: Floats) -> SungFrames:
    """In bytes. Only their directions matter."""
    peaks = np.abs(frames).max(axis=1, keepdims=True)
    return np.asarray(np.rint(frames * 127 / np.maximum(peaks, 1e-9)), np.int8)


def unit(vectors: NDArray[np.floating] | SungFrames) -> Floats:
    """Each row scaled to length 1."""
    floats = vectors.astype(np.float32)
    scaled: Floats = floats / np.maximum(np.linalg.norm(floats, axis=-1, keepdims=True), 1e-9)
    return scaled


def pack(frames: SungFrames) -> bytes:
    """The number of dimensions, then the frames."""
    return int(frames.shape[1]).to_bytes(2, "little") + frames.tobytes()


def unpack(data: bytes) -> SungFrames:
    """The inverse of `pack`. Raises `ValueError` for other bytes."""
    return np.frombuffer(data, np.int8, offset=2).reshape(-1, int.from_bytes(data[:2], "little"))
