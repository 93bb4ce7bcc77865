"""Whisper's input: the log-mel spectrogram of a window of 16 kHz audio."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from coverid_core.audio.fourier import real_spectra

Floats = NDArray[np.float32]

SAMPLE_RATE = 16000
_FFT_SAMPLES, _HOP_SAMPLES = 400, 160
_LEVEL, _QUIETEST_LEVEL = 0.1, 1e-3


def log_mel(samples: Floats, bands: int) -> Floats:
    """``(bands, frames)`` at 100 frames a second, as in Whisper but brought to one loudness."""
    levelled = samples * np.float32(_LEVEL / max(samples.std(), _QUIETEST_LEVEL))
    padded = np.pad(levelled, _FFT_SAMPLES // 2, "reflect")
    frames = np.lib.stride_tricks.sliding_window_view(padded, _FFT_SAMPLES)[:-1:_HOP_SAMPLES]
    taper = np.hanning(_FFT_SAMPLES + 1)[:-1].astype(np.float32)
    spectra = real_spectra(frames * taper)
    power = spectra.real**2 + spectra.imag**2
    logarithm = np.log10(np.maximum(_filters(bands) @ power.T, 1e-10))
    return np.asarray((np.maximum(logarithm, logarithm.max() - 8) + 4) / 4, np.float32)


@cache
def _filters(bands: int) -> Floats:
    """Triangles of equal area on Slaney's mel scale: linear up to 1 kHz, which is 15 mel."""
    octave_step = np.log(6.4) / 27
    mels = np.linspace(0, 15 + np.log(SAMPLE_RATE / 2000) / octave_step, bands + 2)
    edges = np.where(mels < 15, mels * 200 / 3, 1000 * np.exp((mels - 15) * octave_step))
    low, centre, high = edges[:-2, None], edges[1:-1, None], edges[2:, None]
    bins = np.fft.rfftfreq(_FFT_SAMPLES, 1 / SAMPLE_RATE)
    triangles = np.minimum((bins - low) / (centre - low), (high - bins) / (high - centre))
    return np.asarray(triangles.clip(0) * 2 / (high - low), np.float32)
