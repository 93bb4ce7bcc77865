from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from coverid_core.demo.songs import render
from coverid_core.features.extract import extract_features, features_of_samples
from coverid_core.fingerprint.compare import difference_between, same_recording
from tests.odd_files import filtered

RATE = 11025


@cache
def song(seed=6, **options):
    return render(seed, **{"seconds": 50, "rate": RATE} | options)


def analyse(*parts):
    return features_of_samples([part.astype(np.float32) for part in parts])


def during(start, end, inside, outside):
    return np.concatenate(
        [outside[: start * RATE], inside[start * RATE : end * RATE], outside[end * RATE :]]
    )


def hiss(seconds):
    return np.random.default_rng(0).normal(0, 2e-4, seconds * RATE)


COPIES = {
    "equalised": lambda x: filtered(x, RATE, "bass=g=4:f=250", "treble=g=-4:f=2000"),
    "between stretches of hiss": lambda x: np.concatenate([hiss(40), x, hiss(300)]),
    "inverted": lambda x: -x,
    "by a slightly different clock": lambda x: filtered(x, RATE, f"asetrate={RATE + 3}"),
}
VERSIONS = {
    "instrumental": lambda x: song(vocals=False),
    "another singer on the same backing": lambda x: song(singer=1),
    "another singer for one verse": lambda x: during(20, 30, song(singer=1), x),
    "another performance": lambda x: song(performance=1),
    "a semitone up, in the same time": lambda x: song(key_shift=1),
    "20 cents up, in the same time": lambda x: song(key_shift=0.2),
    "0.3% faster": lambda x: filtered(x, RATE, f"asetrate={RATE + 33}"),
    "without its start": lambda x: x[5 * RATE :],
    "without its end": lambda x: x[: -5 * RATE],
    "with a bar cut": lambda x: np.delete(x, np.s_[20 * RATE : 22 * RATE]),
    "with a passage muted": lambda x: during(20, 25, 0 * x, x),
    "with a hidden track": lambda x: np.concatenate([x, hiss(60), song(7)]),
    "twice over": lambda x: np.tile(x, 2),
    "another song": lambda x: song(7),
}


@pytest.mark.parametrize("name", COPIES)
def test_copies(name):
    assert difference_between(analyse(song()), analyse(COPIES[name](song()))) is None


@pytest.mark.parametrize("name", VERSIONS)
def test_versions(name):
    a, b = analyse(song()), analyse(VERSIONS[name](song()))
    assert not same_recording(a, b)
    assert not same_recording(b, a)


def test_an_edit_without_the_quiet_introduction_is_a_version():
    introduction = song(7)[: 15 * RATE] / 30
    assert not same_recording(analyse(introduction, song()), analyse(song()))


def test_a_chroma_file_is_no_copy_of_audio():
    audio = analyse(song())
    assert not same_recording(audio, replace(audio, fingerprint=b""))


def test_a_long_file_that_repeats_itself():
    loop = [song()] * 20
    assert same_recording(analyse(*loop), analyse(np.zeros(999), *loop))
    assert not same_recording(analyse(*loop), analyse(*loop[:9], song(singer=1), *loop[:10]))


@pytest.mark.parametrize("work", ["It_s_Tricky", "Rattlesnakes", "My_Generation"])
def test_rap_piano_and_punk_are_music_and_their_covers_no_duplicates(real_data, work):
    a, b = (extract_features(str(path)) for path in (real_data / "covers80" / work).iterdir())
    assert same_recording(a, a)
    assert not same_recording(a, b)
