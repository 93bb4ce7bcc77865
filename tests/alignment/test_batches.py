"""The pair kernel against the same steps in numpy, and a batch against its pairs one by one."""

from concurrent.futures import ThreadPoolExecutor
from itertools import permutations

import numpy as np
import pytest

from coverid_core.alignment.fine import align_pair, align_pairs, raised
from coverid_core.alignment.qmax import as_levels, qmax
from coverid_core.alignment.soft_alignment import soft_path
from coverid_core.model.cosines import BYTE_UNIT
from coverid_core.model.manifest import LEVELS, SAME_TEMPO
from coverid_core.model.summarise import summarise
from coverid_core.model.summary_layout import unpack_segments
from tests.chroma_songs import chord_song, joined, song


@pytest.fixture(scope="module")
def sides():
    tracks = [song(1), song(1, 1, 3, 0.75), song(2), chord_song(3, 2)]
    tracks.append(joined(*(chord_song(seed) for seed in range(14))))
    return [(track.chroma, summarise(track).segments) for track in tracks]


@pytest.mark.parametrize(("first", "second"), [(0, 1), (1, 0), (1, 2), (3, 4), (4, 3)])
def test_the_kernel_finds_what_numpy_does(sides, first, second):
    found = align_pair(*sides[first], *sides[second])
    a, b = found.a, found.b
    own, theirs = (unpack_segments(sides[side][1]) / LEVELS for side in (first, second))
    coarse_score, coarse_path = soft_path(own @ theirs.T)
    rows = coarse_path + 1 - np.array([found.a_start, found.b_start]) // 8
    rows = rows[((rows > 0) & (rows < [len(a.chords), len(b.chords)])).all(axis=1)]
    fit = [
        a.profile @ down[0] + 3 * sum(a.chords[i] @ down[j] for i, j in rows) / (len(rows) + 4)
        for down in (np.roll(b.chords, -interval, axis=1) for interval in range(12))
    ]
    own, theirs = (np.rint(side.band(0).learned * BYTE_UNIT) for side in (a, b))
    plots = {k: raised(own, k) @ theirs.T * (1 / BYTE_UNIT**2) for k in np.argsort(fit)[-3:]}
    *others, (score, key) = sorted((soft_path(plot)[0], key) for key, plot in plots.items())
    path = soft_path(plots[key])[1]
    slopes = np.log(np.divide(*(path[12:] - path[:-12]).T[::-1]))
    slope = slopes[abs(slopes - np.sort(slopes)[len(slopes) // 2]) < 0.14].mean()
    step = np.exp(slope) if abs(np.exp(slope) - 1) >= SAME_TEMPO else 1
    lowered = np.roll(b.band(found.first_band).plain, -key, axis=1)

    assert (found.semitones, found.path.tolist()) == (key, path.tolist())
    assert found.slope == pytest.approx(np.exp(slope))
    assert found.evidence["crookedness"] == pytest.approx(abs(slopes - slope).mean())
    scores = [found.evidence[name] * found.scale for name in ("segments", "soft", "other_keys")]
    assert scores == pytest.approx([coarse_score, score, np.mean(others, axis=0)[0]], abs=0.01)
    expected = qmax(a.band(found.first_band).plain, as_levels(lowered, step)) * step**0.25
    assert found.evidence["qmax"] * found.scale == pytest.approx(expected)


def test_a_pair_gives_the_same_alone_in_any_batch_and_on_any_thread(sides):
    def results(alignments):
        return [(each.evidence, each.path.tolist(), each.a_start) for each in alignments]

    pairs = [(*a, *b) for a, b in permutations(sides, 2)]
    alone = results(align_pair(*pair) for pair in pairs)
    with ThreadPoolExecutor(2) as threads:
        forwards, backwards = threads.map(align_pairs, [pairs, pairs[::-1]])
    assert results(forwards) == results(backwards[::-1]) == alone
    assert align_pairs([]) == []
