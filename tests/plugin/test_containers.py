"""A concert in which the songs of Ann and of Dee are played."""

import json

import pytest

from tests.long_files import concert, song, write
from tests.plugin.conftest import SETS


@pytest.fixture(scope="module")
def with_concert(scanned_once, tmp_path_factory):
    folder = tmp_path_factory.mktemp("concert")
    beet = scanned_once.copy(folder / "beets")
    beet("coverid", "scan")
    beet.configure(coverid={"auto": True})
    parts = concert(song(0, 4), song(20), song(1, 2, key_shift=1))
    beet.announced = beet.add(write(folder / "live.flac", *parts, artist="Gig", title="Live")).out
    return beet


@pytest.fixture
def beet(with_concert, tmp_path):
    copy = with_concert.copy(tmp_path / "beets")
    copy("coverid", "scan")
    return copy


def test_an_imported_concert_is_a_container_in_no_set(with_concert):
    beet = with_concert
    assert "Gig - Live holds 2 songs of the library" in beet.announced
    assert beet.groups() == SETS
    assert beet.artists("cover_container:true") == "Gig"
    assert [beet.artists(f"containers_of:artist:{name}") for name in ("Cy", "Flo")] == ["Gig", ""]
    assert "Gig" in beet.artists("one_per_song:true")


def test_reports_list_the_timeline(with_concert, tmp_path):
    beet = with_concert
    text = beet("covers").out
    assert text.count("\n  The song is also played in") == text.count("[another performance]") == 2
    listed = json.loads(beet("coverid", "tracklist", "--json", "artist:Gig").out)
    assert [round(song["seconds"][0], -1) for song in listed["songs"]] == [10, 150]
    assert len(listed["unknown"]) == 1
    for query, expected in (("artist:Eve", [listed]), ("artist:Flo", [])):
        assert json.loads(beet("covers", "--json", query).out)["containers"] == expected
    beet("coverid", "tracklist", beet.item("Gig")["path"], "--cue", tmp_path / "live.cue")
    assert (tmp_path / "live.cue").read_text().count("TRACK") == 3


def test_a_song_that_arrives_later_is_found_in_it(beet, tmp_path):
    beet.add(write(tmp_path / "late.flac", song(20, 1), artist="Late", title="Rarity"))
    assert beet.artists("containers_of:artist:Late") == "Gig"
    beet("rm", "-f", "artist:Late")
    assert len(beet.item("Gig")["cover_contains"].split()) == 2


def test_corrections_overrule_either_way(beet):
    beet("coverid", "one-song", "artist:Gig")
    assert beet.artists("cover_container:true") == ""
    assert "Took back" in beet("coverid", "container", "artist:Gig").out
    beet("coverid", "container", "artist:Annie")
    beet("coverid", "scan")
    assert beet.artists("cover_container:true") == "Ann Annie Gig"
    assert beet.groups() == ["Bob Cy", "Dee Eve"]
    beet("coverid", "undo")
    assert (beet.groups(), beet.artists("cover_container:true")) == (SETS, "Gig")


def test_a_link_to_a_container_stays_and_has_a_hint(beet):
    assert "holds several songs" in beet("coverid", "link", "artist:Gig", "artist:Flo").out
    beet("coverid", "link", "artist:Cy", "artist:Bob")
    beet("coverid", "scan")
    assert beet.groups() == [*SETS, "Flo Gig"]
    listed = json.loads(beet("coverid", "corrections", "--json").out)
    assert ["undo 1" in each.get("hint", "") for each in listed] == [True, False]
    assert "hint: 'Gig - Live' holds several songs" in beet("coverid", "corrections").out
