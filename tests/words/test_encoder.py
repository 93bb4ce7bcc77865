from itertools import repeat

import librosa
import numpy as np
import pytest
from scipy.special import erf, softmax

from coverid_core.words.conversion import with_float_products
from coverid_core.words.encoder import WINDOW_FRAMES, WINDOW_SAMPLES, Encoder, cut_windows
from coverid_core.words.log_mel import log_mel
from coverid_core.words.models import prepare_model
from tests.words.stand_ins import LAYERS, WIDTH, write_checkpoint


@pytest.fixture(scope="module")
def window():
    random = np.random.default_rng(0)
    samples = random.normal(size=WINDOW_SAMPLES) * random.random(50).repeat(3200) ** 4
    return (samples * 0.1 / samples.std()).astype(np.float32)


@pytest.mark.parametrize("bands", [80, 128])
def test_the_spectrogram_is_whispers_at_any_loudness(window, bands):
    power = np.abs(librosa.stft(window, n_fft=400, hop_length=160, pad_mode="reflect")) ** 2
    mel = np.log10(librosa.filters.mel(sr=16000, n_fft=400, n_mels=bands) @ power[:, :-1] + 1e-30)
    expected = (np.maximum(mel, mel.max() - 8) + 4) / 4
    assert np.allclose(log_mel(window, bands), expected, atol=1e-3)
    assert np.allclose(log_mel(window / 20, bands), expected, atol=1e-3)
    assert np.isfinite(log_mel(window * 0, bands)).all()


def plain_encoder(weights, mel):
    def gelu(x):
        return x * (1 + erf(x / 2**0.5)) / 2

    def linear(x, name):
        return x @ weights[f"{name}.weight"].T + weights.get(f"{name}.bias", 0)

    def norm(x, name):
        x = (x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + 1e-5)
        return x * weights[f"{name}.weight"] + weights[f"{name}.bias"]

    def convolve(x, name):
        padded, taps = np.pad(x, ((1, 1), (0, 0))), weights[f"{name}.weight"]
        summed = sum(padded[tap : tap + len(x)] @ taps[:, :, tap].T for tap in range(3))
        return gelu(summed + weights[f"{name}.bias"])

    x = convolve(convolve(mel.T, "conv1"), "conv2")[::2] + weights["embed_positions.weight"][:500]
    for layer in (f"layers.{number}." for number in range(LAYERS)):
        y = norm(x, layer + "self_attn_layer_norm")
        parts = (np.hsplit(linear(y, f"{layer}self_attn.{p}_proj"), WIDTH // 64) for p in "qkv")
        heads = [softmax(q @ k.T / 8, axis=1) @ v for q, k, v in zip(*parts, strict=True)]
        x = x + linear(np.hstack(heads), layer + "self_attn.out_proj")
        x = (x[::2] + x[1::2]) / 2  # with two layers, both merge their positions
        y = gelu(linear(norm(x, layer + "final_layer_norm"), layer + "fc1"))
        x = x + linear(y, layer + "fc2")
    return norm(x, "layer_norm").repeat(2, axis=0).reshape(WINDOW_FRAMES, -1, WIDTH).mean(1)


@pytest.mark.parametrize(
    "form", [{"bands": 80}, {"bands": 128, "prefix": "encoder.", "dtype": np.float16}]
)
def test_the_converted_encoder_agrees_with_a_plain_one(window, tmp_path, form):
    weights = write_checkpoint(tmp_path, **form)
    weights = {name: values.astype(np.float32) for name, values in weights.items()}
    expected = plain_encoder(weights, log_mel(window, form["bands"]))
    graph = prepare_model(str(tmp_path), download=False).graph
    frames = Encoder(graph)(window)
    graph.write_bytes(with_float_products(graph.read_bytes()))  # as for a GPU
    assert np.linalg.norm(Encoder(graph)(window) - expected) < 0.04 * np.linalg.norm(expected)
    # Rounding to 8 bits errs most in the part that is steady, which is taken off later.
    assert np.linalg.norm(frames - expected) < 0.04 * np.linalg.norm(expected)
    assert (frames - expected).std(0).mean() < 0.15 * expected.std(0).mean()


def test_windows_are_cut_as_they_are_needed_and_the_last_may_be_half():
    def lengths(*windows):
        blocks = (np.ones(round(share * WINDOW_SAMPLES), np.float32) for share in windows)
        return [len(window) / WINDOW_SAMPLES for window in cut_windows(blocks)]

    assert (lengths(0.3, 2.3), lengths(1.4), lengths()) == ([1, 1, 0.6], [1], [])
    assert len(next(cut_windows(repeat(np.ones(7001, np.float32))))) == WINDOW_SAMPLES
