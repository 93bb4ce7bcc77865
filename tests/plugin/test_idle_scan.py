"""A scan is passed over only while nothing that it goes by has changed."""

import os
import sqlite3
from contextlib import closing

import pytest

from beetsplug.coverid.session import Session
from beetsplug.coverid.sync import scanning
from beetsplug.coverid.tagging import file_tags
from coverid_core.store.cache import Cache
from tests.plugin.harness import Beets


class Scans:
    """Runs scans, and tells whether each did its work."""

    def __init__(self, beet, monkeypatch):
        self.beet, self.meanwhile, scan = beet, lambda: None, Session.scan

        def spy(*arguments, **options):
            self.worked, outcome = True, scan(*arguments, **options)
            self.meanwhile()
            return outcome

        monkeypatch.setattr(Session, "scan", spy)

    def works(self, *options):
        self.worked = False
        self.result = self.beet("coverid", "scan", *options)
        return self.worked


@pytest.fixture
def scans(beet: Beets, monkeypatch):
    return Scans(beet, monkeypatch)


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


def write_to_cache(beet):
    with Cache(beet.cache) as cache:
        cache.put_extra(1, "anything", b"")


def rewrite_keeping_size_and_time(path):
    before = path.stat()
    path.write_bytes(path.read_bytes())
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_every_change_is_noticed_and_the_scan_after_it_is_idle(beet, scans, tmp_path, monkeypatch):
    flo = beet.item("Flo")["path"]
    monkeypatch.setattr(scanning, "_PLUGIN_FOLDER", str(tmp_path / "program"))
    (tmp_path / "program").mkdir()
    changes = {
        "a file's time": lambda: os.utime(flo, ns=(10**18 + 1,) * 2),
        "its content alone": lambda: rewrite_keeping_size_and_time(flo),
        "a missing file": lambda: flo.rename(tmp_path / "away"),
        "its return": lambda: (tmp_path / "away").rename(flo),
        "a title": lambda: beet.sql("UPDATE items SET title = 'Other' WHERE artist = 'Flo'"),
        "lyrics": lambda: beet.sql("UPDATE items SET lyrics = 'La' WHERE artist = 'Flo'"),
        "a lost field": lambda: beet.sql("DELETE FROM item_attributes WHERE key = 'cover_set'"),
        "an edited field": lambda: beet.sql(
            "UPDATE item_attributes SET value = 'x' WHERE key = 'cover_why'"
        ),
        "an id": lambda: sql(beet.user_file, "UPDATE identities SET in_set = 0"),
        "an anchor": lambda: sql(beet.user_file, "DELETE FROM anchors"),
        "a correction": lambda: sql(
            beet.user_file, "INSERT INTO corrections VALUES (1, 'ignore', x'01', x'41', NULL, NULL)"
        ),
        "the cache": lambda: write_to_cache(beet),
        "a setting": lambda: beet.configure(coverid={"effort": 2}),
        "the program": lambda: (tmp_path / "program/new.py").touch(),
    }
    scans.works()
    fields, out = beet.fields(), scans.result.out
    assert not scans.works()
    assert scans.result.out == out
    for name, change in changes.items():
        change()
        assert scans.works(), name
        assert not scans.works(), name
    assert beet.fields() == fields
    assert scans.works("-W")
    assert scans.works("-p")
    assert scans.works("artist:Flo")


def test_what_does_not_concern_a_scan_leaves_it_idle_but_drafts_are_cleared(beet, scans):
    scans.works()
    beet.sql("INSERT INTO item_attributes (entity_id, key, value) VALUES (1, 'play_count', '1')")
    draft = beet.item("Flo")["path"].with_name(".coverid-draft-1")
    draft.touch()
    assert not scans.works("--threads", "2")
    assert not draft.exists()


def test_a_scan_that_another_process_wrote_into_is_not_kept(beet, scans):
    for write in (
        lambda: write_to_cache(beet),
        lambda: sql(beet.user_file, "DELETE FROM anchors"),
        lambda: beet.sql("UPDATE items SET comments = 'Edited'"),
    ):
        write_to_cache(beet)
        scans.meanwhile = write
        assert scans.works()
        scans.meanwhile = lambda: None
        assert scans.works()
        assert not scans.works()


def test_an_idle_scan_tries_again_to_tag(beet, scans, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError("the disk is full")

    beet.configure(coverid={"standard_tags": ["work"]})
    with monkeypatch.context() as patch:
        patch.setattr(file_tags, "write_tags", refuse)
        assert scans.works()
        assert not scans.works()
        assert "could not tag" in scans.result.err
    assert not scans.works()
    assert "tagged 6 files" in scans.result.out
