"""Score many pairs of prepared tracks on the executor."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from coverid_core.execution.executor import open_executor
from coverid_core.published.measures.interface import Arrays, Floats, LibraryIndex, Measure
from coverid_core.published.tracks import MeasureTracks
from coverid_core.settings import Settings

Mask = NDArray[np.bool_]
Cell = tuple[int, int]
Tile = tuple[Measure, Mapping[int, Arrays], Mapping[int, Arrays], list[Cell]]
Advance = Callable[[int], None]
"""Called with the number of pairs that have just been scored."""

_TILE_SIDE = 16


def score_pairs(
    tracks: MeasureTracks,
    queries: Sequence[int],
    candidates: Sequence[int],
    wanted: Mask,
    settings: Settings,
    advance: Advance,
) -> Floats:
    """``(queries, candidates)``, NaN where not ``wanted``. A pair wanted twice is scored once."""
    rows, columns = _among_candidates(queries, candidates)
    both = np.ix_(rows, columns)
    once = wanted.copy()
    once[both] = np.triu(wanted[both] | wanted[both].T, 1)

    def tiles() -> Iterator[Tile]:
        sides = range(0, len(candidates), _TILE_SIDE), range(0, len(queries), _TILE_SIDE)
        for left, top in product(*sides):
            found = np.argwhere(once[top : top + _TILE_SIDE, left : left + _TILE_SIDE])
            if cells := [(top + i, left + j) for i, j in found.tolist()]:
                by_row = {i: tracks[queries[i]] for i, _ in cells}
                yield tracks.measure, by_row, {j: tracks[candidates[j]] for _, j in cells}, cells

    scores = np.full(wanted.shape, np.nan, np.float32)
    with open_executor(settings) as executor:
        for tile in executor.map(_score_tile, tiles()):
            for cell, score in tile.items():
                scores[cell] = score
            advance(len(tile))
    scores[both] = np.fmax(scores[both], scores[both].T)
    return scores


def search_index(
    tracks: MeasureTracks,
    index: LibraryIndex,
    queries: Sequence[int],
    wanted: Mask,
    settings: Settings,
    advance: Advance,
) -> Floats:
    """The same for an `IndexedMeasure`, whose candidates are the tracks in the index."""
    jobs = (
        (index, tracks[query], np.flatnonzero(~row).tolist())
        for query, row in zip(queries, wanted, strict=True)
    )
    scores = np.empty(wanted.shape, np.float32)
    # An index would cost more to send to a cluster than to search here.
    with open_executor(replace(settings, scheduler=None)) as executor:
        for row, similarities in enumerate(executor.map(_search, jobs)):
            scores[row] = np.where(wanted[row], similarities, np.nan)
            advance(int(wanted[row].sum()))
    return scores


def made_symmetric(scores: Floats, queries: Sequence[int], candidates: Sequence[int]) -> Floats:
    """The mean of both directions, where both are known."""
    both = np.ix_(*_among_candidates(queries, candidates))
    scores = scores.copy()
    scores[both] = (scores[both] + scores[both].T) / 2
    return scores


def _among_candidates(
    queries: Sequence[int], candidates: Sequence[int]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows and the columns of the tracks that are both."""
    _, rows, columns = np.intersect1d(queries, candidates, return_indices=True)
    return rows, columns


def _score_tile(tile: Tile) -> dict[Cell, float]:
    measure, queries, candidates, cells = tile
    scores = measure.compare_many([(queries[i], candidates[j]) for i, j in cells])
    return dict(zip(cells, scores, strict=True))


def _search(job: tuple[LibraryIndex, Arrays, list[int]]) -> Floats:
    index, query, excluded = job
    return index.similarities(query, excluded)
