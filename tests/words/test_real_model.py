"""The only tests that go online: they download whisper-tiny."""

import shutil
import subprocess

import numpy as np
import pytest

from coverid_core.audio.decode import stream_samples
from coverid_core.demo.files import write_audio
from coverid_core.errors import SpeechModelError
from coverid_core.features.extract import extract_features
from coverid_core.types import FRAME_RATE
from coverid_core.words import listener as listener_module
from coverid_core.words import models
from coverid_core.words.evidence import words_evidence
from coverid_core.words.frames import unpack
from coverid_core.words.listener import Listener
from tests import conftest
from tests.words.stand_ins import write_checkpoint

TINY, RATE = "openai/whisper-tiny", 16000


@pytest.fixture(scope="module")
def listener(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(models, "_models_folder", lambda: folder)
        patch.setattr(conftest, "install_deaf_model", lambda: None)
        try:
            listener_module._load.cache_clear()  # of the stand-in for this model
            yield Listener.prepare(TINY, download=True)
            listener_module._load.cache_clear()
        except SpeechModelError as error:
            if "cannot download" not in str(error):
                raise
            pytest.skip(str(error))


def heard(listener, path):
    return unpack(listener.hear_file(path, 8))


def samples_of(path, seconds=100):
    return np.concatenate([*stream_samples(str(path), RATE)])[: seconds * RATE]


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")

    def write(name, samples):
        write_audio(folder / f"{name}.flac", samples / np.abs(samples).max() / 2, RATE)
        return str(folder / f"{name}.flac")

    return write


@pytest.fixture(scope="module")
def versions(real_data, write):
    paths = sorted(real_data.glob("covers80/Let_It_Be/*.mp3"))
    return [write(path.stem, samples_of(path)) for path in paths]


@pytest.fixture
def compare(coverid, listener, tmp_path):
    def run(a, b):
        result = coverid("compare", a, b, "--json", cache=tmp_path / "cache.db").json
        return result["verdict"], result["evidence"]["words"]

    return run


def test_generated_songs_have_no_singing_and_still_link(compare, song):
    a, b = song("First Light", "Paper Lanterns"), song("Borrowed Coats", "Paper Lanterns")
    assert compare(a, b) == ("version", None)


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="needs espeak-ng")
def test_a_reading_has_no_singing(listener, tmp_path):
    text = "The river had risen in the night, and nobody could say when the ferry would run. " * 14
    subprocess.run(["espeak-ng", "-v", "en-gb+m2", "-w", tmp_path / "read.wav", text], check=True)
    assert not len(heard(listener, str(tmp_path / "read.wav")))


def test_a_cover_has_the_same_words(compare, versions):
    verdict, words = compare(*versions)
    assert verdict == "version"
    assert words > 10


def test_a_song_is_heard_in_a_passage_of_a_long_file(listener, versions, write):
    long_file = write("long", np.pad(samples_of(versions[0]), 53 * RATE))
    cover = heard(listener, versions[1])
    assert words_evidence(unpack(listener.hear_passage(long_file, (60, 120), 8)), cover) > 10
    assert not len(unpack(listener.hear_passage(long_file, (0, 50), 8)))


def test_a_karaoke_track_links_by_its_harmony(compare, versions, write):
    chroma = extract_features(versions[0]).chroma[:, 0] / 255
    seconds = np.arange(int(len(chroma) / FRAME_RATE * RATE)) / RATE
    organ = sum(
        np.interp(seconds * FRAME_RATE, np.arange(len(chroma)), chroma[:, note % 12] ** 2)
        * np.sin(2 * np.pi * 220 * 2 ** (note / 12) * seconds)
        for note in range(-12, 24)
    )
    assert compare(versions[0], write("karaoke", organ)) == ("version", None)


def test_a_cover_in_another_language_links_by_its_harmony(compare, versions, write):
    """Each syllable is played backwards, which keeps the singer and the tune but no word."""
    syllables = samples_of(versions[1]).reshape(-1, RATE // 2)
    verdict, words = compare(versions[0], write("translation", syllables[:, ::-1].ravel()))
    assert verdict == "version"
    assert words is not None


def test_a_shared_jingle_is_not_the_same_words(listener, versions, real_data, write):
    jingle = samples_of(versions[0])[20 * RATE : 40 * RATE]
    other = samples_of(min(real_data.glob("covers80/Lodi/*.mp3")), 70)
    with_jingle = write("with_jingle", np.concatenate([other[: -RATE // 10], jingle, other[:RATE]]))
    assert words_evidence(heard(listener, versions[0]), heard(listener, with_jingle)) < 0


def test_a_model_with_no_fitted_weights_works_beside_tiny(listener, versions, tmp_path):
    write_checkpoint(tmp_path)
    other = Listener.prepare(str(tmp_path), download=False)
    a, b = (heard(other, path) for path in versions)
    assert a.shape[1] == 256
    assert words_evidence(a, b) > 3


def test_a_cluster_listens_too(coverid, listener, versions, tmp_path):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **loopback) as cluster:
        options = "--words-model", TINY, "--json", "--scheduler", cluster.scheduler_address
        result = coverid("compare", *versions, *options, cache=tmp_path / "cache.db").json
    assert result["evidence"]["words"] > 10
