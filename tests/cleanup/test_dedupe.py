"""`dedupe` and `restore`, through the real commands."""

import json
import os
import shutil
from types import SimpleNamespace

import mediafile
import mutagen
import pytest

from coverid_core.cleanup import safe_files
from coverid_core.cleanup.actions import apply_cleanup, plan_cleanup
from coverid_core.reports import Request
from tests import windows
from tests.cleanup.messy_library import KEEPERS, LOOSE, SECONDS
from tests.plugin.harness import write_song

SPARE, KEEPER = "Ann/Debut MP3/1.mp3", "Ann/Debut/1.flac"
ONLY_LOOSE = {LOOSE: KEEPERS[LOOSE]}


def retag(path, **tags):
    file = mediafile.MediaFile(path)
    file.update(tags)
    file.save()


def test_the_plan_leaves_no_hole_and_changes_nothing(library):
    before = library.state()
    plan = library.json("dedupe")
    assert {each["path"]: each["keep"] for each in plan["remove"]} == KEEPERS
    assert all("lossless" in each["reason"] for each in plan["remove"])
    assert plan["bytes"] == sum((library.music / path).stat().st_size for path in KEEPERS)
    left = {each["path"]: each["reason"] for each in plan["leave"]}
    assert left.keys() == {"Hits/1.mp3", "Bob/Deluxe/1.mp3", "Bob/Deluxe/2.mp3"}
    assert "hole in the compilation" in left["Hits/1.mp3"]
    assert library.removals("--break-compilations") == KEEPERS | {"Hits/1.mp3": KEEPER}
    assert library.state() == before


def test_the_report_calls_the_same_albums_spare_as_the_plan(in_beets, in_folders):
    for report in (json.loads(in_beets.beet("coverdups", "--json").out), in_folders.json("find")):
        [(kept, spare)] = report["duplicate_albums"]
        assert kept.endswith("Ann/Debut)")
        assert spare.endswith("Ann/Debut MP3)")


def test_a_clean_up_and_its_way_back(library):
    music, before = library.music, library.state()
    out = library("dedupe", "--apply").out
    assert f"{library.quarantine}/1\n" in out
    held = library.quarantine / "1/music"
    assert all((held / path).exists() and not (music / path).exists() for path in KEEPERS)
    assert sorted(os.listdir(music / "Ann/Debut MP3")) == ["booklet.pdf", "rip.log"]
    assert not (music / "New").exists()
    assert sorted(os.listdir(music / "Ann/Debut")) == ["1.flac", "1.lrc", "2.flac", "cover.jpg"]
    playlist = "#EXTM3U\r\nAnn/Debut/2.flac\r\nHits/2.mp3\r\nBob/Solo/1.flac\r\n"
    assert (music / "mix.m3u").read_bytes() == playlist.encode()
    assert mediafile.MediaFile(music / KEEPER).genres == ["Folk"]
    assert mediafile.MediaFile(music / KEEPERS[LOOSE]).lyrics == "la la"
    assert library.removals() == {}

    assert sorted(library.json("restore")["restored"]) == sorted(KEEPERS)
    assert library.state() == before
    assert library.removals() == KEEPERS
    assert "no clean-up to take back" in library.run("restore").err
    assert "taken back already" in library.run("restore", "1").err
    assert "no clean-up 7" in library.run("restore", "7").err
    assert library.run("restore", "soon").status == 2


def test_the_keeper_takes_plays_fields_and_art_in_beets(in_beets):
    beet = in_beets.beet
    in_beets("dedupe", "--apply")
    keeper = in_beets.item(KEEPER)
    assert (keeper["play_count"], keeper["rating"]) == ("7", "0.8")
    assert not any(map(in_beets.item, KEEPERS))
    album = beet("ls", "-a", "-f", "$genres $shelf $artpath", "album:Debut").lines
    assert album == [f"Folk top {in_beets.music}/Ann/Debut/cover.jpg"]
    assert beet("update", "-p", "-M", "album:Debut").out == ""


def test_no_import_or_scan_finds_the_quarantine(in_beets):
    in_beets("dedupe", "--apply")
    in_beets.beet.configure(ignore=[], ignore_hidden=False)
    in_beets.beet("import", in_beets.music)
    in_beets("scan")
    assert not any("quarantine" in str(item["path"]) for item in in_beets.beet.items())


def test_a_query_says_what_may_go_and_batches_come_back_in_any_order(in_beets):
    before = in_beets.state()
    assert in_beets.removals("title:Song 0") == {}
    assert in_beets.removals("--apply", "singleton:true") == ONLY_LOOSE
    assert len(in_beets.removals("--apply", "-W")) == 2
    assert in_beets.json("restore", "1")["restored"] == [LOOSE]
    assert in_beets.json("restore")["batch"] == 2
    assert in_beets.state() == before


def test_the_playlists_of_beets_plugins_follow(in_beets):
    lists, smart = in_beets.folder / "lists", in_beets.folder / "smart"
    in_beets.beet.configure(
        plugins=["coverid", "playlist", "smartplaylist"],
        playlist={"auto": True, "playlist_dir": str(lists)},
        smartplaylist={
            "playlist_dir": str(smart),
            "relative_to": str(smart),
            "playlists": [{"name": "liked.m3u", "query": "rating:0.8"}],
        },
    )
    lists.mkdir()
    (lists / "own.m3u").write_text(f"{SPARE}\n")
    in_beets.beet("splupdate")
    for command, path in ((("dedupe", "--apply"), KEEPER), (("restore",), SPARE)):
        in_beets(*command)
        assert (lists / "own.m3u").read_text() == f"{path}\n"
        assert (smart / "liked.m3u").read_text() == f"../music/{path}\n"


def test_a_restore_keeps_later_edits_and_finds_its_ids_taken(in_beets, tmp_path):
    beet, old_id = in_beets.beet, in_beets.item(LOOSE)["id"]
    in_beets("dedupe", "--apply")
    in_beets.modify(KEEPER, "play_count=10", "rating=1.0")
    retag(in_beets.music / KEEPER, comments="mine")
    beet.add(write_song(tmp_path / "x.mp3", 9, {"artist": "Zed"}, seconds=SECONDS))
    beet.sql("INSERT INTO albums (id, album, added) VALUES (2, 'Other', 1)")
    assert beet.item("Zed")["id"] == old_id
    assert not in_beets.json("restore")["notes"]
    assert not mediafile.MediaFile(in_beets.music / KEEPER).genres
    keeper = in_beets.item(KEEPER)
    assert (keeper["play_count"], keeper["rating"]) == ("5", "1.0")
    assert mediafile.MediaFile(in_beets.music / KEEPER).comments == "mine"
    assert beet.item("Zed")["id"] == old_id != in_beets.item(LOOSE)["id"]
    assert in_beets.item(SPARE)["play_count"] == "5"
    assert beet("ls", "-f", "$album_id $shelf", "genres:Folk").lines == ["6 top"] * 2


def test_a_restore_never_overwrites_and_can_be_tried_again(library):
    before = library.state()
    library("dedupe", "--apply")
    (library.music / SPARE).write_bytes(b"something new")
    result = library.run("restore")
    assert result.status == 1
    assert "another file has taken its place" in result.err
    assert (library.music / SPARE).read_bytes() == b"something new"
    assert (library.music / LOOSE).exists()
    (library.music / SPARE).unlink()
    library("restore")
    assert library.state() == before


def test_nothing_is_restored_from_an_emptied_quarantine(library):
    library("dedupe", "--apply")
    shutil.rmtree(library.quarantine)
    emptied = library.state()
    result = library.run("restore")
    assert result.status == 1
    assert "are no longer in" in result.err
    assert library.state() == emptied


def test_a_library_that_has_moved_is_restored_where_it_is(in_beets, tmp_path):
    before = in_beets.state()
    in_beets("dedupe", "--apply")
    moved = type(in_beets)(shutil.move(in_beets.folder, tmp_path / "elsewhere"))
    moved("restore")
    assert moved.state() == before
    assert not in_beets.folder.exists()
    in_beets.folder.mkdir()


@pytest.mark.parametrize("mishap", ["vanished", "replaced", "rotten"])
def test_no_copy_goes_for_a_keeper_that_is_not_what_it_was(library, mishap):
    keeper = library.music / KEEPER
    status = keeper.stat()
    if mishap == "vanished":
        keeper.unlink()
    elif mishap == "replaced":
        shutil.copyfile(library.music / "Bob/Solo/2.flac", keeper)
    else:  # with the same size and time, so that only reading it shows
        keeper.write_bytes(keeper.read_bytes()[:-5000] + bytes(5000))
        os.utime(keeper, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert library.removals("--apply") == ONLY_LOOSE
    assert len(list(library.music.glob("Ann/Debut MP3/*.mp3"))) == 2


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_file_with_another_name_in_the_library_stays(library, link):
    other = library.music / "Zed.mp3"
    link(library.music / LOOSE, other)
    library.scan(other)
    assert LOOSE not in library.removals("--apply")
    assert other.read_bytes() == (library.music / LOOSE).read_bytes()


@pytest.mark.parametrize("clock_error", [0, 1])
def test_a_share_that_is_mounted_twice_holds_no_copies(in_beets, monkeypatch, clock_error):
    """Another protocol may round the times, and then only `--apply` can tell."""
    mount, real_stat = in_beets.music / "Mount", os.stat
    mount.symlink_to(in_beets.music / "Bob/Deluxe")

    def stat(path, **options):
        status = real_stat(path, **options)
        if not str(path).startswith(f"{mount}/"):
            return status
        fields = {name: getattr(status, name) for name in dir(status) if name.startswith("st_")}
        fields["st_dev"] += 1
        fields["st_ctime_ns"] += clock_error
        return SimpleNamespace(**fields)

    in_beets.beet.add(mount / "3.mp3")
    monkeypatch.setattr(os, "stat", stat)
    in_beets("scan")
    assert ("Mount/3.mp3" in in_beets.removals()) == bool(clock_error)
    reasons = in_beets.reasons("--apply")
    assert not clock_error or "another name of" in reasons["Mount/3.mp3"]
    assert sorted(os.listdir(mount)) == ["1.mp3", "2.mp3", "3.mp3"]


def test_paths_may_be_too_long_for_windows(library, tmp_path):
    folder = library.music / windows.LONG_NAMES
    folder.mkdir(parents=True)
    keeper = write_song(folder / "a.flac", 7, {"title": "Far"}, seconds=SECONDS)
    spare = write_song(folder / "b.mp3", 7, {"title": "Far", "year": 1999}, seconds=SECONDS)
    (folder / "b.lrc").write_text("la")
    (folder / "list.m3u").write_text("b.mp3\n")
    library.scan(keeper, spare)
    before = library.state()
    with windows.path_limit(tmp_path):
        library("dedupe", "--apply")
    assert sorted(os.listdir(folder)) == ["a.flac", "a.lrc", "list.m3u"]
    assert (folder / "list.m3u").read_text() == "a.flac\n"
    assert mediafile.MediaFile(keeper).year == 1999
    with windows.path_limit(tmp_path):
        library("restore")
    assert library.state() == before


@pytest.mark.parametrize("path", ["New", "mix.m3u"])
def test_what_is_read_only_is_respected(library, path):
    (library.music / path).chmod(0o555)
    assert "read-only" in library.reasons("--apply")[LOOSE]
    assert (library.music / LOOSE).exists()
    assert "söng" in (library.music / "mix.m3u").read_text("cp1252")
    (library.music / path).chmod(0o755)


def test_tags_that_a_keeper_cannot_take_hold_back_the_whole_album(in_folders):
    before = (in_folders.music / KEEPER).read_bytes()
    (in_folders.music / "Ann/Debut/2.flac").chmod(0o444)
    assert "cannot take its tags" in in_folders.reasons("--apply")[SPARE]
    assert (in_folders.music / SPARE).exists()
    assert (in_folders.music / KEEPER).read_bytes() == before
    assert sorted(os.listdir(in_folders.music / "Ann/Debut")) == ["1.flac", "2.flac"]


def test_an_unreadable_track_or_a_cue_sheet_keeps_its_files(in_folders):
    (in_folders.music / "Ann/Debut MP3/3.mp3").write_bytes(b"not audio")
    sheet = 'FILE "söng.mp3" MP3\nTRACK 01 AUDIO\nINDEX 01 00:00:00\n'
    (in_folders.music / "New/rip.cue").write_text(sheet)
    reasons = in_folders.reasons()
    assert "hole" in reasons[SPARE]
    assert "cue sheet" in reasons[LOOSE]


@pytest.mark.parametrize("kind", ["different-recording", "unlink"])
def test_an_imported_decision_keeps_a_copy_though_the_import_named_no_folder(in_folders, kind):
    music, folder = in_folders.music, in_folders.folder
    decisions = folder / "decisions.csv"
    row = f"{kind},{music / LOOSE},{music / KEEPERS[LOOSE]}"
    decisions.write_text(f"correction,track_a,track_b\n{row}\n", encoding="utf-8")
    in_folders("import", decisions)
    # As in a review app that was running meanwhile, and so has not scanned again.
    with in_folders.opened() as folders:
        pairs = [each[:2] for each in plan_cleanup(folders).remove]
    assert (str(music / LOOSE), str(music / KEEPERS[LOOSE])) not in pairs
    removals = in_folders.removals()
    assert SPARE in removals
    assert removals.get(LOOSE) != KEEPERS[LOOSE]


def test_a_plan_that_is_out_of_date(in_folders):
    music = in_folders.music
    request = Request(leave=frozenset({str(music / SPARE)}))
    with in_folders.opened() as folders:
        folders.scan()
        plan = plan_cleanup(folders, request)
        assert [each[:2] for each in plan.remove] == [
            (str(music / LOOSE), str(music / KEEPERS[LOOSE]))
        ]
        retag(music / LOOSE, comments="not in the plan")
        applied = apply_cleanup(folders, plan)
    assert (applied.batch, applied.plan.remove) == (None, [])
    assert (music / LOOSE).exists()


def test_making_a_folder_ends_at_a_relative_name_or_a_missing_drive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    safe_files.make_folder("a/b")
    assert (tmp_path / "a/b").is_dir()
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "isdir", lambda _: False)  # not even the root
        with pytest.raises(FileExistsError):
            safe_files.make_folder(str(tmp_path / "c"))


def test_a_file_in_the_quarantine_is_never_the_keeper(in_folders):
    in_folders.quarantine.mkdir()
    shutil.move(in_folders.music / "Ann/Debut", in_folders.quarantine)
    assert in_folders.removals(in_folders.quarantine) == ONLY_LOOSE


def test_our_own_tags_are_no_edit_of_the_keeper(in_beets):
    """The clean-up itself tags a keeper whose tags had fallen behind its fields."""
    keeper = in_beets.music / KEEPER
    retag(keeper, genres=None)
    file = mutagen.File(keeper)
    file["COVER_SET"] = "999"
    file.save()
    in_beets.beet("modify", "-y", "-W", "-M", f"path:{keeper}", "coverid_pending=tags")
    in_beets("dedupe", "--apply")
    assert mutagen.File(keeper).get("COVER_SET") != ["999"]
    assert mediafile.MediaFile(keeper).genres == ["Folk"]
    assert not in_beets.json("restore")["notes"]
    assert not mediafile.MediaFile(keeper).genres
    assert not in_beets.quarantine.exists()
