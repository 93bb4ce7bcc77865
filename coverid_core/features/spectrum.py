"""From a stream of samples to the spectral peaks of each 116 ms frame."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coverid_core.audio.fourier import real_spectra
from coverid_core.kernels.jit import lean_kernel

SAMPLE_RATE = 11025
WINDOW, FFT_SIZE, HOP = 2048, 4096, 1280
LOWEST_PITCH, HIGHEST_PITCH = 28, 108
"""As MIDI note numbers: 41 Hz to 4,186 Hz."""

BLOCK_FRAMES = 32
"""Frames transformed at once: few enough to stay in the processor's cache."""

_BIN_HZ = SAMPLE_RATE / FFT_SIZE
_FIRST_BIN = int(440 * 2 ** ((LOWEST_PITCH - 70) / 12) / _BIN_HZ)
_END_BIN = int(440 * 2 ** ((HIGHEST_PITCH - 68) / 12) / _BIN_HZ)
_PITCH_OF_BIN = (69 + 12 * np.log2(np.arange(_END_BIN + 2).clip(1) * _BIN_HZ / 440)).astype("f4")
# Scaled so that a full-scale sine has a peak of magnitude 1.
_TAPER = (np.hanning(WINDOW + 1)[:-1] * 4 / WINDOW).astype(np.float32)
_FAINTEST_POWER = 1e-14


@dataclass(frozen=True, eq=False)
class Peaks:
    """The spectral peaks of consecutive frames, frame after frame and low to high."""

    counts: NDArray[np.int32]
    """How many peaks each frame has."""
    pitches: NDArray[np.float32]
    """Fractional MIDI note numbers."""
    magnitudes: NDArray[np.float32]
    levels: NDArray[np.float32]
    """Of each frame: the root of the summed squares of its magnitudes."""


def stream_peaks(blocks: Iterable[NDArray[np.float32]]) -> Iterator[Peaks]:
    """The peaks of `BLOCK_FRAMES` frames at a time, however the samples are cut into blocks.

    Frame ``n`` is centred on the hop that starts at sample ``n * HOP``.
    """
    span = (BLOCK_FRAMES - 1) * HOP + WINDOW
    overlap, margin = WINDOW - HOP, (WINDOW - HOP) // 2
    samples, filled = np.zeros(span, np.float32), margin
    padded = np.zeros((BLOCK_FRAMES, FFT_SIZE), np.float32)
    for block in blocks:
        while len(block):
            taken = min(len(block), span - filled)
            samples[filled : filled + taken] = block[:taken]
            block, filled = block[taken:], filled + taken
            if filled == span:
                yield _peaks(samples, padded, BLOCK_FRAMES)
                samples[:overlap], filled = samples[-overlap:], overlap
    samples[filled:] = 0
    if frames := (filled - margin) // HOP:
        yield _peaks(samples, padded, frames)


def _peaks(samples: NDArray[np.float32], padded: NDArray[np.float32], frames: int) -> Peaks:
    _cut_frames(samples, _TAPER, padded)
    spectra = real_spectra(padded)[:frames]
    counts, levels = np.empty(frames, np.int32), np.empty(frames, np.float32)
    pitches, magnitudes = np.empty((2, frames * _END_BIN // 2), np.float32)
    spectrum, is_peak = np.empty(_END_BIN + 1, np.float32), np.zeros(_END_BIN + 2, np.uint8)
    found, parts = np.empty(_END_BIN, np.uint32), spectra.view(np.float32)
    total = _pick_peaks(
        parts, _PITCH_OF_BIN, spectrum, is_peak, found, counts, pitches, magnitudes, levels
    )
    return Peaks(counts, pitches[:total].copy(), magnitudes[:total].copy(), levels)


@lean_kernel
def _cut_frames(
    samples: NDArray[np.float32], taper: NDArray[np.float32], padded: NDArray[np.float32]
) -> None:
    for frame in range(len(padded)):
        source, target = samples[frame * HOP : frame * HOP + WINDOW], padded[frame]
        for index in range(WINDOW):
            target[index] = source[index] * taper[index]


@lean_kernel
def _pick_peaks(
    spectra: NDArray[np.float32],
    pitch_of_bin: NDArray[np.float32],
    spectrum: NDArray[np.float32],
    is_peak: NDArray[np.uint8],
    found: NDArray[np.uint32],
    counts: NDArray[np.int32],
    pitches: NDArray[np.float32],
    magnitudes: NDArray[np.float32],
    levels: NDArray[np.float32],
) -> int:
    """List and count the local maxima, refined by a parabola, in the last four arrays.

    ``spectra`` alternates real and imaginary parts. The three arrays between are for one frame.
    """
    floor, half, one = np.float32(_FAINTEST_POWER), np.float32(0.5), np.uint32(1)
    total = 0
    for frame in range(len(spectra)):
        parts = spectra[frame]
        for k in range(_END_BIN + 1):
            power = parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1]
            spectrum[k] = np.sqrt(max(power, floor))
        for k in range(_FIRST_BIN, _END_BIN):
            is_peak[k] = (spectrum[k] > spectrum[k - 1]) & (spectrum[k] >= spectrum[k + 1])
        # Listed without a branch, which would be mispredicted. Two neighbours hold one at most.
        count = np.uint32(0)
        for pair in range(_END_BIN // 2 + 1):
            found[count] = 2 * pair + is_peak[2 * pair + 1]
            count += is_peak[2 * pair] | is_peak[2 * pair + 1]
        frame_pitches, frame_magnitudes = pitches[total:], magnitudes[total:]
        energy = np.float32(0)
        for peak in range(count):
            top = found[peak]
            left, centre, right = spectrum[top - one], spectrum[top], spectrum[top + one]
            # On a flat spectrum, as of one click, rounding can leave no curvature at all.
            curvature = max(centre + centre - left - right, abs(right - left), floor)
            shift = half * (right - left) / curvature
            magnitude = centre + half * half * (right - left) * shift
            semitones_a_bin = half * (pitch_of_bin[top + one] - pitch_of_bin[top - one])
            frame_pitches[peak] = pitch_of_bin[top] + shift * semitones_a_bin
            frame_magnitudes[peak] = magnitude
            energy += magnitude * magnitude
        counts[frame], levels[frame] = count, np.sqrt(energy)
        total += int(counts[frame])
    return total
