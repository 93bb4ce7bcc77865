import shutil
import signal
from collections import deque

import mediafile
import pytest

from beetsplug.coverid.session import Session
from beetsplug.coverid.sync import catch_up, listeners
from tests.plugin.conftest import SETS
from tests.plugin.harness import contents, file_tags, wait_until, write_song


def album_of(folder, *paths):
    folder.mkdir()
    for path in paths:
        file = mediafile.MediaFile(shutil.copy(path, folder))
        file.album = folder.name
        file.save()
    return folder


@pytest.mark.parametrize(("seconds", "word"), [(240, "longer"), (10, "shorter")])
def test_a_file_of_quite_another_length_is_not_announced_as_a_version(empty, songs, seconds, word):
    empty.add(songs["Ann"])
    empty.sql("UPDATE items SET length = ?", seconds)
    assert f"Bob shares music with the much {word} Ann" in empty.add(songs["Bob"]).out
    assert "Cy is a version of Bob" in empty.add(songs["Cy"]).out


@pytest.mark.parametrize("threaded", [True, False])
def test_singletons_are_matched_as_they_come_with_a_line_for_each_find(empty, songs, threaded):
    empty.configure(threaded=threaded)
    sources = contents(songs["Ann"].parent)
    finds = [line for line in empty.add(*songs.values()).lines if " is " in line]
    assert [line.split(" (")[0] for line in finds] == [
        "Annie - Tune by Annie is already in the library as Ann - Tune by Ann",
        "Bob - Tune by Bob is a version of Ann - Tune by Ann",
        "Cy - Tune by Cy is a version of Ann - Tune by Ann",
        "Eve - Tune by Eve is a version of Dee - Tune by Dee",
    ]
    assert empty.groups() == SETS
    assert file_tags(empty.item("Dee")["path"])["cover_kind"] == "cover"
    assert contents(songs["Ann"].parent) == sources
    assert "0 analysed" in empty("coverid", "scan").out


def between_singletons(monkeypatch, action):
    """Have `action` run once, when the first track of an import has been taken in."""
    actions = [action]

    def one_by_one(edits, session):
        catch_up.welcome(catch_up.Edits(unannounced=deque([edits.unannounced.popleft()])), session)
        while actions:
            actions.pop()()

    monkeypatch.setattr(listeners, "welcome", one_by_one)


def test_an_import_does_not_wait_for_the_analysis(empty, songs, monkeypatch):
    def until_all_is_copied():
        wait_until(lambda: len(contents(empty.music)) == len(songs), "beets waits", seconds=30)

    between_singletons(monkeypatch, until_all_is_copied)
    empty.add(*songs.values())
    assert empty.groups() == SETS


def test_what_ctrl_c_leaves_is_done_by_the_next_import(empty, songs, tmp_path):
    log, last = tmp_path / "log", songs["Flo"]
    process = empty.start("import", "-s", *(p for p in songs.values() if p != last), log=log)
    wait_until(lambda: len(contents(empty.music)) == len(songs) - 1, log.read_text)
    wait_until(empty.cache.exists, log.read_text)
    process.send_signal(signal.SIGINT)
    process.wait()
    assert "Traceback" not in log.read_text()
    assert all(item["path"].is_relative_to(empty.music) for item in empty.items())
    empty.add(last)
    assert empty.groups() == SETS


def run_elsewhere(beet, *arguments):
    log = beet.folder / "log"
    assert beet.start(*arguments, log=log).wait() == 0, log.read_text()


def test_an_import_meets_what_another_process_imports_meanwhile(empty, songs, monkeypatch):
    empty.configure(threaded=False)
    between_singletons(monkeypatch, lambda: run_elsewhere(empty, "import", "-s", songs["Dee"]))
    empty.add(songs["Flo"], songs["Eve"])
    assert empty.groups() == ["Dee Eve"]


@pytest.mark.parametrize("rebuilt", [False, True])
def test_an_import_moves_on_from_a_cache_that_is_deleted(empty, songs, monkeypatch, rebuilt):
    def delete():
        empty.cache.unlink()
        if rebuilt:
            for suffix in ("-wal", "-shm"):  # SQLite would refuse them, as they are in use
                empty.cache.with_name(empty.cache.name + suffix).unlink()
            run_elsewhere(empty, "coverid", "scan")

    empty.configure(threaded=False)
    between_singletons(monkeypatch, delete)
    empty.add(songs["Ann"], songs["Dee"], songs["Bob"], songs["Eve"])
    assert empty.groups() == ["Ann Bob", "Dee Eve"]
    assert "0 analysed" in empty("coverid", "scan").out


def test_albums_are_matched_within_and_between(empty, songs, tmp_path):
    first = album_of(tmp_path / "first", songs["Ann"], songs["Dee"], songs["Eve"])
    second = album_of(tmp_path / "second", songs["Bob"], songs["Flo"])
    assert empty("import", "-m", first, second).out.count("is a version of") == 2
    assert empty.groups() == ["Ann Bob", "Dee Eve"]


def test_auto_off_and_pretend_analyse_nothing(empty, songs):
    empty.add(songs["Dee"], options=["--pretend"])
    empty.configure(coverid={"auto": False})
    empty.add(songs["Dee"], songs["Eve"])
    assert [key for item in empty.items() for key in item if "cover" in key] == []
    assert not empty.cache.exists()


def test_a_reimport_keeps_the_ids_and_finds_no_copy_of_itself(beet):
    before = beet.fields()
    beet.configure(paths={"singleton": "moved/$artist"})
    result = beet("import", "-s", "-L", "artist::Dee|Eve|Flo")
    assert "already in the library" not in result.out
    assert beet.item("Dee")["path"].parent.name == "moved"
    assert beet.fields() == before


def test_a_track_that_replaces_its_duplicate_takes_its_place(beet, songs):
    before = beet.fields()
    beet.configure(import_={"duplicate_action": "remove"})
    assert "already in the library" not in beet.add(songs["Eve"]).out
    assert beet.fields() == before


def test_an_import_into_an_unscanned_library_says_what_to_run(unscanned, tmp_path):
    result = unscanned.add(write_song(tmp_path / "new.flac", 6, {"artist": "Gus"}))
    assert "7 unscanned tracks" in result.err
    assert "beet coverid scan" in result.err
    assert [artist for artist, fields in unscanned.fields().items() if fields] == ["Gus"]


def test_our_failure_spares_the_import_and_the_next_one_makes_up_for_it(empty, songs, monkeypatch):
    def fail(*arguments, **options):
        raise RuntimeError("a bug")

    with monkeypatch.context() as patch:
        patch.setattr(Session, "take_in", fail)
        result = empty.run("import", "-s", songs["Dee"], songs["Eve"])
    assert result.status == 0
    assert "a bug" in result.err
    assert [item["path"].is_relative_to(empty.music) for item in empty.items()] == [True, True]

    assert "is a version of" in result.out + empty.add(songs["Flo"]).out
    assert empty.groups() == ["Dee Eve"]


def test_the_sources_of_an_import_that_was_cut_short_are_never_tagged(
    beet, songs, tmp_path, monkeypatch
):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    source = write_song(tmp_path / "source" / "new.flac", 1, {"artist": "Gus"}, performance=4)
    before = source.read_bytes()
    beet.configure(threaded=False)
    with monkeypatch.context() as patch:
        patch.setattr("beets.util.copy", interrupt)
        beet.add(source)
    beet("coverid", "scan")
    assert beet.groups() == [SETS[0], "Dee Eve Gus"]
    assert source.read_bytes() == before

    beet("move")
    beet("coverid", "scan")
    assert "cover_set" in file_tags(beet.item("Gus")["path"])


def test_a_move_keeps_the_sets_and_needs_no_scan(beet):
    before = beet.fields()
    beet.configure(paths={"singleton": "moved/$artist"})
    beet("move")
    assert beet.fields() == before
    assert beet("coverid", "status").lines[:2] == ["analysed  7", "pending   0"]


def test_a_removal_dissolves_a_set_and_its_tags(beet):
    beet("rm", "-f", "artist:Eve")
    assert list(beet.fields()["Dee"]) == ["cover_recording"]
    assert file_tags(beet.item("Dee")["path"]) == {}


def test_duplicates_alone_make_no_set(beet):
    beet("rm", "-f", "artist::Bob|Cy")
    assert beet.groups() == ["Dee Eve"]
    assert beet.groups("cover_recording") == ["Ann Annie"]


def test_edits_of_year_and_artist_change_the_roles(beet):
    beet("modify", "-y", "artist:Dee", "original_year=1950")
    assert beet.artists("cover_original:true") == "Ann Annie Dee"
    assert file_tags(beet.item("Eve")["path"]).keys().isdisjoint({"cover_original"})
    beet("modify", "-y", "artist:Eve", "artist=The DEE feat. Eve")
    assert beet.fields()["The DEE feat. Eve"]["cover_kind"] == "version"


def test_with_no_year_no_track_is_called_the_earliest(beet):
    beet("modify", "-y", "artist::Dee|Eve", "year=0")
    assert beet.fields()["Eve"].keys().isdisjoint({"cover_original", "cover_kind"})


def test_an_edit_that_writes_no_tags_has_us_write_none(beet):
    before = contents(beet.music)
    beet("modify", "-y", "-W", "-M", "artist:Dee", "year=1950")
    assert "cover_original" in beet.fields()["Dee"]
    assert contents(beet.music) == before
