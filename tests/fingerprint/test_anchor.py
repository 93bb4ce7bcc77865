import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverid_core.demo.songs import render
from coverid_core.features.extract import features_of_samples
from coverid_core.fingerprint.anchor import anchor_of, anchors_match, best_anchors


def analyse(seed, **options):
    return features_of_samples([render(seed, seconds=40, rate=11025, **options)])


@pytest.fixture(scope="module")
def features():
    return analyse(8)


def test_an_anchor_from_the_first_release_still_matches(features):
    """Users' files hold such anchors. If this fails, undo the change; do not renew the file."""
    released = bytes.fromhex((Path(__file__).parent / "released_anchor.hex").read_text())
    assert anchors_match(released, anchor_of(features))
    assert len(anchor_of(features)) <= 1024


def test_the_chroma_plays_no_part(features):
    assert anchor_of(replace(features, chroma=features.chroma[:9, :1])) == anchor_of(features)


def test_the_closest_comes_first_among_many(features):
    noisy = render(8, seconds=40, rate=11025) + np.random.default_rng(0).normal(0, 3e-3, 441000)
    others = [analyse(8, performance=1), analyse(8, vocals=False), analyse(9), analyse(10)]
    many = [anchor_of(replace(f, tuning_cents=features.tuning_cents)) for f in others] * 200
    many[300], many[700] = anchor_of(features_of_samples([noisy.astype("f4")])), anchor_of(features)
    assert best_anchors(anchor_of(features), many) == [700, 300]
    assert best_anchors(anchor_of(features), []) == []


@given(st.integers(0, 1023), st.binary(max_size=40))
def test_a_malformed_anchor_matches_nothing(features, kept, junk):
    anchor = anchor_of(features)
    assert not anchors_match(anchor, anchor[: kept % 160] + junk[:3])
    assert not anchors_match(junk, anchor)
    mangled = (anchor[:kept] + junk + anchor[kept + len(junk) :])[: len(anchor)]
    assert 0 not in best_anchors(mangled, [junk, anchor])


def test_it_needs_no_compiler_or_decoder():
    code = "import sys, coverid_core.fingerprint.anchor; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "scipy", "av"} & set(loaded)
