"""What the papers do to a whole matrix of similarities before they rank by it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from coverid_core.measures.confidence import baseline, standing

Floats = NDArray[np.float32]

SET_NEIGHBOURS = 2
SET_STANDING = 4.0


def without_diagonal(similarity: Floats) -> Floats:
    scores = similarity.astype(np.float32)
    np.fill_diagonal(scores, np.nan)
    return scores


def normalised(similarity: Floats) -> Floats:
    """Hold back the candidates that are close to every query (Foster et al. 2015, IV-D).

    The paper only cites its method. This is each column's z-score. NaN stays NaN.
    """
    scores = np.ma.masked_invalid(without_diagonal(similarity))
    spread = np.ma.maximum(scores.std(axis=0), 1e-12)
    z: Floats = ((scores - scores.mean(axis=0)) / spread).filled(np.nan).astype(np.float32)
    return z


def cover_sets(similarity: Floats) -> NDArray[np.int32]:
    """A label for each track, from a network in which it links to its few outstanding matches.

    Serrà et al. (2009) only cite their detection. These thresholds were chosen on SHS100K.
    """
    scores = without_diagonal(similarity)
    baselines = np.array([baseline(row) for row in scores], np.float32)
    z = np.nan_to_num(standing(scores, baselines, baselines), nan=-np.inf)
    rows = np.arange(len(z))[:, None]
    best = np.argsort(-z, axis=1)[:, :SET_NEIGHBOURS]
    linked, place = np.nonzero(z[rows, best] >= SET_STANDING)
    network = csr_matrix((np.ones(len(linked)), (linked, best[linked, place])), shape=z.shape)
    labels: NDArray[np.int32] = connected_components(network, directed=False)[1]
    return labels


def with_sets_first(similarity: Floats, labels: NDArray[np.int32]) -> Floats:
    """Rank the tracks of a query's own set above all others."""
    known = similarity[~np.isnan(similarity)]
    lift = np.float32(2 * np.ptp(known) if len(known) else 0)
    lifted: Floats = similarity + lift * (labels[:, None] == labels)
    return lifted


def after_filter(refined: Floats, filtered: Floats) -> Floats:
    """Rank the candidates that were not refined, which are NaN, below and in the filter's order."""
    lowest = np.float32(np.min(refined[~np.isnan(refined)], initial=0))
    return np.where(np.isnan(refined), lowest - 2 + filtered, refined)
