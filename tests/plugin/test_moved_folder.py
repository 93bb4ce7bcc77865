"""The music, and perhaps the library with it, turns up at another path."""

import json
import os
import shutil

import pytest

from coverid_core.analysis import files as analysis
from tests.plugin.harness import Beets
from tests.release.library import FIXTURES, released_library
from tests.release.surface import coverid


@pytest.fixture
def beet(tmp_path):
    beet = released_library(tmp_path / "beets")
    beet("coverid", "scan")
    return beet


@pytest.fixture
def opened(beet, monkeypatch):
    """The names of the files that are read from now on."""
    names, identify = [], analysis.identify
    monkeypatch.setattr(
        analysis, "identify", lambda job: names.append(os.path.basename(job.path)) or identify(job)
    )
    return names


def move_the_music(beet, place):
    beet.music = beet.music.rename(place)
    beet.configure(directory=str(place))
    return beet


def move_everything(beet, place):
    return Beets(beet.folder.rename(place))


def move_all_but_the_cache(beet, place):
    cache = str(beet.cache.rename(place.with_name("cache.db")))
    beet.configure(coverid={"database": cache})
    beet("coverid", "scan")
    return Beets(beet.folder.rename(place), coverid={"database": cache})


def mount_it_twice(beet, place):
    return beet.copy(place)


def versions_of_cy(beet):
    found = json.loads(beet("coverid", "lookup", "--json", FIXTURES / "music/Cy.mp3").out)
    return {match["path"] for match in found["matches"]}


@pytest.mark.parametrize(
    "move", [move_the_music, move_everything, move_all_but_the_cache, mount_it_twice]
)
def test_lookup_works_at_once_and_a_scan_reads_no_file(beet, tmp_path, opened, move):
    fields = beet.fields()
    beet = move(beet, tmp_path / "elsewhere")
    names = ("Ann.mp3", "Annie.opus", "Bob.mp3", "Cy.mp3")
    assert versions_of_cy(beet) == {str(beet.music / name) for name in names}
    opened.clear()
    beet("coverid", "scan")
    assert opened == []
    assert beet.fields() == fields


def test_a_copy_with_new_times_is_looked_up_at_once_and_checked_by_a_scan(beet, tmp_path, opened):
    shutil.copytree(beet.folder, tmp_path / "copy", copy_function=shutil.copyfile)
    copy = Beets(tmp_path / "copy")
    assert len(versions_of_cy(copy)) == 4
    assert set(opened) == {"Cy.mp3"}  # the file and its duplicate, whose sound is compared
    assert "0 analysed" in copy("coverid", "scan").out
    assert set(opened) == set(os.listdir(copy.music))


def test_find_decodes_no_file_of_a_folder_that_has_moved(beet, tmp_path):
    moved = beet.music.rename(tmp_path / "moved")
    found = json.loads(coverid("find", moved, "--json", "--threads", "1", "--cache", beet.cache))
    assert (found["cached"], found["analysed"]) == (8, 0)


def test_other_music_of_the_same_name_size_and_time_is_read(beet, tmp_path, opened):
    """As with two albums of ``01.wav``, unpacked from archives that keep whole seconds."""
    old, new = beet.music / "Dee.mp3", tmp_path / "other/Dee.mp3"
    new.parent.mkdir()
    shutil.copy2(beet.music / "Eve.mp3", new)
    assert (old.stat().st_size, old.stat().st_mtime) == (new.stat().st_size, new.stat().st_mtime)
    old.unlink()
    coverid("find", new.parent, "--threads", "1", "--cache", beet.cache)
    assert opened == ["Dee.mp3"]
