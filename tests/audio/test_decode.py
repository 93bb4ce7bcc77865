import errno
import io
import os
import socket
import struct
import wave

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverid_core.audio.decode import stream_samples
from coverid_core.audio.identity import audio_key
from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.errors import UnreadableFileError, UnusableFileError
from coverid_core.files import access
from tests.odd_files import cover_art

RATE = 11025
SONG = render(0, seconds=6, rate=RATE)


def decoded(path):
    return np.concatenate(list(stream_samples(str(path))))


@pytest.fixture(scope="module")
def encoded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("encoded")
    for extension in ("mp3", "flac", "m4a", "opus", "wav", "wma", "wv", "aiff"):
        write_audio(folder / f"song.{extension}", SONG, RATE, file_rate=22050)
    return {path.suffix: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("codec", ["pcm_u8", "pcm_s16le", "pcm_s24le", "pcm_f32le", "pcm_f64le"])
def test_every_sample_format_has_the_same_scale(tmp_path, codec):
    write_audio(tmp_path / "a.wav", SONG, RATE, codec=codec)
    np.testing.assert_allclose(decoded(tmp_path / "a.wav"), SONG, atol=0.01)


@pytest.mark.parametrize("name", ["packed.wav", "planar.wv"])
@pytest.mark.parametrize(
    ("gains", "expected"),
    [((1, 0.5), 0.75), ((1, -1), 1), ((0, 1), 0.5), ((1, 1, 1, 0, 0, 0), 0.5), ((1, 0) * 4, 0.5)],
)
def test_channels_are_averaged_and_opposite_phase_is_undone(tmp_path, name, gains, expected):
    write_audio(tmp_path / name, SONG[:, None] * gains, RATE)
    np.testing.assert_allclose(decoded(tmp_path / name), expected * SONG, atol=1e-4)


def test_samples_that_are_not_numbers_become_silence(tmp_path):
    broken = np.stack([SONG, SONG], axis=1)
    broken[[100, 200, 300], 0] = np.nan, np.inf, 1e38
    write_audio(tmp_path / "a.wav", broken, RATE, codec="pcm_f32le")
    expected = SONG.copy()
    expected[[100, 200, 300]] = 0
    np.testing.assert_allclose(decoded(tmp_path / "a.wav"), expected, atol=1e-6)


def test_the_format_may_change_within_a_file(tmp_path):
    write_audio(tmp_path / "a.mp3", SONG, RATE, file_rate=22050)
    write_audio(tmp_path / "b.mp3", SONG[:, None] * (1, 1), RATE, file_rate=44100)
    joined = tmp_path / "joined.mp3"
    joined.write_bytes((tmp_path / "a.mp3").read_bytes() + (tmp_path / "b.mp3").read_bytes())
    assert len(decoded(joined)) / RATE == pytest.approx(12, abs=0.3)


@pytest.mark.parametrize("extension", [".mp3", ".flac", ".opus", ".wav", ".wv"])
def test_a_truncated_file_is_used_as_far_as_it_goes(tmp_path, encoded, extension):
    path = tmp_path / f"cut{extension}"
    path.write_bytes(encoded[extension][: len(encoded[extension]) * 2 // 3])
    assert 2.5 < len(decoded(path)) / RATE < 4.5


@pytest.mark.parametrize("extension", [".mp3", ".flac", ".m4a", ".opus"])
def test_decoding_goes_on_after_damage(tmp_path, encoded, extension):
    data = bytearray(encoded[extension])
    data[len(data) // 3 : len(data) // 3 + 1500] = np.random.default_rng(0).bytes(1500)
    (tmp_path / f"a{extension}").write_bytes(data)
    assert 4.5 < len(decoded(tmp_path / f"a{extension}")) / RATE < 6.2


@given(st.integers(0, 7), st.lists(st.tuples(st.integers(0, 400), st.integers(0, 255)), max_size=9))
def test_a_mangled_header_is_decoded_or_refused(tmp_path_factory, encoded, which, changes):
    extension, original = sorted(encoded.items())[which]
    data = bytearray(original)
    for position, value in changes:
        data[position] = value
    path = tmp_path_factory.mktemp("mangled") / f"a{extension}"
    path.write_bytes(data)
    try:
        assert len(audio_key(str(path))) == 16
        assert np.isfinite(decoded(path)).all()
    except UnusableFileError as error:
        assert "\n" not in str(error)


def test_tags_need_not_be_utf8(tmp_path, encoded):
    assert b"Lavf" in encoded[".wav"]
    (tmp_path / "a.wav").write_bytes(encoded[".wav"].replace(b"Lavf", b"caf\xe9"))
    assert len(decoded(tmp_path / "a.wav")) == len(SONG)


@pytest.mark.parametrize("name", ["live:one.mp3", "pipe:0", "-", "wrong-extension.flac"])
def test_a_name_is_only_a_name(tmp_path, encoded, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(encoded[".mp3"])
    assert len(decoded(name)) / RATE == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("name", ["list.mp3", "list.m3u8"])
@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile song.mp3\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\nsong.mp3\n#EXT-X-ENDLIST\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\n{url}\n#EXT-X-ENDLIST\n",
    ],
)
def test_playlists_are_not_followed(tmp_path, encoded, name, text):
    (tmp_path / "song.mp3").write_bytes(encoded[".mp3"])
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/song.mp3"
        (tmp_path / name).write_text(text.format(url=url))
        with pytest.raises(UnusableFileError, match="not audio"):
            decoded(tmp_path / name)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_video_without_sound(tmp_path):
    with av.open(str(tmp_path / "a.mp4"), "w") as container:
        stream = container.add_stream("mpeg4", 1)
        container.mux(stream.encode(av.VideoFrame(640, 480, "yuv420p")) + stream.encode(None))
    with pytest.raises(UnusableFileError, match="no audio stream"):
        decoded(tmp_path / "a.mp4")


def test_a_picture_is_not_audio(tmp_path):
    (tmp_path / "a.m4a").write_bytes(cover_art())
    with pytest.raises(UnusableFileError, match="not audio"):
        decoded(tmp_path / "a.m4a")


@pytest.mark.parametrize("read", [decoded, audio_key])
def test_read_errors_are_not_faults_of_the_content(tmp_path, read):
    with pytest.raises(UnreadableFileError, match="No such file"):
        read(str(tmp_path / "gone.mp3"))
    os.mkfifo(tmp_path / "pipe.mp3")
    with pytest.raises(UnreadableFileError, match="not a regular file"):
        read(str(tmp_path / "pipe.mp3"))


def test_a_failing_disk_is_a_read_error(tmp_path, monkeypatch):
    class FailingFile(io.FileIO):
        def read(self, size=-1):
            raise OSError(errno.EIO, "Input/output error")

    (tmp_path / "a.mp3").write_text("what came through before the disk failed")
    monkeypatch.setattr(access, "open", FailingFile, raising=False)
    with pytest.raises(UnreadableFileError, match="Input/output error"):
        decoded(tmp_path / "a.mp3")


def write_sparse_wav(path, rate, size):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 1, rate, 0, "NONE", ""))
    header = path.read_bytes()[:40] + struct.pack("<I", size)
    path.write_bytes(header)
    os.truncate(path, len(header) + size)


@pytest.mark.parametrize("read", [lambda path: next(stream_samples(path)), audio_key])
def test_a_file_over_the_limit_is_refused_before_any_decoding(tmp_path, read):
    write_sparse_wav(tmp_path / "a.wav", 8000, 8000 * (6 * 3600 + 60))
    with pytest.raises(UnusableFileError, match="too long: the limit is 6 hours"):
        read(str(tmp_path / "a.wav"))


def test_the_limit_holds_when_the_header_lies(tmp_path, encoded, monkeypatch):
    data = bytearray(encoded[".flac"])
    data[22:26] = struct.pack(">I", 22050)  # the sample count in STREAMINFO: one second
    (tmp_path / "a.flac").write_bytes(data)
    monkeypatch.setattr(access, "MAX_HOURS", 4 / 3600)
    blocks = stream_samples(str(tmp_path / "a.flac"))
    next(blocks)
    with pytest.raises(UnusableFileError, match="too long"):
        list(blocks)


def test_an_mp3_is_not_refused_for_a_header_that_overstates(tmp_path, encoded):
    data = bytearray(encoded[".mp3"])
    count_at = data.index(b"Info") + 8
    data[count_at : count_at + 4] = struct.pack(">I", 10**6)
    (tmp_path / "a.mp3").write_bytes(data)
    assert len(decoded(tmp_path / "a.mp3")) / RATE == pytest.approx(6, abs=0.2)


def test_an_absurd_sample_rate_is_refused(tmp_path):
    write_sparse_wav(tmp_path / "a.wav", 2, 10_000)
    with pytest.raises(UnusableFileError, match="sample rate: 2 Hz"):
        decoded(tmp_path / "a.wav")
