"""`dedupe` and `restore`, through the real commands."""

import json
import os
import shutil
from types import SimpleNamespace

import av
import mediafile
import mutagen
import pytest
from mutagen import id3

from coverid_core.audio.formats import describe
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.actions import apply_cleanup, plan_cleanup
from coverid_core.cleanup.attachments import lost_with
from coverid_core.cleanup.keeper_tags import add_tags, missing_tags
from coverid_core.library import Folders
from coverid_core.reports import Request
from coverid_core.settings import Settings
from coverid_core.tags.inventory import compare, read_inventory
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
    assert os.listdir(music / "Ann/Debut MP3") == ["booklet.pdf"]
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
    assert "keeps the tags" in in_beets("restore").err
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
    assert "lacks tags" in in_folders.reasons("--apply")[SPARE]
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
    files = str(folder / "cache.db"), str(folder / "user.db")
    # As in a review app that was running meanwhile, and so has not scanned again.
    with Folders([str(music)], *files, Settings(threads=1)) as folders:
        pairs = [each[:2] for each in plan_cleanup(folders).remove]
    assert (str(music / LOOSE), str(music / KEEPERS[LOOSE])) not in pairs
    removals = in_folders.removals()
    assert SPARE in removals
    assert removals.get(LOOSE) != KEEPERS[LOOSE]


def test_a_chosen_keeper_and_a_plan_that_is_out_of_date(in_folders):
    music, folder = in_folders.music, in_folders.folder
    better = shutil.copy(music / "Bob/Solo/1.flac", music / "better.flac")
    retag(better, album=None)
    request = Request(frozenset({str(better)}), keep=frozenset({str(music / LOOSE)}))
    files = str(folder / "cache.db"), str(folder / "user.db")
    with Folders([str(music)], *files, Settings(threads=1)) as folders:
        folders.scan()
        plan = plan_cleanup(folders, request)
        assert [each[:2] for each in plan.remove] == [(str(better), str(music / LOOSE))]
        (music / LOOSE).unlink()
        applied = apply_cleanup(folders, plan)
    assert (applied.batch, applied.plan.remove) == (None, [])
    assert better.exists()


def test_an_mp3_takes_ratings_and_plays_and_keeps_its_own_frames(tmp_path):
    keeper = write_song(tmp_path / "keeper.mp3", 0, seconds=1)
    spare = write_song(tmp_path / "spare.mp3", 0, {"title": "Тема", "year": 1999}, seconds=1)
    tags = id3.ID3(spare)
    tags.add(id3.POPM(email="a", rating=204, count=5))
    tags.save()
    own = [id3.TSOP(encoding=1, text=["Sort"]), id3.TPE1(encoding=1, text=["A", "B"])]
    tags = id3.ID3()
    for frame in (*own, id3.PCNT(count=2)):
        tags.add(frame)
    tags.save(keeper, v2_version=3, v23_sep=None)
    add_tags(str(keeper), missing_tags(str(keeper), str(spare)))
    tags = id3.ID3(keeper, translate=False)
    assert tags.version == (2, 3, 0)
    assert [tags["TSOP"], tags["TPE1"]] == own
    assert (tags["TIT2"], tags["TYER"], tags["PCNT"].count) == ("Тема", "1999", 7)
    assert tags.getall("POPM")[0].rating == 196


@pytest.mark.parametrize("kind", ["mp3", "v2.3.mp3", "flac", "m4a"])
def test_a_keeper_takes_the_frames_that_beets_does_not_know(tmp_path, kind):
    keeper = write_song(tmp_path / f"keeper.{kind}", 0, {"title": "Tune"}, seconds=1)
    if "v2.3" in kind:
        mediafile.MediaFile(keeper, id3v23=True).save()
    spare = write_song(tmp_path / "spare.mp3", 0, {"title": "Tune"}, seconds=1)
    frames = id3.ID3(spare)
    for frame in (
        id3.TPE3(encoding=3, text=["Baton"]),
        id3.TMOO(encoding=3, text=["wistful"]),
        id3.SYLT(encoding=3, lang="eng", format=2, type=1, text=[("la la", 61_500)]),
        id3.WOAR(url="https://example.org/band"),
        id3.TIPL(encoding=3, people=[["producer", "Knobs"]]),
        id3.COMM(encoding=3, lang="eng", desc="Source", text=["attic"]),
        id3.TXXX(encoding=3, desc="Настроение", text=["autumn"]),
        id3.COMM(encoding=3, lang="eng", desc="iTunNORM", text=["00000A"]),
    ):
        frames.add(frame)
    frames.save()
    add_tags(str(keeper), missing_tags(str(keeper), str(spare)))
    taken = mutagen.File(keeper).tags
    shown = repr(dict(taken))
    for text in ("Baton", "wistful", "la la", "example.org/band", "Knobs", "attic", "autumn"):
        assert text in shown
    assert "00000A" not in shown
    assert "mp3" not in kind or (taken["TPE3"], len(taken.getall("SYLT"))) == ("Baton", 1)
    if "mp3" in kind:
        assert compare(read_inventory(str(spare)), read_inventory(str(keeper))) == ({}, {}, ())
    else:
        assert missing_tags(str(keeper), str(spare)) == {}


def with_frames(path, *frames, version=4):
    tags = id3.ID3(write_song(path, 0, {"title": "Tune"}, seconds=1))
    for frame in frames:
        tags.add(frame)
    if version == 3:
        tags.update_to_v23()
    tags.save(v2_version=version)
    return str(path)


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize(
    ("kind", "pair"),
    [(id3.TIPL, ["arranger", "Åse"]), (id3.TIPL, ["mix", "Bo"]), (id3.TMCL, ["oboe", "Cy"])],
)
def test_the_credits_of_two_copies_are_merged(tmp_path, version, kind, pair):
    own = ["producer", "Knobs"]
    keeper = with_frames(tmp_path / "keeper.mp3", id3.TIPL(people=[own]), version=version)
    spare = with_frames(tmp_path / "spare.mp3", kind(people=[pair]))
    add_tags(keeper, missing_tags(keeper, spare))
    tags = id3.ID3(keeper)
    assert [p for key in ("TIPL", "TMCL") for f in tags.getall(key) for p in f.people] == [
        own,
        pair,
    ]
    assert missing_tags(keeper, spare) == {}


def test_a_keeper_without_id3_takes_the_frames_of_each_spare(tmp_path):
    keeper = str(write_song(tmp_path / "keeper.flac", 0, seconds=1))
    for name in ("Ärger", "Über"):
        frames = id3.COMM(desc=name, lang="eng", text=["a"]), id3.TXXX(desc=name, text=["b"])
        spare = with_frames(tmp_path / f"{name}.mp3", *frames)
        add_tags(keeper, missing_tags(keeper, spare))
        assert missing_tags(keeper, spare) == {}
    tags = mutagen.File(keeper)
    assert tags["ID3_COMM"] == ["Ärger=eng=a; Über=eng=a"]
    assert tags["ID3_TXXX"] == ["Ärger=b; Über=b"]


def test_making_a_folder_ends_at_a_relative_name_or_a_missing_drive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    safe_files.make_folder("a/b")
    assert (tmp_path / "a/b").is_dir()
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "isdir", lambda _: False)  # not even the root
        with pytest.raises(FileExistsError):
            safe_files.make_folder(str(tmp_path / "c"))


def test_a_keeper_takes_the_comment_and_lyrics_as_ffmpeg_writes_them(tmp_path):
    keeper = write_song(tmp_path / "keeper.flac", 0, seconds=1)
    spare = write_song(tmp_path / "spare.mp3", 0, {"title": "Tune"}, seconds=1)
    frames = id3.ID3(spare)
    frames.add(id3.TXXX(desc="comment", text=["a gift"]))
    frames.add(id3.TXXX(desc="USLT", text=["la la"]))
    frames.save()
    add_tags(str(keeper), missing_tags(str(keeper), str(spare)))
    file = mediafile.MediaFile(keeper)
    assert (file.comments, file.lyrics) == ("a gift", "la la")


@pytest.mark.parametrize("kind", ["wav", "mka"])
def test_a_keeper_takes_the_tags_of_a_container_that_mediafile_cannot_read(tmp_path, kind):
    keeper, spare = write_song(tmp_path / "keeper.flac", 0, seconds=1), tmp_path / f"spare.{kind}"
    with av.open(str(keeper)) as source, av.open(str(spare), "w") as target:
        target.metadata.update(title="Tune", genre="Folk", date="1999-05-01")
        stream = target.add_stream("pcm_s16le", rate=22050)
        for frame in (*source.decode(audio=0), None):
            target.mux(stream.encode(frame))
    info = describe(str(spare))
    assert (info.title, info.year, round(info.length_seconds)) == ("Tune", 1999, 1)
    assert missing_tags(str(spare), str(shutil.copy(spare, tmp_path / f"twin.{kind}"))) == {}
    add_tags(str(keeper), missing_tags(str(keeper), str(spare)))
    file = mediafile.MediaFile(keeper)
    assert (file.title, file.genres, file.year) == ("Tune", ["Folk"], 1999)


@pytest.mark.parametrize("kind", ["flac", "mp3", "m4a", "ogg", "opus", "wav", "aiff"])
def test_every_format_takes_tags_and_art(tmp_path, kind):
    picture = mediafile.Image(b"\x89PNG\r\n\x1a\n" + bytes(70_000), type=mediafile.ImageType.front)
    tags = {"album": "X", "track": 3, "tracktotal": 9, "year": 1999, "month": 5, "comp": True}
    tags |= {"genres": ["A", "B"], "lyrics": "la", "bpm": 90, "images": [picture]}
    spare = write_song(tmp_path / "spare.mp3", 0, tags | {"title": "Other"}, seconds=1)
    frames = id3.ID3(spare)
    frames.add(id3.TXXX(desc="Occasion", text=["wedding"]))
    frames.add(id3.TXXX(desc="iTunSMPB", text=["0 210"]))
    frames.save()
    keeper = write_song(tmp_path / f"keeper.{kind}", 0, {"title": "Own"}, seconds=1)
    add_tags(str(keeper), missing_tags(str(keeper), str(spare)))
    assert missing_tags(str(keeper), str(spare)) == {}
    assert b"wedding" in keeper.read_bytes()
    assert b"0 210" not in keeper.read_bytes()
    assert missing_tags(str(spare), str(keeper)) == {}
    file = mediafile.MediaFile(keeper)
    assert (file.title, file.track, file.month, file.art) == ("Own", 3, 5, picture.data)


def test_a_file_in_the_quarantine_is_never_the_keeper(in_folders):
    in_folders.quarantine.mkdir()
    shutil.move(in_folders.music / "Ann/Debut", in_folders.quarantine)
    assert in_folders.removals(in_folders.quarantine) == ONLY_LOOSE


def test_a_keeper_without_id3_takes_each_set_of_timed_lyrics(tmp_path):
    keeper = str(write_song(tmp_path / "keeper.flac", 0, seconds=1))
    sets = (
        id3.SYLT(lang=language, format=2, type=1, text=[(words, 1500)])
        for language, words in (("eng", "yes"), ("fra", "oui"))
    )
    spare = with_frames(tmp_path / "spare.mp3", *sets)
    add_tags(keeper, missing_tags(keeper, spare))
    tags = mutagen.File(keeper)
    assert sorted(tags["syncedlyrics"] + tags["syncedlyrics2"]) == [
        "[00:01.50]oui",
        "[00:01.50]yes",
    ]
    assert missing_tags(keeper, spare) == {}


@pytest.mark.parametrize("apply", [(), ("--apply",)])
def test_a_copy_with_cue_points_stays_with_its_album(library, apply):
    tags = id3.ID3(library.music / SPARE)
    tags.add(id3.GEOB(mime="application/octet-stream", desc="Serato Markers2", data=b"\1\1drop"))
    tags.save()
    done = library.json("dedupe", *apply)
    assert [each["path"] for each in done["remove"]] == [LOOSE]
    assert "cue points" in {each["path"]: each["reason"] for each in done["leave"]}[SPARE]
    assert (library.music / SPARE).exists()


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (id3.PRIV(owner="TRAKTOR4", data=b"cues"), "cue points"),
        (id3.GEOB(desc="Serato BeatGrid", data=b"grid"), "beat grid"),
        (id3.GEOB(desc="Booklet", filename="notes.pdf", data=b"%PDF"), "attached file"),
        (id3.GEOB(desc="Serato Overview", data=b"waveform"), ""),
        (id3.PRIV(owner="WM/MediaClassPrimaryID", data=b"0123"), ""),
    ],
)
def test_only_what_a_person_stored_and_the_keeper_lacks_would_be_lost(tmp_path, frame, words):
    spare, twin = (with_frames(tmp_path / f"{name}.mp3", frame) for name in "ab")
    lost = lost_with(spare, with_frames(tmp_path / "keeper.mp3"))
    assert words in lost if words else not lost
    assert not lost_with(spare, twin)


@pytest.mark.parametrize(
    ("kind", "key", "value"),
    [("flac", "SERATO_MARKERS_V2", "AQFB"), ("m4a", "----:com.serato.dj:markersv2", b"AQFB")],
)
def test_cue_points_are_seen_in_other_formats(tmp_path, kind, key, value):
    spare, keeper = (write_song(tmp_path / f"{n}.{kind}", 0, {"title": n}, seconds=1) for n in "ab")
    file = mutagen.File(spare)
    file[key] = [value]
    file.save()
    assert "cue points" in lost_with(str(spare), str(keeper))
    assert not lost_with(str(keeper), str(spare))


def test_a_large_plan_leaves_cue_points_to_the_clean_up(in_folders, monkeypatch):
    monkeypatch.setattr("coverid_core.cleanup.planning._MOST_TAGS_READ", 0)
    tags = id3.ID3(in_folders.music / LOOSE)
    tags.add(id3.PRIV(owner="TRAKTOR4", data=b"cues"))
    tags.save()
    assert LOOSE in in_folders.removals()
    assert LOOSE not in in_folders.removals("--apply")
    assert (in_folders.music / LOOSE).exists()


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
    assert "edited" not in in_beets("restore").err
    assert not mediafile.MediaFile(keeper).genres
    assert not in_beets.quarantine.exists()
