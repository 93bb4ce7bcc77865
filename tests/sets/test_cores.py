"""Matching leaves most pairs of a much-covered song out. Grouping must not take that for doubt."""

import random
from itertools import combinations

import pytest

from coverid_core.model.odds import chance
from coverid_core.sets.grouping import group_links
from coverid_core.types import Constraints, Link

PRIOR = -11
"""That of a very large library."""


def link(a, b, evidence=20):
    return Link(a, b, evidence, probability=chance(PRIOR + evidence))


def sparse_song(tracks, seed=0, styles=1):
    """Each version has links to eight earlier ones, those of its own style first."""
    draw, links = random.Random(seed), []
    order = draw.sample(tracks, len(tracks))
    for count, own in enumerate(order):
        earlier = sorted(order[:count], key=lambda t: ((t - own) % styles > 0, draw.random()))
        links += [link(other, own, draw.uniform(14, 30)) for other in earlier[:8]]
    return links


def group(links, **constraints):
    return group_links(range(200), links, Constraints(**constraints), 0.8, PRIOR)


@pytest.mark.parametrize("styles", [1, 4])
@pytest.mark.parametrize("seed", range(5))
def test_a_song_with_few_of_its_pairs_compared_is_one_sure_set(seed, styles):
    grouping = group(sparse_song(range(200), seed, styles))
    assert grouping.sets == (tuple(range(200)),)
    assert min(grouping.confidence.values()) > 0.95


def test_a_few_medleys_do_not_join_two_songs():
    medleys = (100, 101, 102)
    links = sparse_song(range(50)) + sparse_song(range(50, 100))
    links += [link(a, b) for a, b in combinations(medleys, 2)]
    links += [link(own, medley) for medley in medleys for own in range(42, 58)]
    assert [set(own) - set(medleys) for own in group(links).sets] == [
        set(range(50)),
        set(range(50, 100)),
    ]


def test_an_unlink_takes_one_version_out_and_leaves_the_rest_together():
    [song] = group(sparse_song(range(60)), apart=((3, 40),)).sets
    assert set(range(60)) - set(song) in ({3}, {40})
