import numpy as np
import pytest

from coverid_core.audio.identity import audio_key
from coverid_core.errors import UnusableFileError, UsageError
from coverid_core.features.extract import extract_features
from coverid_core.fingerprint.anchor import anchor_of, anchors_match
from coverid_core.fingerprint.compare import same_recording
from coverid_core.types import FRAME_RATE

CHROMA = np.random.default_rng(0).integers(0, 255, (3000, 12), dtype=np.uint8)
CHROMA[np.arange(3000), np.arange(3000) % 12] = 255


@pytest.fixture
def load(tmp_path):
    def load(array, **options):
        np.save(tmp_path / "a.npy", array)
        return extract_features(str(tmp_path / "a.npy"), **options)

    return load


@pytest.mark.parametrize(
    "array",
    [CHROMA, CHROMA.astype(">i4"), CHROMA / 255, CHROMA.astype("f2"), np.asfortranarray(CHROMA)],
)
def test_the_number_type_and_scale_do_not_matter(load, array):
    features = load(array)
    np.testing.assert_array_equal(features.chroma, CHROMA[:, None])
    assert features.duration_seconds == pytest.approx(3000 / FRAME_RATE)


def test_other_frame_rates_are_converted(load):
    faster = load(CHROMA.repeat(5, axis=0), frame_rate=5 * FRAME_RATE)
    np.testing.assert_array_equal(faster.chroma[:2999, 0], CHROMA[:2999])
    slower = load(CHROMA, frame_rate=FRAME_RATE / 2)
    np.testing.assert_array_equal(slower.chroma[:, 0], CHROMA.repeat(2, axis=0))
    assert load(CHROMA, frame_rate=43).duration_seconds == pytest.approx(3000 / 43, abs=0.5)


def test_silent_frames_are_left_out(load):
    array = CHROMA[:100] / 255
    array[:10], array[50:60] = 0, np.nan
    assert load(array).frame_numbers.tolist() == [*range(10, 50), *range(60, 100)]


@pytest.mark.parametrize(
    ("array", "reason"),
    [
        (CHROMA.T, r"not \(12, 3000\): transpose it"),
        (CHROMA[:, 0], r"shaped \(frames, 12\)"),
        (CHROMA.astype(complex), "real numbers, not complex128"),
        (CHROMA.astype(str), "real numbers"),
        (CHROMA[:0], "too short"),
        (CHROMA[:20], "too short: 9 s"),
        (CHROMA * 0, "only silence"),
        (CHROMA * 0 + 7, "steady tone"),
        (np.tile(CHROMA, (16, 1)), "too long"),
    ],
)
def test_bad_arrays_are_refused(load, array, reason):
    with pytest.raises(UnusableFileError, match=reason):
        load(array)


def test_nothing_is_unpickled(load, tmp_path):
    class LeavesATrace:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    with pytest.raises(UnusableFileError, match="holds no numbers"):
        load(np.full((100, 12), LeavesATrace()))
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize("read", [extract_features, audio_key])
@pytest.mark.parametrize(
    ("size", "reason"), [(0, "empty"), (3, "not a"), (40, "cut"), (999, "cut")]
)
def test_a_file_cut_short(tmp_path, read, size, reason):
    path = tmp_path / "a.npy"
    np.save(path, CHROMA)
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(UnusableFileError, match=reason):
        read(str(path))


@pytest.mark.parametrize("frame_rate", [0, -1, float("nan"), 44100])
def test_a_bad_frame_rate(load, frame_rate):
    with pytest.raises(UsageError, match="frame rate must be"):
        load(CHROMA, frame_rate=frame_rate)


def test_duplicates_have_all_but_identical_frames(load):
    original, rounded = load(CHROMA), load(np.round(CHROMA / 255, 2))
    assert same_recording(original, rounded)
    assert anchors_match(anchor_of(original), anchor_of(rounded))
    altered = CHROMA.copy()
    altered[100:110] = CHROMA[200:210]
    for other in (altered, CHROMA[:-20], np.roll(CHROMA, 1, axis=1)):
        assert not same_recording(original, load(other))
    assert not anchors_match(anchor_of(original), anchor_of(load(CHROMA[::-1])))
