"""Writing our tags changes nothing else in a file, in any format."""

import zlib
from contextlib import suppress
from random import Random

import av
import mediafile
import mutagen
import numpy as np
import pytest

from beetsplug.coverid.tagging.beets_writes import register_tags
from coverid_core.cleanup.keeper_tags import add_tags, read_tags, why_untaggable
from coverid_core.demo.files import write_audio
from coverid_core.tags import id3_files
from coverid_core.tags.editing import TaggedFile, write_tags
from coverid_core.tags.tag import Splice, TagError
from tests import foreign_tags as foreign

OURS = {
    "cover_set": "12",
    "cover_kind": "cover",
    "work": "Ça ira ÿ 月の光 \uff21 " * 9,
    "grouping": "Plain",
    "original_artist": "Мумий Тролль",
}
NONE = dict.fromkeys(OURS)

BUILDERS = {
    "v22.mp3": foreign.mp3(2),
    "v23.mp3": foreign.mp3(3),
    "v24.mp3": foreign.mp3(4),
    "a.wav": foreign.chunked,
    "a.aiff": foreign.chunked,
    "a.dsf": foreign.dsf,
    "a.flac": foreign.flac,
    "a.ogg": foreign.ogg,
    "a.opus": foreign.ogg,
    "a.wv": foreign.wavpack,
    "a.wma": foreign.asf,
    "a.m4a": foreign.mp4,
    "faststart.m4a": foreign.mp4,
}


def remux(source, target, **options):
    with av.open(source) as old, av.open(target, "w", options=options) as new:
        stream = new.add_stream_from_template(old.streams.audio[0])
        for packet in old.demux():
            if packet.dts is not None:
                packet.stream = stream
                new.mux(packet)


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """A short file of each kind, with no more of a tag than its format demands."""
    folder = tmp_path_factory.mktemp("bare")
    samples = np.random.default_rng(0).uniform(-0.3, 0.3, 22050)
    for name in BUILDERS.keys() - {"a.dsf", "faststart.m4a"}:
        write_audio(folder / name, samples, 22050)
        if name.endswith((".mp3", ".wv")):
            mutagen.File(folder / name).delete()
    (folder / "a.dsf").write_bytes(foreign.bare_dsf(Random(0).randbytes(8192)))
    remux(folder / "a.m4a", folder / "faststart.m4a", movflags="faststart")
    remux(folder / "a.m4a", folder / "dash.m4a", movflags="empty_moov", frag_duration="200000")
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    files["no-udta.m4a"] = files["faststart.m4a"].replace(b"udta", b"free")
    return files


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
        for tags in (OURS, {"cover_set": "123456"}, {"cover_set": "12"}, NONE):
            write_tags(str(path), tags)
            after = path.read_bytes()
            assert [piece for piece in pieces if piece not in after] == [], seed
            assert audio(path) == packets, seed
            if tags is not NONE and tags["cover_set"] == "12":
                assert_tagged(path)
        if name.endswith((".ogg", ".opus")):  # the packets are the same, the pages need not be
            old, new = foreign.ogg_pages(before), foreign.ogg_pages(after)
            assert new[0].to_packets(new, strict=True) == old[0].to_packets(old, strict=True)
            assert b"".join(page.write() for page in new) == after  # the checksums are right
        else:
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
    assert path.read_bytes() == bare[name] or name == "no-udta.m4a"


def test_the_checksum_in_an_extended_header_stays_right(bare, tmp_path):
    frame = b"TIT2\0\0\0\2\0\0\0x"
    extended = b"\0\0\0\x0a\x80\0" + bytes(4) + zlib.crc32(frame).to_bytes(4)
    path = tmp_path / "a.mp3"
    path.write_bytes(b"ID3\3\0\x40\0\0\0\x1a" + extended + frame + bare["v23.mp3"])
    write_tags(str(path), OURS)
    tag = path.read_bytes().removesuffix(bare["v23.mp3"])
    assert int.from_bytes(tag[20:24]) == zlib.crc32(tag[24:]) != zlib.crc32(frame)


@pytest.mark.parametrize("name", ["v22.mp3", "v23.mp3", "v24.mp3", "a.wav", "a.aiff"])
def test_a_keeper_takes_the_tags_of_a_copy_and_keeps_its_own_bytes(bare, tmp_path, name):
    art = mediafile.Image(b"\xff\xd8\xff\xe0\0\x10JFIF\0" + b"\xff\0\xff\xff" * 50)
    wanted = {"lyrics": "Ля ÿ", "mb_trackid": "id", "fmps_playcount": "3", "bpm": 90}
    for seed in range(15):
        before, pieces = BUILDERS[name](Random(seed), bare[name])
        path = tmp_path / f"{seed}-{name}"
        path.write_bytes(before)
        add_tags(str(path), wanted | {"images": [art]})
        assert [piece for piece in pieces if piece not in path.read_bytes()] == [], seed
        found = read_tags(str(path))
        assert {key: found[key] for key in wanted} == wanted, seed
        assert [image.data for image in found["images"]] == [art.data], seed


def test_a_keeper_keeps_what_follows_its_ape_tag(bare, tmp_path):
    path, trailers = tmp_path / "a.wv", foreign.LYRICS3 + foreign.ID3V1
    path.write_bytes(bare["a.wv"])
    add_tags(str(path), {"title": "One"})
    path.write_bytes(path.read_bytes() + trailers)
    add_tags(str(path), {"bpm": 90})
    assert path.read_bytes().endswith(trailers)
    assert read_tags(str(path)).items() >= {"title": "One", "bpm": 90}.items()


def assert_refused(path, data, reason):
    path.write_bytes(data)
    with pytest.raises(TagError, match=reason):
        write_tags(str(path), OURS)
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], data)


def test_a_title_in_id3v1_is_not_hidden_behind_a_new_tag(bare, tmp_path):
    assert_refused(tmp_path / "a.mp3", bare["v23.mp3"] + foreign.ID3V1, "only tag is ID3v1")
    assert "ID3v1" in why_untaggable(str(tmp_path / "a.mp3"))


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
            assert TaggedFile(str(path)).tags(OURS) == OURS


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda splices, size: [*splices, Splice(size - 999, size - 998, b"!")], "its audio"),
        (lambda splices, size: [*splices, Splice(size - 120, size - 119, b"!")], "other tags"),
        (lambda splices, size: [], "would not read"),
    ],
)
def test_a_fault_of_the_writer_is_caught_by_the_comparison(
    bare, tmp_path, monkeypatch, fault, reason
):
    data = b"ID3\3\0\0\0\0\0\x0cTALB\0\0\0\2\0\0\0x" + bare["v23.mp3"] + foreign.ID3V1
    right = id3_files.Mp3Tag.splices
    monkeypatch.setattr(id3_files.Mp3Tag, "splices", lambda *args: fault(right(*args), len(data)))
    assert_refused(tmp_path / "a.mp3", data, reason)
