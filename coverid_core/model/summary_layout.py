"""How a summary is laid out in bytes."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.model.manifest import LEVELS

PARTS = {"motifs": slice(0, 512), "tar": slice(512, 576), "histogram": slice(576, 640)}
"""The vector is three unit vectors end to end, under the names that the weights know them by."""
CODEWORD_HISTOGRAM = ("motifs", "histogram")
"""The parts that hold the codeword histogram: its motif bins and its chord bins."""
VECTOR_SIZE = 640
SEGMENT_SIZE = 96

Bytes = NDArray[np.int8]


def packed(values: NDArray[np.float32]) -> bytes:
    """Components of unit vectors as signed bytes."""
    return np.rint(values * LEVELS).clip(-127, 127).astype(np.int8).tobytes()


def unpack_segments(segments: bytes) -> Bytes:
    """``(segments, SEGMENT_SIZE)``, in steps of ``1 / LEVELS``."""
    return np.frombuffer(segments, np.int8).reshape(-1, SEGMENT_SIZE)
