"""Ask, of two aligned copies of one master, which could have been made from the other.

Every encoding leaves a known amount of noise. Rounding to a bit depth leaves a fixed power. A
codec cannot keep more of its source than its bitrate, and in practice keeps 40 to 80% of that.
So a file can have been made from the other only if the two differ by what its encoding leaves.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from coverid_core.audio.quality import Quality, rounding_power
from coverid_core.fingerprint.residual import BAND_EDGES_HZ, Cells, Spectra

_CELL_BINS = 8
_MOST_FILTER_GAIN = 1.2
_LEAST_OTHER_MIX = 1e-4
_MIDDLE_BANDS = slice(4, 10)
_MIDDLE_HZ = BAND_EDGES_HZ[[_MIDDLE_BANDS.start, _MIDDLE_BANDS.stop]].tolist()
_TOP_SHARE = (0.35, 0.39)
"""Of the sample rate: above where shaped dither is faint, and below where resamplers are poor."""
_LOSSY_DEPTH = 20
"""The bits to which two decodings of one lossy stream agree."""

# The difference, as a multiple of the noise of rounding.
_BELOW_ROUNDING = 0.6
_MOST_DITHER = 5
_MOST_SHAPED_DITHER = 200

# The bits that the two share, for each bit of a lossy file.
_LEAST_KEPT = {"MP3": 0.42, "Opus": 0.42}
_LEAST_KEPT_BY_OTHERS = 0.33
_EFFICIENT_CODECS = ("MP3", "Opus", "AAC", "Vorbis")
_MOST_KEPT = 0.95
_IMPOSSIBLY_KEPT = 1.25


class Fit(Enum):
    """How the difference between two copies compares with what the encoding of one leaves."""

    SMALLER = auto()
    """The other has this one's own noise, and so came from it."""
    FITS = auto()
    """This one could have been made from the other."""
    LARGER = auto()
    """This one's encoding is too fine to have caused it."""
    UNCLEAR = auto()


@dataclass
class Difference:
    """What is left between two copies, channel for channel, once volume and delay are matched.

    Powers are those of white noise at the volume of the first copy. Full scale is 1.
    """

    qualities: tuple[Quality, Quality]
    rate: int
    """That at which both are played."""
    seconds: float = 0.0
    shared_bits: float = 0.0
    """Their mutual information."""
    worst: float = 0.0
    """The power in the worst tenth of a second."""
    _agreement: float = 0.0
    """Negative if one copy is upside down."""
    _excess: float = 0.0
    """Positive if mixing the channels of one copy would match the other much better."""
    _chunks: list[tuple[float, float, float]] = field(default_factory=list)
    """Of each, the usual power in the middle and at the top, and the second copy's gain."""

    def add(self, a: Spectra, b: Spectra, cells: Cells) -> None:
        """Take in one chunk, in which ``a`` is the source of ``cells``."""
        size = 2 * (a.shape[2] - 1)
        resampled = any(quality.sample_rate != self.rate for quality in self.qualities)
        top = slice(*(round(share * size) for share in _TOP_SHARE))
        middle = slice(*(round(hertz * size / self.rate) for hertz in _MIDDLE_HZ))
        # The outer steps reach beyond the chunk.
        a, b = a[:, 1:-2], b[:, 1:-2]
        own, theirs = _power(a).sum(axis=0), _power(b).sum(axis=0)
        sounding = own.sum(axis=1) > rounding_power(16)
        if not (sounding.any() and own[:, middle].any() and theirs[:, middle].any()):
            return
        gain = float(theirs[:, middle].sum() / own[:, middle].sum())
        cross = (a * b.conj()).sum(axis=(0, 1), dtype=np.complex128)
        ratio = np.sqrt(gain * own.sum(axis=0, dtype=float) / (theirs.sum(0, dtype=float) + 1e-40))
        response = np.exp(1j * np.angle(cross)) * ratio.clip(
            1 / _MOST_FILTER_GAIN, _MOST_FILTER_GAIN
        )
        b = b * (response / np.sqrt(gain)).astype(np.complex64)
        left = a - b
        powers = _power(left).mean(axis=0) * size
        self.seconds += a.shape[1] * size / 2 / self.rate
        self.shared_bits += _shared_bits(a, b, left, rounding_power(_LOSSY_DEPTH) / size)
        self._agreement += float(cross[middle].real.sum())
        _, target, predicted, shared = (x[1:-2, _MIDDLE_BANDS].sum(dtype=float) for x in cells)
        allowed = 2 * (target + predicted - 2 * shared) + _LEAST_OTHER_MIX * target
        self._excess += 2 * gain * float(powers[:, middle].sum()) / size - allowed
        compared = powers[:, 3 : top.stop if resampled else None]  # an offset is not sound
        self.worst = max(self.worst, float(compared.mean(axis=1).max()))
        usual = (float(np.median(powers[sounding, band].mean(axis=1))) for band in (middle, top))
        self._chunks.append((next(usual), next(usual), gain))

    @property
    def has_other_channels(self) -> bool:
        return self._excess > 0 or self._agreement < 0

    @property
    def is_none(self) -> bool:
        """Whether both have the same samples, wherever both have any."""
        native = all(quality.sample_rate == self.rate for quality in self.qualities)
        finest = min(self._rounding(0), self._rounding(1))
        return native and abs(self._usual()[2] - 1) < 1e-4 and self.worst < _BELOW_ROUNDING * finest

    def fit(self, side: int) -> Fit:
        """For the first copy, 0, or the second, 1."""
        quality = self.qualities[side]
        if not quality.lossless:
            return self._codec_fit(quality)
        middle, top, _ = self._usual()
        rounding = self._rounding(side)
        if middle > _MOST_DITHER * rounding:
            return Fit.LARGER
        if self.worst > _MOST_SHAPED_DITHER * rounding:
            return Fit.UNCLEAR
        finer = rounding < self._rounding(1 - side)
        return Fit.SMALLER if top < _BELOW_ROUNDING * rounding and not finer else Fit.FITS

    def is_dither(self, side: int) -> bool:
        """Whether rounding that copy to 16 bits, or to its own fewer, could have left it all."""
        rounding = self._rounding(side, at_most=16)
        usual = self._usual()[0] <= _MOST_DITHER * rounding
        return usual and self.worst <= _MOST_SHAPED_DITHER * rounding

    def _codec_fit(self, quality: Quality) -> Fit:
        # A constant bitrate is spent on silence too, and a variable one is not.
        least = self.shared_bits / (quality.bitrate * quality.seconds)
        most = self.shared_bits / (quality.bitrate * min(self.seconds, quality.sounding_seconds))
        if least > _IMPOSSIBLY_KEPT:
            return Fit.SMALLER
        if most >= _LEAST_KEPT.get(quality.codec, _LEAST_KEPT_BY_OTHERS):
            return Fit.FITS if least <= _MOST_KEPT else Fit.UNCLEAR
        # A codec that has come down to the dither has nothing left to spend its bits on.
        wasteful = quality.codec not in _EFFICIENT_CODECS or self.is_dither(0)
        return Fit.UNCLEAR if wasteful else Fit.LARGER

    def _usual(self) -> list[float]:
        return list(np.median(self._chunks, axis=0))

    def _rounding(self, side: int, at_most: int = 24) -> float:
        quality = self.qualities[side]
        power = rounding_power(min(quality.bit_depth or _LOSSY_DEPTH, at_most))
        return power * self.rate / quality.sample_rate / (self._usual()[2] if side else 1)


def _power(spectra: Spectra) -> NDArray[np.float32]:
    power: NDArray[np.float32] = spectra.real**2 + spectra.imag**2
    return power


def _shared_bits(a: Spectra, b: Spectra, left: Spectra, floor: float) -> float:
    """Shannon's bits for each cell: as left and right or as mid and side, whichever is fewer."""

    def cells(spectra: Spectra) -> NDArray[np.float32]:
        """``(2, 2, steps, cells)``: the two channels, and then their sum and difference."""
        kept = spectra[..., : spectra.shape[2] // _CELL_BINS * _CELL_BINS]
        powers = np.stack([_power(x) for x in (*kept, kept[0] + kept[1], kept[0] - kept[1])])
        grouped = powers.reshape(2, 2, kept.shape[1], -1, _CELL_BINS)
        means: NDArray[np.float32] = grouped @ np.full(_CELL_BINS, 1 / _CELL_BINS, np.float32)
        return means + np.float32(floor)

    bits = np.log2(np.minimum(cells(a), cells(b)) / cells(left)).clip(0).sum(axis=1).min(axis=0)
    # Steps overlap by half, so each bin stands for one real number, which has half of these bits.
    return float(bits.sum(dtype=float)) * _CELL_BINS / 2
