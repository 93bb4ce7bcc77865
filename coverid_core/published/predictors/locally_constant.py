"""Predict the mean future of nearby states (Serrà, Kantz, Serra, Andrzejak, equation 8)."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from coverid_core.kernels.jit import kernel
from coverid_core.published.predictors.training import Floats, Lesson, prediction_error
from coverid_core.published.sequences.distances import squared_distances


class LocallyConstant(NamedTuple):
    states: Floats
    futures: Floats
    radius: float
    """A squared distance."""
    least_neighbours: int

    def predict(self, states: Floats) -> Floats:
        return self.average_futures(squared_distances(states, self.states))

    def average_futures(self, distances: Floats) -> Floats:
        """Forecast from distances to the model's states, which this overwrites."""
        _neighbour_weights(distances, np.float32(self.radius), max(1, int(self.least_neighbours)))
        return distances @ self.futures


@kernel
def _neighbour_weights(distances: Floats, radius: np.float32, least: int) -> None:
    """Turn each row into equal weights on the states within the radius, or on the nearest."""
    least = min(least, distances.shape[1])
    smallest = np.empty(least, np.float32)
    for row in distances:
        limit = radius
        if _count_within(row, limit) < least:
            smallest[:] = np.finfo(np.float32).max
            limit = smallest[-1]
            for distance in row:
                if distance < limit:
                    place = least - 1
                    while place and smallest[place - 1] > distance:
                        smallest[place] = smallest[place - 1]
                        place -= 1
                    smallest[place] = distance
                    limit = smallest[-1]
        weight = np.float32(1 / max(_count_within(row, limit), 1))
        for j in range(len(row)):
            row[j] = weight if row[j] <= limit else np.float32(0)


@kernel
def _count_within(row: Floats, limit: np.float32) -> int:
    count = np.float32(0)
    for j in range(len(row)):
        count += np.float32(row[j] <= limit)
    return int(count)


def locally_constant_candidates(lesson: Lesson) -> Iterator[tuple[LocallyConstant, float]]:
    """A state may not lean on those that overlap it in time, or it would simply recall itself."""
    states, futures, stride = lesson.states, lesson.futures, lesson.grid.stride
    distances = squared_distances(states[::stride], states)
    overlap = min(lesson.lead, len(states) // 4)
    for row, now in zip(distances, range(0, len(states), stride), strict=True):
        row[max(0, now - overlap) : now + overlap + 1] = np.inf
    mean_distance = 2 * float(states.var(axis=0).sum())
    for share, least in product(lesson.grid.radii, lesson.grid.least_neighbours):
        model = LocallyConstant(states, futures, share * mean_distance, least)
        yield model, prediction_error(model.average_futures(distances.copy()), futures[::stride])
