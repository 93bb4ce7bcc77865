import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverid_core.features.normalise import unit_length
from coverid_core.model.cosines import BYTE_UNIT, cosines
from coverid_core.model.layers import convolve, rectified, seen_from_every_key
from coverid_core.model.learned_frames import learned_frames
from coverid_core.model.products import as_pairs, multiply, pack, tile_memory
from coverid_core.model.weights import load_weights


@given(st.integers(0, 999), st.integers(1, 9), st.integers(1, 40), st.integers(1, 20))
def test_the_product_is_exact(seed, rows, columns, depth):
    rng, turn = np.random.default_rng(seed), seed % depth
    a, b = (rng.integers(-300, 300, (count, 2 * depth)) for count in (rows, columns))
    tiles, out = tile_memory("test", columns, depth), np.full((rows, 48), np.nan, np.float32)
    pack(as_pairs(b), 0, columns, depth, turn, tiles)
    multiply(as_pairs(a), 0, depth, (rows, columns, depth), tiles, 0.5, out)
    assert (out[:, :columns] == a @ np.roll(b, -2 * turn, axis=1).T / 2).all()
    assert not out[:, columns : -(-columns // 16) * 16].any()


@given(st.integers(0, 999), st.integers(1, 9), st.integers(1, 70), st.integers(1, 80))
def test_cosines_in_bytes_are_exactly_those_of_the_rounded_vectors(seed, rows, columns, depth):
    rng = np.random.default_rng(seed)
    a, b = (unit_length(rng.normal(size=(count, 2 * depth))) for count in (rows, columns))
    rounded = np.rint(a * BYTE_UNIT) @ np.rint(b * BYTE_UNIT).T / BYTE_UNIT**2
    assert cosines(a, b) == pytest.approx(rounded, abs=1e-6)
    assert cosines(a, b) == pytest.approx(a @ b.T, abs=0.025)


def test_no_direction_of_a_pair_of_bytes_overflows():
    angles = np.linspace(0, 2 * np.pi, 720)
    longest = 1.005 * np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32)
    assert abs(cosines(longest, longest) - longest @ longest.T).max() < 0.015


@given(st.integers(0, 999), st.integers(2, 60))
def test_the_frame_network_in_integers_is_the_one_in_floats(seed, frames):
    chroma = np.random.default_rng(seed).random((frames, 12)) ** (1 + seed % 20)
    weights = load_weights("frames")
    x = rectified(convolve(seen_from_every_key(chroma), weights["notes"], 2))
    x = convolve(rectified(x + convolve(x, weights["context"])), weights["frames"])
    expected = unit_length((x - x.mean(axis=1, keepdims=True)).reshape(len(x), -1))
    assert learned_frames(chroma) == pytest.approx(expected, abs=3e-3)
