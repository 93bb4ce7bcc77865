from collections import Counter

import numpy as np
import pytest

from coverid_core.model.manifest import PHRASE_OFFSET_FRAMES
from coverid_core.store.basis import Basis
from coverid_core.store.cache import Cache
from coverid_core.types import no_progress
from coverid_core.words import index
from coverid_core.words.frames import NO_FRAMES
from coverid_core.words.stored_index import StoredIndex
from tests.words.stand_ins import sung


@pytest.mark.parametrize("seed", range(3))
def test_votes_are_those_of_a_plain_count(seed):
    ids = np.random.default_rng(seed).integers(-1, 30 * 400, (90, 4))
    hits = [(id_ // 400, id_ % 400 - row) for (row, _), id_ in np.ndenumerate(ids) if id_ >= 0]
    votes = Counter()
    for track, first in hits:
        agree = sum(t == track and 0 <= at - first < PHRASE_OFFSET_FRAMES for t, at in hits)
        votes[track] = max(votes[track], agree)
    ranked = index._by_votes(ids)
    assert set(ranked) == {track for track in votes if votes[track] >= 3}
    assert [votes[track] for track in ranked] == sorted(map(votes.get, ranked), reverse=True)


@pytest.fixture
def opened(tmp_path):
    """Opens the stored index, and lists the tracks whose frames it reads."""
    with Cache(str(tmp_path / "cache.db")) as cache:

        def open_index(version="1"):
            def frames_of(track):
                read.append(track)
                return sung(track, frames=385) if track else NO_FRAMES

            read = []
            return StoredIndex(str(tmp_path / "index"), Basis(cache, ""), version, frames_of), read

        yield open_index


def first_for(phrases, track):
    return phrases.ranked(sung(track, 1, tempo=1.1))[0]


def test_it_grows_one_by_one_from_exact_to_compressed(opened):
    stored, _ = opened()
    assert stored.holding({0}, no_progress).ranked(sung(1)) == []
    for size in (*range(2, 170), 700):
        phrases = stored.holding(set(range(size)), no_progress)
        if size % 50 in (0, 19):
            assert (first_for(phrases, 1), first_for(phrases, size - 1)) == (1, size - 1)
    assert not phrases.ranked(NO_FRAMES)
    assert phrases._index.sa_code_size() < 20


def test_the_file_is_read_unless_it_is_damaged_or_outdated(opened, tmp_path):
    opened()[0].holding(set(range(300)), no_progress)
    stored, read = opened()
    assert first_for(stored.holding(set(range(301)), no_progress), 7) == 7
    assert read == [300]
    for version, content in (("2", None), ("2", b"IxPT")):
        if content:
            (tmp_path / "index").write_bytes(content)
        stored, read = opened(version)
        assert first_for(stored.holding(set(range(300)), no_progress), 7) == 7
        assert len(set(read)) == 300
