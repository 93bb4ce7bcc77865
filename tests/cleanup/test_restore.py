"""`restore` is exact whatever has happened since, and says what it could not do."""

import os
import shutil

import pytest

from coverid_core.cleanup.created import add_files
from coverid_core.cleanup.edits import edit_tags
from coverid_core.errors import CoveridError
from tests.cleanup.shelves import tags_of


def plays(shelf):
    return sorted(shelf.beet("ls", "-f", "$format %ifdef{play_count}").lines)


@pytest.mark.parametrize("order", ["12", "21"])
def test_a_chain_of_clean_ups_comes_back_in_either_order(beets, order):
    beets.put("low (1).mp3", title="a", genres=["Rock"], year=1999)
    beets.put("low.mp3", title="a")
    playlist = beets.write("list.m3u", "low (1).mp3\n")
    best = beets.put("best.flac", title="a")
    beets.take_in(loose=["low (1).mp3", "low.mp3"])
    beets.modify("low (1).mp3", "play_count=5")
    beets.modify("low.mp3", "play_count=3")
    before = {name: (beets.music / name).read_bytes() for name in beets.files()}
    assert beets.removals("--apply") == {"low (1).mp3": "low.mp3"}
    beets.scan(best)
    beets.modify("best.flac", "play_count=2")
    beets("dedupe", "--apply")
    assert (plays(beets), playlist.read_text()) == (["FLAC 10"], "best.flac\n")
    beets("restore", order[0])
    assert plays(beets) == {"12": ["FLAC 5", "MP3 5"], "21": ["FLAC 2", "MP3 8"]}[order]
    beets("restore", order[1])
    assert plays(beets) == ["FLAC 2", "MP3 3", "MP3 5"]
    assert {name: (beets.music / name).read_bytes() for name in beets.files()} == before


def test_a_keeper_is_found_after_a_reimport_under_a_new_name(beets):
    beets.put("a.mp3", title="a", genres=["Rock"])
    beets.put("a.flac", title="a")
    beets.put("b.flac", 1, title="b")
    beets.take_in(loose=["a.mp3", "a.flac", "b.flac"])
    beets.modify("a.mp3", "play_count=5")
    beets.modify("a.flac", "play_count=3")
    beets("dedupe", "--apply")
    beets.beet.configure(paths={"singleton": "New/$title"}, import_={"copy": True})
    beets.beet("import", "-sL", "title:a")
    assert not beets.json("restore")["notes"]
    assert plays(beets) == ["FLAC ", "FLAC 3", "MP3 5"]
    assert "GENRE" not in tags_of(beets.music / "New/a.flac")


def test_another_item_with_the_same_id_and_date_is_not_taken_for_the_copy(beets):
    beets.beet.configure(plugins=["coverid", "importadded"])
    for name, song in (("1.flac", 0), ("2.mp3", 0), ("3.mp3", 1)):
        os.utime(beets.put(name, song, title=str(song)), (10**9, 10**9))
    beets.take_in(loose=["1.flac", "2.mp3"])
    beets.modify("2.mp3", "rating=5")
    beets("dedupe", "--apply")
    beets.scan(beets.music / "3.mp3")
    assert beets.item("3.mp3")["id"] == 2
    beets("restore")
    assert [beets.item(name).get("rating") for name in beets.files()] == [None, "5", None]


def test_the_list_says_what_can_be_taken_back(library):
    assert "no clean-up" in library("restore", "--list").out
    for _ in range(2):
        size = library.json("dedupe", "--apply")["bytes"]
        if len(library.json("restore", "--list")) == 1:
            library("restore")
    assert (library.quarantine / ".mpdignore").read_text() == "*\n"
    first, second = library.json("restore", "--list")
    assert (first["taken_back"], first["restorable"]) == (True, False)
    assert (second["batch"], second["bytes"], second["restorable"]) == (2, size, True)
    shutil.rmtree(library.quarantine)
    assert "cannot be taken back" in library("restore", "--list").lines[1]


def test_a_file_gets_its_mode_back_from_a_disk_that_keeps_none(folders):
    folders.put("a.flac")
    spare = folders.put("a.mp3")
    spare.chmod(0o640)
    folders("dedupe", "--apply")
    (folders.quarantine / "1/music/a.mp3").chmod(0o777)
    folders("restore")
    assert spare.stat().st_mode & 0o777 == 0o640


def test_edits_and_new_files_are_all_or_nothing_and_can_be_taken_back(folders, tmp_path):
    one, locked = (str(folders.put(name, song)) for name, song in (("a.flac", 0), ("b.flac", 1)))
    os.chmod(locked, 0o444)
    before = folders.state()
    with folders.opened() as library:
        with pytest.raises(CoveridError, match=r"read-only.*nothing was changed"):
            edit_tags(library, "naming", {path: {"title": ("New",)} for path in (one, locked)})
        assert folders.state() == before
        edit_tags(library, "naming", {one: {"title": ("New",)}})
        add_files(library, "split", {f"{folders.music}/new/1.flac": shutil.copy(one, tmp_path)})
    assert tags_of(one)["TITLE"] == ["New"]
    assert folders.json("restore")["deleted"] == ["new/1.flac"]
    assert folders.json("restore")["restored"] == ["a.flac"]
    assert folders.state() == before
