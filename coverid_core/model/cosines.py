"""Cosines of unit vectors in bytes: twice as quick as in 16 bits, with a typical error of 0.004.

The processor multiplies unsigned bytes with signed ones. So 128 is added to one side, and each sum
starts from the number that takes it off again. Sums may wrap round on the way: the last one fits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverid_core.kernels.jit import lean_kernel
from coverid_core.kernels.lanes import BYTE_LANES, as_floats, byte_products, filled, load_32, store
from coverid_core.kernels.scratch import scratch
from coverid_core.model.products import Floats, Pairs

Shorts = NDArray[np.int16]

BYTE_UNIT = 108
"""Steps to a unit. With many more, a step of `lanes.byte_products` could pass 16 bits."""

_ZEROS = -0x7F80
"""Two unsigned bytes of 128, as one signed number."""


class Packed(NamedTuple):
    """Vectors that are laid out once, as the right side of many `cosines`."""

    tiles: Shorts
    vectors: int


def packed_vectors(vectors: Floats) -> Packed:
    pairs = as_byte_pairs(vectors)
    tiles = np.empty(_tile_shape(*pairs.shape), np.int16)
    pack_bytes(pairs, 0, len(pairs), 0, tiles)
    return Packed(tiles, len(pairs))


def cosines(a: Floats, b: Floats | Packed) -> Floats:
    """``a @ b.T`` for rows of even size and of length at most 1.

    The result is good until this thread's next call.
    """
    tiles, columns = b if isinstance(b, Packed) else packed_vectors(b)
    out = scratch("cosines", np.float32, len(a), columns + BYTE_LANES)
    multiply_bytes(as_byte_pairs(a), 0, (len(a), columns), tiles, out)
    return out[:, :columns]


def as_byte_pairs(vectors: Floats) -> Pairs:
    """``(vectors, size / 2)``: each two numbers as unsigned bytes, twice over."""
    unsigned = (np.rint(vectors * np.float32(BYTE_UNIT)) + 128).astype(np.uint8, order="C")
    pairs: Pairs = (unsigned.view(np.uint16) * np.uint32(0x10001)).view(np.int32)
    return pairs


def byte_tile_memory(count: int, depth: int) -> Shorts:
    """This thread's room for `pack_bytes` to lay out ``count`` rows of ``depth`` pairs."""
    return scratch("byte tiles", np.int16, *_tile_shape(count, depth))


def _tile_shape(count: int, depth: int) -> tuple[int, int]:
    return count // BYTE_LANES + 1, (depth + 1) * BYTE_LANES


@lean_kernel
def pack_bytes(rows: Pairs, first: int, count: int, turn: int, tiles: Shorts) -> None:
    """Lay out rows as the right side of `multiply_bytes`: 32 side by side, signed, and then zeros.

    Each row is rotated, so that its pair number ``turn`` comes first.
    """
    depth = rows.shape[1]
    for tile in range((count + BYTE_LANES - 1) // BYTE_LANES):
        for lane in range(BYTE_LANES):
            row, source = tile * BYTE_LANES + lane, turn
            for k in range(depth):
                pair = rows[np.uint64(first + row), np.uint64(source)] if row < count else _ZEROS
                tiles[tile, np.uint64(k * BYTE_LANES + lane)] = np.int16(pair ^ _ZEROS)
                source = source + 1 if source + 1 < depth else 0
        start = filled(load_32(tiles, tile, 0), 0)
        for k in range(depth):
            start = start - byte_products(load_32(tiles, tile, k * BYTE_LANES), np.int16(_ZEROS))
        store(start, tiles, tile, depth * BYTE_LANES)


@lean_kernel
def multiply_bytes(
    rows: Pairs, first: int, shape: tuple[int, int], tiles: Shorts, out: Floats
) -> None:
    """The cosines of so many rows from ``first`` on with so many packed rows. Four go at once."""
    (count, columns), depth, scale = shape, rows.shape[1], 1 / BYTE_UNIT**2
    for i0 in range(0, count, 4):
        i1, i2, i3 = min(i0 + 1, count - 1), min(i0 + 2, count - 1), min(i0 + 3, count - 1)
        for tile in range((columns + BYTE_LANES - 1) // BYTE_LANES):
            sum0 = sum1 = sum2 = sum3 = load_32(tiles, tile, depth * BYTE_LANES)
            for k in range(depth):
                theirs = load_32(tiles, tile, k * BYTE_LANES)
                sum0 = sum0 + byte_products(theirs, rows[np.uint64(first + i0), k])
                sum1 = sum1 + byte_products(theirs, rows[np.uint64(first + i1), k])
                sum2 = sum2 + byte_products(theirs, rows[np.uint64(first + i2), k])
                sum3 = sum3 + byte_products(theirs, rows[np.uint64(first + i3), k])
            store(as_floats(sum0) * scale, out, i0, tile * BYTE_LANES)
            store(as_floats(sum1) * scale, out, i1, tile * BYTE_LANES)
            store(as_floats(sum2) * scale, out, i2, tile * BYTE_LANES)
            store(as_floats(sum3) * scale, out, i3, tile * BYTE_LANES)
