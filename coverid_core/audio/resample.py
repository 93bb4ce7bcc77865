"""Change the sample rate of a stream with a polyphase windowed-sinc filter.

FFmpeg's resampler takes four times as long through PyAV: as long as all the analysis.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from coverid_core.kernels.jit import lean_kernel

# Flat to 0.39 of the lower rate, and aliases into that range are 55 dB down.
_FILTER_PERIODS = 16
_KAISER_BETA = 5.2
_TAPS_MULTIPLE = 32  # a whole number of vector steps
_MAX_PHASES = 1024
_LOUDEST_SAMPLE = 1e6


class Resampler:
    """The output does not depend on how the input is cut into blocks, and is always finite."""

    def __init__(self, source_rate: int, rate: int) -> None:
        self.source_rate = source_rate
        self._step = Fraction(source_rate, rate).limit_denominator(_MAX_PHASES)
        self._filters = _filters(self._step)
        self._reach = self._filters.shape[1] // 2
        self._buffer = np.zeros(self._reach, np.float32)
        self._held = max(0, self._reach - 1)

    def space_for(self, count: int) -> NDArray[np.float32]:
        """Where to put the next ``count`` samples before calling `convert`. Saves a copy."""
        start, self._held = self._held, self._held + count
        if self._held > len(self._buffer):
            self._buffer = np.concatenate([self._buffer[:start], np.empty(2 * count, np.float32)])
        return self._buffer[start : self._held]

    def convert(self) -> NDArray[np.float32]:
        """All the output that is ready."""
        down, up = self._step.as_integer_ratio()
        # Whole cycles of the phases, four at a time, so every sample is summed in one way.
        cycles = max(0, (self._held - 2 * self._reach) // down // 4 * 4)
        output = np.empty(cycles * up, np.float32)
        _filter(self._buffer, self._filters, down, cycles, output)
        used, self._held = cycles * down, self._held - cycles * down
        self._buffer[: self._held] = self._buffer[used : used + self._held]
        return output

    def flush(self) -> NDArray[np.float32]:
        """The rest of the output, at the end of the stream."""
        owed = math.ceil((self._held - max(0, self._reach - 1)) / self._step)
        self.space_for(2 * self._reach + 5 * self._step.numerator)[:] = 0
        return self.convert()[:owed]


@lru_cache(maxsize=4)
def _filters(step: Fraction) -> NDArray[np.float32]:
    """``(phases, taps)`` for an output sample every ``step`` input samples."""
    if step == 1:
        return np.ones((1, 1), np.float32)
    stretch = max(1.0, float(step))
    taps = _TAPS_MULTIPLE * math.ceil(_FILTER_PERIODS * stretch / _TAPS_MULTIPLE)
    fractions = np.arange(step.denominator) * step.numerator % step.denominator / step.denominator
    distances = np.arange(taps) - (taps // 2 - 1) - fractions[:, None]
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (2 * distances / taps) ** 2))
    filters = np.sinc(distances / stretch) * window
    return np.asarray(filters / filters.sum(axis=1, keepdims=True), np.float32)


@lean_kernel
def _filter(
    samples: NDArray[np.float32],
    filters: NDArray[np.float32],
    down: int,
    cycles: int,
    output: NDArray[np.float32],
) -> None:
    """Each cycle turns ``down`` samples into one for each filter. ``cycles`` divides by 4."""
    up, taps = filters.shape
    stride, phases = np.uint64(down), np.uint64(up)
    for phase in range(phases):
        weights = filters[phase]
        offset = phase * stride // phases
        for cycle in range(0, cycles, 4):
            # Four sums share each load of the weights. Unsigned indices need no wrap-around test.
            at_a = np.uint64(cycle) * stride + offset
            at_b = at_a + stride
            at_c = at_b + stride
            at_d = at_c + stride
            a = b = c = d = np.float32(0)
            for tap in range(np.uint64(taps)):
                weight = weights[tap]
                a += weight * samples[at_a + tap]
                b += weight * samples[at_b + tap]
                c += weight * samples[at_c + tap]
                d += weight * samples[at_d + tap]
            target = np.uint64(cycle) * phases + phase
            output[target] = a
            output[target + phases] = b
            output[target + phases + phases] = c
            output[target + phases + phases + phases] = d
    for index in range(len(output)):
        # A floating-point file can hold anything. The test is false for NaN.
        output[index] = output[index] if abs(output[index]) < np.float32(_LOUDEST_SAMPLE) else 0
