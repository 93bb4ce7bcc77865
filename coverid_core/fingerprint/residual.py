"""Predict one aligned copy from the other, and sum up how well that went in each band and step.

The prediction is the best fixed filter from the two channels of one copy to each channel of the
other. It takes out volume, equalisation, a mix to mono and a delay of part of a sample.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.fft import next_fast_len, rfft

from coverid_core.audio.channels import Stereo
from coverid_core.kernels.jit import lean_kernel

BAND_EDGES_HZ = np.array(
    [
        *(30, 70, 120, 200, 300, 450, 650, 900, 1250, 1700),
        *(2300, 3100, 4200, 5600, 7500, 10_000, 14_000, 20_000),
    ]
)
_FIRST_FIT_BANDS = 11
_STEP_SECONDS = 0.0464

Spectra = NDArray[np.complex64]
"""``(2, steps, bins)``. The powers of a step add up to half of the power of its samples."""


class Cells(NamedTuple):
    """Each is ``(steps, bands)``, and adds up over steps and bands. Full scale has a power of 1."""

    source: NDArray[np.float32]
    """The power of the copy that predicts."""
    target: NDArray[np.float32]
    """The power of the copy that is predicted."""
    predicted: NDArray[np.float32]
    shared: NDArray[np.float32]
    """The product of the target and the prediction."""


def step_samples(rate: int) -> int:
    """About 46 ms, and a size that is quick to transform."""
    return int(next_fast_len(round(_STEP_SECONDS * rate), real=True))


def spectra_of(samples: Stereo, rate: int) -> Spectra:
    size = 2 * step_samples(rate)
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    window /= np.linalg.norm(window) * np.float32(math.sqrt(size))
    padded = np.pad(samples, ((0, 0), (size // 2, size // 2)), mode="edge")  # zeros would click
    frames = sliding_window_view(padded, size, axis=1)[:, :: size // 2]
    spectra: Spectra = rfft(frames * window, overwrite_x=True)
    return spectra


def cells_of(own: Spectra, theirs: Spectra, rate: int, top_hz: float) -> Cells:
    """``own`` is the source. Bands are empty above ``top_hz``."""
    size = 2 * step_samples(rate)
    edges = np.rint(np.minimum(BAND_EDGES_HZ, top_hz) * size / rate).astype(np.int64)
    # An edit would pull the filter off, and so seem smaller than it is. A first fit, to the
    # lower bands, shows which steps to leave out of the second.
    low, weights = edges[: _FIRST_FIT_BANDS + 1], np.ones(own.shape[1], np.float32)
    first = Cells(*_sum_cells(own, theirs, _filters(own, theirs, weights, low[-1]), low))
    both = first.target + first.predicted
    floor = 1e-3 * both.sum(axis=1, keepdims=True) + 1e-20
    errors = ((both - 2 * first.shared) / (both + floor)).mean(axis=1).clip(1e-6)
    weights = np.minimum(1, 2 * np.median(errors) / errors).astype(np.float32) ** 2
    return Cells(*_sum_cells(own, theirs, _filters(own, theirs, weights + 1e-4, edges[-1]), edges))


def _filters(
    source: NDArray[np.complex64],
    target: NDArray[np.complex64],
    weights: NDArray[np.float32],
    bins: int,
) -> NDArray[np.complex64]:
    """``(target channel, source channel, bins)``, by least squares with a weight for each step."""
    (left, both), (_, right), *wanted = _products(source, target, weights, bins)
    ridge = 1e-6 * (left.real + right.real) + 1e-30  # the channels of mono are one
    left, right = left.real + ridge, right.real + ridge
    determinant = left * right - np.abs(both) ** 2
    filters = [(x * right - y * both.conj(), y * left - x * both) for x, y in wanted]
    result: NDArray[np.complex64] = (np.array(filters) / determinant).astype(np.complex64)
    return result


def _products(
    source: NDArray[np.complex64],
    target: NDArray[np.complex64],
    weights: NDArray[np.float32],
    bins: int,
) -> NDArray[np.complex128]:
    """Each of the four channels times the conjugate of each of the source's, summed over steps."""
    sums = np.zeros((4, 2, bins), np.complex128)
    for row, first in zip(sums, (*source, *target), strict=True):
        for total, second in zip(row, source, strict=True):
            _add_products(_parts(first), _parts(second), weights, total.view(np.float64))
    return sums


def _sum_cells(
    source: NDArray[np.complex64],
    target: NDArray[np.complex64],
    filters: NDArray[np.complex64],
    edges: NDArray[np.int64],
) -> NDArray[np.float32]:
    steps, bins = source.shape[1], edges[-1]
    powers = np.zeros((4, steps, bins), np.float32)
    left, right = source[:, :, :bins]
    for own, wanted, (from_left, from_right) in zip(source, target, filters, strict=True):
        predicted = left * from_left + right * from_right
        _add_powers(_parts(own), _parts(wanted), _parts(predicted), powers)
    cells = np.zeros((4, steps, len(edges) - 1), np.float32)
    for band, (low, high) in enumerate(pairwise(edges)):
        cells[:, :, band] = powers[:, :, low:high].sum(axis=2)
    return cells


def _parts(spectra: NDArray[np.complex64]) -> NDArray[np.float32]:
    """Real and imaginary parts in turn. Kernels on complex numbers are slow to compile."""
    return np.ascontiguousarray(spectra).view(np.float32)


@lean_kernel
def _add_products(
    x: NDArray[np.float32],
    y: NDArray[np.float32],
    weights: NDArray[np.float32],
    total: NDArray[np.float64],
) -> None:
    for step in range(len(weights)):
        for index in range(len(total) // 2):
            re, im = 2 * index, 2 * index + 1
            total[re] += weights[step] * (x[step, re] * y[step, re] + x[step, im] * y[step, im])
            total[im] += weights[step] * (x[step, im] * y[step, re] - x[step, re] * y[step, im])


@lean_kernel
def _add_powers(
    s: NDArray[np.float32],
    t: NDArray[np.float32],
    p: NDArray[np.float32],
    powers: NDArray[np.float32],
) -> None:
    """The four of `Cells`, from a channel of the source, the target and the prediction."""
    for step in range(powers.shape[1]):
        for index in range(powers.shape[2]):
            re, im = 2 * index, 2 * index + 1
            powers[0, step, index] += s[step, re] * s[step, re] + s[step, im] * s[step, im]
            powers[1, step, index] += t[step, re] * t[step, re] + t[step, im] * t[step, im]
            powers[2, step, index] += p[step, re] * p[step, re] + p[step, im] * p[step, im]
            powers[3, step, index] += t[step, re] * p[step, re] + t[step, im] * p[step, im]
