"""Play a series of frames at another tempo."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.features.normalise import unit_length


def stretched(frames: NDArray[np.float32], step: float) -> NDArray[np.float32]:
    """Unit frames read every ``step`` frames: above 1 is faster and gives fewer of them."""
    if step == 1 or len(frames) < 2:
        return frames
    times = np.arange(0, len(frames) - 1, step)
    before = np.minimum(times.astype(np.intp), len(frames) - 2)
    share = (times - before)[:, None]
    return unit_length(frames[before] * (1 - share) + frames[before + 1] * share)
