import os
import random

import pytest

from coverid_core.errors import UnusableFileError
from coverid_core.library.engine import Scope
from coverid_core.library.lookup import matches_of_file

ALL = "a1 a1_copy a2 a3 b1 b2 x x_copy y"


def retag(catalogue, hints):
    catalogue.note_tags(dict.fromkeys(hints, "edited"), lambda paths: hints)
    return catalogue.work(Scope.EDITS, hints)


def move(catalogue, moves):
    catalogue.note_moves(moves)
    return catalogue.work(Scope.EDITS, moves.values())


def decode_again(catalogue, paths):
    catalogue.note_files(paths, force=True)
    return catalogue.work(Scope.ARRIVALS, None, force=paths)


def test_a_scan_places_every_track_and_a_second_changes_nothing(library):
    assert library.scan(ALL).changed == set(library.paths(ALL))
    assert library.sets() == ["a1 a1_copy a2 a3", "b1 b2"]
    assert library.duplicates() == ["a1 a1_copy", "x x_copy"]
    assert library.fields["a2"].confidence > 0.8
    assert library.fields["x"].confidence is None
    first = library.fields
    assert not library.scan(ALL).changed
    assert library.fields == first
    assert library.act("survey").placements == {library.songs[name]: first[name] for name in first}


@pytest.mark.parametrize("seed", range(3))
def test_after_any_single_additions_and_removals_a_scan_has_nothing_to_change(library, seed):
    chance = random.Random(seed)
    for name in chance.choices(ALL.split(), k=20):
        (library.remove if name in library.fields else library.add)(name)
    ids = library.ids()
    assert not library.scan(" ".join(ids)).changed
    assert library.ids() == ids


def test_an_addition_speaks_of_its_whole_set_and_says_what_changed(library):
    library.scan("a1 a2 b1 b2")
    outcome = library.add("a3")
    assert outcome.placements.keys() >= set(library.paths("a1 a2 a3"))
    assert outcome.changed == set(library.paths("a3"))
    assert library.remove("b2").changed == set(library.paths("b1"))
    assert library.sets() == ["a1 a2 a3"]


def test_after_an_upgrade_edits_change_nothing_and_a_scan_keeps_the_ids(library, monkeypatch):
    library.scan("a1 a2 b1 b2")
    ids = library.ids()
    monkeypatch.setattr("coverid_core.search.default_method.MATCHER_VERSION", "next")
    [edited] = library.paths("b1")
    assert not library.act(retag, {edited: ["title:new"]}).changed
    assert library.scan("a1 a2 b1 b2").analysis.analysed == 0
    assert library.ids() == ids


def test_ids_outlast_a_lost_cache_a_forced_scan_and_a_reimport(library):
    library.scan("b1 b2")
    library.scan("a1 a2 a1_copy b1 b2")
    ids = library.ids()
    library.cache_path.unlink()
    for name in ("a2", "b2"):
        library.add(name)
    assert library.scan("b2 b1 a1_copy a2 a1").analysis.analysed == 3
    assert library.ids() == ids
    assert library.act(decode_again, library.paths("b1")).analysis.analysed == 1
    assert library.ids() == ids
    library.remove("a1 a2 a1_copy")
    for name in ("a2", "a1_copy", "a1"):
        library.add(name)
    assert library.ids() == ids


def test_ids_outlast_a_re_encode_of_everything_without_the_cache(library):
    library.scan("b1 b2")
    library.scan("a1 a2 b1 b2")
    ids = library.ids()
    library.lose_cache()
    library.scan("a1_copy a2_copy b1_copy b2_copy")
    assert library.ids() == {f"{name}_copy": value for name, value in ids.items()}


def test_the_id_of_a_set_that_is_gone_is_not_given_to_another(library):
    library.scan("a1 a2")
    gone = library.fields["a1"].cover_set
    library.scan("b1 b2")
    assert library.fields["b1"].cover_set > gone


def test_two_libraries_give_out_different_recording_ids(new_library):
    first, second = new_library(), new_library()
    for library in (first, second):
        library.scan("x y")
    assert {*first.ids().values()}.isdisjoint(second.ids().values())


def test_identical_files_are_one_recording_which_stays_while_one_is_left(library, own_copy):
    twin = own_copy("a1")
    library.scan("a1 a2")
    library.act("add", [twin])
    assert library.fields[twin] == library.fields["a1"]
    library.remove("a1")
    assert library.sets() == [f"{twin} a2"]


def test_replaced_audio_leaves_its_set_and_an_unusable_file_has_no_place(library, own_copy):
    path = own_copy("a2", "song.flac")
    library.act("add", [path, *library.paths("a1 b1")])
    own_copy("b2", "song.flac")
    library.act("add", [path])
    assert library.sets() == [f"{path} b1"]
    with open(path, "wb") as file:
        file.write(b"not audio")
    outcome = library.act("add", [path])
    assert path in outcome.analysis.skipped
    assert path not in outcome.placements
    assert library.fields["b1"].cover_set is None


def test_a_file_out_of_reach_keeps_its_place_through_move_scan_and_prune(library, own_copy):
    old = own_copy("a2")
    new, everything = old + ".flac", [old + ".flac", library.songs["a1"]]
    before = library.act("add", [old, library.songs["a1"]]).placements[old]
    os.remove(old)

    assert library.act(move, {old: new}).placements[new] == before
    assert library.act("rescan", everything).placements[new] == before
    with library.open() as catalogue:
        dropped, outcome = catalogue.prune(everything)
        assert (dropped, outcome.placements[new]) == (len(library.songs) - 2, before)
        assert catalogue.analyse([own_copy("a2", os.path.basename(new))]).analysed == 0


def test_prune_keeps_a_track_that_moved_unseen_and_all_corrections(library, own_copy):
    old = own_copy("x")
    library.act("add", [old, *library.paths("a1 b1")])
    library.correct("link", "a1 b1")
    os.rename(old, old + ".flac")
    with library.open() as catalogue:
        catalogue.prune([old + ".flac"])
        assert catalogue.cache.track_count() == 1
        assert catalogue.analyse([old + ".flac"]).analysed == 0
    library.scan("a1 b1")
    assert library.sets() == ["a1 b1"]


def test_pretending_leaves_the_user_file_as_it_was(library):
    library.scan("x")
    before = library.user_path.read_bytes()
    with library.open() as catalogue:
        catalogue.pretend()
        assert len(catalogue.rescan(library.paths("x a1 a2")).grouping.sets) == 1
    assert library.user_path.read_bytes() == before
    assert library.scan("x a1 a2").changed == set(library.paths("a1 a2"))


def test_status_sorts_paths_into_analysed_pending_and_skipped(library, own_copy, tmp_path):
    changed, empty, absent = own_copy("y"), tmp_path / "empty.mp3", str(tmp_path / "absent.mp3")
    empty.touch()
    done, unmatched = library.paths("x a1")
    library.act("add", [done, changed, str(empty)])
    own_copy("b1", "y.flac")
    with library.open() as catalogue:
        status = catalogue.status([done, unmatched, changed, str(empty), absent])
        assert catalogue.paths().keys() == {done, changed}
        assert catalogue.skipped() == {str(empty): "the file is empty"}
    assert (status.analysed, status.pending) == ([done], [unmatched, changed])
    assert status.skipped.keys() == {str(empty), absent}


def test_lookup_finds_duplicates_then_versions_and_adds_nothing(library, own_copy, tmp_path):
    library.scan("a1 a2 b1 x")
    (tmp_path / "empty.mp3").touch()
    expected = list(zip(library.paths("a1 a2"), (True, False), strict=True))
    with library.open() as catalogue:
        for outsider in (library.songs["a1_copy"], own_copy("a1")):
            assert [
                (path, link.duplicate) for path, link in matches_of_file(catalogue, outsider)
            ] == expected
        assert matches_of_file(catalogue, library.songs["y"]) == []
        with pytest.raises(UnusableFileError, match="empty"):
            matches_of_file(catalogue, str(tmp_path / "empty.mp3"))
        assert len(catalogue.paths()) == 4


def test_a_track_has_the_hints_of_all_its_paths_and_they_change_without_a_read(library, own_copy):
    twin, path = own_copy("x"), library.songs["x"]
    library.act("add", [path, twin], hints={path: ["title:one"], twin: ["title:two"]})
    os.remove(twin)
    outcome = library.act("add", [path], hints={twin: ["title:three"]})
    assert not outcome.analysis.skipped
    with library.open() as catalogue:
        hints = catalogue.cache.rows("SELECT hint FROM hints ORDER BY hint")
    assert hints == [("title:one",), ("title:three",)]
