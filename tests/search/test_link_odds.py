import random
from contextlib import contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coverid_core.library.options import open_collection
from coverid_core.search.link_odds import LinkOdds
from coverid_core.search.neighbourhood import neighbourhood
from coverid_core.sets.grouping import group_links
from coverid_core.settings import LINK_CONFIDENCE, Settings
from coverid_core.store.cache_schema import CACHE_SCHEMA
from coverid_core.store.database import Store
from coverid_core.store.scores import Member, Scores
from coverid_core.types import Constraints, Link, Relation


def test_one_much_covered_song_hardly_lowers_the_bar_for_the_rest():
    with Store(None, CACHE_SCHEMA) as store:
        scores = Scores(store, "test", "1")
        members = dict.fromkeys(range(1, 5001), Member(5000, (0.11, 0.11)))
        scores.put(members, {}, [Link(a, a + 1, 30) for a in range(1000, 1400, 2)])
        before = LinkOdds(scores).prior
        scores.put({}, {}, [Link(a, b, 30) for b in range(1, 101) for a in range(1, b)])
        assert before < LinkOdds(scores).prior < before + 1.1


@contextmanager
def collection_of(links, size=1000, strictness="normal"):
    with Store(None, CACHE_SCHEMA) as store:
        collection = open_collection(store, "test", Settings(strictness=strictness))
        members = dict.fromkeys(range(1, size + 1), Member(size, (0.11, 0.11)))
        collection.scores.put(members, {}, links)
        yield collection


def scored(strengths):
    return [Link(*pair, score) for pair, score in strengths.items()]


CHAIN = scored({(1, 2): 30, (1, 3): 25, (2, 4): 25})
"""Its middle link holds only while some other recording resembles both ends."""


def test_a_weak_witness_counts_but_is_not_grouped_or_spread_from():
    beyond = scored({(5, 6): 30, (5, 7): 3, (6, 7): 3})
    with collection_of(CHAIN + scored({(1, 5): 3, (2, 5): 3}) + beyond) as collection:
        near = neighbourhood(collection.scores, collection.method.odds(), {3}, (), 0.8)
        assert (near.tracks, near.witnesses) == ({1, 2, 3, 4}, {5})
        around = collection.group(around=[3])
        assert (around.tracks, around.sets) == ({1, 2, 3, 4}, ((1, 2, 3, 4),))
        assert collection.group().sets == ((1, 2, 3, 4), (5, 6))
        collection.remove([5])
        assert collection.group(around=[3]).sets == ((1, 3), (2, 4))


def test_a_witness_may_resemble_each_end_by_another_of_its_copies():
    copies = [Link(5, 6, 60, Relation.DUPLICATE), Link(6, 7, 60, Relation.DUPLICATE)]
    with collection_of(CHAIN + scored({(1, 5): 3, (2, 7): 3}) + copies) as collection:
        around = collection.group(around=[3])
        assert around.sets == collection.group().sets == ((1, 2, 3, 4),)
        assert around.duplicates == ()


TRACKS = st.integers(1, 12)
PAIRS = st.tuples(TRACKS, TRACKS).filter(lambda pair: pair[0] < pair[1])
DUPLICATE = 60


@settings(max_examples=200, deadline=None)
@given(
    st.dictionaries(PAIRS, st.sampled_from([0, 3, 3, 3, 6, 9, 25, 25, DUPLICATE]), min_size=8),
    st.builds(Constraints, *[st.lists(PAIRS, max_size=2).map(tuple)] * 2),
    st.sets(TRACKS, min_size=1, max_size=2),
    st.sampled_from(sorted(LINK_CONFIDENCE)),
)
def test_a_neighbourhood_is_grouped_as_in_the_whole(strengths, constraints, seeds, strictness):
    links = [
        Link(a, b, score + (13 * a + b) / 1000, Relation(score == DUPLICATE))  # no ties
        for (a, b), score in strengths.items()
    ]
    with collection_of(links, size=100, strictness=strictness) as collection:
        whole, part = collection.group(constraints), collection.group(constraints, seeds)
    own = part.tracks
    assert seeds <= own
    for name in ("sets", "duplicates", "contradictions"):
        assert getattr(part, name) == tuple(x for x in getattr(whole, name) if own & set(x))
    for name in ("links", "near_misses"):
        assert getattr(part, name) == tuple(x for x in getattr(whole, name) if own & {x.a, x.b})
    assert part.confidence == pytest.approx({t: c for t, c in whole.confidence.items() if t in own})


def test_a_chain_of_faint_links_is_not_followed_to_its_end():
    chain = [Link(track, track + 1, 9.0) for track in range(1, 1000)]
    with collection_of(chain) as collection:
        assert all(0.03 < link.probability < 0.5 for link in collection.method.odds().weigh(chain))
        assert collection.group(around=[500]).tracks == {500}


@pytest.mark.parametrize("seed", range(4))
def test_grouping_by_components_gives_the_sets_of_all_links(seed):
    rng = random.Random(seed)
    pairs = sorted({tuple(sorted(rng.sample(range(1, 61), 2))) for _ in range(90)})
    scores = [rng.choice([0, 1, 2, 2, 3, 3, 4, 5, 6, 8, 12, 25, DUPLICATE]) for _ in pairs]
    links = [
        Link(*pair, score + rng.random(), Relation(score == DUPLICATE))
        for pair, score in zip(pairs, scores, strict=True)
    ]
    titles = ["strawberryfields", "strawbrryfields", "stawberryfields", "strawberryfeilds"]
    hints = {track: [f"title:{rng.choice(titles)}"] for pair in pairs[:8] for track in pair}
    constraints = Constraints(together=tuple(rng.sample(pairs, 2)), apart=(rng.choice(pairs),))
    with collection_of(links, size=5000) as collection:
        collection.scores.put({}, hints, [])
        collection.scores.words.put(dict.fromkeys(rng.sample(pairs, 5), 9.0), "model")
        odds = collection.method.odds()
        every = odds.weigh(collection.scores.links())
        expected = group_links(collection.members(), every, constraints, 0.8, odds.prior)
        assert collection.group(constraints) == expected
