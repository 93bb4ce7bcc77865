"""The importer's choice `replace, keeping History`."""

import io
import sys

import pytest
from beets import metadata_plugins
from beets.autotag import AlbumInfo, TrackInfo

from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from tests.cleanup.messy_library import SECONDS
from tests.cleanup.shelves import ALBUM, tags_of

HOME = "Ann/Record"


@pytest.fixture
def importing(beets, monkeypatch):
    def run(folder, answers):
        options = {"autotag": True, "duplicate_action": "ask"}
        beets.beet.configure(import_=options, coverid={"auto": True})
        monkeypatch.setattr(sys, "stdin", io.StringIO(answers))
        return beets.beet("import", beets.music / folder).out

    beets.beet.configure(import_={"copy": True})
    return run


@pytest.mark.parametrize("matched", [False, True])
def test_the_newcomer_takes_the_place_and_the_history(beets, importing, monkeypatch, matched):
    beets.album("../old/{}.mp3", lyrics="la la")
    beets.take_in("../old")
    old, new = f"{HOME}/01 Song 0.mp3", f"{HOME}/01 Song 0.flac"
    beets.modify(old, "play_count=7", "rating=0.8", "occasion=wedding", "added=2009-05-01 12:00:00")
    beets.beet("modify", "-aWMIy", "shelf=top", "added=2009-05-01 12:00:00")
    beets.write(f"{HOME}/01 Song 0.lrc", "[00:01] la")
    playlist = beets.write("mix.m3u", f"{old}\n")
    before = {name: (beets.music / name).read_bytes() for name in beets.files()}
    beets.album("../new/{}.flac")
    if matched:  # so well that beets would not ask
        tracks = [TrackInfo(title=f"Song {n}", index=n + 1, length=SECONDS) for n in (0, 1)]
        info = AlbumInfo(tracks, album_id="1", label="Matched", **ALBUM)
        monkeypatch.setattr(metadata_plugins, "candidates", lambda *_, **__: [info])

    out = importing("../new", "h\n")
    assert "keeping History" in " ".join(out.split())
    assert "the newcomer" not in out
    assert beets.files() == [new, f"{HOME}/01 Song 0.lrc", f"{HOME}/02 Song 1.flac", "mix.m3u"]
    history = ("play_count:7", "rating:0.8", "occasion:wedding", "added:2009", "lyrics:la")
    assert beets.beet("ls", "-p", *history).lines == [str(beets.music / new)]
    assert beets.beet("ls", "-af", "$shelf $label", "added:2009").lines == [
        "top " + "Matched" * matched
    ]
    assert (playlist.read_text(), tags_of(beets.music / new)["LYRICS"]) == (f"{new}\n", ["la la"])

    assert not beets.json("restore")["notes"]
    assert {name: (beets.music / name).read_bytes() for name in before} == before
    assert beets.beet("ls", "-p", *history).lines == [str(beets.music / old)]
    paths = beets.beet("ls", "-p").out.replace(f"{beets.music}/", "").splitlines()
    assert sorted(paths) == [name for name in beets.files() if name.endswith((".mp3", ".flac"))]
    assert len(paths) == 4


def test_files_of_the_same_name_change_places_and_back(beets, importing):
    beets.album("../old/{}.flac")
    beets.take_in("../old")
    names = beets.files()
    beets.album("../new/{}.flac", comments="new")
    importing("../new", "h\n")
    assert beets.files() == names
    assert tags_of(beets.music / names[0])["COMMENT"] == ["new"]
    assert beets.json("restore", "--list")[0]["restorable"]
    beets("restore")
    assert "COMMENT" not in tags_of(beets.music / names[0])
    assert len(beets.files()) == 4


@pytest.mark.parametrize(
    ("old", "new", "songs", "warning"),
    [("flac", "mp3", (0, 1), "is worse"), ("mp3", "flac", (0, 1, 2), "lacks 1 track")],
)
def test_it_warns_first_and_then_the_old_album_stays(beets, importing, old, new, songs, warning):
    beets.album(f"../old/{{}}.{old}", songs)
    beets.take_in("../old")
    before = set(beets.files())
    beets.album(f"../new/{{}}.{new}")
    out = importing("../new", "h\n")
    assert out.index(warning) < out.index("History")
    assert before < set(beets.files())


def test_it_says_that_the_newcomer_is_another_master(beets, importing):
    beets.album("../old/{}.mp3", [0])
    beets.take_in("../old")
    samples = render(0, seconds=SECONDS, rate=22050)
    samples[1:] -= 0.7 * samples[:-1].copy()
    path = beets.write("../new/1.flac", b"")
    write_audio(path, samples, 22050, ALBUM | {"title": "Song 0"})
    out = importing("../new", "s\n")
    assert out.index("another master") < out.index("History")
