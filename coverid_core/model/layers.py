"""Key-equivariant network layers. Activations are shaped ``(time, keys, channels)``."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.features.normalise import network_input

Activations = NDArray[np.float32]

_ROTATIONS = (np.arange(12)[:, None] + np.arange(12)) % 12


def seen_from_every_key(chroma: NDArray[Any]) -> Activations:
    """``(frames, 12)`` chroma as ``(frames, 12, 24)``: row k is the frame with bin k first."""
    return network_input(chroma).take(_ROTATIONS, axis=1).reshape(len(chroma), 12, 24)


def convolve(x: Activations, layer: NDArray[np.float32], stride: int = 1) -> Activations:
    """Convolve along time, padded with zeros. ``layer`` is the weights, then a row of biases."""
    length, keys, channels = x.shape
    width = (len(layer) - 1) // channels
    count = -(-length // stride)
    taps = layer[:-1].reshape(width, channels, -1)
    # Each phase of the stride is contiguous, so that a tap is one matrix product on a view.
    phases = [np.ascontiguousarray(x[phase::stride]) for phase in range(stride)]
    out: Activations = phases[0].reshape(-1, channels) @ taps[width // 2]
    out += layer[-1]
    for tap in range(width):
        offset, phase = divmod(tap - width // 2, stride)
        first, last = max(0, -offset), min(count, len(phases[phase]) - offset)
        if tap != width // 2 and first < last:
            source = phases[phase][first + offset : last + offset]
            out[first * keys : last * keys] += source.reshape(-1, channels) @ taps[tap]
    return out.reshape(count, keys, -1)


def rectified(x: Activations) -> Activations:
    """Clip at zero, in place."""
    return np.maximum(x, 0, out=x)
