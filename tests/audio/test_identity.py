import os
from itertools import pairwise

import mediafile
import mutagen.apev2
import pytest

from coverid_core.audio.formats import AudioInfo, describe, is_supported, quality_order
from coverid_core.audio.identity import audio_key
from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from tests.odd_files import cover_art

RATE = 22050
SONG = render(0, seconds=3, rate=RATE)
EXTENSIONS = ["mp3", "flac", "m4a", "ogg", "opus", "wav", "aiff", "wma", "wv"]


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_the_key_outlasts_tags_art_and_a_move(tmp_path, extension):
    path, moved = str(tmp_path / f"a.{extension}"), str(tmp_path / f"b.{extension.upper()}")
    write_audio(path, SONG, RATE)
    key = audio_key(path)
    media = mediafile.MediaFile(path)
    media.update({"title": "Ünder", "lyrics": "la " * 9000, "art": cover_art()})
    media.save()
    assert audio_key(path) == key
    media.delete()
    os.rename(path, moved)
    assert audio_key(moved) == key


@pytest.mark.parametrize("extension", ["mp3", "flac"])
def test_the_key_outlasts_tags_after_a_cut_last_frame(tmp_path, extension):
    path = str(tmp_path / f"a.{extension}")
    write_audio(path, SONG, RATE)
    os.truncate(path, os.path.getsize(path) - 50)
    key = audio_key(path)
    ape = mutagen.apev2.APEv2()
    ape["Cover Art (Front)"] = cover_art()
    ape.save(path)
    assert audio_key(path) == key
    with open(path, "ab") as file:
        file.write(b"LYRICSBEGINLYR00002la000021LYRICS200" + b"TAG".ljust(128, b" "))
    assert audio_key(path) == key


@pytest.mark.parametrize("extension", ["flac", "wav", "wv"])
def test_one_changed_sample_changes_the_key(tmp_path, extension):
    keys = set()
    for position in (0, len(SONG) // 2, -1):
        samples = SONG.copy()
        samples[position] += 0.01
        write_audio(tmp_path / f"a.{extension}", samples, RATE)
        keys.add(audio_key(str(tmp_path / f"a.{extension}")))
    assert len(keys) == 3


def test_the_same_samples_at_another_speed_have_another_key(tmp_path):
    write_audio(tmp_path / "a.wav", SONG, 22050)
    write_audio(tmp_path / "b.wav", SONG, 24000)
    assert audio_key(str(tmp_path / "a.wav")) != audio_key(str(tmp_path / "b.wav"))


def test_describe(tmp_path):
    path = tmp_path / "a.flac"
    write_audio(path, SONG, RATE, {"title": "One", "year": 1999, "original_year": 1965})
    info = describe(str(path))
    assert (info.format, info.lossless, info.sample_rate, info.bit_depth) == (
        "FLAC",
        True,
        RATE,
        16,
    )
    assert (info.title, info.artist, info.year, info.length_seconds) == ("One", "", 1965, 3)
    path.write_text("junk")
    assert describe(str(path)) == AudioInfo(format="FLAC", lossless=True, size_bytes=4)
    assert describe(str(tmp_path / "gone.mp3")) == AudioInfo(format="MP3")


def test_the_best_copy_comes_first():
    best_first = [
        AudioInfo("FLAC", 2_500_000, 96000, 24, True, size_bytes=70),
        AudioInfo("FLAC", 900_000, 44100, 16, True, size_bytes=25),
        AudioInfo("WAVE", 1_411_200, 44100, 16, True, size_bytes=40),
        AudioInfo("MP3", 320_000, 44100),
        AudioInfo("Opus", 112_000, 48000),
        AudioInfo("MP3", 128_000, 44100),
        AudioInfo("WAVE", 128_000, 8000, 16, True),
        AudioInfo(),
    ]
    assert all(quality_order(a) < quality_order(b) for a, b in pairwise(best_first))


def test_supported_names():
    assert all(map(is_supported, ["a.MP3", "a.b/c.flac", "a.npy"]))
    assert not any(map(is_supported, ["cover.jpg", "list.m3u", "mp3", "a.mp3.part"]))
