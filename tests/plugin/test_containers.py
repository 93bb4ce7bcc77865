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


def test_a_link_to_a_container_needs_a_time_but_an_earlier_one_stays(beet):
    assert "with --at TIME" in beet.run("coverid", "link", "artist:Gig", "artist:Flo").err
    beet("coverid", "one-song", "artist:Gig")
    beet("coverid", "link", "artist:Gig", "artist:Flo")
    beet("coverid", "undo", "1")
    beet("coverid", "link", "artist:Cy", "artist:Bob")
    beet("coverid", "scan")
    assert beet.groups() == [*SETS, "Flo Gig"]
    listed = json.loads(beet("coverid", "corrections", "--json").out)
    assert ["undo 2" in each.get("hint", "") for each in listed] == [True, False]
    assert "hint: 'Gig - Live' holds several songs" in beet("coverid", "corrections").out


def timeline(beet, container="artist:Gig"):
    """The last word of each title, or a question mark, with its start in tens of seconds."""
    listed = json.loads(beet("coverid", "tracklist", "--json", container).out)
    stretches = sorted(listed["songs"] + listed["unknown"], key=lambda each: each["seconds"])
    return [((s["title"] or "?").split()[-1], round(s["seconds"][0], -1)) for s in stretches]


def test_a_song_is_named_renamed_moved_and_rejected_and_all_is_undone(beet):
    first, unknown, last = heard = timeline(beet)
    assert unknown == ("?", 80)
    out = beet("coverid", "link", "artist:Gig", "artist:Flo", "--at", "1:45").out
    assert "played 'Flo - Tune by Flo' in 'Gig - Live' at 1:45" in out
    assert timeline(beet) == [first, ("Flo", 80), last]
    assert (beet.artists("containers_of:artist:Flo"), beet.groups()) == ("Gig", SETS)
    beet("coverid", "link", "artist:Flo", "artist:Gig", "--at", "0:10")  # in either order
    beet("coverid", "link", "artist:Gig", "artist:Flo", "--at", "1:30-2:20")
    assert timeline(beet) == [("Flo", 10), ("Flo", 90), last]
    beet("coverid", "unlink", "artist:Gig", "artist:Flo", "--at", "2:00")
    beet("coverid", "unlink", "artist:Gig", "artist:Dee")  # and Eve's version takes no place
    assert timeline(beet) == [("Flo", 10), ("?", 80), ("?", 150)]
    assert beet.artists("containers_of:artist:Eve") == ""
    for _ in range(5):
        beet("coverid", "undo")
    assert timeline(beet) == heard
    assert beet.artists("containers_of:artist:Flo") == ""
    late = beet.run("coverid", "link", "artist:Gig", "artist:Flo", "--at", "9:00")
    assert "ends at 3:40, before 9:00" in late.err


def test_names_outlast_the_cache_and_the_user_file_and_displace_nothing(beet, tmp_path):
    beet("coverid", "unlink", "artist:Gig", "artist:Flo")
    beet("coverid", "container", "artist:Gig")
    beet("coverid", "link", "artist:Gig", "artist:Flo", "--at", "90.5-2:20")
    corrected, listed = timeline(beet), beet("coverid", "corrections").lines
    assert (corrected[1], len(listed)) == (("Flo", 90), 3)
    beet("coverid", "export", tmp_path / "saved.csv")
    beet("coverid", "recover", "--afresh")
    beet.cache.unlink()
    beet("coverid", "scan")
    beet("coverid", "import", tmp_path / "saved.csv")
    assert (timeline(beet), beet("coverid", "corrections").lines) == (corrected, listed)
    beet("coverid", "unlink", "artist:Gig", "artist:Flo")  # said again, it is the latest
    assert timeline(beet)[1] == ("?", 80)


def test_a_timeline_follows_a_recording_through_a_clean_up(beet, tmp_path, monkeypatch):
    rarity = {"artist": "Late", "title": "Rarity"}
    beet.add(write(tmp_path / "late.mp3", song(20, 1), **rarity))
    # Among many long files, a copy need not be looked for in just this one.
    monkeypatch.setattr("coverid_core.containers.stage._search_for", lambda *_: set())
    beet.add(write(tmp_path / "late.flac", song(20, 1), **rarity))
    beet("coverid", "dedupe", "--apply", "artist:Late")
    assert beet.item("Late")["path"].suffix == ".flac"
    assert timeline(beet)[1] == ("Rarity", 80)
    assert beet.artists("containers_of:artist:Late") == "Gig"
    beet("coverid", "restore")
    assert timeline(beet)[1] == ("Rarity", 80)
