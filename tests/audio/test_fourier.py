import numpy as np
import scipy.fft

from coverid_core.audio.fourier import real_spectra


def test_the_spectra_are_those_of_scipy():
    frames = np.random.default_rng(0).normal(size=(5, 2048)).astype(np.float32)
    spectra = real_spectra(frames)
    assert spectra.dtype == np.complex64
    np.testing.assert_allclose(spectra, scipy.fft.rfft(frames), atol=1e-4)
    assert real_spectra(frames[:0]).shape == (0, 1025)
