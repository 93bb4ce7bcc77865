"""Matrix products in 16-bit integers, which take half the time of floats and need no library.

The kernels read the numbers two at a time, as `Pairs`. A matrix is one flat run of them, row after
row, so the rows of a product may overlap: that makes it a convolution.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.kernels.jit import lean_kernel
from coverid_core.kernels.lanes import LANES, as_floats, filled, load, pair_products, store
from coverid_core.kernels.scratch import scratch

Pairs = NDArray[np.int32]
Floats = NDArray[np.float32]


def as_pairs(numbers: NDArray[Any], unit: float | None = None) -> Pairs:
    """Integers as they are, or floats in so many steps to a unit. Rows have an even length."""
    whole = numbers if unit is None else np.rint(numbers * np.float32(unit))
    return whole.astype(np.int16, order="C").reshape(-1).view(np.int32)


def tile_memory(name: str, count: int, depth: int) -> Pairs:
    """This thread's room for `pack` to lay out ``count`` rows of ``depth`` pairs."""
    return scratch(name, np.int32, count // LANES + 1, depth * LANES)


@lean_kernel
def pack(rows: Pairs, start: int, count: int, depth: int, turn: int, tiles: Pairs) -> None:
    """Lay out ``count`` rows as the right side of `multiply`: 16 side by side, and then zeros.

    Each row is rotated, so that its pair number ``turn`` comes first.
    """
    for row in range((count + LANES - 1) // LANES * LANES):
        tile, lane, source = row // LANES, row % LANES, turn
        for k in range(depth):
            pair = rows[np.uint64(start + row * depth + source)] if row < count else 0
            tiles[tile, np.uint64(k * LANES + lane)] = pair
            source = source + 1 if source + 1 < depth else 0


@lean_kernel
def multiply(
    rows: Pairs,
    start: int,
    step: int,
    shape: tuple[int, int, int],
    tiles: Pairs,
    scale: float,
    out: Floats,
) -> None:
    """The dot products of rows that lie ``step`` apart with packed rows, times ``scale``.

    ``shape`` is the number of rows, of packed rows, and of pairs in each. Four rows go at once.
    """
    count, columns, depth = shape
    for i0 in range(0, count, 4):
        i1, i2, i3 = min(i0 + 1, count - 1), min(i0 + 2, count - 1), min(i0 + 3, count - 1)
        for tile in range((columns + LANES - 1) // LANES):
            sum0 = sum1 = sum2 = sum3 = filled(load(tiles, 0, 0), 0)
            for k in range(depth):
                theirs, at = load(tiles, tile, k * LANES), start + k
                sum0 = sum0 + pair_products(theirs, rows[np.uint64(at + i0 * step)])
                sum1 = sum1 + pair_products(theirs, rows[np.uint64(at + i1 * step)])
                sum2 = sum2 + pair_products(theirs, rows[np.uint64(at + i2 * step)])
                sum3 = sum3 + pair_products(theirs, rows[np.uint64(at + i3 * step)])
            store(as_floats(sum0) * scale, out, i0, tile * LANES)
            store(as_floats(sum1) * scale, out, i1, tile * LANES)
            store(as_floats(sum2) * scale, out, i2, tile * LANES)
            store(as_floats(sum3) * scale, out, i3, tile * LANES)
