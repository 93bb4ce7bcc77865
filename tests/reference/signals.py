"""Plain versions of the signal-processing kernels."""

import math

import numpy as np


def resampled(samples, source_rate, rate, taps, beta):
    """Each output sample straight from the definition of the windowed sinc."""
    stretch = max(1, source_rate / rate)
    padded = np.pad(np.asarray(samples, float), taps)
    output = []
    for index in range(math.ceil(len(samples) * rate / source_rate)):
        before = index * source_rate // rate
        near = np.arange(before - taps // 2 + 1, before + taps // 2 + 1)
        distances = near - index * source_rate / rate
        window = np.i0(beta * np.sqrt(np.maximum(0, 1 - (2 * distances / taps) ** 2)))
        weights = np.sinc(distances / stretch) * window
        output.append(padded[near + taps] @ weights / weights.sum())
    return np.array(output)


def spectral_peaks(frame):
    """The (pitch, magnitude) of each peak of 2,048 samples at 11,025 Hz."""
    taper = np.sin(np.pi * np.arange(2048) / 2048) ** 2
    spectrum = np.abs(np.fft.rfft(frame * taper, 4096)) / 512
    peaks = []
    for index in range(1, len(spectrum) - 1):
        left, centre, right = spectrum[index - 1 : index + 2]
        if left < centre >= right:
            shift = (left - right) / (left - 2 * centre + right) / 2
            pitch = 69 + 12 * math.log2((index + shift) * 11025 / 4096 / 440)
            peaks.append((pitch, centre - (left - right) * shift / 4))
    return peaks


def semitone_magnitudes(peaks, tuning):
    row = np.zeros(81)
    for pitch, magnitude in peaks:
        for note in range(28, 109):
            if abs(distance := pitch - tuning - note) < 2 / 3:
                row[note - 28] += magnitude * math.cos(math.pi * distance * 3 / 4) ** 2
    return row


def onset_landmarks(samples):
    """The (tick, lead) of each landmark, away from the ends."""
    x = np.asarray(samples, float)
    passed = x[4:] + x[3:-1] - x[1:-3] - x[:-4]
    energies = [sum(passed[start : start + 32] ** 2) for start in range(0, len(passed) - 31, 32)]
    weights = [2, 6, 10, *range(13, 0, -1)]
    strengths = {
        tick: (1e-7 + sum(w * energies[tick + lag] for lag, w in enumerate(weights)))
        / (1e-7 + sum(w * energies[tick - 1 - lag] for lag, w in enumerate(weights)))
        for tick in range(16, len(energies) - 16)
    }
    found = []
    for tick in range(86, len(energies) - 86):
        around = {step: strengths[tick + step] for step in range(-70, 71)}
        if max(around, key=around.get) == 0:
            found.append((tick, around[0] / max(v for s, v in around.items() if abs(s) >= 6)))
    return found
