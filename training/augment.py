"""Changes to a chroma series: those that keep the song, and those that make a new one."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Frames = NDArray[np.float32]


def other_song(frames: Frames, variant: int) -> Frames:
    """Reverse in time (bit 0) and mirror in pitch (bit 1). Variant 0 is the song itself."""
    if variant & 1:
        frames = frames[::-1]
    return frames[:, ::-1] if variant & 2 else frames


def at_times(frames: Frames, times: NDArray[np.float64]) -> Frames:
    """Interpolate at fractional frame numbers, which wrap round the end."""
    before = np.floor(times).astype(int)
    share = (times - before).astype(np.float32)[:, None]
    count = len(frames)
    return frames[before % count] * (1 - share) + frames[(before + 1) % count] * share


def recoloured(frames: Frames, rng: np.random.Generator) -> Frames:
    """The same notes through another band, mix and chroma front end."""
    frames = frames ** np.float32(np.exp(rng.normal(0, 0.25)))
    colour = np.eye(12)
    # Overtones land on the fifth and third; detuning leaks into a neighbour.
    for interval, spread in ((7, 0.1), (5, 0.1), (4, 0.05), (8, 0.05), (1, 0.06), (11, 0.06)):
        colour += rng.normal(0, spread) * np.roll(np.eye(12), interval, axis=1)
    frames = frames @ (colour * np.exp(rng.normal(0, 0.1, 12))).astype(np.float32)
    noise = rng.standard_normal(frames.shape, dtype=np.float32)
    return np.maximum(frames + noise * np.float32(rng.uniform(0, 0.08)), 0)
