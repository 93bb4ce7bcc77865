"""The measures of Serrà, Gómez, Herrera and Serra (2008), which align two series of chroma."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from coverid_core.features.key import estimate_key
from coverid_core.features.normalise import centred, unit_length
from coverid_core.features.transposition import optimal_transposition, transposed
from coverid_core.published.alignment.cross_correlation import correlation_peak
from coverid_core.published.alignment.dtw import warping_cost
from coverid_core.published.alignment.local_binary import local_alignment, most_similar, same_root
from coverid_core.published.descriptors.hpcp import HOP_SECONDS
from coverid_core.published.descriptors.series import Recipe, Series
from coverid_core.published.measures.interface import Arrays, Floats, Measure, closeness
from coverid_core.published.sequences.distances import squared_distances

_SCALINGS = {"correlation": centred, "cosine": unit_length}


class AlignedMeasure(Measure):
    """Brings both tracks to one resolution, and says by how much to transpose the second."""

    preparation = "frames"

    @property
    def recipe(self) -> Recipe:
        return self._chroma_recipe(self.options["averaging"] * HOP_SECONDS)

    def prepare(self, series: Series, model: Arrays) -> Arrays:
        tonic, is_minor = estimate_key(with_bins(series.frames, 12))
        return {
            "frames": np.rint(series.frames * 255).astype(np.uint8),
            "profile": series.frames.mean(axis=0),
            # A minor key counts as its relative major, which key finders often confuse it with.
            "tonic": np.array((tonic + 3 * is_minor) % 12),
        }

    def _shifts(self, a: Arrays, b: Arrays, bins: int) -> list[int]:
        match self.options["transposition"]:
            case "oti":
                profiles = (with_bins(each["profile"], bins) for each in (a, b))
                return [optimal_transposition(*profiles)]
            case "key":
                return [int(a["tonic"] - b["tonic"]) * bins // 12]
            case "all":
                return list(range(0, bins, bins // 12))
        return [0]


class FrameMeasure(AlignedMeasure):
    """Leaves the rest to `_score`, which gets the frames scaled to a maximum of 1."""

    def compare(self, a: Arrays, b: Arrays) -> float:
        bins = min(len(a["profile"]), len(b["profile"]))
        first, second = (with_bins(each["frames"], bins) / np.float32(255) for each in (a, b))
        return max(self._score(first, transposed(second, by)) for by in self._shifts(a, b, bins))

    @abstractmethod
    def _score(self, a: Floats, b: Floats) -> float:
        """The similarity of two series in one key."""


def with_bins(frames: Floats, bins: int) -> Floats:
    """Only the bins that are centred on semitones, when the other track has no more."""
    return frames[..., :: frames.shape[-1] // bins]


class LocalAlignment(FrameMeasure):
    """The best local score over the summed lengths: the inverse of equation 7."""

    def _score(self, a: Floats, b: Floats) -> float:
        kind = self.options["similarity"]
        if kind == "oti":
            matches = same_root(a, b)
        else:
            if kind in _SCALINGS:
                a, b = _SCALINGS[kind](a), _SCALINGS[kind](b)
            similarity = -squared_distances(a, b) if kind == "euclidean" else a @ b.T
            matches = most_similar(similarity, self.options["match_share"])
        costs = {key: self.options[key] for key in ("mismatch", "gap_onset", "gap_extension")}
        return local_alignment(matches, **costs) / (len(a) + len(b))


class CrossCorrelation(FrameMeasure):
    """The highest peak of the cross-correlation over all lags."""

    def _score(self, a: Floats, b: Floats) -> float:
        scaled = _SCALINGS[self.options["distance"]]
        return correlation_peak(scaled(a), scaled(b), high_pass=self.options["high_pass"])


class TimeWarping(FrameMeasure):
    """The inverse of the cost of dynamic time warping."""

    def _score(self, a: Floats, b: Floats) -> float:
        scaled = _SCALINGS[self.options["distance"]]
        costs = scaled(a) @ scaled(b).T
        np.subtract(1, costs, out=costs)
        return closeness(warping_cost(costs, self.options["constraint"], self.options["band"]))
