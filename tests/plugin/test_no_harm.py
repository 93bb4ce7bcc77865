"""Where the plugin writes, whom it tells, and what it does when it is kept waiting."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from random import Random

import mutagen
import pytest
from beets import plugins

from beetsplug.coverid.beets_db import writing
from tests import foreign_tags, windows
from tests.plugin.conftest import SETS
from tests.plugin.harness import contents, file_tags, wait_until


@pytest.fixture
def untagged(beet):
    beet("coverid", "clear")
    return beet


@pytest.fixture
def sources(songs, tmp_path):
    (tmp_path / "seeded").mkdir()
    for artist in ("Dee", "Eve"):
        shutil.copy(songs[artist], tmp_path / "seeded")
    return tmp_path / "seeded"


@pytest.mark.parametrize("id3v23", [True, False])
def test_a_scan_and_a_clear_leave_an_old_tag_as_it_was(untagged, id3v23):
    untagged.configure(id3v23=id3v23)
    path = untagged.item("Bob")["path"]
    mutagen.File(path).delete()
    audio = path.read_bytes() + foreign_tags.ID3V1
    tag, pieces = foreign_tags.id3_tag(Random(0), 3)
    path.write_bytes(tag + audio)
    untagged("coverid", "scan")
    assert "cover_set" in file_tags(path)
    assert all(piece in path.read_bytes() for piece in (*pieces, audio))
    untagged("coverid", "clear")
    assert path.read_bytes() == tag + audio


@pytest.mark.parametrize("link", ["link", "hardlink"])
def test_links_are_written_through_only_on_request(empty, sources, link):
    before = contents(sources)
    empty.configure(import_={"copy": False, link: True})
    assert "2 linked files" in empty.add(sources).err
    assert "tag 0 files" in empty("coverid", "scan", "-p").out
    empty("coverid", "scan")
    assert (empty.groups(), contents(sources)) == (["Dee Eve"], before)
    forced = empty("coverid", "scan", "-w")
    if link == "hardlink":  # only a write in place would reach both names
        assert (forced.err.count("has a hard link"), contents(sources)) == (2, before)
        return
    empty("coverid", "clear")
    assert all(map(file_tags, sources.iterdir()))
    empty("coverid", "clear", "-w")
    assert not any(map(file_tags, sources.iterdir()))


def test_an_import_of_files_as_they_are_and_where_they_are_does_not_write_them(empty, sources):
    before = contents(sources)
    empty.add(sources, options=["-C"])
    assert (empty.groups(), contents(sources)) == (["Dee Eve"], before)
    assert "tagged 2 files" in empty("coverid", "scan").out


def test_other_plugins_hear_of_each_write_and_may_change_it(untagged, monkeypatch):
    heard, send = [], plugins.send

    def listen(event, **arguments):
        if event in ("write", "after_write") and arguments["item"].artist == "Dee":
            heard.append((event, bool(file_tags(os.fsdecode(arguments["path"])))))
        return send(event, **arguments)

    monkeypatch.setattr(plugins, "send", listen)
    untagged.configure(plugins=["coverid", "zero"], zero={"fields": ["cover_confidence"]})
    untagged("coverid", "scan")
    assert heard == [("write", False), ("after_write", True)]
    assert "cover_confidence" not in file_tags(untagged.item("Dee")["path"])


@pytest.mark.parametrize("order", [["coverid", "importadded"], ["importadded", "coverid"]])
def test_the_times_that_importadded_preserves_are_kept(empty, sources, order):
    for path in sources.iterdir():
        os.utime(path, (1e9, 1e9))
    empty.configure(plugins=order, importadded={"preserve_mtimes": True})
    empty.add(sources)
    paths = [item["path"] for item in empty.items()]
    assert all(map(file_tags, paths))
    assert [path.stat().st_mtime for path in paths] == [1e9, 1e9]


def test_the_draft_of_a_killed_scan_is_cleared_up_even_if_nothing_is_written(untagged):
    def die_before_the_rename():
        os.replace = lambda *_: os.kill(os.getpid(), signal.SIGKILL)

    before = contents(untagged.music)
    process, _ = untagged.fork("coverid", "scan", prepare=die_before_the_rename)
    process.join()
    assert len(list(untagged.music.rglob(".coverid-draft*"))) == 1
    untagged("coverid", "scan", "-W")
    assert contents(untagged.music) == before


def test_the_rescue_copy_that_release_1_left_is_kept_and_named(untagged):
    path = untagged.item("Dee")["path"]
    rescue = shutil.copy(path, path.with_name(f".coverid-draft-rescue-0000-{path.name}"))
    assert str(rescue) in untagged("coverid", "scan").err
    assert rescue.exists()


@pytest.mark.parametrize("number", [errno.EPERM, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_mount_that_refuses_chmod_is_tagged(untagged, monkeypatch, number):
    def refuse(*_, **__):
        raise OSError(number, os.strerror(number))

    mode = untagged.item("Dee")["path"].stat().st_mode
    monkeypatch.setattr(os, "chmod", refuse)
    assert "tagged 6 files" in untagged("coverid", "scan").out
    assert untagged.item("Dee")["path"].stat().st_mode == mode
    assert not list(untagged.music.rglob(".*"))


def start_reader(database, seconds=300):
    """Another process, which is in the middle of reading for this long."""
    script = """if True:
        import sqlite3, sys, time
        connection = sqlite3.connect(sys.argv[1])
        connection.execute("BEGIN")
        print(connection.execute("SELECT count(*) FROM items").fetchall(), flush=True)
        time.sleep(float(sys.argv[2]))
    """
    command = [sys.executable, "-c", script, database, str(seconds)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE)
    with process.stdout:
        process.stdout.readline()
    return process


@contextmanager
def running(process):
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_the_watcher_outlasts_a_reader_and_locks_nobody_out(untagged):
    log = untagged.folder / "log"
    with (
        running(start_reader(untagged.database)) as reader,
        running(untagged.start("coverid", "watch", log=log)),
    ):
        wait_until(lambda: "waiting for another program" in log.read_text(), log.read_text)
        assert len(untagged("ls").lines) == 7
        reader.kill()
        wait_until(lambda: "coverid: watching" in log.read_text(), log.read_text)
    assert untagged.groups() == SETS


@pytest.mark.parametrize("event", ["import_task_created", "item_imported"])
def test_an_import_outlasts_a_reader(empty, songs, event):
    """The reader arrives before a write by beets, or before one of ours."""

    def bring_a_reader():
        send, readers = plugins.send, []

        def intrude(name, **arguments):
            if name == event and not readers:
                readers.append(start_reader(empty.database, seconds=2))
            return send(name, **arguments)

        plugins.send = intrude

    empty.configure(timeout=0.2)  # beets' patience, which is 5 s by default
    process, pipe = empty.fork("import", "-s", songs["Dee"], songs["Eve"], prepare=bring_a_reader)
    try:
        assert pipe.poll(180)
        assert pipe.recv().status == 0
    finally:
        process.kill()
        process.join()
    assert empty.groups() == ["Dee Eve"]


def test_a_reader_that_stays_is_named(untagged, monkeypatch):
    monkeypatch.setattr(writing, "MAX_WAIT_SECONDS", 0.0)
    untagged.configure(timeout=0.2)
    with running(start_reader(untagged.database)):
        result = untagged.run("coverid", "scan")
    assert (result.status, "locked by another program" in result.err) == (1, True)
    untagged("coverid", "scan")
    assert untagged.groups() == SETS


def test_a_mistyped_key_is_reported(empty):
    empty.configure(coverid={"strictnes": "strict"})
    assert "no key 'strictnes', so it is ignored; did you mean 'strictness'?" in (
        empty("coverid", "status").err
    )


def test_an_unknown_schema_is_not_written_to(untagged):
    untagged.sql("ALTER TABLE item_attributes ADD COLUMN revision INTEGER")
    before = untagged.database.read_bytes()
    result = untagged.run("coverid", "scan")
    assert (result.status, "schema" in result.err) == (1, True)
    assert untagged.database.read_bytes() == before


def test_long_paths_work_on_a_simulated_windows(empty, songs, tmp_path):
    folder = empty.music / windows.LONG_NAMES
    folder.mkdir(parents=True)
    paths = [shutil.copy(songs[artist], folder) for artist in ("Dee", "Eve")]
    empty.configure(coverid={"auto": False})
    empty.add(folder, options=["-C"])
    with windows.path_limit(tmp_path):
        assert "tagged 2 files" in empty("coverid", "scan").out
        assert "analysed  2" in empty("coverid", "status").out
    assert all(map(file_tags, paths))
