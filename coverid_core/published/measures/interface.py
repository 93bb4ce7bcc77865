"""What every published measure does."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from coverid_core.published.descriptors.series import Recipe, Series
from coverid_core.published.parameters import Options

Arrays = Mapping[str, NDArray[Any]]
Floats = NDArray[np.float32]


class Measure(ABC):
    """`learn` once a library, `prepare` once a track, and `compare` once a pair.

    A measure holds only its name and options, so threads share it and a cluster receives it.
    """

    learns: ClassVar[bool] = False

    def __init__(self, name: str, options: Options) -> None:
        self.name = name
        self.options = dict(options)

    @property
    @abstractmethod
    def recipe(self) -> Recipe:
        """The series that `learn` and `prepare` read."""

    @property
    @abstractmethod
    def preparation(self) -> str:
        """Names what `prepare` makes of that series. Measures that agree on it share the work."""

    def learn(self, sample: Sequence[Series]) -> Arrays:
        """What the tracks of a library have in common, such as a codebook."""
        return {}

    @abstractmethod
    def prepare(self, series: Series, model: Arrays) -> Arrays:
        """All that `compare` needs of one track."""

    @abstractmethod
    def compare(self, a: Arrays, b: Arrays) -> float:
        """The similarity: finite, 0 or more, and higher is closer."""

    def compare_many(self, pairs: Sequence[tuple[Arrays, Arrays]]) -> list[float]:
        """The same for several pairs, among which the same tracks come again and again."""
        return [self.compare(a, b) for a, b in pairs]

    def _chroma_recipe(self, frame_seconds: float) -> Recipe:
        options = self.options
        return Recipe(
            source=options["chroma"],
            bins=options.get("bins", 12),
            harmonics=options["harmonics"],
            whitening=options["whitening"],
            tuning=options["tuning"],
            frame_seconds=frame_seconds,
            beat_rate=options["beat_rate"] if options.get("beats") else 0,
        )


class LibraryIndex(Protocol):
    """All the tracks of a library, arranged to be searched at once."""

    def similarities(self, query: Arrays, excluded: Collection[int]) -> Floats:
        """With each track in the index, but 0 at the ``excluded`` positions."""


class IndexedMeasure(Measure):
    """A measure that compares a track with a whole library at once."""

    @abstractmethod
    def index(self, tracks: Iterable[Arrays], model: Arrays) -> LibraryIndex:
        """Index prepared tracks."""

    def compare(self, a: Arrays, b: Arrays) -> float:
        """The mean of both directions, each in a library of one track."""
        there = self.index([b], {}).similarities(a, ())[0]
        back = self.index([a], {}).similarities(b, ())[0]
        return float(there + back) / 2


def closeness(distance: float) -> float:
    """The inverse of a paper's distance, which ranks the same. Equal tracks stay finite."""
    return 1 / max(distance, 1e-4)
