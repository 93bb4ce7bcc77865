from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverid_core.features.normalise import contrasted
from coverid_core.model import embedding, tar
from coverid_core.model.histogram import nearest_codewords
from coverid_core.model.layers import convolve
from coverid_core.model.learned_frames import learned_frames
from coverid_core.model.summarise import summarise
from coverid_core.model.summary_layout import PARTS, VECTOR_SIZE
from coverid_core.model.summary_vectors import likeliest, likeness, part_likeness
from tests.chroma_songs import chord_song, song
from tests.reference import local_alignments as reference
from training.stretch import stretched


def vector(features):
    return np.frombuffer(summarise(features).vector, np.int8)


@given(st.integers(1, 12), st.sampled_from([1, 3, 5]), st.sampled_from([1, 2]))
def test_the_convolution_is_the_plain_one(length, width, stride):
    rng = np.random.default_rng(length)
    x, layer = rng.random((length, 12, 3), np.float32), rng.random((width * 3 + 1, 4), np.float32)
    assert convolve(x, layer, stride) == pytest.approx(reference.convolve(x, layer, stride), 1e-4)


@given(st.integers(1, 11))
def test_every_part_of_a_summary_is_the_same_in_every_key(semitones):
    original = song(1)
    moved = replace(original, chroma=np.roll(original.chroma, semitones, axis=2))
    for ours, theirs in zip(
        vars(summarise(original)).values(), vars(summarise(moved)).values(), strict=True
    ):
        assert (
            np.abs(np.frombuffer(ours, "i1") - np.frombuffer(theirs, "i1").astype(int)).max() <= 1
        )


@given(st.integers(1, 50))
def test_contrasted_frames_are_the_plain_ones(count):
    chroma = np.random.default_rng(count).integers(1, 256, (count, 12)).astype(np.uint8)
    frames = chroma / np.linalg.norm(chroma, axis=1, keepdims=True)
    frames -= 0.7 * frames.mean(axis=0)
    frames -= frames.mean(axis=1, keepdims=True)
    expected = frames / np.linalg.norm(frames, axis=1, keepdims=True)
    assert contrasted(chroma) == pytest.approx(expected, abs=1e-4)


@given(st.integers(2, 40), st.floats(0.5, 2))
def test_stretched_frames_are_the_plain_ones(count, step):
    frames = contrasted(np.random.default_rng(count).random((count, 12)))
    times = np.arange(0, count - (step != 1), step)
    expected = np.stack([np.interp(times, np.arange(count), column) for column in frames.T], axis=1)
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    assert stretched(frames, step) == pytest.approx(expected, abs=1e-4)


def test_learned_frames_move_with_the_key():
    chroma = song(1).chroma[:, 0]
    frames = learned_frames(chroma)
    expected = np.roll(frames, 5 * frames.shape[1] // 12, axis=1)
    assert learned_frames(np.roll(chroma, 5, axis=1)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("part", PARTS)
def test_each_part_finds_versions_closer_than_strangers(part):
    covers = np.stack([vector(chord_song(seed, 3)) for seed in range(8)])
    scores = np.stack([part_likeness(vector(chord_song(s)), covers)[part] for s in range(8)])
    assert np.diag(scores).mean() > scores.mean() + 0.15


@pytest.mark.parametrize("part", ["tar", "histogram"])
def test_the_tar_model_and_the_histogram_count_but_cannot_veto(part):
    own = vector(song(1))
    contrary = own.copy()
    contrary[PARTS[part]] *= -1
    same, against, stranger = likeness(own[None], np.stack([own, contrary, vector(song(2))]))[0]
    assert same > against > stranger


def test_likeness_is_symmetric_and_near_one_for_equal_vectors():
    vectors = np.stack([vector(chord_song(seed)) for seed in range(4)])
    scores = likeness(vectors, vectors)
    assert scores == pytest.approx(scores.T, abs=1e-5)
    assert np.diag(scores) == pytest.approx(1, abs=0.2)


def test_a_runner_up_that_resembles_the_best_candidate_moves_up():
    best, its_version, stranger = (vector(chord_song(*each)) for each in ((0, 0), (0, 1), (1, 0)))
    library = np.stack([stranger, vector(chord_song(2)), its_version, best])
    scores = np.array([0.1, 0.11, 0.05, 0.5], np.float32)
    assert likeliest(scores, library, 2).tolist() == [2, 3]
    assert likeliest(scores, library, 9).tolist() == [0, 1, 2, 3]
    assert likeliest(scores, library, 0).tolist() == []


def test_the_tar_model_recovers_a_known_period():
    chroma = np.tile(np.random.default_rng(0).random((25, 12)), (20, 1))
    weights = tar.tar_coefficients(chroma).view(np.complex64).reshape(-1, len(tar.LAGS))
    assert set(tar.LAGS[np.abs(weights).argmax(axis=1)]) == {25}


def test_a_frame_is_quantised_to_its_codeword_and_transposition():
    codebook = np.random.default_rng(0).normal(size=(16, 12)).astype(np.float32)
    codebook /= np.linalg.norm(codebook, axis=1, keepdims=True)
    assert nearest_codewords(np.roll(codebook[[3]], 7, axis=1), codebook).tolist() == [3 * 12 + 7]


def test_blocks_do_not_change_the_segments(monkeypatch):
    chroma = chord_song(0, frames=700).chroma[:, 0]
    whole = embedding.embed(chroma)
    monkeypatch.setattr(embedding, "_BLOCK_FRAMES", 128)
    assert embedding.embed(chroma) == pytest.approx(whole, abs=1e-4)


@pytest.mark.parametrize("frames", [1, 2, 35, 37])
@pytest.mark.parametrize("level", [0, 255])
def test_next_to_nothing_has_a_summary_too(frames, level):
    features = replace(song(1), chroma=np.full((frames, 1, 12), level, np.uint8))
    with np.errstate(all="raise"):
        assert len(summarise(features).vector) == VECTOR_SIZE
