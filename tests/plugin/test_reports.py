import json
import os
import shutil
from html.parser import HTMLParser

import mediafile
import pytest

from tests.plugin.harness import contents, write_song
from tests.plugin.test_import import album_of


def test_covers_shows_whole_sets_with_the_earliest_first(scanned_once):
    lines = scanned_once("covers", "artist:Cy").lines
    assert "Ann - Tune by Ann (1965) [earliest in your library]" in lines[1]
    assert not any("original" in line or "Dee" in line for line in lines)
    assert scanned_once("covers", "-f", "$artist\t$cover_kind", "Cy").lines == [
        *("Ann\toriginal", "Annie\toriginal", "Bob\tcover", "Cy\t$cover_kind")
    ]
    assert scanned_once("covers", "-p", "Dee", "^mood:never").lines == [
        str(scanned_once.item(artist)["path"]) for artist in ("Eve", "Dee")
    ]
    assert scanned_once("covers", "Flo").out == ""


def test_json_and_playlist(scanned_once, tmp_path):
    report = json.loads(scanned_once("covers", "--json", "--m3u", tmp_path / "all.m3u").out)
    assert sorted(len(found["tracks"]) for found in report["sets"]) == [2, 4]
    entries = (tmp_path / "all.m3u").read_text().splitlines()
    assert str(scanned_once.item("Bob")["path"]) in entries


def test_listing_needs_no_cache(beet):
    before = beet("covers").out
    beet.cache.write_bytes(b"rubbish" * 1000)
    assert beet("covers").out == before


def test_a_page_without_the_cache_still_lists_the_sets(beet, tmp_path):
    assert "cache" not in beet("covers", "--html", tmp_path / "sets.html", "Dee").err
    beet.cache.unlink()
    warning = beet("covers", "--html", tmp_path / "sets.html", "Dee").err
    assert "2 files missing from the cache: run `beet coverid scan`" in warning
    assert "Tune by Eve" in (tmp_path / "sets.html").read_text()


def test_a_report_never_replaces_music_or_a_database(beet):
    for target in (beet.item("Flo")["path"], beet.database):
        before = target.read_bytes()
        assert beet.run("covers", "--m3u", target).status == 2
        assert target.read_bytes() == before


def test_coverdups_lists_the_best_copy_first_with_the_space_to_gain(scanned_once):
    before = contents(scanned_once.music)
    result = scanned_once("coverdups")
    _, best, why, spare, _, _, total = result.lines
    assert "lossless" in why
    assert best.split()[:2] == ["best", "FLAC"]
    assert "MP3 64 kbit/s" in spare
    assert "0:45" in spare
    assert f"{scanned_once.item('Annie')['path'].stat().st_size / 1000:.0f} kB in 1 file" in total
    assert result.err == ""
    assert contents(scanned_once.music) == before


def test_a_missing_file_or_a_link_is_never_the_copy_to_keep(beet):
    ann = beet.item("Ann")["path"]
    ann.unlink()
    result = beet("coverdups", "-p")
    assert (result.out, "is missing" in result.err) == ("", True)
    ann.symlink_to(beet.item("Annie")["path"])
    result = beet("coverdups", "-p")
    assert (result.out, "is a link" in result.err) == ("", True)


def test_covers_says_when_a_listed_file_is_gone(beet):
    assert "beet update" not in beet("covers").err
    beet.item("Ann")["path"].unlink()
    assert "1 listed file cannot be found" in beet("covers").err


def test_coverdups_warns_of_a_file_that_changed_since_the_scan(beet):
    write_song(beet.item("Annie")["path"], 6)
    assert "before you delete anything" in beet("coverdups").err


def test_whole_albums_are_named(empty, songs, tmp_path):
    empty.configure(coverid={"keep": ["album:Deluxe"]})
    empty(
        "import",
        album_of(tmp_path / "Short", songs["Annie"], songs["Dee"]),
        album_of(tmp_path / "Deluxe", songs["Ann"], songs["Dee"], songs["Flo"]),
        album_of(tmp_path / "Sampler", songs["Flo"], songs["Eve"]),
    )
    [[kept, spare]] = json.loads(empty("coverdups", "--json").out)["duplicate_albums"]
    assert ("Deluxe" in kept, "Short" in spare) == (True, True)


def test_the_duplicates_plugin_groups_by_recording(beet):
    beet.configure(plugins=["coverid", "duplicates"])
    lines = beet("duplicates", "-k", "cover_recording", "-F", "-f", "$artist").lines
    assert sorted(line.split(":")[0] for line in lines) == ["Ann", "Annie"]


@pytest.mark.parametrize(
    ("artist", "verdict"), [("Annie", "duplicate"), ("Bob", "version"), ("Flo", "unrelated")]
)
def test_compare_gives_a_verdict_with_an_empty_library(empty, songs, artist, verdict):
    found = json.loads(empty("coverid", "compare", "--json", songs["Ann"], songs[artist]).out)
    assert found["verdict"] == verdict
    assert isinstance(found["score"], float)
    assert empty.items() == []


def test_compare_takes_queries_and_draws(beet, songs, tmp_path):
    result = beet("coverid", "compare", "id:1", songs["Bob"], "--plot", tmp_path / "match.png")
    assert "3 semitones higher" in result.out
    assert (tmp_path / "match.png").read_bytes().startswith(b"\x89PNG")


def test_lookup_finds_copies_and_versions_and_adds_nothing(beet, tmp_path):
    before = beet.items()
    found = json.loads(beet("coverid", "lookup", "--json", write_song(tmp_path / "x.mp3", 1)).out)
    assert [(match["item_id"], match["verdict"]) for match in found["matches"]] == [
        *((5, "duplicate"), (6, "version"))
    ]
    assert beet("coverid", "lookup", write_song(tmp_path / "y.flac", 6)).out == ""
    result = beet.run("coverid", "lookup", tmp_path / "absent.mp3")
    assert (result.status, "absent.mp3" in result.err) == (1, True)
    beet("coverid", "scan")
    assert beet.items() == before


class Elements(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags = []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes).get("id")))


def test_hostile_titles_and_names_stay_text_in_every_output(empty, songs, tmp_path):
    title = '</script><script id="evil">alert(1)</script>\nforged\x1b[2J'
    names = ["line\nforged.flac", os.fsdecode(b"caf\xe9 <img id=evil>.mp3"), "$(forged)\r.mp3"]
    paths = [tmp_path / name for name in names]
    for artist, path in zip(("Ann", "Annie", "Bob"), paths, strict=True):
        file = mediafile.MediaFile(shutil.copy(songs[artist], path))
        file.title = title
        file.save()
    broken = shutil.copy(songs["Flo"], tmp_path / os.fsdecode(b"\xff\nforged.mp3"))
    outputs = [empty.add(*paths, broken, options=["-C"]).out]
    os.truncate(broken, 0)

    for command in (
        *("coverid scan", "coverid status", "covers", "covers -p", "covers -f $title$path"),
        *("coverdups", "coverdups -p", "coverid compare id:1 id:3", "coverid original id:3"),
        *("coverid corrections", "coverid clear -p"),
    ):
        outputs.append("".join(empty(*command.split())[1:]))
    outputs.append(empty("coverid", "lookup", songs["Cy"]).out)
    outputs.append(empty.run("coverid", "link", "script", "id:1").err)
    for output in outputs:
        assert "forged" in output
        assert "\x1b" not in output
        assert not any(line.startswith("forged") for line in output.splitlines())

    pages = tmp_path / "sets.html", tmp_path / "copies.html"
    playlist = tmp_path / "sets.m3u"
    [found] = json.loads(empty("covers", "--json", "--html", pages[0], "--m3u", playlist).out)[
        "sets"
    ]
    assert {track["path"] for track in found["tracks"]} == set(map(str, paths))
    assert {track["title"] for track in found["tracks"]} == {title}
    copies = json.loads(empty("coverdups", "--json", "--html", pages[1]).out)["duplicates"]
    assert copies == [[str(paths[0]), str(paths[1])]]
    for page in pages:
        assert "forged" in page.read_text()
        assert "evil" not in [id_ for _, id_ in Elements(page.read_text()).tags]
    assert "beet coverid import FILE" in pages[0].read_text()
    assert not any(line.startswith(b"forged") for line in playlist.read_bytes().splitlines())

    empty("coverid", "export", tmp_path / "mine.csv")
    empty("coverid", "undo")
    empty("coverid", "import", tmp_path / "mine.csv")
    assert empty.artists("cover_original:true") == "Bob"


def test_an_album_with_no_name_goes_by_its_folder(beet):
    beet.sql("INSERT INTO albums (id, album, albumartist, comp) VALUES (99, '', '', 0)")
    beet.sql("UPDATE items SET album_id = 99 WHERE artist IN (?, ?)", "Annie", "Flo")
    folder = os.path.dirname(beet.item("Annie")["path"])
    assert f"{folder}\n  Leave: it would leave a hole in the album" in beet("coverid", "dedupe").out
