"""Estimate how the strangers of one library score, from the scores that matching has stored.

If a score is a true log-likelihood ratio, each further point makes strangers e times rarer.
Versions thin out twenty times more slowly. So a histogram of scores can be split into the two
without labels, and a library of blues or drones shows up as too many strangers, too high up.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from coverid_core.model.manifest import (
    EXCESS_SPREAD,
    LEAST_TAIL_SCORE,
    RIVAL_BAND,
    RIVALS_BELOW_SIZE,
    RIVALS_PER_VERSION,
    SLOPE_SPREAD,
    STRANGERS_IN_TAIL,
    TAIL_BELOW_SIZE,
    VERSIONS_SLOPE,
)

TAIL_BINS = 13
"""Bins of one point each from `tail_start`. The last holds all higher scores."""

_EXCESSES = np.arange(-2, 5, 0.1)
_SLOPES = np.arange(0.3, 1.3, 0.02)
_ROUNDS = 8


@dataclass(frozen=True)
class Strangers:
    """The tail of the scores of unrelated pairs. The defaults are what the score was fitted to."""

    recordings: int
    excess: float = 0.0
    """The logarithm of how many times more strangers than usual reach `tail_start`."""
    slope: float = 1.0
    """How fast they thin out from there."""
    reach: float = 0.0
    """For how many points from there they outnumber the versions, and so can be counted."""

    @cached_property
    def _start(self) -> float:
        return tail_start(self.recordings)

    def discount(self, score: float) -> float:
        """What a score overstates in this library: 0 or more.

        That is the logarithm of how much commoner than usual it is among strangers. It grows no
        further beyond their `reach`.
        """
        height = min(max(score - self._start, 0), self.reach)
        return max(self.excess + math.log(self.slope) + max(1 - self.slope, 0) * height, 0.0)

    def overstated(self, score: float, decoy_score: float) -> float:
        """The `discount`, and as much of the decoy's score as strangers are commoner than usual."""
        return self.discount(score) + min(max(self.excess, 0.0), 1.0) * max(decoy_score, 0)

    @cached_property
    def rival_scores(self) -> tuple[float, float]:
        """A track's rivals score from the first of these up to the second.

        They rise with the library, so that an ordinary track has a rival or two at any size.
        """
        least = max(LEAST_TAIL_SCORE, math.log(self.recordings + 1) - RIVALS_BELOW_SIZE)
        return least, least + RIVAL_BAND

    @cached_property
    def usual_rivals(self) -> float:
        """How many strangers an ordinary track of this library has among its rivals."""
        least = self.rival_scores[0]
        excess = self.excess + (1 - self.slope) * (least - self._start)
        return max(self.recordings - 2, 0) * _usual_share(least) * math.exp(max(excess, 0))


def rival_discount(rivals: int, usual: float, clear_versions: int) -> float:
    """What a track that half resembles many others takes from its links. A little is given back
    if it resembles fewer than ``usual``. A much-covered song has weak versions among its rivals.
    """
    return math.log((1 + rivals) / (1 + usual + RIVALS_PER_VERSION * clear_versions))


def tail_start(recordings: int) -> float:
    """The score from which pairs are counted. A large library misses or drops the lower ones."""
    return max(LEAST_TAIL_SCORE, math.log(recordings + 1) - TAIL_BELOW_SIZE)


def fit_strangers(recordings: int, counts: Sequence[int]) -> Strangers:
    """The mean of the posterior, given the number of pairs in each of `TAIL_BINS`.

    A small library has too few pairs to move it far from the usual tail.
    """
    found = np.array(counts, np.float64)
    excess, slope = (axis.reshape(-1, 1) for axis in np.meshgrid(_EXCESSES, _SLOPES))
    pairs = max(recordings * (recordings - 1) / 2, 1)
    strangers = pairs * _usual_share(tail_start(recordings)) * np.exp(excess) * _bin_shares(slope)
    # The number of versions is free: expectation-maximisation finds it for each point of the grid.
    shares = _bin_shares(np.array([[VERSIONS_SLOPE]]))
    versions = found.sum() * shares
    for _ in range(_ROUNDS):
        versions = (found * versions / (strangers + versions)).sum(axis=1, keepdims=True) * shares
    expected = strangers + versions
    log_posterior = (found * np.log(expected) - expected).sum(axis=1, keepdims=True)
    log_posterior -= ((excess / EXCESS_SPREAD) ** 2 + ((slope - 1) / SLOPE_SPREAD) ** 2) / 2
    weights = np.exp(log_posterior - log_posterior.max())
    mean_excess, mean_slope, mean_strangers, mean_versions = (
        float(np.average(each, weights=weights))
        for each in (excess, slope, strangers[:, :1], versions[:, :1])
    )
    lead = math.log(mean_strangers / (mean_versions + VERSIONS_SLOPE))
    reach = min(max(lead / (mean_slope - VERSIONS_SLOPE), 0), TAIL_BINS)
    return Strangers(recordings, mean_excess, mean_slope, reach)


def _usual_share(score: float) -> float:
    """Of unrelated pairs, those that score this much or more."""
    return STRANGERS_IN_TAIL * math.exp(LEAST_TAIL_SCORE - score)


def _bin_shares(slopes: NDArray[np.float64]) -> NDArray[np.float64]:
    return -np.diff(np.exp(-slopes * np.arange(TAIL_BINS)), append=0, axis=1)
