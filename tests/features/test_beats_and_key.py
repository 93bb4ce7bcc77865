import numpy as np
import pytest

from coverid_core.demo.composition import compose
from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.errors import UsageError
from coverid_core.features.beats import beat_times, tempo_bpm
from coverid_core.features.key import estimate_key, key_name


@pytest.mark.parametrize(("seed", "tempo_ratio"), [(1, 1), (1, 0.85), (3, 1)])
def test_tempo(tmp_path, seed, tempo_ratio):
    path = str(tmp_path / "a.wav")
    write_audio(path, render(seed, seconds=30, tempo_ratio=tempo_ratio), 22050)
    expected = compose(seed).beats_per_minute * tempo_ratio
    assert tempo_bpm(path) == pytest.approx(expected, rel=0.02)
    assert np.median(np.diff(beat_times(path))) == pytest.approx(60 / expected, rel=0.03)


def test_silence_and_chroma_files_have_no_tempo(tmp_path):
    write_audio(tmp_path / "a.wav", np.zeros(110250), 11025)
    assert tempo_bpm(str(tmp_path / "a.wav")) is None
    assert tempo_bpm(str(tmp_path / "a.npy")) is None


def chords(*triads):
    return np.array([np.isin(np.arange(12), triad) for triad in triads], np.uint8) * 255


def test_key_of_a_cadence():
    minor = chords((0, 3, 7), (5, 8, 0), (7, 11, 2), (0, 3, 7))
    major = chords((0, 4, 7), (5, 9, 0), (7, 11, 2), (0, 4, 7))
    assert key_name(minor) == "A minor"
    assert key_name(np.roll(major, 6, axis=1)) == "Eb major"
    assert [estimate_key(np.roll(minor, n, axis=1)) for n in range(12)] == [
        (n, True) for n in range(12)
    ]
    with pytest.raises(UsageError, match=r"not \(12, 4\)"):
        estimate_key(minor.T)
