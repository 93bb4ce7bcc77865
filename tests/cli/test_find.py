import json
import os
import re
import shutil
from pathlib import Path

import pytest

from coverid_core.terminal import printable
from tests import windows
from tests.reports.samples import HOSTILE_NAME


def titles(result):
    return sorted([track["title"] for track in found["tracks"]] for found in result["sets"])


def page_data(path):
    return json.loads(re.search('type="application/json">(.*?)</script>', path.read_text())[1])


def test_the_covers_and_duplicates_of_the_demo_are_found(coverid, demo_library, song, monkeypatch):
    monkeypatch.chdir(demo_library)
    result = coverid("find", ".", "--json").json
    assert titles(result) == [
        ["Northbound"] * 2,
        ["Paper Lanterns"] * 4,
        ["Salt and Cedar"] * 2,
        ["Tin Roof Rain"] * 2,
    ]
    assert result["duplicates"] == [
        [str(song("First Light", title)), str(song("Greatest Hits", title))]
        for title in ("Paper Lanterns", "Slow Comet")
    ]
    first, copy, *covers = max(result["sets"], key=lambda found: len(found["tracks"]))["tracks"]
    assert (first["year"], first["original"]) == (1968, True)
    assert first["recording"] == copy["recording"] not in [cover["recording"] for cover in covers]
    assert all(0.8 <= cover["confidence"] <= 1 for cover in covers)
    assert coverid("find", demo_library, "--json").json == result | {"analysed": 0, "cached": 15}


def test_text_playlist_and_page_tell_the_same_story(coverid, demo_library, tmp_path):
    page, playlist = tmp_path / "covers.html", tmp_path / "covers.m3u"
    outcome = coverid("find", demo_library, "--html", page, "--m3u", playlist)
    assert "Paper Lanterns (3 versions)" in outcome.out
    assert "15 files" in outcome.err
    assert sum(map(os.path.isfile, playlist.read_text().splitlines())) == 9
    lanterns = max(page_data(page)["groups"]["sets"], key=lambda found: len(found["versions"]))
    for version in lanterns["versions"]:
        assert re.fullmatch("[A-G].? (major|minor)", version["key"])
        assert 40 < version["tempo"] < 250
    pitch = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11, "#": 1, "b": -1}
    tonics = [sum(map(pitch.get, version["key"].split()[0])) for version in lanterns["versions"]]
    assert [(tonic - tonics[0]) % 12 for tonic in tonics] == [0, 3, 10]
    slower, faster = lanterns["matches"]
    assert re.fullmatch(r"3 semitones higher, 1\d% slower", slower["change"])
    assert re.fullmatch(r"2 semitones lower, 1\d% faster", faster["change"])
    path = slower["picture"]["path"]
    assert path[-1][0] - path[0][0] > 20
    assert page_data(page)["importCommand"] == "coverid import FILE"


def test_the_result_follows_files_as_they_come_and_go(coverid, song, tmp_path):
    def find():
        return coverid("find", tmp_path, "--json").json

    shutil.copy(song("First Light", "Paper Lanterns"), tmp_path / "a.flac")
    assert find()["sets"] == []
    shutil.copy(song("Dial Tone", "Paper Lanterns"), tmp_path / "b.mp3")
    assert titles(find()) == [["Paper Lanterns"] * 2]
    shutil.copy(song("Night Shift", "Winter Arcade"), tmp_path / "b.mp3")
    assert find()["sets"] == []


def test_a_copy_is_a_duplicate_but_a_link_is_not(coverid, song, tmp_path):
    first = Path(shutil.copy(song("Night Shift", "Winter Arcade"), tmp_path / "a.mp3"))
    os.link(first, tmp_path / "hard.mp3")
    (tmp_path / "soft.mp3").symlink_to(first)
    (tmp_path / "loop").symlink_to(tmp_path)
    assert coverid("find", tmp_path, first, "--json").json["duplicates"] == []
    copy = shutil.copy(first, tmp_path / (HOSTILE_NAME + ".mp3"))
    result = coverid("find", tmp_path, "--json").json
    assert (result["sets"], result["duplicates"]) == ([], [[str(first), str(copy)]])
    assert printable(copy) in coverid("find", tmp_path, "--html", tmp_path / "page.html").out


def test_a_bad_file_stops_nothing_unless_it_is_the_only_one(coverid, song, tmp_path):
    (tmp_path / "broken.mp3").write_text("not audio")
    alone = coverid("find", tmp_path, "--json")
    assert alone.status == 1
    assert json.loads(alone.out)["skipped"][0]["path"] == str(tmp_path / "broken.mp3")
    among = coverid("find", tmp_path, song("Night Shift", "Winter Arcade"))
    assert (among.status, among.out) == (0, "No covers or duplicates found.\n")
    assert f"coverid: skipped {tmp_path}/broken.mp3: " in among.err


@pytest.mark.parametrize(("name", "reason"), [("", "no audio"), ("typo", "No such file")])
def test_nothing_to_search_is_a_failure(coverid, tmp_path, name, reason):
    outcome = coverid("find", tmp_path / name)
    assert (outcome.status, outcome.out) == (1, "")
    assert reason in outcome.err


def test_the_default_cache_is_in_the_users_folder(coverid, song, home):
    result = coverid("find", song("Night Shift", "Winter Arcade"), "--json", cache=None).json
    assert (result["analysed"], result["cached"]) == (1, 0)
    assert list(home.rglob("coverid.db"))


def test_long_paths_are_searched_on_a_simulated_windows(coverid, song, tmp_path):
    folder = tmp_path / "music" / windows.LONG_NAMES
    folder.mkdir(parents=True)
    paths = [shutil.copy(song(album, "Rain"), folder) for album in ("Night Shift", "Borrowed*")]
    with windows.path_limit(tmp_path):
        found = coverid("find", tmp_path / "music", "--tags", "--json", "--threads", "1").json
    [tracks] = [each["tracks"] for each in found["sets"]]
    assert sorted(track["path"] for track in tracks) == paths
    assert all("title" in track["why"] for track in tracks)


def test_a_file_that_is_cut_short_is_named_once(coverid, song, tmp_path):
    whole, cut = song("First Light", "Paper Lanterns"), tmp_path / "cut.flac"
    cut.write_bytes(whole.read_bytes()[: whole.stat().st_size // 2])
    first, again = (coverid("find", whole, cut, cache=tmp_path / "cache.db").err for _ in range(2))
    assert [line for line in first.splitlines() if "cut short" in line] == [
        f"coverid: {cut} is cut short or damaged: only a part of it is used"
    ]
    assert "cut short" not in again
