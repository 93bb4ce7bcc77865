"""Mix the channels of decoded audio to one."""

from __future__ import annotations

import math
from functools import reduce
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from coverid_core.kernels.jit import lean_kernel

# FFmpeg's packed sample formats: the numpy type, and the value of full scale.
_SAMPLE_TYPES = {
    "u8": ("u1", 2.0**7),
    "s16": ("i2", 2.0**15),
    "s32": ("i4", 2.0**31),
    "s64": ("i8", 2.0**63),
    "flt": ("f4", 1.0),
    "dbl": ("f8", 1.0),
}
_OPPOSED_CORRELATION = -0.5


class Mixdown:
    """Averages channels, but subtracts a stereo pair that was wired in opposite phase."""

    def __init__(self) -> None:
        self._product = 0.0
        self._energy = 0.0

    def mix(self, frame: av.AudioFrame, *, out: NDArray[np.float32]) -> None:
        # Floating-point files can hold anything; the resampler cleans what comes of it.
        with np.errstate(all="ignore"):
            channels, full_scale = split_channels(frame)
            gain = 1 / (full_scale * len(channels))
            if len(channels) == 2:
                self._mix_pair(channels[0], channels[1], gain, out)
            else:
                np.multiply(reduce(np.add, channels), np.float32(gain), out=out)

    def _mix_pair(
        self,
        left: NDArray[np.float32],
        right: NDArray[np.float32],
        gain: float,
        out: NDArray[np.float32],
    ) -> None:
        product, energy = _add_pair(left, right, gain, out)
        if math.isfinite(energy):
            self._product += product
            self._energy += energy
        # Judged on all the audio so far, so that a wide stereo effect does not flip it.
        if self._product < _OPPOSED_CORRELATION * self._energy:
            _add_pair(left, -right, gain, out)


@lean_kernel
def _add_pair(
    left: NDArray[np.float32], right: NDArray[np.float32], gain: float, out: NDArray[np.float32]
) -> tuple[float, float]:
    """Also returns the sum of the channels' products, and their mean energy."""
    product = energy = np.float32(0)
    for index in range(len(out)):
        first, second = left[index] * np.float32(gain), right[index] * np.float32(gain)
        out[index] = first + second
        product += first * second
        energy += first * first + second * second
    return float(product), float(energy) / 2


def split_channels(frame: av.AudioFrame) -> tuple[list[NDArray[np.float32]], float]:
    """The samples of each channel, and the value of full scale."""
    sample_type, full_scale = _SAMPLE_TYPES[frame.format.packed.name]
    count = frame.layout.nb_channels
    planes: Any = frame.planes  # buffers, though their stubs do not say so
    if frame.format.is_planar:
        raw = [np.frombuffer(plane, sample_type, frame.samples) for plane in planes[:count]]
    else:
        packed = np.frombuffer(planes[0], sample_type, frame.samples * count)
        raw = [packed[channel::count] for channel in range(count)]
    channels = [np.ascontiguousarray(samples, np.float32) for samples in raw]
    if sample_type == "u1":
        channels = [samples - np.float32(128) for samples in channels]
    return channels, full_scale
