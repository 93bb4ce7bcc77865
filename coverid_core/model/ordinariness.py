"""How well-worn a track's harmony is: twelve-bar blues, doo-wop and vamps.

Such songs resemble each other as much as versions do, so their likeness has to count for less.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.model.cosines import Packed, cosines, packed_vectors
from coverid_core.model.manifest import (
    CHANCE_QMAX,
    LEVELS,
    LOOP_DISCOUNT,
    LOOPING,
    ORDINARINESS_SEGMENTS,
)
from coverid_core.model.summary_layout import unpack_segments
from coverid_core.model.weights import load_weights


@lru_cache(maxsize=400)
def ordinariness(segments: bytes) -> float:
    """From 0 to 1: how near its segments lie to motifs of other songs, the codebook's."""
    nearness = motif_nearness(unpack_segments(segments) * np.float32(1 / LEVELS), _motifs())
    return float(np.interp(nearness, load_weights("summary")["ordinary_range"], (0, 1)))


@cache
def _motifs() -> Packed:
    return packed_vectors(load_weights("summary")["motifs"])


def motif_nearness(segments: NDArray[np.float32], motifs: NDArray[np.float32] | Packed) -> float:
    """The mean cosine of a track's segments with their nearest motifs."""
    sample = segments[:: -(-len(segments) // ORDINARINESS_SEGMENTS)]
    return float(cosines(sample, motifs).max(axis=1).mean())


def with_bends(measurements: Mapping[str, Any]) -> dict[str, Any]:
    """Add the two terms that a weighted sum could not express. Takes numbers or arrays."""
    return {
        **measurements,
        "ordinary_path": measurements["ordinariness"] * measurements["path"],
        "long_qmax": _positive(measurements["qmax"] - CHANCE_QMAX),
    }


def without_loops(score: Any, echo: Any) -> Any:
    """Shrink a positive score by as much as it rests on a vamp. Takes numbers or arrays."""
    return score - _positive(score) * LOOP_DISCOUNT * _positive(echo - LOOPING)


def _positive(values: Any) -> Any:
    """``np.maximum(values, 0)``, which is slow on single numbers."""
    return (values + abs(values)) / 2
