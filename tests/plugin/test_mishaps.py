"""Kills, full disks and broken caches."""

import random
import resource
import signal
import sqlite3
import time
from contextlib import closing

import mediafile
import pytest

from coverid_core.audio.identity import audio_key
from tests.plugin.conftest import SETS
from tests.plugin.harness import file_tags, write_song


def assert_sound(beet):
    for path in (beet.database, beet.cache, beet.user_file):
        if path.exists():
            with closing(sqlite3.connect(path)) as connection:
                assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_scans_killed_at_random_moments_end_with_the_same_sets(scanned_once, unscanned, tmp_path):
    keys = {item["artist"]: audio_key(str(item["path"])) for item in unscanned.items()}
    started = time.monotonic()
    process, result = unscanned.copy(tmp_path / "timed").fork("coverid", "scan")
    assert result.recv().status == 0
    process.join()
    duration = time.monotonic() - started

    moments, killed = random.Random(0), 0
    for attempt in range(6):
        beet = unscanned.copy(tmp_path / str(attempt))
        for share in ((attempt + moments.random()) / 6, moments.random() / 3):
            process, _ = beet.fork("coverid", "scan")
            process.join(duration * share)
            process.kill()
            process.join()
            killed += process.exitcode == -signal.SIGKILL
            assert_sound(beet)
        beet("coverid", "scan")
        assert (beet.groups(), beet.groups("cover_recording")) == (SETS, ["Ann Annie"])
        assert len([path for path in beet.music.rglob("*") if path.is_file()]) == len(keys)
        for item in beet.items():
            assert file_tags(item["path"]).get("cover_set") == item.get("cover_set")
            assert audio_key(str(item["path"])) == keys[mediafile.MediaFile(item["path"]).artist]
    assert killed


def overwrite(path, position, data):
    with open(path, "r+b") as file:
        file.seek(position)
        file.write(data)


DAMAGE = {
    "not a database": lambda path: path.write_bytes(b"rubbish " * 1000),
    "damaged": lambda path: overwrite(path, 4096, b"\xa5" * (path.stat().st_size - 4096)),
    # SQLite will not write to a file with this in its header. Root would ignore a file's mode.
    "read-only": lambda path: overwrite(path, 18, b"\x03"),
    "newer version": lambda path: overwrite(path, 60, (9999).to_bytes(4)),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_broken_cache_is_named_and_spares_imports_and_corrections(beet, tmp_path, message):
    beet("coverid", "unlink", "artist:Dee", "artist:Eve")
    fields, corrections = beet.fields(), beet.user_file.read_bytes()
    exported = beet("coverid", "export").out
    DAMAGE[message](beet.cache)
    assert beet("coverid", "export").out == exported

    imported = beet.run("import", "-s", write_song(tmp_path / "new.flac", 6, {"artist": "Gus"}))
    scanned = beet.run("coverid", "scan")
    assert (imported.status, scanned.status) == (0, 1)
    for result in (imported, scanned):
        [line] = [line for line in result.err.splitlines() if line.startswith("coverid:")]
        assert message in line
        assert str(beet.cache) in line
    assert beet.fields() == {**fields, "Gus": {}}
    assert beet.user_file.read_bytes() == corrections

    beet.cache.unlink()
    beet("coverid", "scan")
    assert beet.groups() == SETS[:1]


def test_a_full_disk_is_named_and_the_next_scan_finishes(beet):
    def allow_no_large_file():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    beet("coverid", "unlink", "artist:Dee", "artist:Eve")
    process, pipe = beet.fork("coverid", "scan", "-f", prepare=allow_no_large_file)
    result = pipe.recv()
    process.join()
    assert result.status == 1
    assert "full" in result.err.splitlines()[-1]
    assert_sound(beet)
    beet("coverid", "scan")
    assert beet.groups() == SETS[:1]


def test_a_scan_that_is_overtaken_does_not_publish_what_it_saw(beet, monkeypatch):
    from beetsplug.coverid.session import Session

    publish = Session.publish

    def after_another_process(self, *arguments, **options):
        log = beet.folder / "log"
        assert beet.start("coverid", "unlink", "id:5", "id:6", log=log).wait() == 0, log.read_text()
        return publish(self, *arguments, **options)

    monkeypatch.setattr(Session, "publish", after_another_process)
    beet("coverid", "scan", "-W")  # another option than the last time, so that it is not idle
    assert beet.groups() == SETS[:1]
