import numpy as np
import pytest

from coverid_core.alignment import pair
from coverid_core.library.options import open_collection
from coverid_core.model.summarise import summarise
from coverid_core.search import budget, default_method, matcher
from coverid_core.search import collection as collection_module
from coverid_core.search.link_odds import LinkOdds
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.scores import Member
from coverid_core.types import Constraints, Link, no_progress
from tests.chroma_songs import chord_song, joined

LONERS = 18
SETS = ((1, 2, 3), (4, 5), (6, 7))
EVERY = list(range(1, 8 + LONERS))


@pytest.fixture
def cache(tmp_path):
    """Tracks 1 to 7 make up `SETS`, and the rest have no version."""
    songs = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 5), (2, 0), (2, 7)]
    with Cache(tmp_path / "cache.db") as cache:
        for seed, performance in songs + [(10 + seed, 0) for seed in range(LONERS)]:
            put(cache, chord_song(seed, performance))
        yield cache


def put(cache, features):
    return cache.put_track(features.chroma[:2].tobytes(), features, summarise(features))


def collection(cache, name="test", progress=no_progress, **settings):
    return open_collection(cache, name, Settings(threads=1, **settings), progress)


def matched(cache, name="test", tracks=EVERY, hints=None, **settings):
    opened = collection(cache, name, **settings)
    opened.add(tracks, hints)
    return opened


@pytest.fixture
def short_lists(monkeypatch):
    monkeypatch.setattr(matcher, "budget_for", lambda *_: budget.Budget(5, 1, 50, 4))


def test_a_small_library_is_compared_exhaustively_and_once(cache):
    first = matched(cache)
    assert first.group().sets == SETS
    assert (
        first.method.pairs_aligned
        == first.method.pairs_refined
        == len(EVERY) * (len(EVERY) - 1) // 2
    )
    again = matched(cache)
    assert (again.method.pairs_aligned, again.group()) == (0, first.group())


def test_the_cascade_finds_the_same_sets_with_few_comparisons(cache, short_lists):
    cascade = matched(cache)
    assert cascade.group().sets == SETS
    assert cascade.method.pairs_refined < 4 * len(EVERY)


def test_versions_of_versions_are_compared_too(cache, monkeypatch):
    monkeypatch.setattr(matcher, "budget_for", lambda *_: budget.Budget(1, 1, 50, 1))
    links = matched(cache).group().links
    assert {(link.a, link.b) for link in links} >= {(1, 2), (1, 3), (2, 3)}


def test_the_work_for_a_track_stops_growing_and_effort_scales_it():
    assert budget.budget_for(100_000, 1) == budget.budget_for(1_000_000, 1)
    assert budget.budget_for(100_000, 3).coarse == 3 * budget.budget_for(100_000, 1).coarse


def test_more_effort_compares_more_pairs(cache, monkeypatch):
    monkeypatch.setattr(budget, "EXHAUSTIVE_TRACKS", 2)
    low, high = (
        matched(cache, str(effort), effort=effort).method.pairs_refined for effort in (0.2, 1)
    )
    assert low < high


def test_a_song_of_many_versions_gets_more_fine_comparisons(cache, monkeypatch):
    monkeypatch.setattr(matcher, "budget_for", lambda *_: budget.Budget(25, 0, 50, 4))
    assert matched(cache).group().sets == SETS


def test_scores_that_say_nothing_are_not_stored(cache):
    library = matched(cache)
    scores = [link.score for link in library.scores.links()]
    assert min(scores) >= 0 and len(scores) < library.method.pairs_refined


def test_hub_statistics_do_not_depend_on_the_shortlist(cache, monkeypatch):
    exhaustive = matched(cache, "all").scores.statistics(EVERY)
    monkeypatch.setattr(matcher, "budget_for", lambda *_: budget.Budget(1, 1, 50, 1))
    assert matched(cache).scores.statistics(EVERY) == exhaustive
    assert len(set(exhaustive.values())) == len(EVERY)


def test_track_by_track_gives_the_confidences_of_one_scan(cache):
    stepwise = collection(cache, "stepwise")
    for track in EVERY:
        stepwise.add([track])
    assert stepwise.group().confidence == pytest.approx(matched(cache).group().confidence, 1e-3)


def test_threads_change_nothing(cache):
    threaded = open_collection(cache, "threads", Settings(threads=2))
    threaded.add(EVERY)
    assert threaded.group() == matched(cache).group()


def test_worker_processes_change_nothing(cache, monkeypatch):
    alone = matched(cache).group()
    monkeypatch.setattr("coverid_core.search.cascade._CANDIDATES_WORTH_PROCESSES", 10)
    monkeypatch.setattr("coverid_core.search.tasks.compare_pairs", None)  # in this process only
    many = open_collection(cache, "many", Settings(threads=2), no_progress)
    many.add(EVERY)
    assert many.group() == alone


def test_a_large_library_spares_weak_pairs_the_full_look_and_finds_the_same(cache, monkeypatch):
    usual, full_looks, verify = matched(cache).group(), [], pair.verifier_evidence
    monkeypatch.setattr(pair, "verifier_evidence", lambda x: full_looks.append(x) or verify(x))
    matched(cache, "small")
    in_small, size = len(full_looks), budget.least_useful_score(100_000)
    monkeypatch.setattr("coverid_core.search.cascade.least_useful_score", lambda _: size)
    large = matched(cache, "large").group()
    assert 5 <= len(full_looks) - in_small < in_small
    assert (large.sets, [x.score for x in large.links]) == (SETS, [x.score for x in usual.links])


def test_a_neighbourhood_is_grouped_as_in_the_whole(cache):
    library = matched(cache)
    assert {SETS[0]} <= set(library.group(around=[2]).sets) <= set(SETS)
    assert library.group(Constraints(together=((2, 20),)), around=[20]).sets[0] == (1, 2, 3, 20)
    assert library.group(around=[]).tracks == library.group(around=[999]).tracks == frozenset()


def test_removing_a_track_ends_its_set(cache):
    library = matched(cache)
    library.remove([4])
    assert library.group().sets == (SETS[0], SETS[2])


def test_a_probe_stores_nothing(cache):
    library = matched(cache, tracks=EVERY[1:])
    assert {link.b for link in library.probe(1) if link.probability > 0.8} == {2, 3}
    assert 1 not in library.members()


def test_an_interrupted_run_keeps_its_finished_batches(cache, monkeypatch):
    def interrupt(stage, done, total):
        if done > 12:
            raise KeyboardInterrupt

    monkeypatch.setattr(collection_module, "BATCH_TRACKS", 10)
    with pytest.raises(KeyboardInterrupt):
        collection(cache, progress=interrupt).add(EVERY)
    assert len(collection(cache).members()) == 10
    assert matched(cache).group().sets == SETS


def test_an_open_collection_sees_what_another_process_adds_and_removes(cache):
    library = matched(cache, tracks=[1, 6, 10])
    with Cache(cache.path) as other:
        matched(other, tracks=[4]).remove([6])
    library.add([5, 7])
    assert library.members() == {1, 4, 5, 7, 10}
    assert library.group().sets == ((4, 5),)


def test_a_medley_joins_one_set_only(cache):
    medley = put(cache, joined(chord_song(1, 3), chord_song(2, 3)))
    sets = matched(cache, tracks=[*EVERY, medley]).group().sets
    assert sets in (((1, 2, 3), (4, 5, medley), (6, 7)), ((1, 2, 3), (4, 5), (6, 7, medley)))


@pytest.mark.parametrize("strictness", ["normal", "adventurous"])
def test_a_title_alone_never_links(cache, strictness):
    hints = {track: [f"title:{track // 2}"] for track in range(8, 8 + LONERS)}
    by_audio = matched(cache, "no titles", strictness=strictness).group().sets
    assert matched(cache, hints=hints, strictness=strictness).group().sets == by_audio


@pytest.mark.parametrize("later", [False, True])
def test_a_shared_title_gets_a_pair_compared(cache, monkeypatch, later):
    monkeypatch.setattr("coverid_core.search.candidates.likeness", blind_to_versions)
    monkeypatch.setattr(matcher, "budget_for", lambda *_: budget.Budget(1, 1, 50, 4))
    hints = {4: ["title:one"], 5: ["title:one", "work:x"]}
    library = matched(cache, hints=None if later else hints)
    if later:
        assert library.group().sets == ()
        library.add([4, 5], hints)
    assert library.group().sets == ((4, 5),)


@pytest.mark.parametrize("batch", [1, 256])
def test_new_titles_get_a_pair_compared_once_at_most(cache, monkeypatch, batch):
    library = matched(cache)
    library.remove([4])
    library.scores.put({4: Member(1000, (0.11, 0.11))}, {}, [])  # a member that has met nobody
    monkeypatch.setattr(collection_module, "BATCH_TRACKS", batch)
    for hint in ("title:one", "title:other"):
        before = library.method.pairs_refined
        library.add([4, 5], dict.fromkeys([4, 5], (hint,)))
        assert library.method.pairs_refined - before == (hint == "title:one")
        assert library.group().sets == SETS


def blind_to_versions(queries, library):
    return -(queries.astype(np.float32) @ library.T)


def test_a_shared_title_counts_as_evidence_only_while_it_is_shared(cache):
    library = matched(cache)
    scores = library.scores
    scores.put({}, {}, [Link(4, 5, 12.0)])

    def confidence():
        [link] = LinkOdds(scores).weigh([x for x in scores.links() if (x.a, x.b) == (4, 5)])
        return link.probability

    plain = confidence()
    scores.put({}, {4: ["title:one"], 5: ["title:one"]}, [])
    assert confidence() > plain
    scores.put({}, {5: []}, [])
    assert confidence() == plain


def test_a_title_that_very_many_share_adds_no_work(cache, short_lists, monkeypatch):
    monkeypatch.setattr(matcher, "LARGEST_HINT_GROUP", 10)
    hinted = matched(cache, "hinted", hints=dict.fromkeys(EVERY, ("title:theme",)))
    assert hinted.method.pairs_refined == matched(cache).method.pairs_refined


def test_summaries_by_other_weights_are_made_again_from_the_cached_chroma(cache):
    cache.rows("UPDATE summaries SET version = '0', vector = x'00'")
    cache.db.conn.commit()
    assert matched(cache).group().sets == SETS


def test_scores_of_another_matcher_are_not_used(cache, monkeypatch):
    matched(cache)
    monkeypatch.setattr(default_method, "MATCHER_VERSION", "next")
    assert collection(cache).members() == set()
    assert matched(cache, tracks=[1, 2]).group().sets == ((1, 2),)


def test_the_ranking_has_the_versions_of_a_track_first(cache):
    ranking = matched(cache).method.ranking(EVERY, SETS)
    np.fill_diagonal(ranking, -np.inf)
    assert (ranking.argmax(axis=1)[3:7] + 1).tolist() == [5, 4, 7, 6]
