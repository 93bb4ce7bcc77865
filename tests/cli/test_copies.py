"""What `find`, `compare` and `lookup` say of copies, edits and other masters."""

import os
import shutil

import av
import numpy as np
import pytest

from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.features import quality
from coverid_core.fingerprint import waveform
from tests.altered_copies import Alterations, read_stereo

RATE = 16000


@pytest.fixture
def song(tmp_path):
    samples = np.repeat(render(3, seconds=30, rate=RATE)[:, None], 2, axis=1)
    return Alterations(samples, samples, RATE, tmp_path / "music")


def names(paths):
    return [os.path.basename(path) for path in paths]


def muxed(path, source, codec, *, streams=1, video=False):
    """The audio of `source`, in a container of our choice."""
    samples = np.ascontiguousarray(read_stereo(source, RATE)[None, :, 0])
    with av.open(str(path), "w") as container:
        audio = [container.add_stream(codec, RATE, layout="mono") for _ in range(streams)]
        for stream in audio:
            stream.bit_rate = 48_000
        if video:
            picture = container.add_stream("mpeg4", 1, width=32, height=32)
            container.mux(picture.encode(av.VideoFrame(32, 32, "yuv420p")) + picture.encode(None))
        for stream in audio:
            frame = av.AudioFrame.from_ndarray(samples, "fltp", "mono")
            frame.sample_rate, frame.pts = RATE, 0
            container.mux(stream.encode(frame) + stream.encode(None))
    return str(path)


def test_every_command_calls_an_edit_a_version_and_a_remaster_a_duplicate(coverid, song, tmp_path):
    muted, limited, mp3 = (
        song.altered("words muted"),
        song.altered("limited"),
        song.reencoded("48.mp3"),
    )
    report = coverid("find", song.folder, "--json").json
    assert [sorted(group) for group in report["duplicates"]] == [sorted([song.good, limited, mp3])]
    assert [len(found["tracks"]) for found in report["sets"]] == [4]
    assert [path for path, copy in report["quality"].items() if copy["spare"]] == [mp3]
    assert report["spare_bytes"] == os.path.getsize(mp3)
    assert any("another master" in copy["reason"] for copy in report["quality"].values())

    edit, remaster = (coverid("compare", song.good, b, "--json").json for b in (muted, limited))
    assert (edit["verdict"], remaster["verdict"]) == ("version", "duplicate")
    assert "silenced" in edit["reason"]

    outsider = shutil.move(song.altered("words bleeped"), tmp_path)
    matches = coverid("lookup", outsider, song.folder, "--json").json["matches"]
    assert [match["verdict"] for match in matches] == ["version"] * 4


def test_a_chain_of_small_cuts_does_not_join_its_ends(coverid, song):
    cuts = {song.write(f"{n}.wav", song.song[: -n * RATE // 2]): n / 2 for n in range(1, 6)}
    cuts[song.good] = 0

    def groups():
        found = coverid("find", song.folder, "--json").json["duplicates"]
        return sorted([cuts[path] for path in group] for group in found)

    assert groups() == [[0, 0.5], [1, 1.5], [2, 2.5]]
    os.remove(song.good)
    assert groups() == [[0.5, 1], [1.5, 2]]


def test_copies_are_listened_to_once_and_other_tracks_never(coverid, song, tmp_path, monkeypatch):
    song.reencoded("48.mp3")
    write_audio(song.folder / "stranger.wav", render(4, seconds=20, rate=RATE), RATE)
    calls = []
    for module, name in ((quality, "measure_quality"), (waveform, "_play")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=real: calls.append(f.__name__) or f(*a))
    first, second = (coverid("find", song.folder, cache=tmp_path / "own.db") for _ in range(2))
    assert calls == ["measure_quality", "measure_quality", "_play"]
    assert first.out == second.out


def test_the_stream_says_what_a_file_is_and_its_container_does_not(coverid, song):
    muxed(song.folder / "flac.mka", song.good, "flac")
    muxed(song.folder / "lossy.wav", song.good, "libmp3lame")
    os.remove(song.good)
    best, _, spare = coverid("find", song.folder).out.splitlines()[3:6]
    assert best.split()[:2] == ["best", "FLAC"]
    assert spare.split()[:5] == ["spare", "MP3", "48", "kbit/s", "0:30"]


def test_stems_and_videos_are_never_spare_and_stand_in_for_nothing(coverid, song):
    stems = muxed(song.folder / "a.stem.mp4", song.good, "aac", streams=3)
    video = muxed(song.folder / "a.video.mp4", song.good, "aac", video=True)
    plain = song.reencoded("32.mp3")
    os.remove(song.good)
    report = coverid("find", song.folder, "--json").json
    assert (report["duplicates"][0][0], report["spare_bytes"]) == (plain, 0)
    for path in (stems, video):
        assert "a video or more audio streams" in report["quality"][path]["reason"]


def test_of_identical_copies_the_tagged_one_on_an_album_is_best(coverid, song):
    samples = read_stereo(song.good, RATE)
    song.write("b.flac", samples, tags={"title": "Song"})
    song.write("c.flac", samples, tags={"title": "Song", "album": "Record"})
    report = coverid("find", song.folder, "--json").json
    assert names(report["duplicates"][0]) == ["c.flac", "b.flac", "good.aiff"]
    assert report["quality"][song.good]["reason"].endswith("identical to the keeper's")


def test_a_flawed_lossless_copy_is_kept_beside_a_sound_lossy_one(coverid, song):
    mp3, flawed = song.reencoded("64.mp3"), song.altered("dropouts")
    os.remove(song.good)
    report = coverid("find", song.folder, "--json").json
    assert report["duplicates"] == [[mp3, flawed]]
    assert report["quality"][flawed]["flaws"] == ["dropouts"]
    assert report["spare_bytes"] == 0
