"""Each entry of a file is listed, and passes to a file of any format or is named."""

import struct
from random import Random

import mutagen
import pytest
import taglib
from mutagen import id3

from coverid_core.audio.formats import describe
from coverid_core.tags.editing import why_unwritable, write_tags
from coverid_core.tags.inventory import Inventory, compare, holds, read_fields, read_inventory
from coverid_core.tags.tag import Picture, TagError
from tests import foreign_tags as foreign
from tests.foreign_tags import BUILDERS
from tests.tags.conftest import remux

JPEG = b"\xff\xd8\xff\xe0\0\x10JFIF\0" + b"\xff\0\xff\xff" * 50
COMMON = {
    "TITLE": ["Песня ÿ"],
    "ARTIST": ["AC/DC"],
    "ALBUM": ["Live"],
    "ALBUMARTIST": ["Various"],
    "DATE": ["1987-05-01"],
    "GENRE": ["Folk"],
    "COMPOSER": ["Ann"],
    "COMMENT": ["Our wedding song"],
    "LYRICS": ["La\nla"],
    "BPM": ["90"],
    "ARTISTSORT": ["Sorted"],
    "MUSICBRAINZ_TRACKID": ["1-2"],
    "MUSICBRAINZ_ALBUMID": ["3-4"],
}
RICH = {name.lower(): tuple(values) for name, values in COMMON.items()} | {
    "artist": ("Ann", "Bob"),
    "genre": ("Folk", "Jazz"),
    "tracknumber": ("3",),
    "tracktotal": ("12",),
    "discnumber": ("B",),
    "discsubtitle": ("Night",),
    "originaldate": ("1960-01-02",),
    "bpm": ("120.5",),
    "comment": ("One", "Two"),
    "comment:notes": ("Three",),
    "performer": ("Cy (piano)", "Di"),
    "producer": ("Eve",),
    "fmps_rating": ("0.25",),
    "fmps_playcount": ("7",),
    "website": ("http://example.org/é",),
    "cover_of": ("x",),
    "syncedlyrics": ("[00:01.50]Ля\n[01:02.345]la",),
    "picture": (Picture(JPEG, "image/jpeg"), Picture(JPEG + b"2", "image/jpeg")),
}


@pytest.fixture
def file(bare, tmp_path):
    def make(name, data=None):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}-{name}"
        path.write_bytes(bare[name] if data is None else data)
        return str(path)

    return make


def lacking(spare, keeper):
    return compare(read_inventory(spare), read_inventory(keeper))


def with_frames(path, *frames, version=4):
    tag = id3.ID3()
    for frame in frames:
        tag.add(frame)
    tag.save(path, v2_version=version)
    return path


@pytest.mark.parametrize("name", BUILDERS)
def test_a_plain_file_holds_nothing(file, name):
    assert compare(read_inventory(file(name)), Inventory({})) == ({}, {}, ())


@pytest.mark.parametrize("name", BUILDERS)
def test_we_read_what_taglib_writes_and_it_reads_what_we_write(file, name):
    with taglib.File(theirs := file(name), save_on_exit=True) as tagged:
        tagged.tags = dict(COMMON)
    found = lacking(theirs, ours := file(name))
    assert found == ({key.lower(): tuple(values) for key, values in COMMON.items()}, {}, ())
    write_tags(ours, found.missing)
    with taglib.File(ours) as tagged:
        assert tagged.tags.items() >= COMMON.items()


@pytest.mark.parametrize("name", BUILDERS)
def test_every_format_takes_every_value_and_keeps_what_it_had(bare, file, name):
    for seed in range(6):
        data, pieces = BUILDERS[name](Random(seed), bare[name])
        before = read_inventory(path := file(name, data))
        new = {key: values for key, values in RICH.items() if key not in before.fields}
        if "hide an ID3v1" in why_unwritable(path, new, repeat_hidden=True):  # in a code page
            assert name == "a.flac", seed
            continue
        write_tags(path, new, repeat_hidden=True)
        after = read_inventory(path)
        assert compare(Inventory(new), after) == compare(before, after) == ({}, {}, ()), seed
        with open(path, "rb") as written:
            data = written.read()
        assert [piece for piece in pieces if piece not in data] == [], seed
        mutagen.File(path)


def test_id3v23_takes_the_later_frames_and_joins_values_without_nulls(file):
    path = with_frames(file("v23.mp3"), id3.TIT2(text="x"), version=3)
    write_tags(path, RICH)
    tag = id3.ID3(path, translate=False)
    assert tag.version == (2, 3, 0)
    assert [tag[key].text for key in ("TSOP", "TSST", "TPE1", "TYER", "TDAT")] == [
        *(["Sorted"], ["Night"], ["Ann; Bob"], ["1987"], ["0105"])
    ]


@pytest.mark.parametrize(("byte", "rating"), [(1, "0.2"), (64, "0.4"), (102, "0.4"), (255, "1")])
def test_stars_stay_stars(file, byte, rating):
    spare = with_frames(file("v24.mp3"), id3.POPM(email="a", rating=byte, count=3))
    assert read_fields(spare) == {"fmps_rating": (rating,), "fmps_playcount": ("3",)}
    write_tags(spare, {"fmps_playcount": ["5"]})
    tag = id3.ID3(spare)
    assert (tag["POPM:a"].rating, tag["PCNT"].count) == (64 if byte == 102 else byte, 5)


def test_a_total_joins_its_number(file):
    path = with_frames(file("v24.mp3"), id3.TRCK(text="03"))
    write_tags(path, {"tracktotal": ["12"]})
    assert id3.ID3(path)["TRCK"].text == ["03/12"]


def test_only_what_describes_the_file_is_left_out(file):
    names = ("replaygain_track_gain", "COVER_SET", "COVER_OF", "MIX_VERSION", "SPOTIFY_TRACK_ID")
    frames = [id3.TXXX(desc=name, text="1") for name in names]
    frames += [id3.COMM(desc="iTunNORM", text="0 1"), id3.TSSE(text="LAME"), id3.TCON(text="(17)")]
    missing = lacking(with_frames(file("v24.mp3"), *frames), file("a.flac")).missing
    assert missing.keys() == {"cover_of", "mix_version", "spotify_track_id", "genre"}
    assert missing["genre"] == ("Rock",)


def riff_with(data, chunk):
    return data[:4] + struct.pack("<I", len(data) + len(chunk) - 8) + data[8:] + chunk


def flac_with(data, kind, block):
    return data[:42] + bytes([kind]) + len(block).to_bytes(3) + block + data[42:]


ODDITIES = [
    ("v24.mp3", lambda d: b"ID3\4\0\0\0\0\0\x0eGEOB\0\0\0\4\0\0\0\0\0x" + d, "frame GEOB"),
    ("v24.mp3", lambda d: b"ID3\4\0\0\0\0\0\x0eCHAP\0\0\0\4\0\0a\0\0x" + d, "chapters"),
    ("v24.mp3", lambda d: b"ID3\4\0\0\0\0\0\x05?junk" + d, "damaged part"),
    ("v24.mp3", lambda d: d + b"PK\3\4 a hidden archive", "not audio"),
    ("a.wav", lambda d: riff_with(d, b"bext\4\0\0\0mine"), "chunk bext"),
    ("a.wav", lambda d: d + b"notes", "after its audio"),
    ("a.flac", lambda d: flac_with(d, 2, b"riffdata"), "block riff"),
    ("a.flac", lambda d: flac_with(d, 5, b"table"), "cue sheet"),
    ("a.flac", lambda d: d + b"notes", "after its audio"),
    ("a.ogg", lambda d: d + d, "further stream"),
    ("a.m4a", lambda d: d + b"\0\0\0\x0cuuidmine", "atom uuid"),
    ("a.wv", lambda d: d + b"notes", "after its audio"),
    ("a.wma", lambda d: d + b"x" * 16 + struct.pack("<Q", 25) + b"x", "object"),
    ("a.dsf", lambda d: d + b"notes", "after its audio"),
]


@pytest.mark.parametrize(("name", "add", "label"), ODDITIES)
def test_what_is_not_understood_is_named_unless_the_keeper_has_it(bare, file, name, add, label):
    odd = file(name, add(bare[name]))
    [found] = lacking(odd, file(name)).unknown
    assert label in found
    assert lacking(odd, file(name, add(bare[name]))).unknown == ()


@pytest.mark.parametrize("name", ["v24.mp3", "a.flac", "a.ogg", "a.wav"])
def test_a_file_that_breaks_off_holds_nothing_more(bare, file, name):
    assert lacking(file(name, bare[name][: len(bare[name]) * 4 // 5]), file(name)).unknown == ()


@pytest.mark.parametrize("key", ["CUESHEET", "CHAPTER001", "LOG"])
def test_times_and_logs_do_not_pass_to_another_file(file, key):
    flac = mutagen.File(path := file("a.flac"))
    flac[key] = "00:00:00"
    flac.save()
    assert lacking(path, file("a.flac")).unknown


def test_a_format_that_cannot_be_listed_is_named(file, tmp_path):
    remux(file("a.flac"), path := tmp_path / "a.mka", {"title": "Song"})
    found = lacking(str(path), file("a.flac"))
    assert (found.missing["title"], len(found.unknown)) == (("Song",), 1)
    assert "format" in why_unwritable(str(path), {"title": ["x"]})


def test_id3v1_counts_only_where_it_says_more(bare, file):
    def read(**texts):
        frames = [id3.Frames[key](text=text) for key, text in texts.items()]
        with open(path := with_frames(file("v24.mp3"), *frames), "ab") as tagged:
            tagged.write(foreign.ID3V1[:63] + b"An album whose name is too lon".ljust(64, b"\0"))
            tagged.write(b"\xff")
        return read_fields(path)

    russian = {"TIT2": "Песня", "TPE1": "Группа"}
    assert read(**russian, TALB="An album whose name is too long").keys() == {
        *("title", "artist", "album")
    }
    assert read(**russian, TALB="Another")["other_album"] == ("An album whose name is too lon",)


def test_a_wav_with_an_info_list_is_tagged_and_its_title_is_never_hidden(bare, file):
    info = b"LIST\x20\0\0\0INFOINAM\5\0\0\0Song\0\0IART\5\0\0\0Band\0\0"
    path = file("a.wav", riff_with(bare["a.wav"], info))
    assert read_fields(path)["title"] == (describe(path).title,) == ("Song",)
    with pytest.raises(TagError, match="would hide"):
        write_tags(path, {"cover_set": ["1"]})
    write_tags(path, {"genre": ["Folk"]}, repeat_hidden=True)
    with taglib.File(path) as tagged:
        assert tagged.tags == {"TITLE": ["Song"], "ARTIST": ["Band"], "GENRE": ["Folk"]}


def test_a_value_that_a_format_has_no_place_for_is_refused(file):
    assert "no place for серия" in why_unwritable(file("a.flac"), {"серия": ["1"]})
    captioned = Picture(JPEG, "image/jpeg", 4, "Signed by the band")
    assert "no place for picture" in why_unwritable(file("a.m4a"), {"picture": [captioned]})


@pytest.mark.parametrize(
    ("name", "values", "value", "is_held"),
    [
        ("tracknumber", ["03"], "3", True),
        ("date", ["1987-05-01"], "1987", True),
        ("date", ["1987"], "1987-05-01", False),
        ("artist", ["Ann", "Bob"], "Ann/Bob", True),
        ("artist", ["Ann"], "Ann/Bob", False),
        ("title", ["Yes/No"], "Yes", False),
        ("comment", ["Not good"], "good", False),
        ("lyrics", ["a\r\nb\r\n\r\nc"], "a\nb", True),
    ],
)
def test_when_values_hold_another(name, values, value, is_held):
    assert holds(name, values, value) is is_held
