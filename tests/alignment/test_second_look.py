"""Speech, applause and a short quotation make no version. An edit or an excerpt does."""

from functools import cache

import numpy as np
import pytest

from coverid_core.alignment.borrowed import best_correlations
from coverid_core.alignment.held_notes import music_frames
from coverid_core.alignment.second_look import compare_summarised
from coverid_core.alignment.standalone import compare_features
from coverid_core.demo.songs import render
from coverid_core.features.extract import features_of_samples
from coverid_core.features.normalise import centred
from coverid_core.model.manifest import LEAST_HINTED_EVIDENCE, SAME_AUDIO_FRAMES
from coverid_core.model.summarise import summarise
from coverid_core.search.budget import least_useful_score
from tests.chroma_songs import song
from tests.unmusical import RATE, applause, speech

CONVINCING = 6


@cache
def music(seed, seconds=60):
    return render(seed, seconds=seconds, rate=RATE)


def compared(a_parts, b_parts):
    return compare_features(features_of_samples(a_parts), features_of_samples(b_parts))


def test_speech_and_applause_are_told_from_music():
    parts = [speech(1, 40), music(1), applause(1, 40)]
    is_music = music_frames(features_of_samples(parts).chroma)
    assert not is_music[:60].any()
    assert is_music[110:190].all()
    assert not is_music[-60:].any()
    assert music_frames(song(1).chroma[:, :1]).all()


@pytest.mark.parametrize(
    "parts",
    [
        pytest.param(lambda n: [applause(0, 40), music(n), applause(0, 40)], id="applause"),
        pytest.param(lambda n: [speech(0, 70), music(n)], id="announcement"),
        pytest.param(lambda n: [music(0)[: 25 * RATE], speech(n, 60)], id="jingle"),
        pytest.param(lambda n: [music(0), speech(n, 200)], id="long theme"),
        pytest.param(lambda n: [music(0)[: 30 * RATE], music(n)], id="sample"),
    ],
)
def test_what_two_strangers_share_is_no_evidence_even_for_namesakes(parts):
    link = compared(parts(3), parts(4))
    assert link.score > CONVINCING
    assert link.evidence.harmony < LEAST_HINTED_EVIDENCE


def test_a_reading_is_no_version_of_itself_with_a_jingle():
    link = compared([speech(1, 70)], [music(0)[: 15 * RATE], speech(1, 70)])
    assert link.score > CONVINCING > LEAST_HINTED_EVIDENCE > link.evidence.harmony


@pytest.mark.parametrize("kept", [[(20, 45)], [(0, 30), (55, 90)]], ids=["excerpt", "edit"])
def test_a_cut_from_a_song_keeps_its_score(kept):
    whole = music(2, 90)
    link = compared([whole], [whole[start * RATE + 999 : end * RATE] for start, end in kept])
    assert link.evidence.harmony == link.score > CONVINCING


def test_two_versions_with_the_same_applause_stay_versions():
    cover = render(2, seconds=60, rate=RATE, performance=1, key_shift=2)
    link = compared([applause(0, 30), music(2)], [applause(0, 30), cover])
    assert link.evidence.harmony > CONVINCING


def test_correlations_match_a_plain_loop():
    rng, width = np.random.default_rng(0), SAME_AUDIO_FRAMES
    a, b = (rng.integers(0, 256, (frames, 1, 12), np.uint8) for frames in (30, 40))
    b[10:35] = np.roll(a[2:27], 3, axis=2)

    def windows(chroma):
        frames = centred(chroma[:, 0])
        padded = np.pad(frames, ((width // 2, width // 2), (0, 0)), "symmetric")
        wobbles = np.array([x - padded[n : n + width].mean(axis=0) for n, x in enumerate(frames)])
        flat = [wobbles[n : n + width].ravel() for n in range(len(frames) - width + 1)]
        return np.array([each / np.linalg.norm(each) for each in flat])

    plain = windows(a) @ windows(np.roll(b, -3, axis=2)).T
    own, theirs = best_correlations(a, b, 3)
    assert own == pytest.approx(plain.max(axis=1), abs=0.015)  # they are taken in bytes
    assert theirs == pytest.approx(plain.max(axis=0), abs=0.015)
    assert own.max() > 0.99


@pytest.mark.parametrize("seed", range(4))
def test_a_large_library_finds_the_copy_of_a_short_still_track(seed):
    """One held chord with drum hits, whose first look is too weak to earn the full one."""
    rng, times = np.random.default_rng(seed), np.arange(18 * RATE) / RATE
    samples = sum(0.1 * np.sin(2 * np.pi * hertz * times) for hertz in (220, 277.2, 329.6))
    for start in (np.cumsum(rng.uniform(0.2, 0.6, 40)) * RATE).astype(int):
        hit = samples[start : start + 1500]
        hit += 0.15 * rng.normal(size=len(hit)) * np.exp(-np.arange(len(hit)) / 250)
    copies = samples, np.concatenate([np.zeros(1500), 0.8 * samples])
    a, b = (features_of_samples([copy.astype(np.float32)]) for copy in copies)
    link = compare_summarised(a, summarise(a), b, summarise(b), least_useful_score(100_000))
    assert link.duplicate
