import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverid_core.audio.resample import Resampler
from tests.reference.signals import resampled

NOISE = np.random.default_rng(0).normal(size=6000).astype(np.float32)


def convert(blocks, source_rate, rate=11025):
    resampler, output = Resampler(source_rate, rate), []
    for block in blocks:
        resampler.space_for(len(block))[:] = block
        output.append(resampler.convert())
    return np.concatenate([*output, resampler.flush()])


@pytest.mark.parametrize(("source_rate", "taps"), [(8000, 32), (44100, 64), (48000, 96)])
def test_agrees_with_the_definition(source_rate, taps):
    expected = resampled(NOISE, source_rate, 11025, taps, beta=5.2)
    np.testing.assert_allclose(convert([NOISE], source_rate), expected, atol=1e-5)


@given(
    st.lists(st.integers(0, len(NOISE)), max_size=6),
    st.sampled_from([4000, 11025, 16000, 44100, 45423, 192000]),
)
def test_block_size_does_not_matter(cuts, source_rate):
    whole = convert([NOISE], source_rate)
    assert abs(len(whole) - len(NOISE) * 11025 / source_rate) < 1.01
    np.testing.assert_array_equal(convert(np.split(NOISE, sorted(cuts)), source_rate), whole)


def test_an_equal_rate_changes_nothing():
    np.testing.assert_array_equal(convert([NOISE], 11025), NOISE)
    assert len(convert([], 44100)) == 0


@pytest.mark.parametrize("source_rate", [16000, 44100, 48000, 96000])
def test_keeps_the_highest_note_and_stops_its_alias(source_rate):
    def gain(hertz):
        tone = np.sin(2 * np.pi * hertz * np.arange(source_rate) / source_rate)
        return convert([tone], source_rate)[500:-500].std() * 2**0.5

    assert gain(4186) == pytest.approx(1, abs=0.01)
    assert gain(11025 - 4186) < 10 ** (-55 / 20)
