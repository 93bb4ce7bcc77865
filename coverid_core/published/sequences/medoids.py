"""K-medoids with the deterministic seeds of Park and Jun (2009)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.kernels.jit import kernel
from coverid_core.published.sequences.distances import squared_distances

Floats = NDArray[np.float32]
Indices = NDArray[np.int64]

MAX_POINTS = 600
"""Neighbouring states are nearly equal, so an even sample of this many finds much the same."""
MAX_ROUNDS = 100


class Medoids:
    """Clusters one set of points into any number of clusters, measuring distances once."""

    def __init__(self, points: Floats) -> None:
        self._points = np.unique(points[:: -(-len(points) // MAX_POINTS)], axis=0)
        about_mean = self._points - self._points.mean(axis=0)
        self._distances = np.sqrt(np.maximum(squared_distances(about_mean, about_mean), 0))
        np.fill_diagonal(self._distances, 0)
        shares = self._distances / np.maximum(self._distances.sum(axis=1, keepdims=True), 1e-20)
        self._most_central = np.argsort(shares.sum(axis=0), kind="stable").astype(np.int64)

    def find(self, count: int) -> Floats:
        """The medoids: ``count`` of the points, or fewer if there are not so many distinct."""
        return self._points[_settle(self._distances, self._most_central[:count].copy())]


@kernel
def _settle(distances: Floats, medoids: Indices) -> Indices:
    """Assign each point to its nearest medoid and move each medoid to its cluster's middle."""
    size = len(distances)
    cluster = np.zeros(size, np.int32)
    least = np.empty(size, np.float32)
    cost = np.empty(len(medoids), np.float32)
    for _ in range(MAX_ROUNDS):
        least[:] = np.inf
        for k in range(len(medoids)):
            row = distances[medoids[k]]
            for i in range(size):
                if row[i] < least[i]:
                    least[i], cluster[i] = row[i], k
        cost[:] = 0
        for i in range(size):
            cost[cluster[i]] += least[i]
        moved = False
        for i in range(size):
            own, row, total = cluster[i], distances[i], np.float32(0)
            for j in range(size):
                total += row[j] * np.float32(cluster[j] == own)
            if total < cost[own] * np.float32(1 - 1e-5):
                cost[own], medoids[own], moved = total, i, True
        if not moved:
            break
    return medoids
