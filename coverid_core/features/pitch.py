"""From spectral peaks to magnitudes on a semitone scale, tuned to the recording."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from coverid_core.features.spectrum import (
    BLOCK_FRAMES,
    HIGHEST_PITCH,
    LOWEST_PITCH,
    Peaks,
    stream_peaks,
)
from coverid_core.kernels.jit import lean_kernel

PITCHES = np.arange(LOWEST_PITCH, HIGHEST_PITCH + 1)
"""The MIDI note of each semitone bin."""

PASSAGE_FRAMES = 4096
"""Peaks wait for their tuning this long at most (8 minutes), which bounds the memory."""

_STEPS = 128
"""Steps to a semitone in the tables below."""
_WINDOW_SEMITONES = 4 / 3
_DISTANCES = (np.arange(_STEPS) + 0.5) / _STEPS
_WEIGHTS = (np.cos(np.pi * np.minimum(_DISTANCES / _WINDOW_SEMITONES, 0.5)) ** 2).astype("f4")
_PHASORS = np.exp(2j * np.pi * _DISTANCES)
# Below this a bin of the spectrum is too wide for the tuning, and drums dominate.
_LOWEST_TUNING_PITCH = 48


@dataclass(frozen=True, eq=False)
class Passage:
    """Up to `PASSAGE_FRAMES` consecutive frames."""

    semitones: NDArray[np.float32]
    """``(frames, len(PITCHES))`` magnitudes."""
    levels: NDArray[np.float32]
    """How loud each frame is: 1 for a full-scale sine."""
    tuning_cents: float
    """How far the track so far is above A = 440 Hz."""


def stream_passages(blocks: Iterable[NDArray[np.float32]]) -> Iterator[Passage]:
    """Tune and bin a stream of mono samples at `SAMPLE_RATE`."""
    stream = stream_peaks(blocks)
    resultant, tuning = 0j, 0.0
    while parts := list(islice(stream, PASSAGE_FRAMES // BLOCK_FRAMES)):
        offsets = np.zeros(_STEPS)
        for part in parts:
            _count_offsets(part.counts, part.pitches, part.magnitudes, part.levels, offsets)
        resultant += complex(np.sum(offsets * _PHASORS))
        # The nearest equivalent, so a track near 50 cents does not jump a semitone midway.
        tuning += (cmath.phase(resultant) / math.tau - tuning + 0.5) % 1 - 0.5
        semitones = [_semitones(part, tuning) for part in parts]
        levels = [part.levels for part in parts]
        yield Passage(np.concatenate(semitones), np.concatenate(levels), 100 * tuning)


def _semitones(peaks: Peaks, tuning: float) -> NDArray[np.float32]:
    # One spare bin at each end takes the shares that fall outside.
    rows = np.zeros((len(peaks.counts), len(PITCHES) + 2), np.float32)
    _bin_peaks(peaks.counts, peaks.pitches, peaks.magnitudes, tuning, _WEIGHTS, rows)
    return rows[:, 1:-1]


@lean_kernel
def _count_offsets(
    counts: NDArray[np.int32],
    pitches: NDArray[np.float32],
    magnitudes: NDArray[np.float32],
    levels: NDArray[np.float32],
    histogram: NDArray[np.float64],
) -> None:
    """Add up peak magnitude by fraction of a semitone. Loud and soft frames count alike."""
    start = 0
    for frame in range(len(counts)):
        end = start + counts[frame]
        scale = 1 / (levels[frame] + 1e-4)
        frame_pitches, frame_magnitudes = pitches[start:end], magnitudes[start:end]
        for peak in range(counts[frame]):
            if frame_pitches[peak] >= _LOWEST_TUNING_PITCH:
                step = np.uint32(frame_pitches[peak] * np.float32(_STEPS)) % np.uint32(_STEPS)
                histogram[step] += frame_magnitudes[peak] * scale
        start = end


@lean_kernel
def _bin_peaks(
    counts: NDArray[np.int32],
    pitches: NDArray[np.float32],
    magnitudes: NDArray[np.float32],
    tuning: float,
    weights: NDArray[np.float32],
    rows: NDArray[np.float32],
) -> None:
    """Share each peak between the semitones below and above it."""
    bins = HIGHEST_PITCH - LOWEST_PITCH + 1
    origin = np.float32(LOWEST_PITCH - 1 + tuning)
    start = 0
    for frame in range(len(counts)):
        end = start + counts[frame]
        frame_pitches, frame_magnitudes = pitches[start:end], magnitudes[start:end]
        row = rows[frame]
        for peak in range(counts[frame]):
            position = frame_pitches[peak] - origin
            if 0 <= position < bins + 1:
                steps = np.uint32(position * np.float32(_STEPS))
                below, step = steps // np.uint32(_STEPS), steps % np.uint32(_STEPS)
                row[below] += frame_magnitudes[peak] * weights[step]
                row[below + np.uint32(1)] += (
                    frame_magnitudes[peak] * weights[np.uint32(_STEPS - 1) - step]
                )
        start = end
