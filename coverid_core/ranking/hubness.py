"""Discount the matches of a track that resembles everything: a drone, a vamp, a twelve-bar blues."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.models.pair_model import pair_model

COHORT_TRACKS = 160
"""A track is measured against so many others, drawn blindly: a shortlist would be biased."""
MOST_CREDIT = 1.0
MOST_DISCOUNT = 4.0

_PRIOR_TRACKS = 20


def stranger_statistics(scores: NDArray[np.float32]) -> tuple[float, float]:
    """The mean and spread of a track's coarse scores; the usual ones, as far as it has few."""
    usual = pair_model().strangers
    # Its own versions must not make a track look ordinary.
    scores = scores[scores < usual["ceiling"]].astype(np.float64)
    count = len(scores) + _PRIOR_TRACKS
    mean = (scores.sum() + _PRIOR_TRACKS * usual["mean"]) / count
    variance = (np.square(scores - mean).sum() + _PRIOR_TRACKS * usual["spread"] ** 2) / count
    return float(mean), float(np.sqrt(variance))


def hub_adjustment(statistics: tuple[float, float]) -> float:
    """What to add to the evidence of each of the track's pairs."""
    adjustment: float = pair_model().hub({"mean": statistics[0], "spread": statistics[1]})
    return min(max(adjustment, -MOST_DISCOUNT), MOST_CREDIT)
