"""Combine two measures by their ranks (Foster, Dixon and Klapuri 2015, equations 33 and 34)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.errors import UsageError


def check_beta(beta: float) -> None:
    """Raise `UsageError` unless the weight of a fusion is from 0 to 1."""
    if not isinstance(beta, int | float) or not 0 <= beta <= 1:
        raise UsageError(f"the weight of a fusion must be from 0 to 1, not {beta!r}")


def fuse(
    first: NDArray[np.floating[Any]], second: NDArray[np.floating[Any]], beta: float = 0.5
) -> NDArray[np.float32]:
    """One square similarity matrix from two. Higher is closer, and NaN is "not scored".

    Each score becomes 1 / rank within its row, the diagonal left out. `beta` is the weight of the
    worse of the two ranks: at 1 both measures must agree, and at 0 either is enough. The paper's
    distance is 1 minus the result.
    """
    from scipy.stats import rankdata  # half a second, which most evaluations can spare

    check_beta(beta)
    if first.shape != second.shape or first.shape != (len(first), len(first)):
        raise UsageError(f"cannot fuse matrices of shapes {first.shape} and {second.shape}")
    fused = np.ones(first.shape, dtype=np.float32)
    for query in range(len(fused)):
        others = np.arange(len(fused)) != query
        distances = -np.stack([first[query, others], second[query, others]])
        distances[np.isnan(distances)] = np.inf
        closeness = 1 / rankdata(distances, axis=1)
        fused[query, others] = beta * closeness.min(axis=0) + (1 - beta) * closeness.max(axis=0)
    return fused
