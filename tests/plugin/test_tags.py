import os
import shutil

import mediafile
import mutagen
import pytest

from coverid_core.tags import editing
from tests.plugin.harness import contents, file_tags, write_song


@pytest.mark.parametrize("extension", [".mp3", ".flac", ".m4a", ".ogg"])
def test_tags_are_written_and_stale_ones_removed(beet, tmp_path, extension):
    about = {"artist": "Gus", "year": 1950}
    beet.add(write_song(tmp_path / f"new{extension}", 1, about, performance=4))
    item = beet.item("Gus")
    assert file_tags(item["path"]) == {
        "cover_set": item["cover_set"],
        "cover_confidence": item["cover_confidence"],
        "cover_original": "1",
        "cover_kind": "original",
    }
    beet("rm", "-f", "artist::Dee|Eve")
    assert file_tags(item["path"]) == {}
    assert mediafile.MediaFile(item["path"]).artist == "Gus"
    assert "0 analysed" in beet("coverid", "scan").out


def test_the_write_setting_and_its_flags_are_obeyed(unscanned):
    before = contents(unscanned.music)
    unscanned("coverid", "scan", "-W")
    unscanned.configure(import_={"write": False})
    unscanned("coverid", "scan")
    assert contents(unscanned.music) == before
    assert "untagged  6" in unscanned("coverid", "status").out

    assert "tagged 6 files" in unscanned("coverid", "scan", "-w").out
    assert unscanned("coverid", "status").lines[:2] == ["analysed  7", "pending   0"]
    flo = unscanned.item("Flo")["path"]
    assert flo.read_bytes() == before[flo]


def test_import_without_writing_leaves_the_copies_as_they_came(empty, songs):
    empty.add(songs["Dee"], songs["Eve"], options=["-W"])
    assert empty.groups() == ["Dee Eve"]
    assert empty.item("Eve")["path"].read_bytes() == songs["Eve"].read_bytes()


def test_only_our_tags_are_written(beet):
    beet("modify", "-y", "-W", "-M", "artist:Dee", "title=In the database alone")
    beet("rm", "-f", "artist:Eve")
    assert mediafile.MediaFile(beet.item("Dee")["path"]).title == "Tune by Dee"


@pytest.mark.parametrize("auto", [True, False])
def test_tags_from_another_library_are_not_believed(beet, tmp_path, auto):
    ann = beet.fields()["Ann"]
    stranger = mutagen.File(write_song(tmp_path / "new.flac", 6, {"artist": "Gus"}))
    stranger.update(ann)
    stranger.save()
    beet.configure(coverid={"auto": auto}, plugins=["coverid", "duplicates"])
    beet.add(stranger.filename)
    os.utime(beet.item("Gus")["path"], (2e9, 2e9))
    beet("update")
    assert "cover_set" not in beet.item("Gus")
    assert beet("duplicates", "-k", "cover_recording", "-F", "-f", "$artist").out.count("Gus") == 0
    beet("coverid", "scan")
    assert "cover_set" not in file_tags(beet.item("Gus")["path"])


def test_beets_own_writes_carry_the_tags_and_never_the_recording(beet):
    path = beet.item("Bob")["path"]
    before = file_tags(path)
    mutagen.File(path).delete()
    beet("write", "artist:Bob")
    assert file_tags(path) == before
    assert set(before) == {"cover_set", "cover_confidence", "cover_kind"}


def test_tags_that_another_program_dropped_come_back(beet):
    path = beet.item("Dee")["path"]
    mutagen.File(path).delete()
    os.utime(path, (2e9, 2e9))
    beet("coverid", "scan")
    assert "cover_set" in file_tags(path)


def test_clear_removes_fields_and_tags_and_a_scan_brings_back_the_same(beet):
    before = beet.fields()
    assert "Would clear 7 tracks and 6 files" in beet("coverid", "clear", "-p").out
    assert "keep their tags" in beet("coverid", "clear", "-W").err
    assert [key for item in beet.items() for key in item if "cover" in key] == []
    assert file_tags(beet.item("Ann")["path"])
    beet("coverid", "clear")
    assert not any(file_tags(item["path"]) for item in beet.items())
    beet("coverid", "scan")
    assert beet.fields() == before


def test_a_write_that_fails_halfway_spares_the_file_and_is_tried_again(beet, monkeypatch):
    def run_out_of_space(source, splices):
        yield bytes(1000)
        raise OSError(28, "No space left on device")

    beet("coverid", "clear")
    before = contents(beet.music)
    with monkeypatch.context() as patch:
        patch.setattr(editing, "_spliced", run_out_of_space)
        assert beet("coverid", "scan").err.count("No space left on device") == 6
    assert contents(beet.music) == before
    assert "tagged 6 files" in beet("coverid", "scan").out


def test_links_and_modes_survive_tagging(beet, tmp_path):
    beet("coverid", "clear")
    ann, bob, dee = (beet.item(artist)["path"] for artist in ("Ann", "Bob", "Dee"))
    os.link(ann, tmp_path / "hard.flac")
    bob.symlink_to(shutil.move(bob, tmp_path / "target.mp3"))
    dee.chmod(0o640)
    assert "hard link" in beet("coverid", "scan", "-w").err
    assert ann.samefile(tmp_path / "hard.flac")
    assert bob.is_symlink()
    assert dee.stat().st_mode & 0o777 == 0o640
    assert [bool(file_tags(path)) for path in (ann, bob, dee)] == [False, True, True]
