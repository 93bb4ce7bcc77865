import tracemalloc
from itertools import repeat

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverid_core.demo.songs import render
from coverid_core.features.bands import BANDS
from coverid_core.features.extract import features_of_samples
from coverid_core.features.pitch import PITCHES, stream_passages
from coverid_core.features.spectrum import stream_peaks
from coverid_core.types import FRAME_RATE
from tests.reference.signals import semitone_magnitudes, spectral_peaks

RATE = 11025
SONG = render(1, seconds=20, rate=RATE)


@pytest.fixture(scope="module")
def song():
    return features_of_samples([SONG])


def tone(pitch, seconds):
    time = np.arange(int(seconds * RATE)) / RATE
    return np.sin(2 * np.pi * 440 * 2 ** ((pitch - 69) / 12) * time).astype(np.float32)


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


@pytest.mark.parametrize("frame", [1, 31, 32, 100])
def test_semitones_agree_with_the_plain_reference(frame):
    (passage,) = stream_passages([SONG])
    peaks = spectral_peaks(SONG[frame * 1280 - 384 :][:2048])
    expected = semitone_magnitudes(peaks, passage.tuning_cents / 100)
    np.testing.assert_allclose(passage.semitones[frame], expected, atol=0.015 * expected.max())


@pytest.mark.parametrize("cents", [-45, 0, 20, 45])
def test_a_tone_lands_in_its_bin_whatever_the_tuning(cents):
    (passage,) = stream_passages([0.5 * tone(69 + cents / 100, 3)])
    assert passage.tuning_cents == pytest.approx(cents, abs=2)
    assert PITCHES[passage.semitones[10].argmax()] == 69
    assert passage.semitones[10].max() == pytest.approx(0.5, abs=0.01)


@given(st.integers(0, 5000), st.floats(-1, 1))
def test_a_lone_click_gives_finite_peaks(position, height):
    samples = np.zeros(6000, np.float32)
    samples[position] = height
    (peaks,) = stream_peaks([samples])
    assert ((peaks.pitches > 20) & (peaks.pitches < 115)).all()
    assert np.isfinite(peaks.magnitudes).all()


def test_bin_0_is_a_and_the_bands_divide_the_range():
    bars = [tone(33 + step, 4) + tone(76 + step, 4) for step in (0, 2, 3, 5)]
    chroma = features_of_samples(bars).chroma
    names = [band.name for band in BANDS]
    assert chroma.shape == (34, len(BANDS), 12)
    assert chroma[3, names.index("bass")].argmax() == 0
    assert chroma[3, names.index("melody")].argmax() == 7


@given(st.lists(st.integers(0, len(SONG)), max_size=8))
def test_block_size_does_not_matter(song, cuts):
    features = features_of_samples(np.split(SONG, sorted(cuts)))
    np.testing.assert_array_equal(features.chroma, song.chroma)
    assert (features.fingerprint, features.tuning_cents) == (song.fingerprint, song.tuning_cents)


@pytest.mark.parametrize(("key_shift", "bins"), [(0.45, 0), (-0.4, 0), (3, 3)])
def test_transposition_rotates_the_chroma_and_detuning_does_not(song, key_shift, bins):
    other = features_of_samples([render(1, seconds=20, key_shift=key_shift, rate=RATE)])
    assert other.tuning_cents - song.tuning_cents == pytest.approx(100 * (key_shift - bins), abs=4)
    assert correlation(np.roll(song.chroma, bins, axis=2), other.chroma) > 0.9


def test_silence_is_left_out_but_keeps_its_time(song):
    padded = features_of_samples([np.zeros(50 * 5120, np.float32), SONG, np.zeros(60 * RATE, "f4")])
    start = np.searchsorted(padded.frame_numbers, 50)
    assert len(padded.chroma) <= len(song.chroma) + 2
    assert correlation(padded.chroma[start : start + len(song.chroma)], song.chroma) > 0.999
    assert padded.duration_seconds == pytest.approx(80 + 50 / FRAME_RATE)


def test_volume_does_not_matter(song):
    assert correlation(features_of_samples([SONG / 100]).chroma, song.chroma) > 0.999


def test_tuning_that_drifts_past_a_quarter_tone_does_not_jump_a_semitone():
    blocks = [*repeat(tone(69.45, 10), 48), *repeat(tone(69.6, 10), 48)]
    passages = list(stream_passages(blocks))
    assert passages[-1].tuning_cents > 50
    assert {PITCHES[passage.semitones[5].argmax()] for passage in passages} == {69}


def test_memory_grows_only_with_the_result(song):
    def peak_bytes(minutes):
        tracemalloc.start()
        features_of_samples(repeat(SONG, 3 * minutes))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    # Twenty more minutes of samples would take 53 MB, and of peaks 20 MB.
    assert peak_bytes(40) - peak_bytes(20) < 2e6
