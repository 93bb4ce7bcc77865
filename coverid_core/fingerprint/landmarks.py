"""Find a recording's landmarks: its sharpest onsets, each with the spectrum that follows it.

Frames on a fixed grid would fall on other samples in a copy that starts a little later, and
that alone changes a spectrum as much as adding a voice does. Onsets move with the music.

Anchors are made of landmarks and are kept for ever, so the definition may never change.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.audio.fourier import real_spectra
from coverid_core.fingerprint.record import BAND_COUNT, TICK_SAMPLES, Landmarks, quantised
from coverid_core.kernels.jit import lean_kernel

Floats = NDArray[np.float32]

SAMPLE_RATE = 11025
_RAMP_TICKS = 16
"""An onset's strength is the energy of this long after it over that of this long before."""
_RADIUS_TICKS = 70
"""A landmark is the strongest onset within this distance (0.2 s)."""
_OWN_SLOPE_TICKS = 6
_WINDOW = 2048
_FAINTEST_ENERGY = 1e-7
_MARGIN_TICKS = _RADIUS_TICKS + _RAMP_TICKS
_BATCH_TICKS = 4096
_TAPER = (np.hanning(_WINDOW) * 4 / _WINDOW).astype(np.float32)


def _band_weights() -> Floats:
    """Overlapping triangles from 180 to 3,500 Hz: the range of the voice, which any copy keeps."""
    hertz = np.fft.rfftfreq(_WINDOW, 1 / SAMPLE_RATE)
    position = np.log((hertz + 200) / 380) / np.log(3700 / 380) * (BAND_COUNT - 1)
    weights = np.maximum(0, 1 - np.abs(position[:, None] - np.arange(BAND_COUNT)))
    return np.asarray(weights[: np.flatnonzero(weights.any(axis=1))[-1] + 1], np.float32)


_BAND_WEIGHTS = _band_weights()


class LandmarkFinder:
    """Takes mono samples at `SAMPLE_RATE`, in blocks of any size."""

    def __init__(self) -> None:
        self._samples = np.zeros((_BATCH_TICKS + 2 * _MARGIN_TICKS) * TICK_SAMPLES + 4, np.float32)
        self._filled = _MARGIN_TICKS * TICK_SAMPLES
        self._first_tick = -_MARGIN_TICKS
        self._found: list[tuple[NDArray[np.generic], ...]] = []

    def add(self, block: Floats) -> None:
        while len(block):
            taken = min(len(block), len(self._samples) - self._filled)
            self._samples[self._filled : self._filled + taken] = block[:taken]
            block, self._filled = block[taken:], self._filled + taken
            if self._filled == len(self._samples):
                self._search()

    def finish(self) -> Landmarks:
        while self._filled > _MARGIN_TICKS * TICK_SAMPLES or not self._found:
            self._samples[self._filled :] = 0
            self._search()
        return quantised(*map(np.concatenate, zip(*self._found, strict=True)))

    def _search(self) -> None:
        energies, before, after, strengths = np.zeros((4, len(self._samples) // TICK_SAMPLES), "f4")
        _onset_strengths(self._samples, energies, before, after, strengths)
        ticks = np.empty(len(strengths) // _RADIUS_TICKS + 1, np.int64)
        leads, kurtoses = np.empty((2, len(ticks)), np.float32)
        count = _strongest_onsets(strengths, ticks, leads)
        ticks, leads, kurtoses = ticks[:count], leads[:count], kurtoses[:count]
        windows = np.empty((count, _WINDOW), np.float32)
        _cut_windows(self._samples, ticks, _TAPER, windows, kurtoses)
        spectra = np.abs(real_spectra(windows)[:, : len(_BAND_WEIGHTS)])
        decibels = 10 * np.log10(spectra**2 @ _BAND_WEIGHTS + np.float32(1e-14))
        self._found.append((ticks + self._first_tick, leads, decibels, kurtoses))
        used = _BATCH_TICKS * TICK_SAMPLES
        self._samples[:-used] = self._samples[used:]
        self._filled -= used
        self._first_tick += _BATCH_TICKS


@lean_kernel
def _onset_strengths(
    samples: Floats, energies: Floats, before: Floats, after: Floats, strengths: Floats
) -> None:
    """How much louder the time after each tick is than that before. The others start as zeros."""
    count = len(strengths)
    for tick in range(count):
        energy, near = np.float32(0), samples[tick * TICK_SAMPLES :]
        for index in range(TICK_SAMPLES):
            # A band-pass around 1.7 kHz, so that neither the bass nor a codec's cut-off matters.
            value = near[index + 4] + near[index + 3] - near[index + 1] - near[index]
            energy += value * value
        energies[tick] = energy
    inner = count - 2 * _RAMP_TICKS
    for tick in range(inner):
        before[tick] = after[tick] = _FAINTEST_ENERGY
    for lag in range(_RAMP_TICKS):
        # Tapered at both ends, or it would matter where in a tick a cycle begins.
        weight = np.float32(min(4 * lag + 2, _RAMP_TICKS - lag))
        earlier, later = energies[_RAMP_TICKS - 1 - lag :], energies[_RAMP_TICKS + lag :]
        for tick in range(inner):
            before[tick] += weight * earlier[tick]
            after[tick] += weight * later[tick]
    for tick in range(inner):
        strengths[tick + _RAMP_TICKS] = after[tick] / before[tick]


@lean_kernel
def _strongest_onsets(strengths: Floats, ticks: NDArray[np.int64], leads: Floats) -> int:
    """List and count the ticks, margins aside, that beat all in the radius. The earlier wins a tie.

    A lead is how many times stronger a landmark is than the next best onset within its radius.
    """
    count, tick = 0, _MARGIN_TICKS
    while tick < len(strengths) - _MARGIN_TICKS:
        ahead = 1
        while ahead <= _RADIUS_TICKS and strengths[tick + ahead] <= strengths[tick]:
            ahead += 1
        if ahead > _RADIUS_TICKS:
            behind = 1
            while behind <= _RADIUS_TICKS and strengths[tick - behind] < strengths[tick]:
                behind += 1
            if behind > _RADIUS_TICKS:
                rival = np.float32(0)
                for distance in range(_OWN_SLOPE_TICKS, _RADIUS_TICKS + 1):
                    rival = max(rival, strengths[tick - distance], strengths[tick + distance])
                ticks[count], leads[count] = tick, strengths[tick] / rival
                count += 1
        tick += ahead  # those passed over have this one in their radius
    return count


@lean_kernel
def _cut_windows(
    samples: Floats, ticks: NDArray[np.int64], taper: Floats, windows: Floats, kurtoses: Floats
) -> None:
    """The tapered samples after each tick, and their kurtosis: 3 for noise, 1 if all is clipped."""
    for row in range(len(ticks)):
        source, target = samples[ticks[row] * TICK_SAMPLES :], windows[row]
        second = fourth = np.float32(1e-18)
        for index in range(_WINDOW):
            target[index] = source[index] * taper[index]
            square = source[index] * source[index]
            second += square
            fourth += square * square
        kurtoses[row] = _WINDOW * (fourth / second) / second
