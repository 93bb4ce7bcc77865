import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from benchmarks.live_takes import LIVE_ALBUM, heard_live
from coverid_core.features.extract import features_of_samples
from coverid_core.model.applause import ends_in_applause
from tests.long_files import RATE, crowd, song


def noise(low, high, seconds=10):
    white = np.random.default_rng(0).normal(0, 0.1, seconds * RATE)
    return sosfilt(butter(2, (low, high), "bandpass", fs=RATE, output="sos"), white)


@pytest.mark.parametrize(
    ("parts", "is_live"),
    [
        pytest.param(lambda: [song(1), crowd()], True, id="applause"),
        pytest.param(lambda: [song(1), crowd(), np.zeros(5 * RATE)], True, id="then silence"),
        pytest.param(lambda: [song(1)], False, id="studio"),
        pytest.param(lambda: [song(1), crowd(), song(1)], False, id="a sample in the middle"),
        pytest.param(lambda: [song(1), crowd(2)], False, id="a burst"),
        pytest.param(lambda: [song(1), crowd() / 100], False, id="hiss"),
        pytest.param(lambda: [song(1), noise(50, 5000)], False, id="rain"),
        pytest.param(lambda: [song(1), noise(900, 1100)], False, id="wind"),
        pytest.param(lambda: [song(1), noise(3000, 5000)], False, id="cymbals"),
    ],
)
def test_only_a_crowd_at_the_end_counts(parts, is_live):
    blocks = [np.asarray(part, np.float32) for part in parts()]
    assert ends_in_applause(features_of_samples(blocks)) is is_live


def test_real_concerts_are_heard_and_no_studio_take(real_data):
    folders = ("Cecilia", "Cocaine", "Wish_You_Were_Here", "It_s_Tricky", "My_Generation")
    for folder in folders:
        heard = heard_live(real_data / "covers80" / folder)
        assert list(heard.values()) == [bool(LIVE_ALBUM.search(path)) for path in heard] != []
