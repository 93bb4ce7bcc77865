"""Find what one of two aligned copies has lost: an end, a moment, or the tops of its waves.

Alone, none of these can be told from music that was made so. Each is then done to the other
copy too, so that what still differs is a difference in the music.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation, find_objects, label, maximum_filter1d

from coverid_core.audio.channels import Stereo
from coverid_core.audio.quality import Quality, clip_level
from coverid_core.kernels.jit import kernel

_BLOCK_SECONDS = 0.005
_AUDIBLE_DECIBELS = -36
_FAINTEST_DECIBELS = -86
"""Of full scale, and above plain dither."""
_SMEAR_SECONDS = {True: 0.03, False: 0.13}
"""By `lossless`: how far a sound may lie from its like, by a drive's offset or a codec's frame."""
_DROPOUT_DECIBELS = -27
_LONGEST_DROPOUT_SECONDS = 0.2
"""A longer silence could hide a word."""
_THUMPING_OFFSET = 0.01
_THUMP_SECONDS = 0.3
"""A codec that removes a DC offset starts with a thump."""
_BESIDE_BLOCKS = 5
_LEAST_LOST_SHARE = 0.3
_CLIPPED_SHARE = 2e-5
HEAVILY_CLIPPED_SHARE = 0.01
_CLIP_BLOCK_SECONDS = 0.05
_MIN_OVERSHOOT = 1.06
_SHIFT_RATE = 0.1


@dataclass
class Faults:
    """Those of one copy, summed over the chunks so far."""

    quality: Quality
    lacking_seconds: float = 0.0
    """Music that the other copy has before this one starts, or after it ends."""
    dropouts: int = 0
    is_ever_silent: bool = False
    """Whether it has next to nothing at some time when the other has sound, however faint."""
    _overshoot: float = 0.0
    _clipped_samples: int = 0

    @property
    def clipped(self) -> bool:
        """Whether the other copy goes on rising where this one lies flat."""
        return self._overshoot > _MIN_OVERSHOOT * self._clipped_samples > 0

    def even_out(
        self, own: Stereo, other: Stereo, other_quality: Quality, start_seconds: float, rate: int
    ) -> None:
        """Note the faults of ``own``, which starts at that time, and give them to ``other``."""
        size = round(_BLOCK_SECONDS * rate)
        powers = _block_powers(own, size, self.quality.level_db)
        theirs = _block_powers(other, size, other_quality.level_db)
        smear = 2 * round(_SMEAR_SECONDS[other_quality.lossless] / _BLOCK_SECONDS) + 1
        nearby = maximum_filter1d(powers, smear, mode="constant", cval=np.inf)
        faintest = 10 ** ((_FAINTEST_DECIBELS - other_quality.level_db) / 10)
        self.is_ever_silent |= bool((theirs > np.maximum(100 * nearby, faintest)).any())
        audible = theirs > 10 ** (_AUDIBLE_DECIBELS / 10)
        seconds = start_seconds + (np.arange(len(powers)) + 0.5) * size / rate
        first, last = self.quality.sound_seconds
        outside = (seconds < first) | (seconds > last)
        self.lacking_seconds += np.count_nonzero(outside & audible) * size / rate
        holes, count = _dropouts(powers, theirs, audible & ~outside)
        self.dropouts += count
        if self.quality.clipped_share > _CLIPPED_SHARE:
            level = clip_level(10 ** (self.quality.peak_db / 20))
            if not self.quality.lossless and self.quality.clipped_share > HEAVILY_CLIPPED_SHARE:
                level *= 0.85  # a codec puts ripples on a flat top
            overshoot, samples = _clip_alike(own, other, level, round(_CLIP_BLOCK_SECONDS * rate))
            self._overshoot += overshoot
            self._clipped_samples += samples
        lost = binary_dilation(holes | outside, iterations=2)
        if start_seconds < _THUMP_SECONDS and np.abs(own.mean(axis=1)).max() > _THUMPING_OFFSET:
            lost |= seconds < _THUMP_SECONDS
        for (span,) in find_objects(label(lost)[0]):
            for copy in (own, other):
                _bridge(copy, span.start * size, span.stop * size)


def _bridge(samples: Stereo, start: int, stop: int) -> None:
    """Silence a span with a straight line. Zeros would click in a copy that has a DC offset."""
    sides = [samples[:, at] for at in (start - 1, stop) if 0 <= at < samples.shape[1]]
    sides = sides or [np.zeros(2, np.float32)]
    span = samples[:, start:stop]
    span[:] = np.linspace(sides[0], sides[-1], span.shape[1], axis=1)


def _block_powers(samples: Stereo, size: int, level_db: float) -> NDArray[np.float32]:
    """Relative to that of the loud passages. Silence lies at the DC offset, and a hole at zero."""
    starts = np.arange(0, samples.shape[1], size)
    centred = samples - samples.mean(axis=1, keepdims=True)
    powers: NDArray[np.float32] = np.minimum(
        *(np.add.reduceat(x[0] ** 2 + x[1] ** 2, starts) for x in (samples, centred))
    )
    return powers / np.float32(2 * size * 10 ** (level_db / 10))


def _dropouts(
    own: NDArray[np.float32], other: NDArray[np.float32], audible: NDArray[np.bool_]
) -> tuple[NDArray[np.bool_], int]:
    """The blocks of each short hole in ``own`` that ``other`` does not have, and their number."""
    longest = round(_LONGEST_DROPOUT_SECONDS / _BLOCK_SECONDS)
    depth = 10 ** (_DROPOUT_DECIBELS / 10)
    silent = own < depth * np.minimum(other, maximum_filter1d(own, 2 * longest + 1))
    # A hole counts whole, through any moment at which the music is quiet too.
    runs, _ = label(silent | (own < depth * 10 ** (_AUDIBLE_DECIBELS / 10)) | (own < depth * other))
    short = np.bincount(runs) <= longest
    holes = np.unique(runs[silent & audible & short[runs]])
    # A codec smears sound into a gap that is part of the music, but not at the full level.
    count = 0
    spans = find_objects(runs)
    for (span,) in (spans[hole - 1] for hole in holes):
        before = other[max(0, span.start - _BESIDE_BLOCKS) : span.start + 1].mean()
        after = other[span.stop - 1 : span.stop + _BESIDE_BLOCKS].mean()
        lost = other[span].mean() > _LEAST_LOST_SHARE * min(before, after)
        count += bool(lost and span.stop - span.start > 1)  # a deep bass crosses zero slowly
    return np.isin(runs, holes), count


@kernel
def _clip_alike(own: Stereo, other: Stereo, level: float, size: int) -> tuple[float, int]:
    """Where ``own`` is clipped, give ``other`` the same ceiling.

    Returns the sum over those samples of the height that ``other`` had, as a multiple of that
    of ``own``, and their number.
    """
    overshoot, count = 0.0, 0
    for channel in range(2):
        gain = shift = 0.0
        for start in range(0, own.shape[1], size):
            x, y = own[channel, start : start + size], other[channel, start : start + size]
            product = power = their_power = total = their_total = 0.0
            free = 1e-9
            for index in range(len(x)):
                if abs(x[index]) < level:
                    free += 1
                    total += x[index]
                    their_total += y[index]
                    product += x[index] * y[index]
                    power += x[index] * x[index]
                    their_power += y[index] * y[index]
            # The two may differ by a DC offset, as well as by a gain.
            product -= total * their_total / free
            power -= total * total / free
            their_power -= their_total * their_total / free
            # A block with hardly a sample to go by keeps the gain of the one before.
            if product * product > 0.5 * power * their_power and power > level * level:
                gain = product / power
            if not gain:
                continue
            for index in range(len(x)):
                if abs(x[index]) < level:
                    # An offset or a drift that is there before a top is no overshoot.
                    shift += _SHIFT_RATE * (y[index] - gain * x[index] - shift)
                else:
                    height = (y[index] - shift) / (gain * x[index])
                    overshoot += height
                    count += 1
                    if height > 1:
                        y[index] = gain * x[index] + shift
    return overshoot, count
