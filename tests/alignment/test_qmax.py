from concurrent.futures import ThreadPoolExecutor

import librosa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverid_core.alignment.qmax import as_levels, qmax, qmax_path, recurrence_plot
from coverid_core.errors import UsageError
from coverid_core.features.normalise import unit_length
from tests.reference import local_alignments as reference
from training.stretch import stretched


def frames(seed, count, bins=12):
    return unit_length(np.random.default_rng(seed).normal(size=(count, bins)))


def noisy_pair(seed, rows, columns, bins=12):
    """Two series that share a passage."""
    a, b = frames(seed, rows, bins), frames(seed + 1, columns, bins)
    shared = min(rows, columns) // 2
    b[columns - shared :] = unit_length(b[columns - shared :] + a[:shared])
    return a, b


shapes = st.tuples(st.integers(0, 999), st.integers(30, 90), st.integers(30, 140))


@given(shapes, st.sampled_from([1, 12, 13, 48]), st.integers(1, 10), st.integers(1, 3))
def test_the_integer_plot_is_the_floating_point_one_but_for_rounding(shape, bins, dimension, delay):
    a, b = noisy_pair(*shape, bins=max(bins, 3))
    plot = recurrence_plot(a, b, dimension=dimension, delay=delay)
    expected = reference.recurrence_plot(a, b, dimension, delay)
    assert plot.shape == expected.shape
    assert (plot != expected).sum() <= 2 + 0.15 * expected.sum()


@given(shapes, st.sampled_from([(5, 0.5), (0.5, 0.5), (3, 7), (0, 0), (1.37, 0.21), (np.inf,) * 2]))
def test_the_score_is_exactly_that_of_its_plot(shape, gaps):
    a, b = noisy_pair(*shape)
    score = qmax(a, b, dimension=4, gap_onset=gaps[0], gap_extension=gaps[1])
    assert score == pytest.approx(reference.qmax(recurrence_plot(a, b, dimension=4), *gaps))


@pytest.mark.parametrize("seed", range(4))
def test_the_score_is_close_to_a_floating_point_one(seed):
    a, b = noisy_pair(seed, 150, 170)
    expected = reference.qmax(reference.recurrence_plot(a, b))
    assert expected > 50
    assert qmax(a, b) == pytest.approx(expected, abs=3)


@pytest.mark.parametrize("seed", range(4))
def test_librosa_gives_the_same_score(seed):
    a, b = noisy_pair(seed, 150, 170)
    plot = np.pad(recurrence_plot(a, b), ((2, 0), (2, 0))).astype(float)
    table = librosa.sequence.rqa(plot, gap_onset=5, gap_extend=0.5, backtrack=False)
    assert qmax(a, b) == table.max()


@pytest.mark.parametrize("step", [0.6, 1.31])
def test_another_tempo_is_that_of_stretched_frames(step):
    a, b = noisy_pair(0, 150, 170)
    assert qmax(a, as_levels(b, step)) == pytest.approx(qmax(a, stretched(b, step)), abs=1)


def test_shifted_levels_are_those_of_transposed_frames():
    a, b = noisy_pair(0, 60, 70)
    assert qmax(a, as_levels(np.roll(b, -5, axis=1))._replace(shift=5)) == qmax(a, b) > 10


def test_a_plot_too_large_to_keep_is_nearly_the_kept_one(monkeypatch):
    a, b = noisy_pair(0, 150, 170)
    kept, score = recurrence_plot(a, b, delay=2), qmax(a, b, delay=2)
    monkeypatch.setattr("coverid_core.alignment.qmax.KEPT_CELLS", 5000)
    with ThreadPoolExecutor(1) as thread:  # which has no memory yet
        assert thread.submit(qmax, a, b, delay=2).result() == pytest.approx(score, abs=3)
        plot = thread.submit(recurrence_plot, a, b, delay=2).result()
    assert (plot != kept).sum() < 0.1 * kept.sum()


def test_a_series_aligns_with_itself_from_end_to_end():
    score, path = qmax_path(frames(0, 100), frames(0, 100))
    assert score == 91
    assert path.tolist() == [[i, i] for i in range(91)]


@pytest.mark.parametrize("length", [117, 118, 119, 120, 121, 128, 256, 300])
def test_scores_that_outgrow_a_byte_are_exact(length):
    assert qmax(frames(0, length + 9), frames(0, length + 9)) == length


@pytest.mark.parametrize(("rows", "kappa"), [(700, 0.1), (700, 0.6), (333, 0.9)])
def test_each_row_and_column_has_its_share_of_neighbours(rows, kappa):
    """With one state on the other side, only this side's limit counts."""
    many, one = frames(0, rows), frames(1, 10)
    for plot in (recurrence_plot(many, one, kappa=kappa), recurrence_plot(one, many, kappa=kappa)):
        assert plot.mean() == pytest.approx(kappa, rel=0.07)


@given(shapes)
def test_the_path_earns_the_score(shape):
    a, b = noisy_pair(*shape)
    score, path = qmax_path(a, b, dimension=3)
    hits = recurrence_plot(a, b, dimension=3)[tuple(path.T)].tolist()
    assert {tuple(step) for step in np.diff(path, axis=0)} <= {(1, 1), (2, 1), (1, 2)}
    gains = [
        1 if hit else -5 if last else -0.5 for last, hit in zip([0, *hits], hits, strict=False)
    ]
    assert sum(gains) == score


@pytest.mark.parametrize(("rows", "columns"), [(16_380, 16_380), (16_500, 16_500), (50, 40_000)])
def test_hours_of_music_do_not_overflow(rows, columns):
    series = frames(0, columns)
    assert qmax(series[-rows:], series) == rows - 9


def test_opposite_frames_do_not_overflow_the_distances():
    ones = unit_length(np.ones((40, 144)))
    b = np.concatenate([-ones, ones[:14]])
    plot = recurrence_plot(ones, b)
    assert plot[:, 40:].all() and not plot[:, :40].any()


@pytest.mark.parametrize("count", [0, 1, 9])
def test_too_few_frames_score_nothing(count):
    assert qmax(frames(0, count), frames(1, 50)) == qmax(frames(1, 50), frames(0, count)) == 0
    assert qmax_path(frames(0, count), frames(1, 50))[1].shape == (0, 2)


def test_states_longer_than_the_series_need_no_memory():
    assert qmax(frames(0, 50), frames(1, 50), dimension=256, delay=1000) == 0


def test_silence_ties_everywhere_and_so_recurs_everywhere():
    assert recurrence_plot(np.zeros((20, 12)), np.zeros((30, 12))).all()


@pytest.mark.parametrize(
    ("a", "options", "message"),
    [
        (np.ones((20, 12)), {}, "length at most 1"),
        (np.full((20, 12), np.nan), {}, "finite"),
        (np.zeros(20), {}, "shape"),
        (np.zeros((20, 24)), {}, "same number of bins"),
        (frames(0, 20), {"kappa": 0}, "kappa"),
        (frames(0, 20), {"dimension": 0}, "dimension"),
        (frames(0, 20), {"gap_onset": -1}, "gap costs"),
    ],
)
def test_bad_arguments_are_named(a, options, message):
    with pytest.raises(UsageError, match=message):
        qmax(a, frames(1, 20), **options)
