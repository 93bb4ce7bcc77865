import csv
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from coverid_core.audio.formats import describe
from coverid_core.demo.files import write_audio
from coverid_core.demo.library import write_demo_library
from coverid_core.demo.songs import render
from coverid_core.errors import UsageError
from coverid_core.features.extract import extract_features, features_of_samples
from coverid_core.fingerprint.compare import same_recording

RATE = 11025


def likeness(a, b):
    a, b = (chroma - chroma.mean(axis=0) for chroma in (a, b))
    return max(np.corrcoef(a.ravel(), np.roll(b, n, axis=1).ravel())[0, 1] for n in range(12))


def chroma(seed, **options):
    return features_of_samples([render(seed, seconds=25, rate=RATE, **options)]).chroma[:, 0]


def test_rendering_is_repeatable_and_of_the_length_asked():
    samples = render(3, seconds=4.5, tempo_ratio=1.2, rate=8000)
    assert (samples.shape, samples.dtype) == ((36000,), np.float32)
    assert 0.1 < np.abs(samples).max() < 1
    np.testing.assert_array_equal(samples, render(3, seconds=4.5, tempo_ratio=1.2, rate=8000))


def test_covers_are_alike_and_songs_are_not():
    songs = [chroma(seed) for seed in range(6)]
    covers = [chroma(seed, performance=1, key_shift=2) for seed in range(6)]
    assert min(map(likeness, songs, covers)) > 0.6
    assert max(likeness(a, b) for a, b in combinations(songs, 2)) < 0.4


def test_the_voice_and_the_drums_are_added_to_the_same_backing():
    def part(**options):
        return render(3, seconds=6, rate=RATE, **options)

    voice = part() - part(vocals=False)
    assert voice.std() > 0.02
    np.testing.assert_allclose(
        voice, part(drums=False) - part(drums=False, vocals=False), atol=1e-6
    )


def test_the_library_has_what_it_promises(demo_library):
    with open(demo_library / "labels.csv", newline="") as file:
        works = {str(demo_library / row["path"]): row["work"] for row in csv.DictReader(file)}
    assert sorted(Counter(works.values()).values()) == [1, 1, 1, 2, 2, 2, 2, 4]
    assert all(describe(path).title == work for path, work in works.items())
    features = {path: extract_features(path) for path in works}
    copies = [
        works[a] for a, b in combinations(works, 2) if same_recording(features[a], features[b])
    ]
    assert copies == ["Paper Lanterns", "Slow Comet"]


def test_the_library_overwrites_nothing(tmp_path):
    (tmp_path / "labels.csv").write_text("mine")
    for target in (tmp_path, tmp_path / "labels.csv"):
        with pytest.raises(UsageError, match="not an empty folder"):
            write_demo_library(target)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(UsageError, match=r"cannot write '\.txt'"):
        write_audio(tmp_path / "a.txt", np.zeros(10), RATE)
