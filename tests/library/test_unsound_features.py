"""Features that cover only part of a file, or come from another recipe, never mislead."""

import shutil
import sqlite3
from contextlib import closing

import coverid_core
from coverid_core.library import Catalogue
from coverid_core.library.lookup import matches_of_file
from tests.release.library import FIXTURES

SETTINGS = coverid_core.Settings(threads=1)
MUSIC = FIXTURES / "music"


def test_a_file_with_sound_that_cannot_be_decoded_is_no_copy_of_the_rest(tmp_path):
    song = (MUSIC / "Annie.opus").read_bytes()
    (tmp_path / "song.opus").write_bytes(song)
    (tmp_path / "more.opus").write_bytes(song + song.replace(b"OpusHead", b"NewCodec"))
    report = coverid_core.find(tmp_path, settings=SETTINGS)
    assert (report.duplicates, [len(each.recordings) for each in report.sets]) == ((), [2])


def test_a_new_track_is_never_scored_against_features_of_another_recipe(tmp_path):
    ann, bob = (str(shutil.copy(MUSIC / name, tmp_path)) for name in ("Ann.mp3", "Bob.mp3"))
    files = str(tmp_path / "cache.db"), str(tmp_path / "user.db")
    with Catalogue(*files, SETTINGS) as catalogue:
        recording = catalogue.add([ann]).placements[ann].recording
    with closing(sqlite3.connect(files[0])) as cache:
        cache.executescript(
            "UPDATE tracks SET recipe = 'older'; UPDATE files SET stamp = stamp || 'older'"
        )
    with Catalogue(*files, SETTINGS) as catalogue:
        assert matches_of_file(catalogue, bob) == []
        assert catalogue.add([bob]).placements[bob].cover_set is None
        places = catalogue.rescan([ann, bob]).placements
    assert places[ann].recording == recording
    assert places[ann].cover_set == places[bob].cover_set == 1
