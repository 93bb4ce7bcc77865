import logging
import shutil
from uuid import uuid4

import numpy as np
import pytest

from coverid_core.analysis.files import analyse_files
from coverid_core.errors import UsageError
from coverid_core.library.options import open_collection
from coverid_core.model.summarise import summarise
from coverid_core.published import matcher
from coverid_core.published.descriptors.series import Recipe
from coverid_core.published.measures.prediction import CrossPrediction
from coverid_core.published.method import compare_with_measure
from coverid_core.published.registry import parse_measure
from coverid_core.search import collection as collection_module
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.types import Constraints
from tests.published.songs import features_of, song

TRACKS = list(range(1, 41))
SETS = ((1, 20), (2, 39, 40))
VERSIONS = {20: song(1, take=1, key=3), 39: song(2, take=1, key=-2), 40: song(2, take=2)}


def using(text, **options):
    name, measure_options = parse_measure(text)
    return Settings(measure=name, measure_options=measure_options, **{"threads": 1, **options})


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    path = tmp_path_factory.mktemp("measures") / "cache.db"
    with Cache(path) as cache:
        for track in TRACKS:
            features = features_of(VERSIONS.get(track, song(track)))
            assert cache.put_track(bytes([track]), features, summarise(features)) == track
    return path


@pytest.fixture
def cache(filled, tmp_path):
    with Cache(shutil.copy(filled, tmp_path)) as cache:
        yield cache


def matched(cache, text="dtw", tracks=TRACKS, name="library", **options):
    settings = using(text, **options)
    collection = open_collection(cache, name or uuid4().hex, settings, keep_all_scores=not name)
    collection.add(tracks)
    return collection


def forbid(monkeypatch, owner, method):
    monkeypatch.setattr(owner, method, lambda *_: pytest.fail(f"{method} ran again"))


@pytest.mark.parametrize("text", ["dtw", "nmse", "dtw:refine=3"])
def test_sets_are_found_and_kept(cache, text):
    matched(cache, text)
    again = open_collection(cache, "library", using(text))
    again.add(TRACKS)
    assert again.group().sets == SETS
    assert again.method.pairs_aligned == 0
    link = next(link for link in again.group().links if {link.a, link.b} == {1, 20})
    assert (link if link.a == 1 else link.reversed()).passage.key_shift == 3


@pytest.mark.parametrize("text", ["dtw", "temporal-voting:index=exact,neighbours=3"])
def test_a_small_library_has_surrogates_for_strangers(cache, text):
    assert matched(cache, text, [2, 39, 40, 7]).group().sets == SETS[1:]


def test_a_new_track_costs_only_its_own_pairs(cache):
    assert matched(cache, tracks=TRACKS[:-1]).method.pairs_aligned == 39 * 38 // 2
    collection = open_collection(cache, "library", using("dtw"))
    collection.add([40])
    assert collection.method.pairs_aligned == 39
    assert collection.group().sets == SETS


def test_a_library_that_has_doubled_learns_its_codebook_afresh(cache):
    matched(cache, "jsd", TRACKS[:3])
    grown, fresh = matched(cache, "jsd"), matched(cache, "jsd", name=None)
    assert grown.method.pairs_aligned == 40 * 39 // 2
    assert grown.group().sets == fresh.group().sets


def test_batches_and_threads_change_no_score(cache, monkeypatch):
    whole = matched(cache, "qmax", name=None).method.ranking(TRACKS, ())
    monkeypatch.setattr(collection_module, "BATCH_TRACKS", 25)
    batched = matched(cache, "qmax", name=None, threads=2)
    assert batched.method.ranking(TRACKS, ()) == pytest.approx(whole, rel=1e-4)
    assert batched.method.pairs_aligned == 40 * 39 // 2
    assert batched.group().sets == SETS


def test_an_interrupted_run_keeps_its_finished_batches(cache, monkeypatch):
    def interrupt(stage, done, total):
        if stage == "Matching" and done > 25 * 24 // 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(collection_module, "BATCH_TRACKS", 25)
    with pytest.raises(KeyboardInterrupt):
        open_collection(cache, "library", using("qmax"), interrupt).add(TRACKS)
    resumed = matched(cache, "qmax")
    assert resumed.method.pairs_aligned == (40 * 39 - 25 * 24) // 2
    assert resumed.group().sets == SETS


def test_removing_probing_and_grouping_around(cache):
    collection = matched(cache)
    assert collection.group(around=[39]).sets == SETS[1:]
    assert collection.group(around=[]).tracks == frozenset()
    assert (5, 6) in collection.group(Constraints(together=((5, 6),)), around=[5]).sets
    collection.remove([20])
    assert collection.group().sets == SETS[1:]
    best = collection.probe(20)[0]
    assert (best.a, best.b, best.probability > 0.9) == (20, 1, True)
    assert 20 not in collection.members()


def test_other_options_do_not_reuse_scores(cache):
    matched(cache, tracks=TRACKS[:3])
    assert open_collection(cache, "library", using("dtw:constraint=plain")).members() == set()
    assert matched(cache, "dtw:constraint=plain", TRACKS[3:5]).members() == {4, 5}


def test_filter_and_refine_scores_fewer_pairs_but_ranks_all(cache):
    collection = matched(cache, "dtw:refine=1,normalise=yes,cover_sets=yes", name=None)
    ranking = collection.method.ranking(TRACKS, ())
    np.fill_diagonal(ranking, -np.inf)
    assert collection.method.pairs_aligned < 40 * 39 // 2
    assert not np.isnan(ranking).any()
    assert ranking[0].argmax() == 19


def test_models_are_fitted_once_and_chroma_files_are_mentioned_once(cache, monkeypatch, caplog):
    def scores():
        return matched(cache, "ar", TRACKS[:32], name=None).method.ranking(TRACKS[:32], ())

    first = scores()
    forbid(monkeypatch, CrossPrediction, "fit")
    caplog.clear()
    with caplog.at_level(logging.WARNING):
        assert np.array_equal(scores(), first)
    assert len(caplog.messages) == 1
    assert "12-bin frames" in caplog.messages[0]


def test_a_garbled_entry_is_made_again(cache):
    before = matched(cache, tracks=[1, 2], name=None).method.ranking([1, 2], ())
    cache.write("UPDATE extras SET data = substr(data, 1, 100) WHERE track = ?", [(1,)])
    assert np.array_equal(
        matched(cache, tracks=[1, 2], name=None).method.ranking([1, 2], ()), before
    )


def test_too_large_a_library_is_refused_before_any_work(cache, monkeypatch):
    monkeypatch.setattr(matcher, "MAX_TRACKS", 39)
    with pytest.raises(UsageError, match="at most 39 tracks, not 40"):
        matched(cache)
    assert cache.value("SELECT count(*) FROM extras") == 0


@pytest.mark.parametrize("text", ["qmax", "dtw", "nmse"])
def test_two_tracks_are_judged_without_a_library(cache, text):
    version, stranger = (compare_with_measure(cache, 1, b, using(text)) for b in (20, 5))
    assert (version.a, version.b, version.passage.key_shift) == (1, 20, 3)
    assert version.confidence > Settings().link_confidence > stranger.confidence
    assert version.score > stranger.score


@pytest.fixture
def audio(demo_library, tmp_path):
    """A cache, and in it a recording, its duplicate and a stranger."""
    sources = [*sorted(demo_library.rglob("*Slow Comet*")), *demo_library.rglob("*Winter Arcade*")]
    paths = [shutil.copy(path, tmp_path / f"{n}{path.suffix}") for n, path in enumerate(sources)]
    with Cache(tmp_path / "audio.db") as cache:
        tracks = analyse_files(cache, list(map(str, paths)), Settings(threads=1)).tracks
        yield cache, [tracks[str(path)] for path in paths], paths


def test_audio_is_decoded_once_and_duplicates_do_not_depend_on_the_measure(audio, monkeypatch):
    cache, tracks, _ = audio
    matched(cache, "qmax", tracks)
    assert not cache.rows("SELECT * FROM extras WHERE name LIKE 'input:%'")
    matched(cache, "cross-correlation", tracks)
    forbid(monkeypatch, Recipe, "decode")
    grouping = matched(cache, "mean:baseline=trend", tracks).group()
    assert grouping.duplicates == (tuple(sorted(tracks[:2])),)


def test_a_replaced_file_is_not_decoded_for_the_old_track(audio, caplog):
    cache, tracks, paths = audio
    shutil.copy(paths[2], paths[1])
    ranking = matched(cache, "ar:descriptor=mfcc", tracks, name=None).method.ranking(tracks, ())
    assert "could not be decoded again" in caplog.text
    assert not cache.rows("SELECT * FROM extras WHERE track = ?", tracks[1])
    assert ranking[0, 1] == 0 < ranking[0, 2]
