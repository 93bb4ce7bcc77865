"""A recording with many copies, and a song with many versions, cost a few comparisons a track."""

import numpy as np
import pytest

from coverid_core.library.catalogue import Catalogue
from coverid_core.library.corrections import correct
from coverid_core.library.engine import Scope
from coverid_core.library.options import open_collection
from coverid_core.model.summarise import summarise
from coverid_core.search import collection as collection_module
from coverid_core.search.budget import budget_for
from coverid_core.search.candidates import Candidates, Query, Shortlist
from coverid_core.search.finalists import Finalists
from coverid_core.sets.corrections import IGNORE
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from tests.chroma_songs import chord_song

SIZE = 40
FEW = 8 * SIZE
"""All the pairs would be 780."""


@pytest.fixture
def cache(tmp_path):
    with Cache(tmp_path / "cache.db") as cache:
        yield cache


@pytest.fixture
def library(cache):
    return open_collection(cache, "test", Settings(threads=1))


def put(cache, features, key):
    """The key is spelt backwards, so that tracks are not matched in the order of their ids."""
    return cache.put_track(key[::-1].encode(), features, summarise(features))


def versions(cache, count, song=0):
    return [put(cache, chord_song(song, n), f"version {song} {n}") for n in range(1, count + 1)]


def copies(cache, count):
    original = chord_song(0)
    return [put(cache, original, f"copy {n}") for n in range(count)]


def test_versions_meet_a_few_and_make_one_sure_set(cache, library, monkeypatch):
    monkeypatch.setattr(collection_module, "BATCH_TRACKS", 20)
    tracks = versions(cache, SIZE)
    library.add(tracks)
    assert library.method.pairs_refined < FEW
    library.add(tracks, dict.fromkeys(tracks, ("title:one",)))
    assert library.method.pairs_refined < 2 * FEW
    grouping = library.group()
    assert grouping.sets == (tuple(tracks),)
    assert min(grouping.confidence.values()) > 0.99


def test_copies_meet_a_few_and_count_as_one_recording(cache, library):
    tracks = copies(cache, SIZE)
    library.add(tracks, dict.fromkeys(tracks, ("title:one",)))
    assert library.method.pairs_refined < FEW
    assert library.group().duplicates == (tuple(tracks),)
    assert library.scores.later_copies() == set(tracks[1:])


def test_a_cover_stays_linked_when_the_copies_that_it_met_are_removed(cache, library):
    tracks = copies(cache, 14)
    library.add(tracks)
    [cover] = versions(cache, 1)
    library.add([cover])
    met = {link.a for link in library.scores.links_of([cover])}
    keeper = max(set(tracks) - met)
    library.remove(set(tracks) - {keeper})
    assert library.group().sets == ((keeper, cover),)


def test_a_set_stays_whole_when_its_best_linked_versions_are_removed(cache, library):
    tracks = versions(cache, 30)
    library.add(tracks)
    by_links = sorted(tracks, key=lambda track: len(library.scores.links_of([track])))
    library.remove(by_links[12:])
    grouping = library.group()
    assert grouping.sets == (tuple(sorted(by_links[:12])),)
    assert min(grouping.confidence.values()) > 0.99


def test_a_copy_of_one_version_among_many_is_found_and_a_lookup_meets_all(cache, library):
    tracks = versions(cache, 16)
    library.add(tracks)
    copy = put(cache, chord_song(0, 5), "again")
    assert {link.b for link in library.probe(copy)} == set(tracks)
    library.add([copy])
    assert library.group().duplicates == ((tracks[4], copy),)


@pytest.mark.parametrize("edits", [30, 100])
def test_a_likely_copy_is_compared_before_edits_that_align_better(edits, monkeypatch):
    rows = np.arange(edits)
    motifs = np.full(edits, 0.7, np.float32)
    motifs[[0, -1]] = 0.99, 0.98
    monkeypatch.setattr(Shortlist, "evidence", np.linspace(30, 20, edits))
    library = Candidates(rows, np.zeros((edits, 1), np.int8))
    library.hub_adjustments[:] = 0
    query, shortlist = Query(edits, library.vectors[0], edits), Shortlist(rows, {"motifs": motifs})
    first = Finalists(query, shortlist, library, budget_for(10_000, 1)).next_places()
    assert first == [0, edits - 1, *range(1, 7)]


@pytest.fixture
def catalogue(tmp_path):
    with Catalogue(str(tmp_path / "catalogue.db"), None, Settings(threads=1)) as catalogue:
        yield catalogue


def copy_files(folder, numbers):
    """Chroma files of one recording, which differ only in their level."""
    paths = [str(folder / f"{n}.npy") for n in numbers]
    for n, path in zip(numbers, paths, strict=True):
        np.save(path, chord_song(0).chroma[:, 0] * (1 + n / 100))
    return paths


def best_linked_first(catalogue):
    tracks, scores = catalogue.paths(), catalogue.collection.scores
    return sorted(tracks, key=lambda path: -len(scores.links_of([tracks[path]])))


def copy_counts(catalogue):
    return [len(group) for group in catalogue.survey().grouping.duplicates]


def test_copies_stay_together_when_those_that_they_met_are_ignored(catalogue, tmp_path):
    catalogue.add(copy_files(tmp_path, range(20)))
    paths = best_linked_first(catalogue)
    for path in paths[:8]:
        correct(catalogue, IGNORE, [(path, path)])
    assert copy_counts(catalogue) == [12]
    catalogue.add(copy_files(tmp_path, [20]))
    assert copy_counts(catalogue) == [13]


def test_copies_stay_together_while_those_that_they_met_are_decoded_again(
    catalogue, tmp_path, monkeypatch
):
    catalogue.add(copy_files(tmp_path, range(20)))
    paths = best_linked_first(catalogue)
    # In a large library, they would not meet all the others again.
    monkeypatch.setattr(collection_module.Collection, "add", lambda *_: set())
    catalogue.note_files(paths[:8], force=True)
    catalogue.work(Scope.EVERYTHING, force=paths[:8])
    assert copy_counts(catalogue) == [12]
