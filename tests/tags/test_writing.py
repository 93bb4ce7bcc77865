"""Writing our tags changes nothing else in a file, in any format."""

import zlib
from contextlib import suppress
from random import Random

import av
import mediafile
import pytest

from beetsplug.coverid.tagging.beets_writes import register_tags
from coverid_core.tags.editing import why_unwritable, write_tags
from coverid_core.tags.inventory import read_fields
from coverid_core.tags.streams import MpegTag
from coverid_core.tags.tag import Splice, TagError
from tests import foreign_tags as foreign
from tests.foreign_tags import BUILDERS

OURS = {
    "cover_set": ("12",),
    "cover_kind": ("cover",),
    "work": ("Ça ira ÿ 月の光 \uff21" * 9,),
    "grouping": ("Plain",),
    "originalartist": ("Мумий Тролль",),
}
NONE = dict.fromkeys(OURS, ())


def audio(path):
    lenient = {"metadata_errors": "ignore"} if av.__version__ < "19" else {}
    packets = []
    with av.open(path, **lenient) as container, suppress(av.InvalidDataError):  # at a trailer
        for packet in container.demux(audio=0):
            packets.append(bytes(packet))
    assert packets
    return packets


def assert_tagged(path):
    register_tags()
    media = mediafile.MediaFile(path)
    assert (media.cover_set, media.cover_kind, media.grouping) == ("12", "cover", "Plain")


@pytest.mark.parametrize("name", BUILDERS)
def test_random_foreign_tags_and_the_audio_survive_tagging_and_clearing(bare, tmp_path, name):
    for seed in range(15):
        before, pieces = BUILDERS[name](Random(seed), bare[name])
        path = tmp_path / f"{seed}-{name}"
        path.write_bytes(before)
        packets = audio(path)
        if "would hide" in why_unwritable(str(path), OURS):  # a FLAC with only ID3 tags
            assert name == "a.flac", seed
            continue
        for tags in (OURS, {"cover_set": ["123456"]}, {"cover_set": ("12",)}, NONE):
            write_tags(str(path), tags)
            after = path.read_bytes()
            assert [piece for piece in pieces if piece not in after] == [], seed
            assert audio(path) == packets, seed
            if tags is not NONE and tags["cover_set"] == ("12",):
                assert_tagged(path)
        if name.endswith((".ogg", ".opus")):  # the packets are the same, the pages need not be
            old, new = foreign.ogg_pages(before), foreign.ogg_pages(after)
            assert new[0].to_packets(new, strict=True) == old[0].to_packets(old, strict=True)
            assert b"".join(page.write() for page in new) == after  # the checksums are right
        elif not name.endswith(".wma"):
            assert after == before, seed
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("name", [*BUILDERS, "dash.m4a", "no-udta.m4a"])
def test_a_file_without_tags_gets_them_and_loses_them(bare, tmp_path, name):
    path = tmp_path / name
    path.write_bytes(bare[name])
    packets = audio(path)
    write_tags(str(path), OURS)
    assert_tagged(path)
    assert audio(path) == packets
    write_tags(str(path), NONE)
    assert path.read_bytes() == bare[name] or name in ("no-udta.m4a", "a.wma")


def test_the_checksum_in_an_extended_header_stays_right(bare, tmp_path):
    frame = b"TIT2\0\0\0\2\0\0\0x"
    extended = b"\0\0\0\x0a\x80\0" + bytes(4) + zlib.crc32(frame).to_bytes(4)
    path = tmp_path / "a.mp3"
    path.write_bytes(b"ID3\3\0\x40\0\0\0\x1a" + extended + frame + bare["v23.mp3"])
    write_tags(str(path), OURS)
    tag = path.read_bytes().removesuffix(bare["v23.mp3"])
    assert int.from_bytes(tag[20:24]) == zlib.crc32(tag[24:]) != zlib.crc32(frame)


def assert_refused(path, data, reason):
    path.write_bytes(data)
    with pytest.raises(TagError, match=reason):
        write_tags(str(path), OURS)
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], data)


def test_a_title_in_id3v1_is_not_hidden_behind_a_new_tag(bare, tmp_path):
    assert_refused(tmp_path / "a.mp3", bare["v23.mp3"] + foreign.ID3V1, "would hide an ID3v1 tag")
    assert "ID3v1" in why_unwritable(str(tmp_path / "a.mp3"), OURS, repeat_hidden=True)


def test_a_wav_that_is_cut_short_is_left_alone(bare, tmp_path):
    assert_refused(tmp_path / "a.wav", bare["a.wav"][:-1000], "cut short")


@pytest.mark.parametrize("name", BUILDERS)
def test_a_damaged_file_is_tagged_or_refused_and_never_crashes(bare, tmp_path, name):
    for seed in range(10):
        random = Random(seed)
        data = bytearray(BUILDERS[name](random, bare[name])[0])
        for _ in range(3):
            data[random.randrange(-300, 300)] = random.choice([0, 1, 127, 255])
        path = tmp_path / name
        path.write_bytes(data)
        try:
            write_tags(str(path), OURS)
        except TagError:
            assert path.read_bytes() == data
        else:
            assert read_fields(str(path)).items() >= OURS.items()


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda splices, size: [*splices, Splice(size - 999, size - 998, b"!")], "its audio"),
        (lambda splices, size: [*splices, Splice(size - 120, size - 119, b"!")], "other tags"),
        (lambda splices, size: [], "would not be read back"),
    ],
)
def test_a_fault_of_the_writer_is_caught_by_the_comparison(
    bare, tmp_path, monkeypatch, fault, reason
):
    data = b"ID3\3\0\0\0\0\0\x0cTALB\0\0\0\2\0\0\0x" + bare["v23.mp3"] + foreign.ID3V1
    right = MpegTag.splices
    monkeypatch.setattr(MpegTag, "splices", lambda *args: fault(right(*args), len(data)))
    assert_refused(tmp_path / "a.mp3", data, reason)
