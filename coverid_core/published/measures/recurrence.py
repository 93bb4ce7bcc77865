"""The measures of Serrà, Serra and Andrzejak (2009): traces in a cross recurrence plot.

As in the paper, a score is a raw length in frames, and frames are scaled to a maximum of 1.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.alignment.qmax import Levels, as_levels, qmax, recurrence_plot
from coverid_core.published.alignment.traces import longest_curve, longest_diagonal
from coverid_core.published.measures.aligned import AlignedMeasure, with_bins
from coverid_core.published.measures.interface import Arrays, Floats


class RecurrenceMeasure(AlignedMeasure):
    """A measure on the cross recurrence plot of two tracks."""

    def compare(self, a: Arrays, b: Arrays) -> float:
        return self.compare_many([(a, b)])[0]

    def compare_many(self, pairs: Sequence[tuple[Arrays, Arrays]]) -> list[float]:
        made: dict[tuple[int, int], Levels] = {}

        def levels(track: Arrays, bins: int) -> Levels:
            if (id(track), bins) not in made:
                made[id(track), bins] = _levels(with_bins(track["frames"], bins).tobytes(), bins)
            return made[id(track), bins]

        options = {key: self.options[key] for key in ("dimension", "delay", "kappa")}
        scores = []
        for pair in pairs:
            # The kernel can differ by a few cells when the sides swap, so one order is fixed.
            a, b = sorted(pair, key=lambda track: track["profile"].tobytes())
            bins = min(len(a["profile"]), len(b["profile"]))
            first, second = levels(a, bins), levels(b, bins)
            moved = (second._replace(shift=by) for by in self._shifts(a, b, bins))
            scores.append(max(self._trace(first, each, options) for each in moved))
        return scores

    @abstractmethod
    def _trace(self, a: Levels, b: Levels, plot_options: dict[str, Any]) -> float:
        """The length of the longest trace of two series in one key."""


@lru_cache(maxsize=512)
def _levels(frames: bytes, bins: int) -> Levels:
    """Recent ones are kept, as a track is in many batches."""
    return as_levels(_in_unit_ball(np.frombuffer(frames, np.uint8).reshape(-1, bins)))


def _in_unit_ball(frames: NDArray[np.uint8]) -> Floats:
    """Move and shrink frames of bytes, as the integer kernel needs. Neighbours stay neighbours."""
    shares = frames.astype(np.float32) / np.float32(255)
    return (shares - np.float32(0.5)) * np.float32(2 / np.sqrt(frames.shape[1]))


class Lmax(RecurrenceMeasure):
    """The longest straight diagonal of the plot."""

    def _trace(self, a: Levels, b: Levels, plot_options: dict[str, Any]) -> float:
        return longest_diagonal(recurrence_plot(a, b, **plot_options))


class Smax(RecurrenceMeasure):
    """The longest curved trace, which allows for a change of tempo."""

    def _trace(self, a: Levels, b: Levels, plot_options: dict[str, Any]) -> float:
        return longest_curve(recurrence_plot(a, b, **plot_options))


class Qmax(RecurrenceMeasure):
    """The longest curved trace that may also have gaps."""

    def _trace(self, a: Levels, b: Levels, plot_options: dict[str, Any]) -> float:
        gaps = {key: self.options[key] for key in ("gap_onset", "gap_extension")}
        return qmax(a, b, **plot_options, **gaps)
