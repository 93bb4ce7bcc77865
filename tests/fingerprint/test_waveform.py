"""Two real files, played against each other."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from coverid_core.audio.quality import Likeness, Standing
from coverid_core.demo.files import write_audio
from coverid_core.features.extract import extract_features
from coverid_core.features.quality import measure_quality
from coverid_core.fingerprint import codec_traces, faults, residual, waveform
from coverid_core.fingerprint.waveform import Sound, check_copies
from tests import altered_copies
from tests.altered_copies import Alterations, read_stereo, stereo_song

RATE = 44100


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    return Alterations(stereo_song(0), stereo_song(1), RATE, tmp_path_factory.mktemp("song"))


@pytest.fixture(scope="module")
def good(song):
    return sound_of(song.good)


def sound_of(path):
    return Sound(path, extract_features(path), measure_quality(path))


def coded_side(a, b):
    traces = codec_traces.own_traces(a, b, RATE, 15_000)
    return int(np.argmax(traces)) if any(traces) else None


def assert_spare(keeper, copy, flaws=None):
    spare = sound_of(copy)
    check = check_copies(keeper, spare)
    assert check.holds == (True, False), check
    assert check.flaws[0] == ()
    assert flaws in (None, check.flaws[1])
    return spare.quality.in_words(check.flaws[1])


@pytest.mark.parametrize("name", ["96.mp3", "96.m4a", "32.opus"])
def test_a_reencode_is_spare(song, good, name):
    assert_spare(good, song.reencoded(name))


@pytest.mark.parametrize(("name", "flaw"), altered_copies.FLAWED.items())
def test_the_flaw_of_a_worse_copy_is_named(song, good, name, flaw):
    check = check_copies(good, sound_of(song.altered(name)))
    assert check.flaws == ((), (flaw,))
    assert check.holds == (flaw not in ("mono", "dead channel", "clipped"), False)


@pytest.mark.parametrize("name", altered_copies.EDITS)
def test_an_edit_is_a_version(song, good, name):
    assert check_copies(good, sound_of(song.altered(name))).likeness is Likeness.EDITED


@pytest.mark.parametrize(("name", "bitrate"), [("words reversed", 64), ("solo added", 256)])
def test_an_edit_shows_through_a_codec(song, good, name, bitrate):
    edit = sound_of(song.reencoded(f"{name} {bitrate}.mp3", song.samples(name)))
    check = check_copies(good, edit)
    assert check.likeness is Likeness.EDITED
    assert check == check_copies(edit, good)


def test_a_tenth_of_a_second_cut_from_the_middle_is_an_edit(song, good):
    cut = song.write("cut.wav", np.delete(song.song, np.s_[9 * RATE : 91 * RATE // 10], axis=0))
    assert check_copies(good, sound_of(cut)).reason == "a passage was cut or added"


@pytest.mark.parametrize("name", altered_copies.MASTERS)
def test_a_remaster_is_the_same_recording_but_no_stand_in(song, good, name):
    check = check_copies(good, sound_of(song.altered(name)))
    assert check.standing is check.reversed().standing is Standing.OTHER_MASTER


def test_lossless_audio_from_an_mp3_is_worse_than_a_better_mp3_and_than_its_source(song):
    fake = song.transcoded("96.mp3")
    for better in ("320.mp3", "96.mp3"):
        reason = assert_spare(sound_of(song.reencoded(better)), fake, ("transcoded",))
        assert reason == "from a lossy source, and reaches 16 kHz"


@pytest.mark.parametrize(("hertz", "brick_wall"), [(4000, False), (13_000, True)])
def test_a_dull_master_is_not_held_by_its_lossy_copy(song, hertz, brick_wall):
    samples = song.dulled(hertz, brick_wall=brick_wall)
    master = sound_of(song.write("dull.wav", samples))
    for name in ("128.opus", "224.mp3"):
        check = check_copies(master, sound_of(song.reencoded(name, samples)))
        assert (check.likeness, check.flaws[0], check.holds[1]) == (Likeness.SAME, (), False)


@pytest.mark.parametrize("name", ["160.mp3", "128.m4a", "128.opus"])
def test_the_trace_of_a_codec_shows_which_copy_went_through_it(song, name):
    source = song.song[: 6 * RATE]
    decoded = read_stereo(song.reencoded(f"short {name}", source), RATE)
    # Cut, so that the codec's frames do not start with the file.
    a, b = source[661 + 300 : 5 * RATE].T, decoded[300 : 5 * RATE - 661].T
    assert coded_side(a, b) == 1
    assert coded_side(b, a) == 0


def test_a_source_with_a_lossy_past_is_not_taken_for_a_copy_of_its_opus(song):
    source = read_stereo(song.reencoded("past 128.m4a", song.song[: 6 * RATE]), RATE)
    decoded = read_stereo(song.reencoded("later 128.opus", source), RATE)
    a, b = source[661 : 5 * RATE].T, decoded[: 5 * RATE - 661].T
    assert coded_side(a, b) == 1


def test_noise_is_no_trace_of_a_codec(song):
    a = song.song[: 5 * RATE].T
    noisy = a + np.random.default_rng(0).normal(0, 0.003, a.shape).astype(np.float32)
    assert coded_side(a, noisy) is None
    assert coded_side(0 * a, 0 * a) is None


def test_a_dc_offset_that_a_codec_removes_is_no_flaw(song):
    samples = 0.5 * song.song + 0.3
    samples[: 2 * RATE] = samples[9 * RATE : 91 * RATE // 10] = 0.3
    master = sound_of(song.write("dc.aiff", samples))
    check = check_copies(master, sound_of(song.reencoded("dc 96.opus", samples)))
    assert (check.likeness, check.flaws) == (Likeness.SAME, ((), ()))


def test_a_transcode_in_24_bits_does_not_displace_a_dull_master(song):
    samples = song.dulled(17_000, brick_wall=True)
    decoded = read_stereo(song.reencoded("160.opus", samples), RATE)
    fake = song.write("fake.flac", decoded, sample_format="s32")
    assert not check_copies(sound_of(fake), sound_of(song.write("dull.wav", samples))).holds[0]


def test_an_excerpt_is_told_from_the_whole_without_playing_them(song, good, monkeypatch):
    monkeypatch.delattr(waveform, "_play")
    longer = song.write("longer.wav", np.concatenate([song.song, song.other]))
    assert check_copies(good, sound_of(longer)).likeness is Likeness.EDITED


def test_a_master_that_is_clipped_and_gated_by_design_beats_its_lossy_copy(song):
    samples = (4 * song.samples("dropouts")).clip(-0.9, 0.9)
    assert_spare(sound_of(song.write("loud.wav", samples)), song.reencoded("192.mp3", samples))


def test_the_same_samples_in_another_format_are_identical(song):
    flac = song.write("again.flac", read_stereo(song.good, RATE))
    assert check_copies(sound_of(song.good), sound_of(flac)).likeness is Likeness.IDENTICAL


def test_silence_and_another_rate_change_nothing(song, good):
    padded = np.pad(song.song, ((7 * RATE, 30 * RATE), (0, 0)))
    check = check_copies(good, sound_of(song.write("padded.wav", padded, file_rate=48000)))
    assert (check.likeness, check.flaws, check.holds[1]) == (Likeness.SAME, ((), ()), False)


@pytest.mark.parametrize("mix", [[[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0.7, 0.3], [0.3, 0.7]]])
def test_neither_of_two_mixes_of_the_channels_holds_the_other(song, mix):
    mixed = sound_of(song.write("mixed.wav", song.song @ np.float32(mix)))
    check = check_copies(mixed, sound_of(song.reencoded("192.mp3")))
    assert check.standing is check.reversed().standing is Standing.OTHER_CHANNELS


@pytest.mark.parametrize(
    ("source", "made"), [("128.mp3", "320.mp3"), ("192.m4a", "320.mp3"), ("320.mp3", "256.m4a")]
)
def test_a_transcode_never_holds_its_source(song, source, made):
    source = song.reencoded(f"source {source}")
    made = song.reencoded(f"made {made}", read_stereo(source, RATE))
    assert not check_copies(sound_of(made), sound_of(source)).holds[0]


def test_nor_does_a_flac_that_was_made_by_way_of_the_same_codec(song):
    source = song.write("first.mp3", song.song, bitrate=320_000)
    again = song.write("second.mp3", read_stereo(source, RATE), bitrate=320_000)
    made = song.write("made.flac", read_stereo(again, RATE))
    assert not check_copies(sound_of(made), sound_of(source)).holds[0]


def test_a_rip_holds_its_upsample(song, good):
    rip = read_stereo(song.good, RATE)
    assert_spare(good, song.write("96.flac", rip, file_rate=96_000, sample_format="s32"))


def test_a_faint_hidden_track_is_not_held_by_a_copy_without_it(song, good):
    longer = np.concatenate([song.song, 0 * song.song, song.other * 10 ** (-50 / 20)])
    assert not check_copies(good, sound_of(song.reencoded("hidden 128.mp3", longer))).holds[0]


def test_a_damaged_mp3_is_aligned_again_after_the_damage(song, good):
    path = Path(song.reencoded("damaged 128.mp3"))
    data = path.read_bytes()
    path.write_bytes(data[:150_000] + np.random.default_rng(0).bytes(9000) + data[159_000:])
    assert assert_spare(good, str(path), ("damaged",)).startswith("damaged at 0:09")


def test_a_long_pair_is_heard_to_its_end_in_bounded_memory(song, tmp_path, monkeypatch):
    monkeypatch.setattr(waveform, "_CHUNKS_A_SECTION", 2)
    peaks = []
    for repeats in (3, 12):
        samples = np.tile(song.song[::4, 0], repeats)
        write_audio(tmp_path / "a.wav", samples, RATE // 4)
        samples[-2 * RATE // 4 : -3 * RATE // 8] = 0
        write_audio(tmp_path / "b.wav", samples, RATE // 4)
        a, b = (sound_of(str(tmp_path / name)) for name in ("a.wav", "b.wav"))
        tracemalloc.start()
        check = check_copies(a, b)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert check.likeness is Likeness.EDITED
        assert f" at {repeats // 3 - 1}:5" in check.reason
    assert peaks[1] < 1.3 * peaks[0]


def test_cells_agree_with_plain_least_squares():
    random = np.random.default_rng(0)
    source, target = (random.normal(size=(2, 2, 9, 6, 2)) @ [1, 1j]).astype(np.complex64)
    weights = random.uniform(0.1, 1, 9).astype(np.float32)
    filters = residual._filters(source, target, weights, 6)
    cells = residual._sum_cells(source, target, filters, np.array([1, 3, 6]))
    predicted, root = np.empty_like(target), np.sqrt(weights)[:, None]
    for index in range(6):
        own, wanted = source[:, :, index].T, target[:, :, index].T
        predicted[:, :, index] = (own @ np.linalg.lstsq(root * own, root * wanted)[0]).T
    products = (source, source), (target, target), (predicted, predicted), (target, predicted)
    for found, (x, y) in zip(cells[:4], products, strict=True):
        expected = np.add.reduceat((x * y.conj()).real.sum(axis=0), [1, 3], axis=1)
        assert found == pytest.approx(expected, abs=1e-3)


def test_clipping_alike_agrees_with_a_plain_clip():
    clean = np.random.default_rng(0).normal(0, 0.1, (2, 1000)).astype(np.float32)
    clipped, other = (5 * clean).clip(-0.8, 0.8), clean.copy()
    overshoot, count = faults._clip_alike(clipped, other, 0.799, 300)
    flat = np.abs(clipped) >= 0.799
    assert other == pytest.approx(clean.clip(-0.16, 0.16), abs=1e-5)
    assert (count, overshoot) == (flat.sum(), pytest.approx((5 * clean / clipped)[flat].sum()))


@pytest.mark.parametrize("between", ["m4a", "mp3"])
def test_dull_music_that_leaves_no_zeros_is_told_by_the_frames_of_its_noise(song, between):
    hiss = np.random.default_rng(0).normal(0, 0.1, len(song.song))
    dull = sosfilt(butter(30, 7000, fs=RATE, output="sos"), song.song[:, 0] + hiss) / 2
    master = song.write("dull.flac", dull)
    source = song.write("dull.mp3", dull, bitrate=128_000)
    again = song.write(f"again.{between}", read_stereo(source, RATE)[:, 0], bitrate=112_000)
    made = song.write(f"{between} again.flac", read_stereo(again, RATE)[:, 0])
    assert check_copies(sound_of(master), sound_of(source)).holds[0]
    assert not check_copies(sound_of(made), sound_of(source)).holds[0]


def test_a_master_with_a_lossy_past_holds_its_mp3(song):
    past = song.write("past.m4a", song.song, bitrate=256_000)
    master = song.write("master.flac", read_stereo(past, RATE))
    made = song.write("of the master.mp3", read_stereo(master, RATE), bitrate=256_000)
    assert check_copies(sound_of(master), sound_of(made)).holds == (True, False)
