"""Scale chroma frames so that dot products compare their shapes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

TRACK_MEAN_SHARE = 0.7


def unit_length(rows: NDArray[Any]) -> NDArray[np.float32]:
    """Scale along the last axis to length 1. Rows of zeros stay zero."""
    rows = np.asarray(rows, dtype=np.float32)
    lengths = np.sqrt(np.einsum("...i,...i->...", rows, rows))[..., None]
    scaled: NDArray[np.float32] = rows / np.maximum(lengths, np.float32(1e-5))
    return scaled


def centred(chroma: NDArray[Any]) -> NDArray[np.float32]:
    """Frames with zero mean and unit length, whose dot product is their correlation."""
    frames = unit_length(chroma)
    frames -= np.einsum("...i->...", frames)[..., None] / np.float32(frames.shape[-1])
    return unit_length(frames)


def contrasted(chroma: NDArray[Any]) -> NDArray[np.float32]:
    """Like `centred`, less most of the track's mean frame, which says only "same key"."""
    return np.ascontiguousarray(_contrasted_bins(_unit_bins(chroma)).T)


def _unit_bins(chroma: NDArray[Any]) -> NDArray[np.float32]:
    """With time along the last axis: numpy is slow to reduce over a short one."""
    bins = np.array(chroma.T, np.float32, order="C")
    bins *= _inverse_lengths(bins)
    return bins


def _contrasted_bins(bins: NDArray[np.float32]) -> NDArray[np.float32]:
    bins -= bins.sum(axis=1, keepdims=True) * np.float32(TRACK_MEAN_SHARE / max(bins.shape[1], 1))
    return _centred_bins(bins)


def _centred_bins(bins: NDArray[np.float32]) -> NDArray[np.float32]:
    bins -= bins.sum(axis=0) / np.float32(len(bins))
    bins *= _inverse_lengths(bins)
    return bins


def _inverse_lengths(bins: NDArray[np.float32]) -> NDArray[np.float32]:
    lengths: NDArray[np.float32] = np.sqrt(np.einsum("ij,ij->j", bins, bins))
    return np.reciprocal(np.maximum(lengths, np.float32(1e-3)))


def network_input(chroma: NDArray[Any]) -> NDArray[np.float32]:
    """Both views of ``(frames, 12)`` chroma, as the networks read them: ``(frames, 12, 2)``."""
    views = np.empty((*chroma.shape, 2), np.float32)
    bins = _unit_bins(chroma)
    views[..., 0], views[..., 1] = _centred_bins(bins.copy()).T, _contrasted_bins(bins).T
    return views
