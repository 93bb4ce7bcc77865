"""Plain folders have lasting ids, corrections and lookup."""

import shutil
import subprocess
import sys

import pytest

from coverid_core.folders.library import default_user_path


@pytest.fixture
def music(song, tmp_path):
    """Two versions of a song, two of another, and a stranger."""
    folder = tmp_path / "music"
    folder.mkdir()
    sources = {
        "rain1": song("Borrowed Coats", "Tin Roof Rain"),
        "rain2": song("Night Shift", "Tin Roof Rain"),
        "lanterns1": song("First Light", "Paper Lanterns"),
        "lanterns2": song("Borrowed Coats", "Paper Lanterns"),
        "comet": song("First Light", "Slow Comet"),
    }
    return {n: str(shutil.copy(p, folder / f"{n}{p.suffix}")) for n, p in sources.items()}


@pytest.fixture
def sets(coverid, music, tmp_path):
    def find():
        name = {path: name for name, path in music.items()}
        found = coverid("find", tmp_path / "music", "--json").json["sets"]
        return {each["id"]: sorted(name[t["path"]] for t in each["tracks"]) for each in found}

    return find


def test_ids_outlast_other_sets_and_the_cache(coverid, music, sets, tmp_path):
    assert sets() == {1: ["lanterns1", "lanterns2"], 2: ["rain1", "rain2"]}
    shutil.move(music["lanterns1"], tmp_path)
    assert sets() == {2: ["rain1", "rain2"]}
    again = coverid("find", tmp_path / "music", "--json", cache=tmp_path / "new.db").json
    assert [each["id"] for each in again["sets"]] == [2]


def test_corrections_hold_until_they_are_undone(coverid, music, sets):
    before = sets()
    assert coverid("unlink", music["rain1"], music["rain2"]).out.startswith("Correction 1: unlink")
    coverid("link", music["comet"], music["lanterns1"])
    assert sets() == {1: ["comet", "lanterns1", "lanterns2"]}
    listed = coverid("corrections", "--json").json
    assert [t["path"] for t in listed[0]["tracks"]] == [music["rain1"], music["rain2"]]
    assert coverid("undo", "--json").json == {"added": [], "dropped": [2]}
    coverid("undo", 1)
    assert sets() == before


def test_an_export_carries_them_to_another_user_file(coverid, music, sets, tmp_path):
    coverid("original", music["rain2"])
    coverid("export", tmp_path / "saved.csv")
    other = ("--user-data", tmp_path / "other.db")
    assert coverid("import", tmp_path / "saved.csv", *other).out == "Imported 1 new correction.\n"
    tracks = coverid("find", tmp_path / "music", "--json", *other).json["sets"][1]["tracks"]
    assert [t["path"] for t in tracks if t["original"]] == [music["rain2"]]


def test_lookup_finds_the_versions_of_an_outside_file(coverid, music, tmp_path):
    outside = shutil.move(music["rain1"], tmp_path)
    found = coverid("lookup", outside, tmp_path / "music", "--json").json
    assert [(m["path"], m["verdict"]) for m in found["matches"]] == [(music["rain2"], "version")]


def test_lookup_of_a_file_of_the_library_does_not_deny_having_it(coverid, music, tmp_path):
    found = coverid("lookup", music["comet"], tmp_path / "music", "--json").json
    assert found["summary"] == "you have no other copy of this recording"


def test_without_a_home_a_search_works_and_a_correction_is_refused(coverid, music, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", music["comet"])  # a file, so no folder can be made there
    assert default_user_path().startswith(music["comet"])
    assert len(coverid("find", music["rain1"], music["rain2"], "--json").json["sets"]) == 1
    refused = coverid("link", music["rain1"], music["comet"])
    assert refused.status == 1 and "--user-data" in refused.err


def test_a_default_scan_never_imports_the_published_measures(music, shared_cache):
    command = ["-X", "importtime", "-m", "coverid_core", "find", music["rain1"], music["rain2"]]
    run = subprocess.run(
        [sys.executable, *command, "--cache", shared_cache], capture_output=True, text=True
    )
    assert "coverid_core.search.cascade" in run.stderr
    assert "coverid_core.published" not in run.stderr


def test_the_kinds_about_recordings_and_ignoring(coverid, music, sets):
    coverid("link", "--same-recording", music["rain1"], music["rain2"])
    assert list(sets().values()) == [["lanterns1", "lanterns2"]]
    replaced = coverid("link", "--different-recording", music["rain1"], music["rain2"])
    assert replaced.out.startswith("Took back correction 1: same-recording")
    coverid("ignore", music["lanterns1"])
    assert list(sets().values()) == [["rain1", "rain2"]]
    coverid("ignore", "--undo", music["lanterns1"])
    assert len(sets()) == 2
    assert "none of those" in coverid("ignore", "--undo", music["lanterns1"]).err


def test_a_typed_file_names_tracks_by_their_paths(coverid, music, sets, tmp_path):
    typed = tmp_path / "mine.csv"
    rows = f"Correction; Track A; Track B\nunlink; music\\rain1.mp3; {music['rain2']}\n"
    typed.write_text(rows + "ignore;music/nothing.mp3\n")
    assert "row 3: 'music/nothing.mp3' is neither an id" in coverid("import", typed).err
    shutil.copy(music["comet"], tmp_path / "Comète.flac")
    typed.write_text(rows + "Different recording;Comète.flac;music/lanterns1.flac\n", "cp1252")
    assert coverid("import", typed).out == "Imported 2 new corrections.\n"
    assert list(sets().values()) == [["comet", "lanterns1", "lanterns2"]]


@pytest.mark.parametrize("by_import", [False, True])
def test_ignoring_one_copy_does_not_ignore_another(coverid, music, sets, song, tmp_path, by_import):
    spare = shutil.copy(song("Greatest Hits", "Paper Lanterns"), tmp_path / "spare.mp3")
    assert len(coverid("find", tmp_path / "music", spare, "--json").json["duplicates"]) == 1
    (tmp_path / "typed.csv").write_text("correction,track_a\nignore,spare.mp3\n")
    made = coverid("import", tmp_path / "typed.csv") if by_import else coverid("ignore", spare)
    assert made.status == 0
    assert sets()[1] == ["lanterns1", "lanterns2"]
    coverid("undo")
    assert len(coverid("find", tmp_path / "music", spare, "--json").json["duplicates"]) == 1


def test_recordings_count_from_one_even_if_a_correction_comes_first(coverid, music):
    coverid("link", music["rain1"], music["comet"])
    [found] = coverid("find", music["rain1"], music["comet"], "--json").json["sets"]
    assert {track["recording"] for track in found["tracks"]} == {1, 2}
