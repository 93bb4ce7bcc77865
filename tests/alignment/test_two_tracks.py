from dataclasses import replace

import numpy as np
import pytest

from coverid_core.alignment.second_look import compare_summarised, summarised
from coverid_core.alignment.standalone import align_features, compare_features
from coverid_core.model.ordinariness import ordinariness
from coverid_core.model.summarise import summarise
from tests.chroma_songs import chord_song, joined, song


@pytest.mark.parametrize(("key_shift", "tempo_ratio"), [(0, 1.0), (3, 0.75), (-5, 1.3), (6, 1.05)])
def test_a_cover_is_found_with_its_key_and_tempo(key_shift, tempo_ratio):
    link = compare_features(song(1), song(1, 1, key_shift, tempo_ratio))
    assert link.confidence > 0.95 and not link.duplicate
    assert link.passage.key_shift == key_shift
    assert link.passage.tempo_ratio == pytest.approx(tempo_ratio, rel=0.03)


@pytest.mark.parametrize("seed", range(2, 7))
def test_another_song_is_not(seed):
    assert compare_features(song(1), song(seed)).confidence < 0.4


def test_a_twelve_bar_blues_is_more_ordinary_than_generated_songs():
    seventh = np.array([255, 0, 40, 90, 170, 40, 0, 200, 0, 70, 130, 0], np.uint8)
    bars = [np.roll(seventh, root) for root in (0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 0)]
    blues = replace(song(1), chroma=np.tile(np.repeat(bars, 4, axis=0), (6, 1))[:, None])
    others = [ordinariness(summarise(song(seed)).segments) for seed in range(1, 5)]
    assert ordinariness(summarise(blues).segments) > max(others)


def test_a_track_is_its_own_duplicate():
    link = compare_features(song(1), song(1))
    assert (link.duplicate, link.confidence, link.passage.key_shift, link.passage.tempo_ratio) == (
        True,
        1,
        0,
        1,
    )


def test_the_order_of_the_two_changes_nothing():
    a, b = song(1), song(1, 1, 3, 0.75)
    there, back = compare_features(a, b), compare_features(b, a).reversed()
    assert back.score == pytest.approx(there.score, abs=1e-3)
    assert back.passage.tempo_ratio == pytest.approx(there.passage.tempo_ratio)
    assert (back.passage.key_shift, back.passage.a_seconds) == (
        there.passage.key_shift,
        there.passage.a_seconds,
    )


@pytest.mark.parametrize("place", [0, 17, 29])
def test_a_song_is_found_where_it_lies_in_a_long_mix(place):
    mix = joined(*(chord_song(seed) for seed in range(30)))
    link, alignment = align_features(chord_song(place, 2), mix)
    start = place * 120 / 2.153
    assert link.confidence > 0.95
    assert link.passage.b_seconds == pytest.approx((start, start + 55.7), abs=6)
    assert alignment.column_seconds[alignment.path[0, 1]] == pytest.approx(start, abs=6)
    assert max(alignment.plot.shape) == 256


def test_passages_are_given_in_the_time_of_the_file_with_its_silence():
    late = replace(song(1), frame_numbers=song(1).frame_numbers + 215, duration_seconds=170)
    assert compare_features(song(1), late).passage.b_seconds == pytest.approx((100, 170), abs=3)


def test_the_path_runs_through_the_recurrences():
    _, alignment = align_features(song(1), song(1, 1, 3, 0.75))
    assert alignment.plot[tuple(alignment.path.T)].mean() > 5 * alignment.plot.mean()


@pytest.mark.parametrize("frames", [1, 9, 40])
def test_featureless_chroma_matches_nothing(frames):
    flat = joined(replace(song(1), chroma=np.full((frames, 1, 12), 255, np.uint8)))
    assert align_features(flat, song(1))[0].confidence < 0.1


def test_a_score_needs_no_codeword_histogram():
    a, b = song(1), song(1, 1, 3, 0.75)
    whole = compare_summarised(a, summarise(a), b, summarise(b))
    known = summarise(a).segments
    assert (
        compare_summarised(*summarised(a.chroma, known), *summarised(b.chroma)).score == whole.score
    )
