import re

import pytest

from tests.long_files import crowd, song, write

# Any flexible field that is not ours makes beets test the whole query in Python.
SLOW = "^mood:never"


@pytest.mark.parametrize("speed", [[], [SLOW]], ids=["sql", "python"])
@pytest.mark.parametrize(
    ("query", "artists"),
    [
        ("cover_set:1..", "Ann Annie Bob Cy Dee Eve"),
        ("^cover_set:1..", "Flo"),
        ("cover_confidence:0.5..1", "Ann Annie Bob Cy Dee Eve"),
        ("cover_confidence:..0.5", ""),
        ("cover_original:true", "Ann Annie Eve"),
        ("cover_original:false", "Bob Cy Dee Flo"),
        ("cover_kind:cover", "Bob Dee"),
        ("versions_of:3", "Ann Annie Bob Cy"),
        ("versions_of:id:7", "Flo"),
        ("versions_of:artist:Eve year:1975", "Dee Eve"),
        ("versions_of:artist:Eve year:1976", ""),
        ("versions_of:title:it's'); DROP TABLE items", ""),
        (f"versions_of:Eve {SLOW}", "Dee Eve"),
        ("one_per_song:true", "Ann Eve Flo"),
        ("one_per_song:false", "Annie Bob Cy Dee"),
        ("one_per_song:year:1980..", "Annie Dee Flo"),
    ],
)
def test_queries(scanned_once, query, artists, speed):
    assert scanned_once.artists(query, *speed) == artists


@pytest.mark.parametrize(
    ("pattern", "artists"),
    [
        ("path:{}", "Dee Eve"),
        ("{}", "Dee Eve"),
        ('path:"{}"', "Dee Eve"),
        ("year:1975 path:{} Tune", "Dee Eve"),
        ("path:{} year:1976", ""),
    ],
)
def test_a_path_with_spaces_needs_no_inner_quotes(scanned_once, pattern, artists):
    path = str(scanned_once.item("Eve")["path"])
    assert " " in path
    assert scanned_once.artists(f"versions_of:{pattern.format(path)}") == artists


def test_an_id_is_not_matched_as_text(beet):
    beet.sql("UPDATE item_attributes SET value = '1' || value WHERE entity_id = 5")
    assert beet.artists(f"cover_set:{beet.fields()['Eve']['cover_set']}") == "Eve"


@pytest.mark.parametrize(
    "query", ["cover_set:2", "cover_kind:cover", "versions_of:3", "one_per_song:true"]
)
def test_queries_build_only_the_items_that_they_return(scanned_once, monkeypatch, query):
    from beets.dbcore.db import Results

    built, make = [], Results._make_model

    def counting(self, row, *rest):
        built.append(row["id"])
        return make(self, row, *rest)

    monkeypatch.setattr(Results, "_make_model", counting)
    listed = scanned_once("ls", query).lines
    assert 0 < len(listed) == len(built) < 7


def test_a_malformed_query_is_reported(scanned_once):
    for arguments in (["ls", "versions_of:"], ["covers", "cover_set:many"]):
        result = scanned_once.run(*arguments)
        assert result.status == 1
        assert "invalid query" in result.err


def test_smart_playlists_follow_the_sets(beet, tmp_path):
    playlists = [
        {"name": "once.m3u", "query": "one_per_song:true"},
        {"name": "dee.m3u", "query": "versions_of:artist:Dee"},
    ]
    beet.configure(
        plugins=["coverid", "smartplaylist"],
        smartplaylist={"playlist_dir": str(tmp_path), "playlists": playlists},
    )

    def listed(name):
        return sorted(line.split("/")[-2] for line in (tmp_path / name).read_text().splitlines())

    beet("splupdate")
    assert (listed("once.m3u"), listed("dee.m3u")) == (["Ann", "Eve", "Flo"], ["Dee", "Eve"])
    beet("coverid", "unlink", "artist:Dee", "artist:Eve")
    beet("splupdate")
    assert (listed("once.m3u"), listed("dee.m3u")) == (["Ann", "Dee", "Eve", "Flo"], ["Dee"])


def test_other_plugins_see_an_item_before_and_after_it_leaves_a_set(beet, tmp_path):
    (tmp_path / "witness.py").write_text(
        "from beets.plugins import BeetsPlugin\n"
        "class Witness(BeetsPlugin):\n"
        "    def __init__(self):\n"
        "        super().__init__()\n"
        "        self.register_listener('database_change', self.tell)\n"
        "    def tell(self, model):\n"
        "        print('saw', model.artist, 'cover_set' in model)\n"
    )
    beet.configure(pluginpath=[str(tmp_path)], plugins=["coverid", "witness"])
    seen = beet("rm", "-f", "artist:Eve").lines
    assert [line for line in seen if "saw Dee" in line] == ["saw Dee True", "saw Dee False"]


def test_a_live_take_is_marked_in_all_its_copies_and_passed_over(beet):
    beet("modify", "-y", "artist:Annie", "title=Tune (Live)", "year=0")
    beet("modify", "-y", "year:1965", "year=0")
    assert beet.artists("cover_take:live") == "Ann Annie"
    assert beet.artists("one_per_song:artist::^(Ann|Cy)") == "Cy"
    assert "[live]" in beet("covers").out


def test_applause_marks_a_live_take_that_no_tag_names(empty, tmp_path):
    tags = {"artist": "Ann", "title": "Tune"}
    empty.add(
        write(tmp_path / "a.flac", song(1, 1), crowd(), **tags, album="On Stage", year=1969),
        write(tmp_path / "b.flac", song(1), **tags, album="First", year=1970),
        write(tmp_path / "c.flac", song(1, 2), artist="Bob", album="Later", year=1980),
    )
    assert empty("ls", "-f", "$album", "cover_take:live").lines == ["On Stage"]
    assert empty("ls", "-f", "$album", "cover_original:true").lines == ["First"]
    assert "[version, live]" in empty("covers").out
    empty("modify", "-y", "album:Stage", "title=Tune (studio)")
    assert empty.artists("cover_take:live") == ""


def test_original_takes_a_query_that_spans_sets_and_covers_prints_ids(beet):
    beet("coverid", "original", "artist::^(Bob|Cy|Dee|Flo)")
    assert beet.artists("cover_original:true") == "Bob Dee"
    [id_] = re.findall(r"(id:\d+)  Cy", beet("covers").out)
    beet("coverid", "original", id_)
    assert beet.artists("cover_original:true") == "Cy Dee"
