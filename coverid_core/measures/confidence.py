"""One way from any measure's scores to the chance that two tracks are one song.

A score counts by how far it stands above what each of the two tracks scores with strangers.
The best stranger stands out more in a larger library, so the bar rises with its size.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

SMALL_LIBRARY = 32
"""Below this many tracks, surrogates make up the number of strangers."""
SURROGATES = 24

_MAD_TO_DEVIATION = 1.4826
_SLOPE, _PER_LOG_TRACKS, _OFFSET = 5.0, 1.0, 4.0


def baseline(scores: NDArray[Any]) -> tuple[float, float]:
    """The centre and the spread of a track's scores, which a few versions do not move."""
    scores = scores[~np.isnan(scores)].astype(np.float64)
    if not len(scores):
        return 0.0, math.inf
    centre = float(np.median(scores))
    spread = _MAD_TO_DEVIATION * float(np.median(abs(scores - centre))) or float(scores.std())
    return centre, spread if spread > 1e-6 * abs(centre) else math.inf


def standing(scores: NDArray[Any], rows: NDArray[Any], columns: NDArray[Any]) -> NDArray[Any]:
    """The mean of both tracks' robust z-scores, given the `baseline` of each row and column."""
    by_row = (scores - rows[:, :1]) / rows[:, 1:]
    by_column = (scores - columns[:, 0]) / columns[:, 1]
    mean: NDArray[Any] = (by_row + by_column) / 2
    return mean


def confidence(z: NDArray[Any], tracks: int) -> NDArray[np.float64]:
    """From `standing`, in a library of so many tracks. Fitted to all measures on SHS100K."""
    log_odds = _SLOPE * np.arcsinh(z) - _PER_LOG_TRACKS * math.log(max(tracks, 2)) - _OFFSET
    chances: NDArray[np.float64] = (1 + np.tanh(log_odds / 2)) / 2
    return chances
