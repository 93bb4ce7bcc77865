"""The outcome of an evaluation. The names of the fields are the keys of its JSON."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

DEFAULT_RANKS = (1, 5, 10, 20)


@dataclass(frozen=True, kw_only=True)
class AtRank:
    """Means over the queries, of the first `rank` answers."""

    rank: int
    precision: float
    recall: float
    f_measure: float


@dataclass(frozen=True, kw_only=True)
class MeasureResult:
    """Accuracy and cost of one measure. A fusion makes no sets, so its pair figures are None."""

    measure: str
    map: float
    map_interval: tuple[float, float]
    """95%, from a bootstrap over songs."""
    null_map: float
    """What shuffled rankings reach on average."""
    null_p: float
    """The chance that shuffled rankings do as well as this measure."""
    top1: float
    """The share of queries whose first answer is a version."""
    mean_first_rank: float
    at_rank: tuple[AtRank, ...]
    pair_precision: float | None
    pair_recall: float | None
    pair_f_measure: float | None
    pairs_aligned: int
    pairs_refined: int
    match_seconds: float


@dataclass(frozen=True, kw_only=True)
class Contrast:
    """Tukey's test of two measures."""

    a: str
    b: str
    p: float


@dataclass(frozen=True, kw_only=True)
class Friedman:
    """Whether the measures differ at all, and which of them do."""

    statistic: float
    p: float
    mean_ranks: Mapping[str, float]
    """Each query ranks the measures by average precision. Higher is better."""
    critical_difference: float
    """Mean ranks further apart than this differ at the 5% level."""
    tukey: tuple[Contrast, ...]


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Skipped files are in none of the counts and figures."""

    tracks: int
    works: int
    queries: int
    results: tuple[MeasureResult, ...]
    friedman: Friedman | None = None
    """Present when there are two or more results."""
    skipped: Mapping[str, str] = field(default_factory=dict)
