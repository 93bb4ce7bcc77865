"""The tracks that a search looks among, and the shortlist that their vectors give."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from coverid_core.model.manifest import COHORT_TRACKS
from coverid_core.model.pair_model import pair_model
from coverid_core.model.summary_layout import Bytes
from coverid_core.model.summary_vectors import likeliest, likeness

Rows = NDArray[np.intp]
Floats = NDArray[np.float32]


class Candidates:
    """The tracks that a search looks among, in a fixed order, with a row for each."""

    def __init__(self, tracks: NDArray[np.int64], vectors: Bytes) -> None:
        self.tracks, self.vectors = tracks, vectors
        self.hub_adjustments = np.full(len(tracks), np.nan, np.float32)
        """NaN until the search fills them in, which it does for shortlisted tracks only."""

    @cached_property
    def _order(self) -> Rows:
        return np.argsort(self.tracks, kind="stable")  # quick, as they are nearly in order

    def rows(self, tracks: Iterable[int], before: float = math.inf) -> set[int]:
        """The rows of those tracks that are in it."""
        wanted = np.fromiter(tracks, np.int64)
        if not len(wanted) or not len(self.tracks):
            return set()
        places = np.searchsorted(self.tracks, wanted, sorter=self._order)
        rows = self._order[np.minimum(places, len(self.tracks) - 1)]
        return set(rows[(self.tracks[rows] == wanted) & (rows < before)].tolist())

    @cached_property
    def cohort(self) -> Rows:
        """The rows that strangers are drawn from, by a hash that is blind to music and to ids."""
        words = np.ascontiguousarray(self.vectors[:, :8]).view("<u8")[:, 0]
        return np.argsort(words * np.uint64(0x9E3779B97F4A7C15))[:COHORT_TRACKS]


@dataclass(frozen=True)
class Query:
    """A track to find versions of."""

    track: int
    vector: Bytes
    among: int
    """Its candidates are the first so many of the library."""
    hinted: Set[int] = frozenset()
    """Rows to compare it with in any case."""


@dataclass(frozen=True)
class Shortlist:
    """The rows that a query was coarsely aligned with, and what that measured."""

    rows: Rows
    measurements: dict[str, Floats]

    @property
    def evidence(self) -> Floats:
        evidence: Floats = pair_model().coarse(self.measurements)
        return evidence

    def without(self, rows: Rows) -> Shortlist:
        kept = ~np.isin(self.rows, rows)
        return Shortlist(self.rows[kept], {n: each[kept] for n, each in self.measurements.items()})


def shortlisted_rows(queries: Sequence[Query], library: Candidates, count: int) -> list[Rows]:
    """For each query, its ``count`` likeliest candidates and its hinted ones, in rising order."""
    reach = max(query.among for query in queries)
    scores = likeness(np.stack([query.vector for query in queries]), library.vectors[:reach])
    return [
        np.union1d(
            likeliest(own[: query.among], library.vectors, count),
            np.fromiter(query.hinted, np.intp),
        )
        for query, own in zip(queries, scores, strict=True)
    ]
