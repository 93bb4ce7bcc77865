from functools import cache

import numpy as np
import pytest
from scipy.signal import resample_poly

from coverid_core.alignment.excerpt import find_excerpt, likest, vote
from coverid_core.demo.songs import render
from coverid_core.fingerprint.landmarks import SAMPLE_RATE, LandmarkFinder


@cache
def samples(seed, performance=0):
    return render(seed, seconds=70, performance=performance, rate=SAMPLE_RATE)


def landmarks(*parts):
    finder = LandmarkFinder()
    finder.add(np.concatenate(parts).astype(np.float32))
    return finder.finish()


@pytest.mark.parametrize("percent", [94, 100, 103, 106])
def test_an_excerpt_is_placed_at_any_speed(percent):
    part = resample_poly(samples(1)[20 * SAMPLE_RATE : 60 * SAMPLE_RATE], 100, percent)
    found = find_excerpt(
        landmarks(samples(2), 0.3 * part, samples(3)), (60, 120), landmarks(samples(1))
    )
    assert found.speed == pytest.approx(percent / 100, abs=0.001)
    assert found.seconds == pytest.approx((70, 70 + 4000 / percent), abs=1.5)
    assert found.song_seconds == pytest.approx((20, 60), abs=1.5)


@pytest.mark.parametrize("other", [(1, 1), (1, 2), (2, 0)])
def test_another_performance_at_the_same_tempo_is_no_excerpt(other):
    assert find_excerpt(landmarks(samples(*other)), (5, 65), landmarks(samples(1))) is None


def test_silence_has_no_excerpt():
    silence, song = landmarks(np.zeros(SAMPLE_RATE)), landmarks(samples(1))
    assert find_excerpt(silence, (0, 60), song) is find_excerpt(song, (0, 60), silence) is None


@pytest.mark.parametrize("seed", range(5))
def test_the_kernels_agree_with_plain_numpy(seed):
    rng = np.random.default_rng(seed)
    likeness = rng.normal(size=(9, 30)).astype(np.float32)
    assert (likest(likeness, 3) == np.argsort(-likeness)[:, :3]).all()

    ticks, song_ticks = rng.integers(-300, 300, 80), rng.integers(0, 600, 80)
    speeds = np.array([0.875, 1, 1.125])
    votes, best = vote(ticks, song_ticks, speeds, 6)
    for k in range(len(votes) - 1):
        bins = (song_ticks - speeds[:, None] * ticks) // 6
        counts = ((bins == k) | (bins == k + 1)).sum(axis=1) * (bins == k).any(axis=1)
        assert votes[k] == counts.max()
        assert not votes[k] or best[k] == speeds[counts.argmax()]
