"""Read chroma that another program saved as ``.npy``."""

from __future__ import annotations

import math
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.errors import UnusableFileError, UsageError
from coverid_core.files.access import check_length, open_file
from coverid_core.types import FRAME_RATE

MIN_FRAME_RATE, MAX_FRAME_RATE = 0.1, 1000.0
_SAME_RATE = 5e-4
_BLOCK_FRAMES = 2048


def map_chroma_file(path: str) -> NDArray[Any]:
    """The ``(frames, 12)`` array of a file, mapped and not yet read. Never unpickles."""
    with open_file(path) as file:
        if file.read(6) != np.lib.format.MAGIC_PREFIX:
            raise UnusableFileError("not a .npy file")
        try:
            array: NDArray[Any] = np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError, OverflowError, SyntaxError, TokenError) as error:
            raise UnusableFileError("the .npy file is cut short or holds no numbers") from error
    if array.dtype.kind not in "buif":
        raise UnusableFileError(f"chroma must be real numbers, not {array.dtype.name}")
    if array.ndim != 2 or array.shape[1] != 12:
        hint = ": transpose it" if array.ndim == 2 and array.shape[0] == 12 else ""
        raise UnusableFileError(f"chroma must be shaped (frames, 12), not {array.shape}{hint}")
    return array


def read_chroma_file(path: str, frame_rate: float) -> NDArray[np.float32]:
    """``(frames, 12)`` at `FRAME_RATE`, each frame's largest bin at 1, or all 0 in silence."""
    if not MIN_FRAME_RATE <= frame_rate <= MAX_FRAME_RATE:
        raise UsageError(
            f"the frame rate must be from {MIN_FRAME_RATE} to {MAX_FRAME_RATE:g}, not {frame_rate}"
        )
    source = map_chroma_file(path)
    check_length(len(source) / frame_rate)
    step = frame_rate / FRAME_RATE
    if math.isclose(step, 1, rel_tol=_SAME_RATE):
        step = 1.0
    chroma = np.empty((int(len(source) / step), 12), np.float32)
    block = max(1, int(_BLOCK_FRAMES / max(step, 1)))
    for start in range(0, len(chroma), block):
        edges = np.arange(start, min(start + block, len(chroma)) + 1) * step
        first = int(edges[0])
        frames = _peak_at_one(source[first : math.ceil(edges[-1])])
        if step != 1:
            frames = _peak_at_one(_sums_between(frames, edges - first))
        chroma[start : start + block] = frames
    return chroma


def _peak_at_one(frames: NDArray[Any]) -> NDArray[np.float64]:
    # NaN is what dividing a silent frame by its maximum leaves.
    clean = np.nan_to_num(np.asarray(frames, np.float64), posinf=0, neginf=0).clip(min=0)
    peaks = clean.max(axis=1, keepdims=True)
    scaled: NDArray[np.float64] = clean / np.where(peaks > 0, peaks, 1)
    return scaled


def _sums_between(frames: NDArray[np.float64], edges: NDArray[Any]) -> NDArray[np.float64]:
    """Add up the frames between fractional positions, each by the share that lies within."""
    running = np.vstack([np.zeros(12), frames.cumsum(axis=0)])
    positions = np.arange(len(running))
    at_edges = np.stack([np.interp(edges, positions, column) for column in running.T], axis=1)
    return np.diff(at_edges, axis=0)
