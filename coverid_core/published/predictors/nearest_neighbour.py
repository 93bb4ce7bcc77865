"""Predict from the best-correlated state, and judge the errors (Foster et al. 2015, III-D)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from coverid_core.features.normalise import centred
from coverid_core.kernels.jit import kernel
from coverid_core.published.predictors.training import Floats, variances

Indices = NDArray[np.int32]


def mutual_neighbours(a: Floats, b: Floats) -> tuple[Indices, Indices]:
    """For each state of ``a`` the best-correlated one of ``b``, and the other way round."""
    correlations = centred(a) @ centred(b).T
    return correlations.argmax(axis=1).astype(np.int32), _best_rows(correlations)


@kernel
def _best_rows(values: Floats) -> Indices:
    """``argmax(axis=0)``, which numpy does by transposing the whole matrix."""
    best, rows = values[0].copy(), np.zeros(values.shape[1], np.int32)
    for i in range(1, len(values)):
        row = values[i]
        for j in range(len(row)):
            rows[j] = i if row[j] > best[j] else rows[j]
            best[j] = max(best[j], row[j])
    return rows


def own_neighbours(states: Floats, radius: int) -> Indices:
    """For each state, the best-correlated one that is more than ``radius`` steps away."""
    units = centred(states)
    correlations = units @ units.T
    radius = min(radius, len(states) // 2 - 1)
    for now, row in enumerate(correlations):
        row[max(0, now - radius) : now + radius + 1] = -np.inf
    neighbours: Indices = correlations.argmax(axis=1).astype(np.int32)
    return neighbours


def conditional_forecasts(own: Floats, cross: Floats, futures: Floats) -> Floats:
    """Equations 25 and 26: mix both forecasts, trusting more the one with the smaller error."""
    own_error, cross_error = (float(np.mean((each - futures) ** 2)) for each in (own, cross))
    share = own_error / (own_error + cross_error) if own_error else 0.0
    return np.float32(share) * cross + np.float32(1 - share) * own


def error_entropy(forecasts: Floats, futures: Floats) -> float:
    """Equations 27 and 28: the entropy in bits of a Gaussian with the rescaled errors' covariance.

    Noise of zero entropy is added. It is slight beside real errors, and keeps the result finite
    and positive for a perfect forecast, so that ratios of entropies keep their meaning.
    """
    errors = ((forecasts - futures) / variances(futures)).astype(np.float64)
    errors -= errors.mean(axis=0)
    spread = 2 * math.pi * math.e * (errors.T @ errors) / max(len(errors) - 1, 1)
    return float(np.linalg.slogdet(spread + np.eye(len(spread)))[1] / (2 * math.log(2)))
