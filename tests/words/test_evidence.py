import numpy as np
import pytest

from coverid_core.model import manifest
from coverid_core.words.evidence import evidence_of, words_evidence, words_score
from coverid_core.words.frames import NO_FRAMES, pack, rounded, unit, unpack
from tests.words.stand_ins import sung


def test_the_score_is_that_of_a_plain_alignment():
    a, b = sung(1, frames=130), sung(1, 1, frames=170, tempo=1.2)
    cosines = unit(a) @ unit(b).T
    spreads = cosines / np.sqrt(np.outer(cosines.std(1), cosines.std(0)))
    table = np.zeros((len(a) + 2, len(b) + 2))
    for (i, j), value in np.ndenumerate(spreads - manifest.WORDS_MATCH_LEVEL):
        bent = max(table[i, j + 1], table[i + 1, j]) - manifest.WORDS_BEND_COST
        table[i + 2, j + 2] = value + max(0, table[i + 1, j + 1], bent)
    expected = table.max() / np.log(cosines.size / manifest.WORDS_UNIT_CELLS)
    assert words_score(a, b) == pytest.approx(expected, rel=1e-4)
    assert words_score(b, a) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("tempo", [0.7, 1.0, 1.4])
def test_the_same_words_count_for_a_link_and_others_against(tempo):
    assert words_evidence(sung(1), sung(1, 1, tempo=tempo)) > 10
    assert -3 <= words_evidence(sung(1), sung(2, 1, tempo=tempo)) < -2


def test_the_evidence_rises_with_the_score_between_its_bounds():
    evidence = [evidence_of(score, 400) for score in (-1, 0, *np.geomspace(1, 1e5, 50))]
    assert evidence == sorted(evidence)
    assert (evidence[0], evidence[-1]) == (pytest.approx(-3, abs=0.01), 25)


@pytest.mark.parametrize("little", [NO_FRAMES, sung(1, 1, frames=15)])
def test_too_little_singing_says_nothing(little):
    assert words_evidence(sung(1), little) is None
    assert words_evidence(little, little) is None


def test_a_shared_sample_is_no_evidence_but_a_whole_shared_song_is():
    sample = sung(9, frames=100)
    assert words_evidence(np.vstack([sample, sung(1)]), np.vstack([sung(2), sample] * 3)) < 0
    assert words_evidence(sung(1), sung(1)) == pytest.approx(25)


def test_a_line_that_two_singers_phrase_alike_is_no_sample():
    song = unit(sung(1, frames=300))
    noise = unit(np.random.default_rng(0).normal(size=song.shape))
    unlike = np.where(np.arange(300) % 50 < 25, 0.5, 1.3)[:, None]  # cosines of 0.9 and 0.6
    assert words_evidence(rounded(song), rounded(song + unlike * noise)) > 20


def test_short_singing_counts_for_what_it_is_worth():
    against = [words_evidence(sung(1), sung(2, 1, frames=frames)) for frames in (25, 100, 400)]
    assert 0 > against[0] > -1 > against[1] > -2.2 > against[2]
    assert words_evidence(sung(1), sung(1, 1, frames=50)) > 5


def test_frames_are_packed_whole():
    for frames in (NO_FRAMES, rounded(np.random.default_rng(0).normal(size=(50, 256)))):
        assert np.array_equal(unpack(pack(frames)), frames)
