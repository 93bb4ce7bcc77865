"""How many candidates each stage of the cascade passes on."""

from __future__ import annotations

import math
from typing import NamedTuple

from coverid_core.model.manifest import KEPT_BELOW_SIZE

EXHAUSTIVE_TRACKS = 200
"""Up to this size every pair gets the full comparison."""

_COARSE_CANDIDATES = 500
_FINE_CANDIDATES = 8
_HINTED_CANDIDATES = 50


class Budget(NamedTuple):
    """Candidates for each new track, among the tracks that came before it."""

    coarse: int
    fine: int
    hinted: int
    """Further ones that share a hint. Beyond these, such tracks get the coarse alignment only."""
    most_fine: int
    """A song with many versions may go past `fine`, up to this."""
    representatives: int | None = 8
    """So many of a large group are compared first, and may stand for it. None spares no pair."""


def budget_for(tracks: int, effort: float) -> Budget:
    """Shortlists shrink as the library grows, down to a floor, and scale with ``effort``."""
    if tracks <= EXHAUSTIVE_TRACKS * max(effort, 1):
        return Budget(tracks, tracks, tracks, tracks)
    fine = math.ceil(effort * max(_FINE_CANDIDATES, EXHAUSTIVE_TRACKS**2 / tracks))
    coarse = math.ceil(effort * max(_COARSE_CANDIDATES, 2000**2 / tracks))
    return Budget(coarse, fine, _HINTED_CANDIDATES, max(fine, 64))


def least_useful_score(tracks: float) -> float:
    """A lower one could not matter to any set in a library of this size, or a larger one."""
    return max(0.0, math.log(tracks + 1) - KEPT_BELOW_SIZE)
