"""A scan of more files than one batch."""

import shutil
from pathlib import Path

import pytest

from coverid_core.library import reading
from coverid_core.library.engine import Scope
from coverid_core.model import manifest
from coverid_core.store.queue import READ
from coverid_core.types import WHOLE_SCAN
from tests.long_files import concert, song, write

ALL = "a1 a2 a3 b1 b2 x y a1_copy b1_copy"


def groups(outcome):
    names = {place.track: Path(path).stem for path, place in outcome.placements.items()}
    found = outcome.grouping.sets + outcome.grouping.duplicates
    return sorted(sorted(map(names.get, group)) for group in found)


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(reading, "FILES_BETWEEN_RESULTS", 3)
    monkeypatch.setattr(reading, "SMALL_BACKLOG", 1)


def scan(library, paths):
    """The outcome, and all that was said of the progress."""
    told = []
    with library.open() as catalogue:
        catalogue.progress._show = lambda *step: told.append(step)
        return catalogue.rescan(paths), told


def test_batches_end_with_the_same_sets_and_one_rising_progress(new_library, small_batches):
    library = new_library()
    at_once = new_library().add(ALL)
    library.cache_path.unlink()
    outcome, told = scan(library, library.paths(ALL))
    assert groups(outcome) == groups(at_once) != []
    assert outcome.analysis.analysed == 9
    assert [total for stage, done, total in told if stage == "Analysing" and not done] == [3, 3, 3]
    *whole, end = [(done, total) for stage, done, total in told if stage == WHOLE_SCAN]
    assert (whole, whole[-1], end) == (sorted(whole), (8, 9), (0, 0))


@pytest.fixture
def live(library, monkeypatch):
    monkeypatch.setattr(reading, "SEARCH_LONG_SECONDS", 100)
    monkeypatch.setattr(manifest, "SEARCH_LONG_SECONDS", 100)
    return str(
        write(
            library.cache_path.with_name("live.flac"), *concert(song(1, 3), song(2, 3), song(3, 3))
        )
    )


def test_a_concert_is_taken_in_with_the_last_batch(library, small_batches, live):
    library.cache_path.unlink()
    outcome, told = scan(library, [live, *library.paths(ALL)])
    assert live < min(library.paths(ALL))  # so it is read first
    matched = [total for stage, done, total in told if stage == "Matching" and done == total]
    assert (matched, len(outcome.placements[live].contains)) == ([2, 3, 3, 2], 3)


def test_a_concert_that_was_put_off_is_left_for_any_process(library, small_batches, live):
    def stop_at_matching(stage, done, total):
        if stage == "Matching":
            raise KeyboardInterrupt

    with library.open() as catalogue, pytest.raises(KeyboardInterrupt):
        catalogue.progress._show = stop_at_matching
        catalogue.rescan([live, *library.paths(ALL)])
    with library.open() as catalogue:
        assert len(catalogue.work(Scope.ARRIVALS, [live]).placements[live].contains) == 3


def test_a_mass_move_costs_no_scores(library, small_batches, tmp_path):
    before = library.scan(ALL)
    after, told = scan(library, [shutil.copy(path, tmp_path) for path in library.paths(ALL)])
    assert (groups(after), after.changed) == (groups(before), set())
    assert "Matching" not in {stage for stage, _, _ in told}


def test_an_import_goes_ahead_of_a_scan_and_namesakes_ahead_of_the_rest(library, small_batches):
    a1, a2, b1, x, y, new = library.paths("a1 a2 b1 x y b2")
    hints = {a1: ["artist:z"], a2: ["artist:z"], b1: ["title:t"], x: ["title:u"], y: ["title:t"]}
    with library.open() as scanning, library.open() as importing:
        scanning.holdings.put_hints(hints, {})
        scanning.note_files(hints)
        importing.note_files([new])
        assert [job.subject for job in scanning.queue.jobs(READ)] == [new, b1, y, a1, a2, x]
        assert len(scanning.work(Scope.EVERYTHING, None).placements) == 6
