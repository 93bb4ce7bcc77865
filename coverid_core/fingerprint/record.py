"""A recording's landmarks, their bytes, and how far apart two of them sound."""

from __future__ import annotations

import struct
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

TICK_SAMPLES = 32
TICKS_A_SECOND = 11025 / TICK_SAMPLES
BAND_COUNT = 24

_DEPTH_DECIBELS = 1.75
_MAX_WHITENING_DECIBELS = 30  # or the noise in an empty band would count as much as music
_SILENT_DECIBELS = -95
_LOUD_RANGE_DECIBELS = 25
_CLEAR_LEAD = 5
_KEPT_RANGE_DECIBELS = 70
_HEADER = struct.Struct(f"<f{BAND_COUNT}s")
_TICK_PLACES = np.array([1, 1 << 8, 1 << 16], np.int64)  # three bytes hold 13 hours
_ROW = np.dtype(
    [("tick", "u1", 3), ("lead", "u1"), ("quietness", "u1"), ("depths", "u1", BAND_COUNT // 2)]
)


@dataclass(frozen=True, eq=False)
class Landmarks:
    """About 2.4 a second, in order of time."""

    ticks: NDArray[np.int64]
    """Times, at `TICKS_A_SECOND`."""
    leads: NDArray[np.uint8]
    """By how much each onset beats its rivals, in tenths of a decibel."""
    quietness: NDArray[np.uint8]
    """Decibels below the track's loud passages."""
    depths: NDArray[np.uint8]
    """``(landmarks, BAND_COUNT)``: steps, 0 to 15, below the band that most exceeds its usual."""
    profile: NDArray[np.uint8]
    """The usual level of each band, in decibels below the strongest."""
    kurtosis: float
    """Of the loud passages' samples. Clipping brings it down from about 3."""

    @property
    def loud(self) -> NDArray[np.bool_]:
        """Which landmarks any copy must have: not those in a fade or in hiss."""
        return self.quietness <= _LOUD_RANGE_DECIBELS

    @property
    def clear(self) -> NDArray[np.bool_]:
        """Which are no toss-up. In a held chord, the least noise picks another onset."""
        return self.leads >= _CLEAR_LEAD

    @property
    def band_decibels(self) -> NDArray[np.float64]:
        """``(landmarks, BAND_COUNT)``: the shape of each spectrum, at no particular level."""
        return -(self.depths * _DEPTH_DECIBELS + self.profile)

    def select(self, rows: NDArray[Any]) -> Landmarks:
        return replace(
            self,
            ticks=self.ticks[rows],
            leads=self.leads[rows],
            quietness=self.quietness[rows],
            depths=self.depths[rows],
        )

    def to_bytes(self) -> bytes:
        rows = np.empty(len(self.ticks), _ROW)
        rows["tick"] = self.ticks[:, None] // _TICK_PLACES % 256
        rows["lead"], rows["quietness"] = self.leads, self.quietness
        rows["depths"] = self.depths[:, 0::2] << 4 | self.depths[:, 1::2]
        return _HEADER.pack(self.kurtosis, self.profile.tobytes()) + rows.tobytes()

    @staticmethod
    def from_bytes(data: bytes) -> Landmarks:
        kurtosis, profile = _HEADER.unpack_from(data)
        rows = np.frombuffer(data, _ROW, offset=_HEADER.size)
        depths = np.stack([rows["depths"] >> 4, rows["depths"] & 15], axis=2)
        return Landmarks(
            ticks=rows["tick"] @ _TICK_PLACES,
            leads=rows["lead"],
            quietness=rows["quietness"],
            depths=depths.reshape(-1, BAND_COUNT),
            profile=np.frombuffer(profile, np.uint8),
            kurtosis=kurtosis,
        )

    @staticmethod
    def count_in(data: bytes) -> int:
        """How many landmarks these bytes hold, or 0 if they are malformed."""
        count, spare = divmod(len(data) - _HEADER.size, _ROW.itemsize)
        return 0 if spare or count < 0 else count

    @staticmethod
    def ticks_in(records: list[bytes]) -> NDArray[np.int64]:
        """``(records, landmarks)``: the times in many records of one size, read at once."""
        rows = np.frombuffer(b"".join([data[_HEADER.size :] for data in records]), _ROW)
        ticks: NDArray[np.int64] = rows["tick"] @ _TICK_PLACES
        return ticks.reshape(len(records), -1)


def quantised(
    ticks: NDArray[Any], leads: NDArray[Any], decibels: NDArray[Any], kurtoses: NDArray[Any]
) -> Landmarks:
    """Make the record from measured band levels, leaving out what lies in silence."""
    levels = 10 * np.log10(np.sum(10 ** (decibels / 10), axis=1))
    audible = levels > _SILENT_DECIBELS
    if not audible.any():
        return Landmarks.from_bytes(bytes(_HEADER.size))
    quietness = _loud_level(levels[audible]) - levels
    kept = audible & (quietness <= _KEPT_RANGE_DECIBELS)
    loud = audible & (quietness <= _LOUD_RANGE_DECIBELS)
    usual = decibels[loud].mean(axis=0)
    profile = _rounded(usual.max() - usual, _MAX_WHITENING_DECIBELS)
    whitened = decibels[kept] + profile
    return Landmarks(
        ticks=ticks[kept],
        leads=_rounded(100 * np.log10(leads[kept])),
        quietness=_rounded(quietness[kept]),
        depths=_rounded((whitened.max(axis=1, keepdims=True) - whitened) / _DEPTH_DECIBELS, 15),
        profile=profile,
        kurtosis=float(np.quantile(kurtoses[loud], 0.1)),
    )


def _loud_level(levels: NDArray[Any]) -> float:
    """Unmoved by one bang, and by any length of hiss after the music."""
    tenth_loudest = np.sort(levels)[-10:][0]
    return float(np.quantile(levels[levels >= tenth_loudest - _LOUD_RANGE_DECIBELS], 0.9))


def _rounded(values: NDArray[Any], largest: int = 255) -> NDArray[np.uint8]:
    rounded: NDArray[np.uint8] = np.rint(values).clip(0, largest).astype(np.uint8)
    return rounded


def spectral_distances(a: Landmarks, b: Landmarks) -> NDArray[np.float32]:
    """From 0 to 1, for landmarks that are paired row by row.

    A fixed difference of tone is taken out first, and the volume of each plays no part. The
    comparison is nearly of power, not decibels: a voice adds peaks, whereas codecs and
    distortion mostly disturb the valleys.
    """
    first, second = (-np.float32(_DEPTH_DECIBELS) * side.depths for side in (a, b))
    difference = first - second
    weights = 10 ** ((first + second) / 40)
    for _ in range(2):
        gains = np.average(difference, axis=1, weights=weights)[:, None]
        tone = np.average(difference - gains, axis=0, weights=weights)
        difference, second = difference - tone, second + tone
    # Bands that are always faint hold little but a codec's noise.
    emphasis = -0.7 * (a.profile / 2 + b.profile / 2).astype(np.float32)
    first, second = (10 ** ((side + emphasis) / 12) for side in (first, second))
    norms = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    cosines = np.sum(first * second, axis=1) / norms
    distances: NDArray[np.float32] = np.sqrt(np.maximum(1 - cosines, 0))
    return distances
