import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverid_core.alignment import soft_alignment, soft_kernel
from coverid_core.alignment.coarse import coarse_scores
from coverid_core.model.manifest import BEND_COST, LEVELS, SEGMENT_MATCH_LEVEL
from tests.reference import local_alignments as reference


def similarities(seed, rows, columns):
    return np.random.default_rng(seed).uniform(-1, 1, (rows, columns)).astype(np.float32)


@given(st.integers(0, 999), st.integers(1, 40), st.integers(1, 70))
def test_the_soft_alignment_is_the_plain_one_and_its_path_earns_the_score(seed, rows, columns):
    matrix = similarities(seed, rows, columns)
    gains = reference.above_the_ordinary(matrix.astype(float))
    expected = pytest.approx(reference.best_path_score(gains, BEND_COST), abs=2e-3)
    score, path = soft_alignment.soft_path(matrix)
    bends = (np.diff(path, axis=0).sum(axis=1) == 3).sum()
    assert score == expected
    assert soft_alignment.soft_score(matrix) == expected
    assert gains[tuple(path.T)].sum() - bends * BEND_COST == expected


@given(st.integers(0, 999), st.integers(2, 22))
def test_a_loop_echoes_and_a_song_that_moves_on_does_not(seed, period):
    frames = np.random.default_rng(seed).normal(size=(90, 48)).astype(np.float32)
    loop, diagonal = np.resize(frames[:period], (90, 48)), np.repeat(np.int32(range(90)), 2)
    echo, path = soft_kernel.echo.py_func, diagonal.reshape(90, 2)
    assert echo(loop @ loop.T, 90, path, 90) > 0.9
    assert echo(frames @ frames.T, 90, path, 90) < 0.1
    assert echo(frames @ frames.T, 90, path, 0) == 0


def test_a_uniform_likeness_is_worth_nothing():
    score, path = soft_alignment.soft_path(np.ones((30, 30), np.float32))
    assert (score, len(path)) == (0, 0)


@pytest.mark.parametrize("slope", [0.6, 0.8, 0.97, 1, 1.03, 1.25, 1.7])
def test_the_slope_of_a_path_is_found(slope):
    steps = np.arange(200)
    path = np.stack([steps / min(slope, 1), steps * max(slope, 1)], axis=1).round()
    found, _ = soft_kernel.path_shape.py_func(path.astype(np.int32)[::-1], 200, np.empty(200))
    assert found == pytest.approx(slope, rel=0.01)


@given(st.integers(0, 999), st.integers(1, 20), st.integers(1, 40))
def test_the_score_above_a_level_is_the_plain_one(seed, rows, columns):
    matrix = similarities(seed, rows, columns)
    expected = reference.best_path_score(matrix - 0.3, 0.1)
    assert soft_alignment.score_above(matrix, 0.3, 0.1) == pytest.approx(expected, abs=1e-4)


@given(st.integers(0, 999), st.lists(st.integers(1, 35), min_size=1, max_size=5))
def test_the_coarse_scores_are_the_plain_ones(seed, lengths):
    rng = np.random.default_rng(seed)
    own, *others = (rng.integers(-128, 128, (count, 96), np.int8) for count in lengths)
    expected = [
        reference.best_path_score(own / LEVELS**2 @ other.T - SEGMENT_MATCH_LEVEL, BEND_COST)
        / (len(own) * len(other)) ** 0.25
        for other in others
    ]
    scores = coarse_scores(own.tobytes(), [other.tobytes() for other in others])
    assert scores == pytest.approx(expected, abs=1e-4)
