"""Each operation on lanes, compiled, against its meaning in numpy."""

import numba
import numpy as np
import pytest

from coverid_core.kernels import lanes
from coverid_core.kernels.scratch import scratch


def everything(shorts, pairs, floats):
    wide = lanes.load_wide(shorts, 0, 3)
    lanes.store(((wide * 301 - wide) >> 2) + (wide > 5), shorts, 1, 1)
    narrow = lanes.load(shorts, 0, 0)
    kept = lanes.where(narrow <= 0, lanes.larger(narrow, -90), lanes.filled(narrow, 7))
    lanes.store(lanes.smaller(kept, narrow), shorts, 2, 0)
    products = lanes.as_floats(lanes.pair_products(lanes.load(pairs, 1), pairs[0]))
    lanes.store(products, floats, 0)
    lanes.store(lanes.as_shorts(products * 2**-8), shorts, 2, 20)
    return lanes.total(wide), lanes.largest(narrow), lanes.largest(products)


def arrays():
    shorts = np.random.default_rng(0).integers(-999, 999, (3, 70), np.int16)
    return shorts, shorts[1].view(np.int32).copy(), np.zeros(16, np.float32)


def test_compiled_lanes_do_what_numpy_does_and_can_be_checked_for_bounds():
    plain, compiled, run = arrays(), arrays(), numba.njit(boundscheck=True)(everything)
    assert run(*compiled) == everything(*plain)
    assert all((a == b).all() for a, b in zip(plain, compiled, strict=True))
    for each in (run, everything):
        with pytest.raises(IndexError):
            each(*arrays()[:2], np.zeros(15, np.float32))


def in_bytes(shorts, octets, pairs):
    own, other = lanes.load_32(shorts, 0, 0), lanes.load_32(shorts, 0, 33)
    lanes.store(lanes.as_bytes(lanes.high_products(own * 30, other * 20)), octets, 0)
    lanes.store(lanes.as_shorts(lanes.load_32(octets, 0)) & 0x55, shorts, 2, 32)
    lanes.store(lanes.byte_products(own, pairs[0]), shorts, 2, 0)
    lanes.store(lanes.byte_products(lanes.load_wide(shorts, 0, 2), np.int16(-32000)), shorts, 1, 0)
    return lanes.largest(lanes.as_floats(own) / 8)


def test_compiled_lanes_of_bytes_do_what_numpy_does():
    plain, compiled = (
        (arrays()[0], np.zeros(32, np.int8), np.array([0x2FE12FE1], np.int32)) for _ in range(2)
    )
    assert numba.njit(boundscheck=True)(in_bytes)(*compiled) == in_bytes(*plain)
    assert all((a == b).all() for a, b in zip(plain, compiled, strict=True))
    assert {-128, 127} < set(plain[1].tolist())


def test_working_memory_is_aligned_and_used_again_unless_it_is_huge():
    first, second = scratch("test", np.int16, 9, 100), scratch("test", np.float32, 2, 5)
    assert first.ctypes.data % 64 == first.strides[0] % 64 == 0 and first.shape[1] >= 100
    assert np.shares_memory(first, second)
    assert not np.shares_memory(*(scratch("test", np.int8, 10**7) for _ in range(2)))
