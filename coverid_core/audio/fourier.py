"""The spectra of analysis, without scipy: importing that would take as long as decoding a song."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray


def real_spectra(frames: NDArray[np.float32]) -> NDArray[np.complex64]:
    """Of each row. If its length is a power of two, the result is that of `scipy.fft.rfft`."""
    # Unless it is asked to scale, numpy works in double precision and takes four times as long.
    spectra = np.asarray(np.fft.rfft(frames, norm="forward"), np.complex64)
    parts = spectra.view(np.float32)
    parts *= frames.shape[-1]
    return spectra
