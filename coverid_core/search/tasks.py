"""The units of matching that an executor runs. Each carries all its data, so it can travel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coverid_core.alignment.coarse import coarse_scores
from coverid_core.alignment.pair import Comparison, compare_pairs
from coverid_core.alignment.second_look import second_look
from coverid_core.types import Link

CoarseTask = Sequence[tuple[bytes, Sequence[bytes]]]
"""The segments of a track, and those of its candidates."""
FineTask = Sequence[Comparison]


def run_coarse(task: CoarseTask) -> list[NDArray[np.float32]]:
    """The coarse scores of each track with its candidates."""
    return [coarse_scores(segments, others) for segments, others in task]


def run_fine(task: FineTask) -> list[Link]:
    """The full comparison of each pair."""
    return [
        second_look(
            link, pair.a.features, pair.b.features, pair.least, (pair.a.segments, pair.b.segments)
        )
        for pair, link in zip(task, compare_pairs(task), strict=True)
    ]
