"""Measure the quality of one file, in one pass and in constant memory."""

from __future__ import annotations

import hashlib
import math
from itertools import chain

import av
import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft

from coverid_core.audio.channels import Stereo, stereo_blocks
from coverid_core.audio.decode import DecodeReport, stream_frames
from coverid_core.audio.mixdown import split_channels
from coverid_core.audio.quality import SPECTRUM_STEP_HZ, Quality, clip_level, rounding_power
from coverid_core.kernels.jit import lean_kernel

# By the start of FFmpeg's name. Other codecs go by that name, in capitals.
_CODEC_NAMES = {
    **{"opus": "Opus", "vorbis": "Vorbis", "wavpack": "WavPack", "shorten": "Shorten"},
    **{"pcm_alaw": "A-law", "pcm_mulaw": "mu-law", "pcm": "PCM", "adpcm": "ADPCM", "dsd": "DSD"},
    **{"wmalossless": "WMA Lossless", "wma": "WMA", "musepack": "Musepack"},
}
_LOSSLESS_CODECS = frozenset(
    {"PCM", "DSD", "FLAC", "ALAC", "APE", "WavPack", "Shorten", "TAK", "TTA", "WMA Lossless"}
    | {"TRUEHD", "MLP", "MP4ALS", "DST"}
)
_FRAME_SECONDS = 0.045
_FRAMES_APART = 3
_SILENT_SAMPLE = 10 ** (-80 / 20)
_NOISE_POWER = rounding_power(16)
_LOUD_RANGE_DECIBELS = 25
_CLIFF_DECIBELS = 14
_EARLY_SECONDS = 0.25
_MOST_DAMAGE_PLACES = 200


def measure_quality(path: str) -> Quality:
    """Raises `UnusableFileError` or `UnreadableFileError`."""
    report = DecodeReport()
    batches = stream_frames(path, report)
    first = next(batches)
    meter = _Meter(first.sample_rate)
    for block in stereo_blocks(map(meter.digested, chain([first], batches)), meter.rate):
        if block.size:
            meter.add(block)
    spectrum = meter.spectrum_db()
    (left, both), (_, right) = meter.covariance
    weak, strong = np.linalg.eigvalsh(meter.covariance)
    names = (name for start, name in _CODEC_NAMES.items() if report.codec.startswith(start))
    codec = next(names, report.codec.upper())
    return Quality(
        codec=codec,
        lossless=codec in _LOSSLESS_CODECS,
        bitrate=round(8 * report.encoded_bytes / report.seconds),
        sample_rate=meter.rate,
        bit_depth=meter.bit_depth if codec in _LOSSLESS_CODECS else 0,
        channels=first.layout.nb_channels,
        seconds=round(report.seconds, 3),
        sound_seconds=meter.sound_seconds(),
        damage_seconds=tuple(report.damage_seconds[:_MOST_DAMAGE_PLACES]),
        ends_early=report.last_packet_refused
        or report.last_page_missing
        or report.stated_seconds > report.seconds + _EARLY_SECONDS,
        holds_more=report.holds_more,
        level_db=meter.level_db(),
        peak_db=_decibels(meter.peak**2),
        clipped_share=meter.at_peak / (2 * meter.samples),
        balance_db=round(abs(_decibels(left) - _decibels(right)), 2),
        width_db=_decibels(weak / strong) if both else -200.0,
        bandwidth_hz=_bandwidth_hz(spectrum, meter.rate),
        digest=meter.digest.hexdigest()[:32],
        spectrum_db=tuple(round(level) for level in spectrum[: 24_000 // SPECTRUM_STEP_HZ]),
    )


class _Meter:
    """Running sums over the blocks of a file."""

    def __init__(self, rate: int) -> None:
        self.rate = rate
        self.samples = self.at_peak = 0
        self.peak = 0.0
        self.bit_depth = 8
        self.covariance = np.zeros((2, 2))
        self.digest = hashlib.sha256(b"%d" % rate)
        self._sound: list[int] = []
        self._size = 1 << round(math.log2(_FRAME_SECONDS * rate))
        # The window's leakage must lie below anything that a codec has cut away.
        window = np.kaiser(self._size, 14)
        self._window = (window / np.linalg.norm(window)).astype(np.float32)
        steps = np.arange(max(1, rate // 2 // SPECTRUM_STEP_HZ) + 1) * SPECTRUM_STEP_HZ
        self._edges = steps * self._size // rate
        self._spectrum_sum = np.zeros(len(steps) - 1)
        self._level_counts = np.zeros(200, np.int64)  # frames at each decibel below full scale

    def digested(self, batch: av.AudioFrame) -> av.AudioFrame:
        """Add its samples to the digest, with mono as two equal channels."""
        channels, full_scale = split_channels(batch)
        samples = np.column_stack([*channels] * (2 if len(channels) == 1 else 1))
        self.digest.update((samples.astype(np.float64) / full_scale).data)
        return batch

    def add(self, block: Stereo) -> None:
        magnitudes = np.abs(block).max(axis=0)
        peak = float(magnitudes.max())
        if peak > _SILENT_SAMPLE:
            sounding = magnitudes > _SILENT_SAMPLE
            first, last = sounding.argmax(), len(sounding) - sounding[::-1].argmax()
            self._sound = [*(self._sound[:1] or [self.samples + first]), self.samples + last]
        if clip_level(peak) > 1.01 * clip_level(self.peak):
            self.at_peak = 0
        self.peak = max(self.peak, peak)
        self.at_peak += _count_flat(block, clip_level(self.peak))
        self.samples += block.shape[1]
        wide = block.astype(np.float64)
        centred = wide - wide.mean(axis=1, keepdims=True)  # a DC offset is not sound
        self.covariance += centred @ centred.T
        while self.bit_depth < 24 and (wide[:, ::7] * 2 ** (self.bit_depth - 1) % 1).any():
            self.bit_depth += 8
        self._add_spectra(block)

    def _add_spectra(self, block: Stereo) -> None:
        count = block.shape[1] // self._size
        frames = block[:, : count * self._size].reshape(2, count, self._size)[:, ::_FRAMES_APART]
        frames = frames - frames.mean(axis=2, keepdims=True)  # an offset is not sound
        powers = (np.abs(rfft(frames * self._window)) ** 2).mean(axis=0)
        powers = powers[powers.mean(axis=1) > _SILENT_SAMPLE**2]
        np.add.at(self._level_counts, (-10 * np.log10(powers.mean(axis=1))).clip(0).astype(int), 1)
        bands = np.add.reduceat(powers[:, : self._edges[-1]], self._edges[:-1], axis=1)
        # A mean of decibels, so that a few loud frames do not hide what a codec usually cuts.
        self._spectrum_sum += np.log10(1 + bands / np.diff(self._edges) / _NOISE_POWER).sum(axis=0)

    def spectrum_db(self) -> NDArray[np.float64]:
        spectrum: NDArray[np.float64] = 10 * self._spectrum_sum / max(1, self._level_counts.sum())
        return spectrum

    def level_db(self) -> float:
        """Unmoved by one bang, and by any length of hiss after the music."""
        louder = self._level_counts.cumsum()
        top = int(np.searchsorted(louder, min(10, louder[-1])))
        return -float(np.searchsorted(louder, 0.2 * louder[top + _LOUD_RANGE_DECIBELS])) - 0.5

    def sound_seconds(self) -> tuple[float, float]:
        first, last = self._sound or (0, 0)
        return round(int(first) / self.rate, 3), round(int(last) / self.rate, 3)


@lean_kernel
def _count_flat(block: Stereo, level: float) -> int:
    """The samples that reach ``level``, as the one before did."""
    count = 0
    for side in range(len(block)):
        for index in range(1, block.shape[1]):
            count += (abs(block[side, index - 1]) >= level) & (abs(block[side, index]) >= level)
    return count


def _bandwidth_hz(spectrum_db: NDArray[np.float64], rate: int) -> int:
    """The foot of the steepest cliff from which the spectrum does not rise again."""
    ceiling = np.maximum.accumulate(spectrum_db[::-1])[::-1]
    smooth = np.minimum(spectrum_db[:-1], spectrum_db[1:])  # or a whistle would be a cliff
    drops = smooth[8:-3] - ceiling[12:]
    if len(drops) and drops.max() >= _CLIFF_DECIBELS:
        start = 9 + int(drops.argmax())
        fallen = ceiling[start:] < ceiling[start] - drops.max() / 2
        return (start + int(fallen.argmax())) * SPECTRUM_STEP_HZ
    # Without a cliff, it ends where it sinks into the noise.
    heard = int(np.count_nonzero(ceiling > 8))
    return rate // 2 if heard == len(ceiling) else heard * SPECTRUM_STEP_HZ


def _decibels(power: float) -> float:
    return round(10 * math.log10(max(power, 1e-20)), 2)
