"""Turn chroma into frames that keep what the versions of a song share.

Each candidate of a search needs these, and they are too large to cache. So this network runs in
16-bit integers, one key at a time. Its frames differ from those of floats by about 0.0001.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverid_core.features.normalise import network_input, unit_length
from coverid_core.kernels.jit import inner_kernel, lean_kernel
from coverid_core.kernels.lanes import LANES, as_shorts, filled, larger, largest, load, store
from coverid_core.kernels.scratch import scratch
from coverid_core.model.manifest import STEP_FRAMES
from coverid_core.model.products import Floats, Pairs, as_pairs, multiply, pack
from coverid_core.model.weights import load_weights

_HIGHEST = 8191
"""The integer that stands for the largest input of a layer."""


class _Layer(NamedTuple):
    tiles: Pairs
    """The packed weights, for each key. Only those of the first layer differ by key."""
    depth: int
    step: float
    """The weight that the integer 1 stands for."""
    biases: Floats


def learned_frames(chroma: NDArray[Any]) -> NDArray[np.float32]:
    """``(steps, 12 * channels)`` unit frames, pitch-major: they transpose as the chroma does."""
    return frames_from_views(network_input(chroma))


def frames_from_views(both: Floats) -> Floats:
    """The same, for chroma that is already as `network_input` gives it."""
    notes, context, frames = _layers()
    steps, hidden = -(-len(both) // STEP_FRAMES), len(notes.biases)
    margin = notes.depth // 12 // 2
    padded = np.zeros((len(both) + 2 * margin, 12), np.int32)
    padded[margin:-margin] = as_pairs(both, _HIGHEST).reshape(-1, 12)
    inputs = np.zeros((steps + 2) * hidden, np.int16)
    first, second, third = scratch("frame sums", np.float32, 3, steps, hidden)
    out = np.empty((steps, 12, len(frames.biases)), np.float32)
    pairs = inputs.view(np.int32)
    _run_network(
        padded.reshape(-1), notes, context, frames, inputs, pairs, first, second, third, out
    )
    return unit_length(out.reshape(steps, -1))


@cache
def _layers() -> tuple[_Layer, ...]:
    layers = []
    for name in ("notes", "context", "frames"):
        weights, biases = load_weights("frames")[name][:-1].T, load_weights("frames")[name][-1]
        # Steps so fine that the weights just fit 16 bits, and that no sum can pass 32.
        step = max(abs(weights).max() / 32000, abs(weights).sum(axis=1).max() * _HIGHEST / 2e9)
        count, depth = len(weights), weights.shape[1] // 2
        pairs = as_pairs(weights, 1 / step)
        keys = range(12 if name == "notes" else 1)
        tiles = np.empty((len(keys), -(-count // LANES), depth * LANES), np.int32)
        for key in keys:  # weights that are moved up hear the chroma as if it were moved down
            moved = np.roll(pairs.reshape(-1, len(keys)), key, axis=1).reshape(-1)
            pack(moved, 0, count, depth, 0, tiles[key])
        layers.append(_Layer(tiles, depth, float(step), biases))
    return tuple(layers)


@lean_kernel
def _run_network(
    views: Pairs,
    notes: _Layer,
    context: _Layer,
    frames: _Layer,
    inputs: NDArray[np.int16],
    pairs: Pairs,
    first: Floats,
    second: Floats,
    third: Floats,
    out: Floats,
) -> None:
    """``inputs`` and ``pairs`` are the same memory, with a row of zeros at either end."""
    steps, keys, channels = out.shape
    hidden = len(notes.biases)
    for key in range(keys):
        shape, tiles = (steps, hidden, notes.depth), notes.tiles[key]
        multiply(views, 0, STEP_FRAMES * keys, shape, tiles, notes.step / _HIGHEST, first)
        step = _rectify(first, notes.biases, first, 0.0, inputs)
        shape = (steps, hidden, context.depth)
        multiply(pairs, 0, hidden // 2, shape, context.tiles[0], context.step * step, second)
        step = _rectify(second, context.biases, first, 1.0, inputs)
        shape, tiles = (steps, channels, frames.depth), frames.tiles[0]
        multiply(pairs, hidden // 2, hidden // 2, shape, tiles, frames.step * step, third)
        for i in range(steps):
            for channel in range(channels):
                out[i, key, channel] = third[i, channel]
    # Less each channel's mean over the keys, which would take the last biases off again.
    for i in range(steps):
        for channel in range(channels):
            mean = np.float32(0)
            for key in range(keys):
                mean += out[i, key, channel]
            for key in range(keys):
                out[i, key, channel] -= mean / np.float32(keys)


@inner_kernel
def _rectify(
    sums: Floats, biases: Floats, earlier: Floats, share: float, inputs: NDArray[np.int16]
) -> float:
    """Add the biases and a share of an earlier layer, clip at zero, and round for the next layer.

    Returns the value that the integer 1 stands for in ``inputs``.
    """
    hidden, highest = len(biases), filled(load(biases, 0), 1e-6)
    for i in range(len(sums)):
        for j in range(0, hidden, LANES):
            value = larger(load(sums, i, j) + load(biases, j) + load(earlier, i, j) * share, 0)
            store(value, sums, i, j)
            highest = larger(highest, value)
    scale = _HIGHEST / largest(highest)
    for i in range(len(sums)):
        for j in range(0, hidden, LANES):
            store(as_shorts(load(sums, i, j) * scale + 0.5), inputs, (i + 1) * hidden + j)
    return float(1 / scale)
