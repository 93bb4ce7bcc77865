from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverid_core.demo.songs import render
from coverid_core.fingerprint.landmarks import LandmarkFinder
from coverid_core.fingerprint.pairing import _best_chain, _likest, pair_landmarks
from coverid_core.fingerprint.record import Landmarks, spectral_distances
from tests.reference.signals import onset_landmarks

RATE = 11025
SONG = render(4, seconds=20, rate=RATE)


def landmarks_of(samples):
    finder = LandmarkFinder()
    finder.add(samples.astype(np.float32))
    return finder.finish()


def test_agrees_with_the_plain_reference():
    ticks, leads = np.array(onset_landmarks(SONG)).T
    found = landmarks_of(SONG)
    inner = (found.ticks >= ticks[0]) & (found.ticks <= ticks[-1])
    assert found.ticks[inner].tolist() == ticks.tolist()
    np.testing.assert_allclose(found.leads[inner], (100 * np.log10(leads)).clip(0, 255), atol=0.51)


@pytest.mark.parametrize("length", [0, 1, 200_000])
def test_silence_has_none(length):
    assert len(landmarks_of(np.zeros(length)).ticks) == 0


def test_kurtosis_tells_clipping():
    noise = np.random.default_rng(0).normal(size=10 * RATE)
    assert landmarks_of(noise).kurtosis == pytest.approx(3, abs=0.25)
    assert landmarks_of(np.sign(noise)).kurtosis == pytest.approx(1, abs=0.01)


def test_bytes_round_trip_and_fit_the_budget():
    found = landmarks_of(SONG)
    found = replace(found, ticks=found.ticks + 6 * 3600 * 345)
    again = Landmarks.from_bytes(found.to_bytes())
    for name in ("ticks", "leads", "quietness", "depths", "profile"):
        np.testing.assert_array_equal(getattr(again, name), getattr(found, name))
    assert 12 * len(found.to_bytes()) < 12_000


@given(st.integers(0, 40 * RATE))
def test_landmarks_move_with_the_music(delay):
    a, b = landmarks_of(SONG), landmarks_of(np.pad(SONG, (delay, 0)))
    a_rows, b_rows = pair_landmarks(a, b)
    assert len(a_rows) > 0.85 * len(a.ticks)
    assert np.abs(b.ticks[b_rows] - a.ticks[a_rows] - delay / 32).max() <= 4
    assert spectral_distances(a.select(a_rows), b.select(b_rows)).mean() < 0.07


def test_candidates_are_the_likest_in_range():
    a, b = np.random.default_rng(0).normal(size=(2, 40, 24)).astype(np.float32)
    starts = np.arange(40) // 2
    candidates = np.full((40, 6), -1)
    _likest(a, b, starts, starts + np.arange(40) // 2, candidates, np.zeros((40, 6), np.float32))
    for row, start in enumerate(starts):
        ranked = sorted(range(start, start + row // 2), key=lambda other: -a[row] @ b[other])
        assert set(candidates[row]) - {-1} == {o for o in ranked[:6] if a[row] @ b[o] > 0}


@given(st.integers(0, 10**6))
def test_the_chain_is_the_best_of_all_steady_ones(seed):
    random = np.random.default_rng(seed)
    a_ticks, b_ticks = 100 * np.arange(5) + random.integers(0, 9, (2, 5))
    candidates = np.array([random.choice(5, 2, replace=False) for _ in range(5)])
    likeness = random.uniform(0.1, 0.8, (5, 2)).astype(np.float32)  # too little to pay for a jump

    def score(partners):
        rows = [row for row in range(5) if partners[row] >= 0]
        offsets = [b_ticks[partners[row]] - a_ticks[row] for row in rows]
        if any(abs(first - second) > 4 for first, second in pairwise(offsets)):
            return 0
        return sum(likeness[row][candidates[row] == partners[row]][0] for row in rows)

    best = max(map(score, product(*([-1, *row] for row in candidates))))
    partners, previous = np.full(5, -1), np.full((5, 2), -1)
    _best_chain(a_ticks, b_ticks, candidates, likeness, np.zeros((5, 2)), previous, partners)
    assert score(partners) == pytest.approx(best)
