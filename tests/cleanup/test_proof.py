"""A copy goes only when its keeper holds its entries, its release and its place."""

import json
import os
import shutil
import struct
from xml.dom import minidom

import av
import mediafile
import mutagen
import numpy as np
import pytest
from mutagen import asf, id3

from coverid_core.demo.files import write_audio
from tests.cleanup.shelves import ALBUM, picture, pictures_of, tags_of, text_frames

BACK = mediafile.ImageType.back
SHEET = 'FILE "{}" WAVE\nTRACK 01 AUDIO\nINDEX 01 00:00:00\nTRACK 02 AUDIO\nINDEX 01 00:09:00\n'


def values_of(path):
    return {value for values in tags_of(path).values() for value in values}


def transcode(source, target, codec):
    with av.open(str(source)) as given, av.open(str(target), "w") as made:
        stream = made.add_stream(codec, rate=22050, layout="mono", bit_rate=48_000)
        for frame in (*given.decode(audio=0), None):
            made.mux(stream.encode(frame))
    return target


# Entries


def test_tags_of_any_name_and_every_picture_pass(folders):
    front, back = picture("red"), picture("blue", BACK)
    names = ("DISCOGS_RELEASE_ID", "MIX_VERSION", "COVER_OF", "RECORDING_TIME", "OCCASION")
    own = text_frames(**{name: name.lower() for name in names})
    folders.put("a.mp3", 0, *own, comments="wedding", lyrics="la la", images=[front, back])
    keeper = folders.put("a.flac", comments="EAC FLAC -8", images=[front])
    assert folders.effects("tag") == folders.effects("picture") == {"a.flac"}
    assert folders.removals("--apply") == {"a.mp3": "a.flac"}
    assert values_of(keeper) >= {*map(str.lower, names), "wedding", "EAC FLAC -8", "la la"}
    assert pictures_of(keeper) == [front.data, back.data]


def test_an_album_that_is_called_album_takes_nothing_of_a_single(folders):
    keeper = folders.put("a.flac", album="Album")
    folders.put("a.mp3", album="The Single", images=[picture("red")])
    assert folders.removals("--apply") == {"a.mp3": "a.flac"}
    assert not pictures_of(keeper)
    assert "The Single" not in values_of(keeper)


def test_so_do_the_tags_of_mp4_and_wma(folders):
    keepers = folders.put("a.flac"), folders.put("b.flac", 1)
    file = mutagen.File(folders.put("a.m4a"))
    file.update({"\xa9wrk": "Fifth", "\xa9mvn": "Allegro", "sonm": "Sorted"})
    file.save()
    file = asf.ASF(transcode(keepers[1], folders.music / "b.wma", "wmav2"))
    file.update({"WM/Conductor": "Baton", "WM/Mood": "Calm"})
    file.save()
    assert folders.removals("--apply") == {"a.m4a": "a.flac", "b.wma": "b.flac"}
    assert values_of(keepers[0]) >= {"Fifth", "Allegro", "Sorted"}
    assert values_of(keepers[1]) >= {"Baton", "Calm"}


def test_several_values_stay_apart_and_stars_keep_their_number(folders):
    keeper, values = folders.put("a.flac"), {"ARTIST": ["Ann", "Bob"], "PERFORMER": ["Cy", "Di"]}
    file = mutagen.File(folders.put("a.ogg"))
    file.update(values)
    file.save()
    rated = folders.put("b.flac", 1)
    folders.put("b.mp3", 1, id3.POPM(email="Windows Media Player 9 Series", rating=64))
    assert len(folders.removals("--apply")) == 2
    assert values.items() <= tags_of(keeper).items()
    assert float(*tags_of(rated)["FMPS_RATING"]) == 0.4


def test_a_keeper_with_id3v23_takes_sort_names_and_stays_as_it_is(folders):
    keeper = folders.put("a.mp3", title="Tune")
    mediafile.MediaFile(keeper, id3v23=True).save()
    folders.put("a (1).mp3", 0, id3.TSOP(text="Sorted"), id3.TSST(text="Side"), title="Tune")
    assert folders.removals("--apply") == {"a (1).mp3": "a.mp3"}
    assert values_of(keeper) >= {"Sorted", "Side"}
    assert id3.ID3(keeper).version == (2, 3, 0)


@pytest.mark.parametrize(
    ("frame", "name"),
    [
        (id3.GEOB(desc="Serato Markers2", data=b"\1\1drop"), "GEOB"),
        (id3.PRIV(owner="TRAKTOR4", data=b"cues"), "PRIV"),
        (id3.CHAP(element_id="a", end_time=9000, sub_frames=[id3.TIT2(text="Side A")]), "CHAP"),
        (*text_frames(CUESHEET=SHEET.format("a.wav")), "cue"),
    ],
)
def test_what_cannot_pass_keeps_the_copy_with_its_album_and_is_named(folders, frame, name):
    folders.album("new/{}.flac")
    folders.album("old/{}.mp3")
    folders.put("old/2.mp3", 1, frame, **ALBUM, title="Song 1", track=2)
    reasons = folders.reasons("--apply")
    assert name.lower() in reasons["old/2.mp3"].lower()
    assert "2.mp3" in reasons["old/1.mp3"]
    assert len(folders.files()) == 4


def test_an_unknown_chunk_keeps_the_copy(folders):
    keeper = folders.put("a.flac")
    data = folders.put("a.wav").read_bytes() + b"zzzz\4\0\0\0mine"
    folders.write("a.wav", b"RIFF" + struct.pack("<I", len(data) - 8) + data[8:])
    assert "zzzz" in folders.reasons("--keep", keeper)["a.wav"]


def test_real_names_replace_placeholders(shelf):
    unknown = {"artist": "Unknown Artist", "album": "Unknown Album"}
    rip = [
        shelf.put(f"rip/{n}.flac", n - 1, title=f"Track 0{n}", track=n, **unknown) for n in (1, 2)
    ]
    shelf.album("tagged/{}.mp3", year=1971)
    shelf.take_in("rip", "tagged")
    assert len(shelf.removals("--apply")) == 2
    assert values_of(rip[1]) >= {"Song 1", "Ann", "Record", "1971"}
    if shelf.in_beets:
        assert shelf.beet("ls", "-f", "$title $album").lines == ["Song 0 Record", "Song 1 Record"]
        assert shelf.beet("ls", "-af", "$album $year").lines == ["Record 1971"]


def test_tags_that_disagree_leave_the_choice_to_the_user(folders):
    keeper = folders.put("a.flac", title="One")
    folders.put("a.mp3", title="Two")
    assert 'title is "Two", the keeper\'s "One"' in folders.reasons()["a.mp3"]
    assert folders.removals("--apply", "--keep", keeper) == {"a.mp3": "a.flac"}
    assert tags_of(keeper).items() >= {"TITLE": ["One"], "OTHER_TITLE": ["Two"]}.items()


@pytest.mark.parametrize("options", [(), ("-W",)])
def test_a_picture_that_cannot_be_written_keeps_the_copy(beets, options):
    keeper = beets.put("a.flac", title="a")
    if not options:
        os.link(keeper, beets.folder / "seeded.flac")
    beets.put("a.mp3", title="a", images=[picture("red")])
    beets.take_in(loose=["."])
    assert "picture" in beets.reasons("--apply", *options)["a.mp3"]


# Releases


def test_nothing_of_another_release_passes(shelf):
    keepers = shelf.album("album/{}.flac", (0, 1, 2))
    art = picture("red")
    shelf.album("single/{}.mp3", album="Single", year=1999, label="K", images=[art], lyrics="la")
    shelf.write("single/cover.jpg", art.data)
    shelf.take_in("album", "single")
    assert shelf.effects("release") == {"single/1.mp3", "single/2.mp3"}
    shelf("dedupe", "--apply")
    assert shelf.files() == [*(f"album/{n}.flac" for n in "123"), "single/cover.jpg"]
    assert not pictures_of(keepers[0])
    assert values_of(keepers[0]) & {"la", "1999", "K", "Single"} == {"la"}


def test_nor_of_a_compilation_with_the_same_name(shelf):
    keeper, _ = shelf.album("own/{}.flac", year=1981)
    various = {"albumartist": "Various Artists", "comp": True, "label": "K", "mb_albumid": "1-2"}
    shelf.album("hits/{}.mp3", (2, 0), year=1999, **various)
    shelf.take_in("own", "hits")
    before = keeper.read_bytes()
    assert shelf.removals("--apply", "--break-compilations") == {"hits/2.mp3": "own/1.flac"}
    assert keeper.read_bytes() == before
    if shelf.in_beets:
        assert shelf.beet("ls", "-p", "label:K").lines == [str(shelf.music / "hits/1.mp3")]


def test_a_wav_keeper_with_an_info_list_is_not_taken_for_untagged(folders):
    data = folders.put("a.wav").read_bytes()
    info = b"INFO" + b"INAM\4\0\0\0Own\0" + b"IPRD\6\0\0\0First\0"
    data += b"LIST" + struct.pack("<I", len(info)) + info
    keeper = folders.write("a.wav", b"RIFF" + struct.pack("<I", len(data) - 8) + data[8:])
    folders.put("b.mp3", title="Own", album="Second", year=1999, track=7)
    assert folders.removals("--apply") == {"b.mp3": "a.wav"}
    with av.open(str(keeper)) as file:
        shown = {*file.metadata.values(), *values_of(keeper)}
    assert shown & {"Own", "First", "Second", "1999", "7"} == {"Own", "First"}


def test_a_song_does_not_leave_its_own_album_for_a_compilation(folders):
    folders.put("own/a.mp3", **ALBUM, title="Song 0", year=1971)
    folders.album("hits/{}.flac", (0, 2), album="Hits", albumartist="Various Artists", year=1999)
    assert "compilation" in folders.reasons()["own/a.mp3"]


# Places


def test_discs_without_numbers_each_keep_their_first_track(shelf):
    shelf.album("Single/CD1/0{}.flac", (0, 1))
    shelf.album("Single/CD2/0{}.flac", (0, 2))
    shelf.take_in("Single")
    assert shelf.removals() == {}


def test_one_disc_of_an_album_does_not_go(folders):
    for n, song in enumerate((0, 1), 1):
        folders.put(f"Standard/0{n} Song.flac", song)
        folders.put(f"Deluxe CD1/0{n} Song.mp3", song)
        folders.put(f"Deluxe CD2/0{n} Extra.mp3", song + 2)
    assert "hole" in folders.reasons()["Deluxe CD1/01 Song.mp3"]


def test_a_silent_gap_goes_with_its_album(folders):
    folders.album("first/0{}.flac")
    write_audio(folders.music / "first/00.flac", np.zeros(9000, np.float32), 22050, ALBUM)
    shutil.copytree(folders.music / "first", folders.music / "second")
    folders("dedupe", "--apply")
    assert folders.files() == ["first/00.flac", "first/01.flac", "first/02.flac"]


def test_among_equals_the_plainly_named_and_smaller_copy_stays(folders):
    one, two = folders.album("0{} Song.mp3")
    shutil.copy(one, folders.music / "01 Song (1).mp3")
    shutil.copy(two, folders.music / "02 Song 1.mp3")
    folders.put("loose/a.wav", 2)
    folders.put("loose/b.flac", 2)
    assert folders.removals().keys() == {"01 Song (1).mp3", "02 Song 1.mp3", "loose/a.wav"}


def test_the_copy_that_players_see_stays(folders):
    folders.album("Attic/{}.flac")
    folders.album("Band/{}.flac")
    folders.write("Attic/.ndignore", "")
    assert folders.removals().keys() == {"Attic/1.flac", "Attic/2.flac"}
    assert folders.removals("--keep", folders.music / "Attic").keys() == {
        "Band/1.flac",
        "Band/2.flac",
    }


def test_the_copy_in_the_music_folder_stays(beets):
    names = ["z.flac", "b.mp3", "../a-stick/a.flac", "../a-stick/b.flac"]
    for name, song in zip(names, (0, 1, 0, 1), strict=True):
        beets.put(name, song, title=str(song))
    beets.take_in(loose=names)
    assert list(beets.removals().values()) == ["z.flac"]
    assert "outside the music folder" in beets.reasons()["b.mp3"]


def test_the_documented_rip_stays(folders):
    folders.album("Album/{}.flac")
    folders.album("EAC/{}.flac")
    folders.write("EAC/Album.log", "Exact Audio Copy")
    folders.write("Album/folder.jpg", "small")
    folders.write("EAC/cover.jpg", "large")
    assert folders.effects("left behind") == {"Album/folder.jpg"}
    assert folders.removals().keys() == {"Album/1.flac", "Album/2.flac"}


def test_other_files_are_not_swept_up_nor_a_cover_dropped_among_other_albums(folders):
    folders.album("Music/X-{}.flac")
    folders.put("Music/Y.flac", 2, album="Other", artist="Y")
    folders.album("Downloads/{}.mp3")
    others = [f"Downloads/{name}" for name in ("cover.jpg", "game.cue", "iso.md5", "lab.log")]
    for name in others:
        folders.write(name, 'FILE "game.bin" BINARY\nTRACK 01 MODE2/2352\nINDEX 01 00:00:00\n')
    folders("dedupe", "--apply")
    assert folders.files() == [*others, "Music/X-1.flac", "Music/X-2.flac", "Music/Y.flac"]


def test_a_sheet_in_the_folder_above_keeps_its_image(folders):
    folders.put("rip/audio/image.wav")
    folders.put("other/whole.flac", title="Whole")
    folders.write("rip/album.cue", SHEET.format("audio\\image.wav"))
    assert "rip/audio/image.wav" not in folders.removals()


def test_a_link_that_beets_does_not_know_keeps_the_copy(beets):
    beets.put("a/a.flac", title="a")
    beets.put("a/old.mp3", title="a")
    beets.take_in(loose=["a"])
    assert beets.beet("ls", "-p", "cover_spare:1").out.endswith("old.mp3\n")
    (beets.music / "best.mp3").symlink_to("a/old.mp3")
    assert "link" in beets.reasons()["a/old.mp3"]
    assert not beets.beet("ls", "cover_spare:1").out


def test_playlists_stay_valid_and_follow_from_any_machine(folders):
    folders.put("Zoé & Jay/song.flac")
    folders.put("old/song.mp3")
    folders.put("old/Café.flac", 1)
    winamp = folders.write("winamp.m3u", "old\\Café.flac\r\nold\\song.mp3\r\n".encode("cp1252"))
    xspf = folders.write("list.xspf", "<playlist><location>old\\song.mp3</location></playlist>")
    starts = ("M:\\Music\\", "\\\\nas\\music\\", "/srv/container/", "..\\", "http://nas:8337/")
    lists = [
        folders.write(f"lists/{n}.m3u8", f"{s}old{s[-1]}song.mp3\n") for n, s in enumerate(starts)
    ]
    assert len(folders.effects("playlist")) == 7
    folders("dedupe", "--apply")
    assert winamp.read_text("cp1252").splitlines()[1] == "Zoé & Jay\\song.flac"
    assert "song.flac" in minidom.parse(str(xspf)).toxml()
    for start, playlist in zip(starts[:4], lists, strict=False):
        assert playlist.read_text() == f"{start}Zoé & Jay{start[-1]}song.flac\n"
    assert lists[4].read_text() == "http://nas:8337/Zo%C3%A9%20%26%20Jay/song.flac\n"


def test_a_playlist_that_cannot_be_rewritten_keeps_the_copy(folders):
    folders.put("a.flac")
    folders.put("old/a.mp3")
    folders.write("list.wpl", '<media src="old\\a.mp3"/>')
    assert "list.wpl" in folders.reasons()["old/a.mp3"]


def test_the_links_of_importfeeds_keep_the_copy(beets):
    feeds = beets.folder / "feeds"
    beets.beet.configure(
        plugins=["coverid", "importfeeds"], importfeeds={"formats": "link", "dir": str(feeds)}
    )
    feeds.mkdir()
    beets.put("a.flac", title="a")
    beets.put("a.mp3", title="a")
    beets.take_in(loose=["."])
    assert "feeds" in beets.reasons()["a.mp3"]


# One plan


def test_history_goes_to_the_best_copy_with_the_earliest_date(beets):
    beets.album("old/{}.mp3")
    beets.album("deluxe/{}.mp3", (0, 1, 2), album="Deluxe")
    beets.album("flac/{}.flac")
    beets.take_in("old", "deluxe", "flac")
    beets.modify("old/1.mp3", "play_count=4", "added=2009-05-01 12:00:00")
    assert beets.removals("--apply") == {"old/1.mp3": "flac/1.flac", "old/2.mp3": "flac/2.flac"}
    assert beets.beet("ls", "-p", "play_count:4", "added:2009").out.endswith("flac/1.flac\n")


@pytest.mark.parametrize("query", [(), ("title:Song 0",), ("singleton:true",)])
def test_every_view_shows_the_same_plan(in_beets, query):
    plan = in_beets.json("dedupe", *query)
    going = {str(in_beets.music / each["path"]) for each in plan["remove"]}
    report = json.loads(in_beets.beet("coverdups", "--json", *query).out)
    copies = report["quality"]
    assert {path for path in copies if copies[path]["spare"]} == going
    assert query or set(in_beets.beet("ls", "-p", "cover_spare:1").lines) == going
    assert in_beets.json("dedupe", "--apply", *query).items() >= plan.items()


def test_the_configuration_keeps_folders_and_queries(in_beets):
    for keep, left in ((["New"], 2), (["genres:Folk title:'Song 1'"], 1), ("Ann", 1)):
        in_beets.beet.configure(coverid={"keep": keep})
        assert len(in_beets.removals()) == left
    assert in_beets.run("dedupe", "--keep", "nowhere").status == 2


def test_a_chosen_keeper_is_a_correction_and_no_better_copy_goes_for_it(shelf):
    for name in ("a.mp3", "b.mp3"):
        shelf.put(name, title="a")
    shelf.take_in(loose=["."])
    assert shelf.removals() == {"b.mp3": "a.mp3"}
    typed = shelf.folder / "keep.csv"
    typed.write_text(f"correction,track_a\nkeep,{shelf.music / 'b.mp3'}\n")
    shelf("import", typed)
    assert shelf.removals() == {"a.mp3": "b.mp3"}
    shelf.scan(shelf.put("c.flac", title="a"))
    assert shelf.removals().keys() == {"a.mp3"}
    assert '"keep"' in shelf("export").out
    shelf("undo")
    assert shelf.removals() == {"a.mp3": "c.flac", "b.mp3": "c.flac"}
