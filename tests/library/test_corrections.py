import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverid_core.analysis import known_files as analysis_module
from coverid_core.errors import CorrectionError
from coverid_core.library import export_corrections
from coverid_core.library.corrections import (
    change_corrections,
    correct_all,
    corrections_with_paths,
    undo_correction,
)
from coverid_core.library.lookup import matches_of_file
from coverid_core.sets.corrections import CorrectedTrack, Correction
from coverid_core.store import cache
from coverid_core.store.corrections_csv import (
    format_corrections,
    read_corrections,
)
from coverid_core.store.user_file import UserFile


@pytest.fixture
def corrected(library):
    library.scan("a1 a2 b1 b2 x y")
    library.correct("unlink", "a1 a2")
    library.correct("link", "x y")
    library.correct("original", "b2")
    assert (library.sets(), library.originals()) == (["b1 b2", "x y"], ["b2"])
    return library


def test_corrections_outlast_a_lost_cache_and_a_new_recipe(corrected, monkeypatch):
    ids = corrected.ids()
    corrected.lose_cache()
    for module in (analysis_module, cache):
        monkeypatch.setattr(module, "RECIPE", "next")
    assert corrected.scan("y x b2 b1 a2 a1").analysis.analysed == 6
    assert (corrected.ids(), corrected.originals()) == (ids, ["b2"])


@pytest.mark.parametrize("copy_first", [True, False])
def test_corrections_follow_a_re_encode_one_track_at_a_time(corrected, copy_first):
    ids = corrected.ids()
    for name in ids:
        steps = [(corrected.add, f"{name}_copy"), (corrected.remove, name)]
        for step, names in steps if copy_first else reversed(steps):
            step(names)
    assert corrected.ids() == {f"{name}_copy": value for name, value in ids.items()}
    assert corrected.originals() == ["b2_copy"]


def test_corrections_apply_to_later_duplicates_and_through_a_third_track(corrected):
    for name in ("a1_copy", "a2_copy", "x_copy", "b2_copy", "a3"):
        corrected.add(name)
    with_third, *others = corrected.sets()
    assert with_third in ("a1 a1_copy a3", "a2 a2_copy a3")
    assert others == ["b1 b2 b2_copy", "x x_copy y"]
    assert corrected.originals() == ["b2", "b2_copy"]


def test_supposed_duplicates_can_be_told_apart_and_rejoined(library):
    library.scan("x x_copy")
    recording = library.fields["x"].recording
    library.correct("unlink", "x x_copy")
    assert (library.duplicates(), library.sets()) == ([], [])
    library.act(undo_correction)
    assert library.fields["x"].recording == library.fields["x_copy"].recording == recording


def test_a_correction_waits_for_a_track_that_is_absent(corrected):
    corrected.remove("y")
    assert corrected.sets() == ["b1 b2"]
    with corrected.open() as catalogue:
        assert corrections_with_paths(catalogue)[1][1] == (corrected.songs["x"], None)
    corrected.add("y")
    assert corrected.sets() == ["b1 b2", "x y"]


def test_the_latest_original_counts_until_it_is_undone(corrected):
    corrected.correct("original", "b1")
    assert corrected.originals() == ["b1"]
    corrected.act(undo_correction)
    assert corrected.originals() == ["b2"]


def test_undo_by_number_and_a_change_of_mind(corrected):
    assert [str(c) for c in corrected.act(undo_correction, 1).dropped] == ["unlink 'a1' and 'a2'"]
    assert not corrected.correct("link", "y x").added
    assert [c.number for c in corrected.correct("unlink", "y x").dropped] == [2]
    assert corrected.sets() == ["a1 a2", "b1 b2"]
    with pytest.raises(CorrectionError, match="there is no correction 1"):
        corrected.act(undo_correction, 1)


def test_a_contradiction_or_an_unscanned_track_is_refused(corrected):
    corrected.correct("link", "a1 x")
    before = corrected.corrections()
    with pytest.raises(CorrectionError, match=r"contradicts corrections 1 .*, 2 .*, 4 "):
        corrected.correct("link", "y a2")
    with pytest.raises(CorrectionError, match="'a3': it has not been scanned"):
        corrected.correct("link", "a1 a3")
    assert corrected.corrections() == before


def test_a_contradiction_that_arises_later_is_reported(library):
    library.scan("x x_copy y")
    library.correct("unlink", "x x_copy")
    library.correct("link", "x y")
    library.correct("unlink", "x_copy y")
    outcome = library.act(undo_correction, 1)
    assert [str(link) for link in outcome.contradictions] == ["link 'x' and 'y'"]
    assert (library.duplicates(), library.sets()) == (["x x_copy"], [])


def test_lookup_of_a_copy_obeys_the_corrections(corrected):
    with corrected.open() as catalogue:
        for copy, found in (("a1_copy", "a1"), ("x_copy", "x y")):
            links = matches_of_file(catalogue, corrected.songs[copy])
            assert [path for path, _ in links] == corrected.paths(found)


@pytest.fixture
def exported(corrected, tmp_path):
    path = tmp_path / "corrections.csv"
    path.write_bytes(export_corrections(UserFile(str(corrected.user_path))))
    return path


@pytest.mark.parametrize("scan_first", [True, False])
def test_an_export_carries_over_to_a_library_of_other_files(exported, new_library, scan_first):
    other, names = new_library(), "a1 a2_copy b1 b2_copy x_copy y_copy"
    if scan_first:
        other.scan(names)
    assert len(other.import_file(exported).added) == 3
    if not scan_first:
        other.scan(names)
    assert (other.sets(), other.originals()) == (["b1 b2_copy", "x_copy y_copy"], ["b2_copy"])
    assert not other.import_file(exported).added


def rows_of(path):
    return list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))


def save(path, rows, encoding="utf-8", **dialect):
    with open(path, "w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)


@pytest.mark.parametrize(("encoding", "delimiter"), [("utf-16", "\t"), ("cp1252", ";")])
def test_an_export_saved_by_a_spreadsheet_reads_the_same(tmp_path, encoding, delimiter):
    original = Correction(
        "link", (CorrectedTrack(b"k", b"", "=Björk; 'x'"), CorrectedTrack(b"l", b"anchor", "B"))
    )
    path = tmp_path / "corrections.csv"
    path.write_bytes(format_corrections([original]))
    header, row = rows_of(path)
    assert row[1] == "'=Björk; 'x'"
    row[0], row[3] = " Link", row[3].upper()
    rows = [["My corrections"], ["note", *header[::-1]], [], ["mine", *row[::-1]]]
    save(path, rows, encoding, delimiter=delimiter)
    assert {number: row[:2] for number, row in read_corrections(str(path)).items()} == {
        4: (original.kind, original.sides)
    }


@given(st.binary(min_size=1, max_size=32), st.binary(max_size=64), st.text())
def test_any_name_leaves_the_audio_intact_and_is_no_formula(tmp_path_factory, key, anchor, name):
    path = tmp_path_factory.getbasetemp() / "any name.csv"
    path.write_bytes(
        format_corrections([Correction("original", (CorrectedTrack(key, anchor, name),))])
    )
    [side] = read_corrections(str(path))[2].sides
    assert (side.audio_key, side.anchor) == (key, anchor)
    assert not rows_of(path)[1][1].startswith(("=", "+", "-", "@", "\t", "\r"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda row: ["lnik", *row[1:]], "correction must be one of link, unlink, "),
        (lambda row: [*row[:4], row[4][:255]], "audio_b is not as it was exported"),
        (lambda row: [*row[:2], "", row[3], ""], "track_b needs an id or a path"),
        (lambda row: ["original", *row[1:]], "original is about one track"),
        (lambda row: ["link", *row[1:]], "cannot link 'a1' and 'a2': it contradicts unlink"),
    ],
)
def test_one_wrong_row_is_named_and_nothing_is_imported(exported, new_library, change, message):
    rows = rows_of(exported)
    save(exported, [*rows, change(rows[1])])
    other = new_library()
    with pytest.raises(CorrectionError, match=f"row 5: {message}"):
        other.import_file(exported)
    assert other.corrections() == []


def test_two_versions_can_be_called_one_recording_and_two_copies_two(library):
    library.scan("a1 a2 a3 x x_copy")
    library.correct("same-recording", "a1 a2")
    library.correct("different-recording", "x x_copy")
    for _ in ("as regrouped", "as scanned"):
        assert (library.duplicates(), library.sets()) == (["a1 a2"], ["a1 a2 a3", "x x_copy"])
        library.scan("a1 a2 a3 x x_copy")
    library.act(undo_correction)
    library.act(undo_correction)
    assert (library.duplicates(), library.sets()) == (["x x_copy"], ["a1 a2 a3"])


def test_an_ignored_track_is_in_no_result_and_its_copy_stays(library, songs):
    library.scan("a1 a1_copy a2 b1 b2")
    library.correct("link", "a1 b1")
    library.correct("ignore", "a1")
    library.correct("ignore", "b2")
    assert (library.duplicates(), library.sets()) == ([], ["a1_copy a2"])
    with library.open() as catalogue:
        assert [path for path, _ in matches_of_file(catalogue, songs["b2_copy"])] == [songs["b1"]]
    library.act(undo_correction, 2)
    assert library.sets() == ["a1 a1_copy a2 b1"]


def test_several_corrections_are_made_and_reverted_as_one(library, songs):
    library.scan("a1 x y")
    library.correct("link", "x y")
    library.correct("link", "y a1")
    before = library.corrections()
    sides = {name: (songs[name], name) for name in ("a1", "x", "y")}
    # Alone, the first would contradict the two links.
    take_out = [("unlink", [sides["x"], sides[other]]) for other in ("a1", "y")]
    with pytest.raises(CorrectionError, match="very same audio"):
        library.act(correct_all, [*take_out, ("link", [sides["x"], sides["x"]])])
    assert library.corrections() == before
    outcome = library.act(correct_all, take_out)
    assert library.sets() == ["a1 y"]
    library.act(change_corrections, outcome.dropped, outcome.added)
    assert (library.corrections(), library.sets()) == (before, ["a1 x y"])
