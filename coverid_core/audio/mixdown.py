"""Mix the channels of decoded audio to one."""

from __future__ import annotations

import av
import numpy as np
from numpy.typing import NDArray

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
_PHASE_SAMPLES = 8192


class Mixdown:
    """Averages channels, but subtracts a stereo pair that was wired in opposite phase."""

    def __init__(self) -> None:
        self._product = 0.0
        self._energy = 0.0

    def mono(self, frame: av.AudioFrame) -> NDArray[np.float32]:
        sample_type, full_scale = _SAMPLE_TYPES[frame.format.packed.name]
        # Floating-point files can hold anything; the decoder cleans what comes of it.
        with np.errstate(all="ignore"):
            channels = _channels(frame, sample_type)
            if len(channels) == 2:
                combine = np.subtract if self._opposed(*channels) else np.add
                mixed: NDArray[np.float32] = combine(*channels)
            else:
                mixed = np.sum(channels, axis=0)
            mixed *= np.float32(1 / (full_scale * len(channels)))
        return mixed

    def _opposed(self, left: NDArray[np.float32], right: NDArray[np.float32]) -> bool:
        """Judged on all audio so far, so that a wide stereo effect does not flip it."""
        left, right = left[:_PHASE_SAMPLES], right[:_PHASE_SAMPLES]
        energy = float(left @ left + right @ right) / 2
        if np.isfinite(energy):
            self._product += float(left @ right)
            self._energy += energy
        return self._product < _OPPOSED_CORRELATION * self._energy


def _channels(frame: av.AudioFrame, sample_type: str) -> list[NDArray[np.float32]]:
    count = frame.layout.nb_channels
    if frame.format.is_planar:
        raw = [np.frombuffer(plane, sample_type, frame.samples) for plane in frame.planes[:count]]
    else:
        packed = np.frombuffer(frame.planes[0], sample_type, frame.samples * count)
        raw = [packed[channel::count] for channel in range(count)]
    channels = [samples.astype(np.float32, copy=False) for samples in raw]
    if sample_type == "u1":
        return [samples - np.float32(128) for samples in channels]
    return channels
