from coverid_core.pipeline.weighing import Scales
from coverid_core.sets.grouping import group_links
from coverid_core.store.cache_schema import CACHE_SCHEMA
from coverid_core.store.database import Store
from coverid_core.store.scores import Member, Scores
from coverid_core.types import Constraints, Link


def test_one_much_covered_song_hardly_lowers_the_bar_for_the_rest():
    with Store(None, CACHE_SCHEMA) as store:
        scores = Scores(store, "test", "1")
        members = dict.fromkeys(range(1, 5001), Member(5000, (0.11, 0.11)))
        scores.put(members, {}, [Link(a, a + 1, 0, 30) for a in range(1000, 1400, 2)])
        before = Scales(scores).prior
        scores.put({}, {}, [Link(a, b, 0, 30) for b in range(1, 101) for a in range(1, b)])
        assert before < Scales(scores).prior < before + 1.1


def test_a_neighbourhood_takes_in_a_weak_witness_but_no_stranger():
    strengths = {(1, 2): 30, (1, 3): 25, (2, 4): 25, (1, 5): 3, (2, 5): 3, (1, 6): 3}
    with Store(None, CACHE_SCHEMA) as store:
        scores = Scores(store, "test", "1")
        members = dict.fromkeys(range(1, 1001), Member(1000, (0.11, 0.11)))
        scores.put(members, {}, [Link(*pair, 0, score) for pair, score in strengths.items()])
        scales = Scales(scores)
        everything = set(members), scales.weigh(scores.links())
        around = scales.neighbourhood({3}, ())
    assert around[0] == {1, 2, 3, 4, 5}
    for tracks, links in (everything, around):
        assert group_links(tracks, links, Constraints(), 0.8, scales.prior).sets == ((1, 2, 3, 4),)
