"""The first cut: one dot product of summary vectors for every pair, then a look at the best."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from coverid_core.model.manifest import EXPANSION_POOL, EXPANSION_TRACKS, EXPANSION_WEIGHT, LEVELS
from coverid_core.model.summary_layout import PARTS, Bytes
from coverid_core.model.weights import load_weights

_ROWS_AT_ONCE = 256
"""Few enough that, as floats, they stay in the processor's cache."""


@cache
def _metric() -> NDArray[np.float32]:
    """The symmetric matrix of `training.shortlist`, scaled for vectors in bytes."""
    weights = load_weights("shortlist")
    cross = weights["cross"] * weights["step"]
    metric: NDArray[np.float32] = cross + cross.T + np.diag(weights["diagonal"])
    metric /= LEVELS**2
    return metric


def likeness(queries: Bytes, library: Bytes) -> NDArray[np.float32]:
    """``(queries, library)``: about 1 for equal vectors, and about 0 for strangers.

    The learned metric is applied to the queries alone, so it costs nothing for each candidate.
    """
    return _products(queries.astype(np.float32) @ _metric(), library)


def likeliest(scores: NDArray[np.float32], library: Bytes, count: int) -> NDArray[np.intp]:
    """The ``count`` best rows for a query, in rising order, given its `likeness` with each.

    The very best are probably versions of it, so the runners-up gain by resembling those too.
    This is query expansion, as in image retrieval.
    """
    pool = best_of(scores, EXPANSION_POOL * count)
    if len(pool) <= count:
        return pool
    scores, vectors = scores[pool], library[pool]
    best = best_of(scores, EXPANSION_TRACKS)
    expansion = EXPANSION_WEIGHT * scores[best].clip(0) ** 2 @ vectors[best]
    return pool[best_of(scores + _products(expansion[None] @ _metric(), vectors)[0], count)]


def _products(weighted: NDArray[np.float32], library: Bytes) -> NDArray[np.float32]:
    scores = np.empty((len(weighted), len(library)), np.float32)
    for start in range(0, len(library), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        scores[:, rows] = weighted @ library[rows].astype(np.float32).T
    return scores


def part_likeness(query: Bytes, others: Bytes) -> dict[str, NDArray[np.float32]]:
    """The cosine of each part of one vector with that of each other."""
    own, theirs = query * np.float32(1 / LEVELS**2), others.astype(np.float32)
    return {name: theirs[:, part] @ own[part] for name, part in PARTS.items()}


def best_of(scores: NDArray[np.float32], count: int) -> NDArray[np.intp]:
    """The positions of the highest ``count`` scores, in rising order of position."""
    if len(scores) <= count:
        return np.arange(len(scores))
    return np.sort(np.argpartition(-scores, count)[:count])
