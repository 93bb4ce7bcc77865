"""Pair the landmarks of two tracks that may be one recording."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.fingerprint.record import TICKS_A_SECOND, Landmarks
from coverid_core.kernels.jit import lean_kernel

JITTER_TICKS = 4
"""How far lossy coding moves a landmark from where its neighbour says it should be (12 ms)."""

_SEARCH_TICKS = int(20 * TICKS_A_SECOND)
_CANDIDATES = 6
_LOOKBACK = 32
_JUMP_COST = 4.0


def pair_landmarks(a: Landmarks, b: Landmarks) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The rows of ``a`` and of ``b`` in the best chain of like landmarks at a steady offset.

    Both must have loud landmarks. Time and memory are proportional to the length.
    """
    shares = np.linspace(0, 1, 9)
    offset = np.median(np.quantile(b.ticks[b.loud], shares) - np.quantile(a.ticks[a.loud], shares))
    starts = np.searchsorted(b.ticks, a.ticks + offset - _SEARCH_TICKS)
    ends = np.searchsorted(b.ticks, a.ticks + offset + _SEARCH_TICKS)
    shape = len(a.ticks), _CANDIDATES
    candidates, likeness = np.full(shape, -1, np.int64), np.zeros(shape, np.float32)
    _likest(_shapes(a), _shapes(b), starts, ends, candidates, likeness)
    partners, previous = np.full(len(a.ticks), -1, np.int64), np.full(shape, -1, np.int64)
    _best_chain(a.ticks, b.ticks, candidates, likeness, np.zeros(shape), previous, partners)
    rows = np.flatnonzero(partners >= 0)
    return rows, partners[rows]


def _shapes(landmarks: Landmarks) -> NDArray[np.float32]:
    """Spectra whose dot product is a correlation."""
    shapes: NDArray[np.float32] = np.float32(0.9) ** landmarks.depths.astype(np.float32)
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + np.float32(1e-6)
    return shapes


@lean_kernel
def _likest(
    a: NDArray[np.float32],
    b: NDArray[np.float32],
    starts: NDArray[np.int64],
    ends: NDArray[np.int64],
    candidates: NDArray[np.int64],
    likeness: NDArray[np.float32],
) -> None:
    """For each row of ``a``, fill in the few rows of ``b`` in its range that correlate best."""
    for row in range(len(a)):
        worst = 0
        for other in range(starts[row], ends[row]):
            product = np.float32(0)
            for band in range(a.shape[1]):
                product += a[row, band] * b[other, band]
            if product > likeness[row, worst]:
                candidates[row, worst], likeness[row, worst] = other, product
                for slot in range(_CANDIDATES):
                    if likeness[row, slot] < likeness[row, worst]:
                        worst = slot


@lean_kernel
def _best_chain(
    a_ticks: NDArray[np.int64],
    b_ticks: NDArray[np.int64],
    candidates: NDArray[np.int64],
    likeness: NDArray[np.float32],
    scores: NDArray[np.float64],
    previous: NDArray[np.int64],
    partners: NDArray[np.int64],
) -> None:
    """Fill in the rows' partners, so that likeness less the cost of jumps is greatest."""
    rows, slots = candidates.shape
    best_score, best = 0.0, -1
    for row in range(rows):
        # A chain may also resume from the best so far, however far back that ended.
        leader_score, leader = best_score, best
        for slot in range(slots):
            partner = candidates[row, slot]
            if partner < 0:
                continue
            offset, score = b_ticks[partner] - a_ticks[row], 0.0
            if leader_score > _JUMP_COST and candidates[leader // slots, leader % slots] < partner:
                score, previous[row, slot] = leader_score - _JUMP_COST, leader
            for earlier in range(max(0, row - _LOOKBACK), row):
                for other in range(slots):
                    before = candidates[earlier, other]
                    steady = abs(b_ticks[before] - a_ticks[earlier] - offset) <= JITTER_TICKS
                    if steady and before >= 0 and scores[earlier, other] > score:
                        score, previous[row, slot] = scores[earlier, other], earlier * slots + other
            scores[row, slot] = score + likeness[row, slot]
            if scores[row, slot] > best_score:
                best_score, best = scores[row, slot], row * slots + slot
    while best >= 0:
        partners[best // slots] = candidates[best // slots, best % slots]
        best = previous[best // slots, best % slots]
