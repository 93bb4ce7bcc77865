"""What the library has of music that is not in it yet: `lookup`, and the importer's line."""

import io
import sys

import mediafile
import pytest

from tests.cleanup.messy_library import SECONDS
from tests.plugin.harness import write_song

SUMMARY = "you have 2 of these 3 recordings, as MP3 64; these are FLAC"


@pytest.fixture
def arrival(tmp_path):
    """Untagged. The library has the first two, as MP3."""
    for number, song in enumerate((2, 5, 8), 1):
        write_song(tmp_path / f"arrival/{number}.flac", song, seconds=SECONDS)
    return tmp_path / "arrival"


def look_up(library, *arguments):
    where = [] if hasattr(library, "beet") else ["--in", library.music]
    return library.json("lookup", *arguments, *where)


def test_lookup_takes_folders_and_several_files(library, arrival):
    (arrival / "broken.mp3").write_bytes(b"not audio")
    found = look_up(library, arrival)
    assert found["summary"] == SUMMARY
    matches = [[match["path"] for match in file["matches"]] for file in found["files"]]
    assert matches == [["Hits/2.mp3"], ["Bob/Deluxe/3.mp3"], []]
    assert [each["path"] for each in found["skipped"]] == [str(arrival / "broken.mp3")]
    assert look_up(library, *arrival.glob("*.flac"))["summary"] == SUMMARY
    one = look_up(library, arrival / "1.flac")
    assert (one["path"], one["matches"][0]["verdict"]) == (str(arrival / "1.flac"), "duplicate")
    assert mediafile.MediaFile(arrival / "1.flac").title is None


def test_lookup_takes_a_query(in_beets):
    summary = in_beets("lookup", "album:Deluxe").lines[-1]
    assert summary == "you have 2 of these 3 recordings, as FLAC; these are MP3 64"


def test_an_untagged_copy_takes_its_tags_on_request(library, arrival):
    tagged = write_song(arrival / "4.mp3", 2, {"title": "Mine"}, seconds=SECONDS)
    before = tagged.read_bytes()
    assert len(look_up(library, arrival, "--take-tags")["tagged"]) == 2
    file = mediafile.MediaFile(arrival / "2.flac")
    assert (file.title, file.artist, file.album, file.track) == (
        "Song 5",
        "Bob",
        "Solo (Deluxe)",
        3,
    )
    assert tagged.read_bytes() == before


def test_an_untagged_item_takes_the_fields_too(in_beets, arrival):
    in_beets.scan(arrival / "1.flac")
    in_beets("lookup", "--take-tags", "title::^$")
    assert in_beets.item(arrival / "1.flac")["title"] == "Song 2"
    assert mediafile.MediaFile(arrival / "1.flac").title == "Song 2"


@pytest.mark.parametrize("threaded", [True, False])
def test_the_importer_says_so_before_the_choice(in_beets, arrival, monkeypatch, threaded):
    beet = in_beets.beet
    beet.configure(import_={"autotag": True}, coverid={"auto": True}, threaded=threaded)
    monkeypatch.setattr(sys, "stdin", io.StringIO("s\nl\n"))
    out = beet("import", arrival).out
    assert out.count(SUMMARY) == 1
    assert out.index(SUMMARY) < out.index("Use as-is")
    assert in_beets.item(arrival / "2.flac") is None

    out = beet("import", "-s", arrival / "2.flac").out
    assert "you have this recording, as MP3 64; this is FLAC" in out
    assert in_beets.item(arrival / "2.flac")["title"] == "Song 5"


@pytest.fixture
def bootleg(tmp_path):
    """A duplicate, another performance of a song of the library, and a stranger."""
    folder = tmp_path / "bootleg"
    for number, (song, take) in enumerate(((2, {}), (5, {"key_shift": 2}), (8, {})), 1):
        tags = {"title": f"Track 0{number}", "artist": "Unknown Artist"}
        write_song(folder / f"{number}.flac", song, tags, seconds=SECONDS, **take)
    return folder


def test_placeholders_are_named_after_duplicates_and_versions_until_restored(library, bootleg):
    where = [] if hasattr(library, "beet") else ["--in", library.music]
    before = {path: path.read_bytes() for path in bootleg.iterdir()}
    assert library("lookup", bootleg, *where).out.count("would name") == 2
    found = look_up(library, bootleg, "--take-tags")
    files = [mediafile.MediaFile(bootleg / f"{number}.flac") for number in (1, 2, 3)]
    assert [file.title for file in files] == ["Song 2", "Song 5", "Track 03"]
    assert (files[0].album, files[1].album, files[1].artist) == ("Hits", None, "Unknown Artist")
    assert "no duplicate or version" in found["unnamed"][str(bootleg / "3.flac")]
    assert "has a title" in library("lookup", bootleg / "1.flac", "--take-tags", *where).err
    library("restore", str(found["batch"]))
    assert {path: path.read_bytes() for path in bootleg.iterdir()} == before


def test_the_importer_names_a_whole_folder(in_beets, bootleg, monkeypatch):
    in_beets.beet.configure(import_={"autotag": True}, coverid={"auto": True})
    monkeypatch.setattr(sys, "stdin", io.StringIO("l\n"))
    assert in_beets.beet("import", bootleg).out.count("can be named") == 2
    titles = [in_beets.item(bootleg / f"{number}.flac")["title"] for number in (1, 2, 3)]
    assert titles == ["Song 2", "Song 5", "Track 03"]
