"""The parts of a file hold all of its sound, in every format that can be cut."""

import av
import numpy as np
import pytest

from coverid_core.audio.cutting import read_sound, write_parts
from coverid_core.errors import UnusableFileError

RATE = 48_000


def encoded(path, codec, sample_format, layout="stereo", rate=RATE):
    """Three seconds of noise, with silence from 1.2 s to 1.6 s."""
    channels = av.AudioLayout(layout).nb_channels
    samples = np.random.default_rng(0).uniform(-0.3, 0.3, (3 * rate, channels))
    samples[int(1.2 * rate) : int(1.6 * rate)] = 0
    frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "dbl", layout)
    frame.sample_rate, frame.pts = rate, 0
    with av.open(str(path), "w") as output:
        stream = output.add_stream(codec, rate, options={"strict": "experimental"})
        stream.layout, stream.format, stream.bit_rate = layout, sample_format, 128_000
        output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    return str(path)


def split(path, cuts):
    sound = read_sound(path)
    parts = [f"{path} {number}{sound.part_format.extension}" for number in range(len(cuts) + 1)]
    write_parts(sound, cuts, parts)
    return parts


def decoded(path):
    with av.open(path) as file:
        as_doubles = av.AudioResampler("dblp")
        frames = (own for frame in file.decode(audio=0) for own in as_doubles.resample(frame))
        return np.hstack([frame.to_ndarray() for frame in frames])


def packets(path):
    with av.open(path) as file:
        return [bytes(packet) for packet in file.demux(audio=0) if packet.size]


@pytest.mark.parametrize(
    ("name", "codec", "sample_format", "layout", "extension"),
    [
        ("a.flac", "flac", "s16", "stereo", "flac"),
        ("a.wav", "pcm_s24le", "s32", "5.1", "flac"),
        ("a.wv", "wavpack", "s16p", "7.1", "flac"),
        ("a.m4a", "alac", "s16p", "stereo", "flac"),
        ("a.wv", "wavpack", "s16p", "mono", "flac"),
        ("a.aiff", "pcm_s24be", "s32", "stereo", "flac"),
        ("a.wav", "pcm_u8", "u8", "mono", "flac"),
        ("a.wav", "pcm_s32le", "s32", "stereo", "wav"),
        ("a.wav", "pcm_f32le", "flt", "stereo", "wav"),
    ],
)
def test_lossless_parts_are_the_very_samples(
    tmp_path, name, codec, sample_format, layout, extension
):
    path = encoded(tmp_path / name, codec, sample_format, layout)
    parts = split(path, [76 / 75, 2.5])
    assert parts[0].endswith(extension)
    assert [decoded(part).shape[1] for part in parts] == [48_640, 71_360, 24_000]
    assert np.array_equal(np.hstack([decoded(part) for part in parts]), decoded(path))


@pytest.mark.parametrize(
    ("name", "codec", "sample_format"),
    [
        ("a.mp3", "mp3", "fltp"),
        ("a.m4a", "aac", "fltp"),
        ("a.mkv", "aac", "fltp"),
        ("a.ogg", "vorbis", "fltp"),
        ("a.opus", "libopus", "flt"),
        ("a.webm", "libopus", "flt"),
        ("a.wma", "wmav2", "fltp"),
    ],
)
def test_lossy_parts_are_the_very_packets(tmp_path, name, codec, sample_format):
    path = encoded(tmp_path / name, codec, sample_format)
    parts = split(path, [1.0, 2.5])
    assert [packet for part in parts for packet in packets(part)] == packets(path)
    seconds = [decoded(part).shape[1] / RATE for part in parts]
    assert seconds == pytest.approx([1.0, 1.5, 0.5], abs=0.1)


def test_a_bare_aac_stream_gets_a_file_that_can_hold_tags(tmp_path):
    parts = split(encoded(tmp_path / "a.aac", "aac", "fltp"), [1.0])
    assert parts[0].endswith(".m4a")
    assert [decoded(part).shape[1] / RATE for part in parts] == pytest.approx([1, 2], abs=0.1)


@pytest.mark.parametrize("rate", [11_025, 22_051, RATE])
def test_the_quietest_moment_is_the_middle_of_a_silence(tmp_path, rate):
    sound = read_sound(encoded(tmp_path / "a.wav", "pcm_s16le", "s16", rate=rate))
    assert sound.quietest((-1, 9)) == pytest.approx(1.4, abs=0.05)
    assert sound.quietest((2.0, 2.0)) == 2.0


def test_what_cannot_be_cut_without_loss_is_refused(tmp_path):
    with pytest.raises(UnusableFileError, match="cannot be cut without encoding it again"):
        read_sound(encoded(tmp_path / "a.ac3", "ac3", "fltp"))
    encoded(path := tmp_path / "a.flac", "flac", "s16")
    data = path.read_bytes()
    path.write_bytes(data[:100_000] + bytes(500) + data[100_500:])
    with pytest.raises(UnusableFileError, match="it is damaged"):
        read_sound(str(path))
