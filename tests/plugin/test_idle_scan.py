"""A scan notices every change, and writes nothing where there is none."""

import os

from beetsplug.coverid.tagging import file_tags


def scan_writes(beet):
    databases = beet.cache, beet.user_file, beet.database
    before = [path.read_bytes() for path in databases]
    beet("coverid", "scan")
    return [path.read_bytes() for path in databases] != before


def rewrite_keeping_size_and_time(path):
    before = path.stat()
    path.write_bytes(path.read_bytes())
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_every_change_is_noticed_and_the_scan_after_it_is_idle(beet, tmp_path):
    flo = beet.item("Flo")["path"]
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
        "a setting": lambda: beet.configure(coverid={"strictness": "strict"}),
    }
    fields = beet.fields()
    assert not scan_writes(beet)
    for name, change in changes.items():
        change()
        assert scan_writes(beet), name
        assert not scan_writes(beet), name
    assert beet.fields() == fields
    beet.sql("INSERT INTO item_attributes (entity_id, key, value) VALUES (1, 'play_count', '1')")
    assert not scan_writes(beet)


def test_an_idle_scan_tries_again_to_tag_and_clears_its_drafts(beet, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError("the disk is full")

    beet.configure(coverid={"standard_tags": ["work"]})
    with monkeypatch.context() as patch:
        patch.setattr(file_tags, "write_tags", refuse)
        beet("coverid", "scan")
        assert "could not tag" in beet("coverid", "scan").err
    draft = beet.item("Ann")["path"].with_name(".coverid-draft-1")
    draft.touch()
    assert "tagged 6 files" in beet("coverid", "scan").out
    assert not draft.exists()
    assert not scan_writes(beet)
