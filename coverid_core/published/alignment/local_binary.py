"""Binary chroma similarity and its local alignment (Serrà, Gómez, Herrera, Serra 2008, IV)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.features.transposition import rotations
from coverid_core.kernels.jit import kernel

Floats = NDArray[np.float32]
Matches = NDArray[np.uint8]

_BLOCK_FRAMES = 8


def same_root(a: Floats, b: Floats) -> Matches:
    """Equation 3: 1 where the best transposition of two frames is under half a semitone.

    That is a shift of 0 or 1 either way with 36 bins, and of 0 with 12. With 24 bins the shift
    of exactly half a semitone counts too. A tie with a larger shift is no match.
    """
    bins = a.shape[1]
    matches = np.empty((len(b), len(a)), np.uint8)
    columns = np.ascontiguousarray(a.T)
    every_shift = np.ascontiguousarray(rotations(b))
    # In small blocks, the products of all shifts stay in the processor's cache.
    for first in range(0, len(b), _BLOCK_FRAMES):
        block = every_shift[first : first + _BLOCK_FRAMES]
        products = (block.reshape(-1, bins) @ columns).reshape(len(block), bins, len(a))
        _mark_near_shifts(products, bins // 24, matches[first : first + len(block)])
    return matches.T


@kernel
def _mark_near_shifts(products: Floats, reach: int, matches: Matches) -> None:
    count, shifts, width = products.shape
    best = np.empty((2, width), np.float32)
    for i in range(count):
        best[:] = -np.inf
        for shift in range(shifts):
            side = best[0 if min(shift, shifts - shift) <= reach else 1]
            row = products[i, shift]
            for j in range(width):
                side[j] = max(side[j], row[j])
        for j in range(width):
            matches[i, j] = best[0, j] > best[1, j]


def most_similar(similarity: Floats, share: float) -> Matches:
    """1 in the ``share`` of cells that are most similar: the paper's thresholded alternative."""
    cells = similarity.ravel()
    rank = min(len(cells) - 1, int((1 - share) * len(cells)))
    return np.asarray(similarity >= np.partition(cells, rank)[rank]).view(np.uint8)


def local_alignment(
    matches: Matches, *, mismatch: float = 0.9, gap_onset: float = 0.5, gap_extension: float = 0.7
) -> float:
    """Equations 4 to 6: the score of the best local alignment, where a match earns 1."""
    if not matches.flags.c_contiguous:
        matches = matches.T  # the recurrence is symmetric, so this spares a copy
    costs = np.float32(mismatch + gap_onset), np.float32(mismatch + gap_extension)
    return float(_best_score(np.ascontiguousarray(matches, np.uint8), *costs))


@kernel
def _best_score(matches: Matches, opening: np.float32, extending: np.float32) -> float:
    """``penalised`` is each score less the cost of a mismatch that follows it."""
    rows, columns = matches.shape
    if rows < 3 or columns < 3:
        return 0.0
    scores = np.zeros((3, columns), np.float32)
    penalised = np.zeros((3, columns), np.float32)
    best = np.zeros(columns, np.float32)
    zero, one = np.float32(0), np.float32(1)
    for i in range(2, rows):
        now, last, before = i % 3, (i - 1) % 3, (i - 2) % 3
        h, h11, h21, h12 = scores[now, 2:], scores[last, 1:], scores[before, 1:], scores[last]
        p, p11, p21 = penalised[now, 2:], penalised[last, 1:], penalised[before, 1:]
        p12, row = penalised[last], matches[i, 2:]
        for j in range(columns - 2):
            matched = max(h11[j], h21[j], h12[j]) + one
            bridged = max(p11[j], p21[j], p12[j], zero)
            h[j] = matched if row[j] else bridged
        for j in range(columns - 2):
            p[j] = h[j] - (opening if row[j] else extending)
            best[j] = max(best[j], h[j])
    return float(best.max())
