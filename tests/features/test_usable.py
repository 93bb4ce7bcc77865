import numpy as np
import pytest
from scipy.signal import lfilter

from coverid_core.demo.songs import render
from coverid_core.errors import UnusableFileError
from coverid_core.features.extract import features_of_samples

RATE = 11025
TIME = np.arange(30 * RATE) / RATE
NOISE = np.random.default_rng(0).normal(0, 0.1, len(TIME))
SONG = render(2, seconds=30, rate=RATE)


def sine(hertz):
    return 0.2 * np.sin(2 * np.pi * hertz * TIME)


def analyse(samples):
    return features_of_samples([samples.astype(np.float32)])


NOT_MUSIC = {
    "nothing": (TIME[:0], "too short: 0 s"),
    "silence": (0 * TIME, "only silence"),
    "dither": (np.rint(5 * NOISE) / 32768, "only silence"),
    "white noise": (NOISE, "only noise"),
    "brown noise": (lfilter([0.1], [1, -0.995], NOISE), "only noise"),
    "surf": (NOISE * (1.1 + np.sin(TIME)), "only noise"),
    "hum and hiss": (sine(60) + sine(180) / 3 + NOISE / 10, "only noise"),
    "sine": (sine(440), "steady tone"),
    "fading sine in silence": (np.pad(sine(1000) * TIME / 30, 9 * RATE), "steady tone"),
    "held chord": (sine(262) + sine(330) + sine(392), "steady tone"),
    "13 s": (SONG[: 13 * RATE], "too short: 13 s"),
    "5 s in silence": (np.pad(SONG[: 5 * RATE], 20 * RATE), "too short"),
}
MUSIC = {
    "15 s": SONG[: 15 * RATE],
    "very quiet": SONG / 300,
    "distorted": np.tanh(100 * SONG) + NOISE,
    "slow chords": render(2, seconds=30, rate=RATE, tempo_ratio=0.3, vocals=False, drums=False),
    "drums alone": SONG - render(2, seconds=30, rate=RATE, drums=False),
    "after ten minutes of noise": np.concatenate([np.tile(NOISE, 20), SONG]),
}


@pytest.mark.parametrize("name", NOT_MUSIC)
def test_refused_with_a_reason(name):
    samples, reason = NOT_MUSIC[name]
    with pytest.raises(UnusableFileError, match=reason):
        analyse(samples)


@pytest.mark.parametrize("name", MUSIC)
def test_music_is_kept_whole(name):
    assert len(analyse(MUSIC[name]).chroma) >= len(MUSIC[name]) // 5120 - 2
