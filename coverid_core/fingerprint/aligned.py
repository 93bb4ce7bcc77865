"""Play two copies side by side, aligned to the sample, a few seconds at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from coverid_core.audio.channels import Stereo, stereo_blocks
from coverid_core.audio.decode import DecodeReport, stream_frames
from coverid_core.audio.quality import Quality

_CHUNK_SECONDS = 12
_SEARCH_SECONDS = 0.15
_LAG_SECONDS = 4
_SEARCHED_HZ = (100, 4000)
_AROUND_DAMAGE_SECONDS = 0.4
_MIN_ONSETS = 3


class Recording(NamedTuple):
    """One of the two copies."""

    path: str
    quality: Quality
    onset_seconds: NDArray[np.float64]
    """The times of landmarks, each paired with that at the same index in the other copy."""


class Chunk(NamedTuple):
    start_seconds: float
    """In the first copy. Before its start or after its end, a copy is silent."""
    offset_seconds: float
    """By how much later the second copy has the same music."""
    a: Stereo
    b: Stereo


def aligned_chunks(a: Recording, b: Recording, rate: int) -> Iterator[Chunk]:
    """All the sound of both, but for what lies next to damage.

    The offset changes only at damage. So after a cut, the two no longer agree.
    """
    first, second = _Tape(a, rate), _Tape(b, rate)
    reach = round(_SEARCH_SECONDS * rate)
    for start, end, rough in _stretches(a, b):
        count = math.ceil((end - start) / _CHUNK_SECONDS)
        edges = np.linspace(start * rate, end * rate, count + 1).astype(int).tolist()
        offset = round(rough * rate)
        exact = False
        for begin, stop in pairwise(edges):
            own = first.read(begin, stop)
            around = second.read(begin + offset - reach, stop + offset + reach)
            lag = 0
            if not exact:
                lag = _best_lag(own, around, rate) - reach
                # Until a chunk has had music to go by, each finds its own lag.
                heard = np.searchsorted(a.onset_seconds, (begin / rate, stop / rate))
                exact = heard[1] - heard[0] >= _MIN_ONSETS
            theirs = around[:, reach + lag : reach + lag + stop - begin].copy()
            yield Chunk(begin / rate, (offset + lag) / rate, own, theirs)
            offset += lag if exact else 0


def _stretches(a: Recording, b: Recording) -> Iterator[tuple[float, float, float]]:
    """The start and the end in ``a`` of each undamaged stretch, and its rough offset."""
    offsets = b.onset_seconds - a.onset_seconds
    head, tail = np.median(offsets[:5]), np.median(offsets[-5:])
    start = min(a.quality.sound_seconds[0], b.quality.sound_seconds[0] - head)
    end = max(a.quality.sound_seconds[1], b.quality.sound_seconds[1] - tail)
    holes = [(seconds, seconds) for seconds in a.quality.damage_seconds]
    for seconds in b.quality.damage_seconds:
        after = int(np.searchsorted(b.onset_seconds, seconds))
        sides = offsets[max(0, after - _MIN_ONSETS) : after + _MIN_ONSETS]
        holes.append((seconds - sides.max(), seconds - sides.min()))
    for hole_start, hole_end in (*sorted(holes), (end + _AROUND_DAMAGE_SECONDS, end)):
        stop = hole_start - _AROUND_DAMAGE_SECONDS
        inside = offsets[(a.onset_seconds > start) & (a.onset_seconds < stop)]
        if len(inside) >= _MIN_ONSETS:
            yield start, stop, float(np.median(inside))
        start = max(start, hole_end + _AROUND_DAMAGE_SECONDS)


def _best_lag(own: Stereo, around: Stereo, rate: int) -> int:
    """Where in ``around`` the samples of ``own`` lie, whatever the sign or order of channels."""
    excerpt, spare = _LAG_SECONDS * rate, around.shape[1] - own.shape[1]
    starts = range(0, own.shape[1], excerpt)
    start = max(starts, key=lambda at: float(np.abs(own[:, at : at + excerpt : 16]).sum()))
    own, around = own[:, start : start + excerpt], around[:, start : start + excerpt + spare]
    size = next_fast_len(around.shape[1], real=True)
    hertz = rfftfreq(size, 1 / rate)
    searched = (hertz > _SEARCHED_HZ[0]) & (hertz < _SEARCHED_HZ[1])
    spectra = rfft(around, size)
    strength = np.zeros(spare + 1)
    for spectrum in rfft(own, size):
        cross = spectra * spectrum.conj() * searched
        # Partly whitened, or a held bass note would match at each of its periods.
        cross /= np.abs(cross) ** np.float32(0.7) + np.float32(1e-12)
        strength += (irfft(cross, size)[:, : len(strength)] ** 2).sum(axis=0)
    return int(strength.argmax()) if strength.any() else len(strength) // 2


class _Tape:
    """A file that is read forwards, with silence before and after it."""

    def __init__(self, copy: Recording, rate: int) -> None:
        self._blocks = stereo_blocks(stream_frames(copy.path, DecodeReport()), rate)
        if not copy.quality.lossless:  # as a player does, and a converter to whole numbers
            self._blocks = (block.clip(-1, 1) for block in self._blocks)
        self._held: list[Stereo] = []
        self._start = self._end = 0

    def read(self, start: int, stop: int) -> Stereo:
        """What lies before the start of an earlier call may have been dropped."""
        while True:
            while self._held and self._start + self._held[0].shape[1] <= start:
                self._start += self._held.pop(0).shape[1]
            if self._end >= stop or (block := next(self._blocks, None)) is None:
                break
            self._held.append(block)
            self._end += block.shape[1]
        samples = np.zeros((2, stop - start), np.float32)
        at = self._start - start
        for block in self._held:
            part = block[:, max(0, -at) : max(0, stop - start - at)]
            samples[:, max(0, at) : max(0, at) + part.shape[1]] = part
            at += block.shape[1]
        return samples
