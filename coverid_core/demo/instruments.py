"""The sounds of a generated band."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]

_TABLE_SIZE = 4096
_HARMONICS = np.arange(1, 13)
_LONGEST_NOTE_SECONDS = 3.0
# The first two resonances, in Hz, of five vowels.
_VOWELS = ((750, 1200), (500, 1900), (320, 2300), (520, 900), (350, 800))


class Instrument:
    """A plucked or held tone with a random timbre. Each pitch is computed once."""

    def __init__(self, random: np.random.Generator, rate: int, *, rolloff: float) -> None:
        self._rate = rate
        self._strengths = random.uniform(0.4, 1, len(_HARMONICS)) / _HARMONICS**rolloff
        self._strengths[0] = 1
        self._phases = random.uniform(0, 2 * np.pi, len(_HARMONICS))
        self._seconds = np.arange(int(_LONGEST_NOTE_SECONDS * rate)) / rate
        attack = np.minimum(self._seconds / random.uniform(0.004, 0.03), 1)
        self._envelope = (attack * np.exp(-self._seconds * random.uniform(0.4, 2))).astype("f4")
        self._tones: dict[float, Samples] = {}

    def play(self, pitch: float, seconds: float) -> Samples:
        if pitch not in self._tones:
            table = _wavetable(self._strengths, self._phases, _hertz(pitch), self._rate)
            self._tones[pitch] = _read(table, self._seconds * _hertz(pitch)) * self._envelope
        return _released(self._tones[pitch][: int(seconds * self._rate)].copy(), self._rate)


class Voice:
    """Sung vowels, which slide into each note and waver. No two notes are quite alike."""

    def __init__(self, random: np.random.Generator, rate: int) -> None:
        self._random, self._rate = random, rate
        self._throat = random.uniform(0.85, 1.2)
        self._vibrato_hertz = random.uniform(4.5, 6.5)
        self._vibrato_semitones = random.uniform(0.1, 0.35)

    def sing(self, pitch: float, seconds: float) -> Samples:
        random = self._random
        hertz = _hertz(pitch + random.normal(0, 0.08))
        formants = self._throat * np.array(_VOWELS[random.integers(len(_VOWELS))])
        resonance = (1 / (1 + ((hertz * _HARMONICS[:, None] - formants) / 130) ** 2)).sum(axis=1)
        strengths = (0.4 + resonance) / _HARMONICS**1.2
        table = _wavetable(strengths, np.zeros(len(_HARMONICS)), hertz, self._rate)
        time = np.arange(int(seconds * self._rate), dtype=np.float32) / self._rate
        vibrato = np.sin(2 * np.pi * self._vibrato_hertz * time) * np.minimum(time * 3, 1)
        slide = random.normal(-0.4, 0.5) * np.maximum(1 - time * 12, 0)
        speed = 1 + (self._vibrato_semitones * vibrato + slide) * (2 ** (1 / 12) - 1)
        cycles = np.cumsum(speed, dtype=np.float64) * (hertz / self._rate)
        return _released(_read(table, cycles) * np.minimum(time * 30, 1), self._rate)


def drum_kit(random: np.random.Generator, rate: int) -> tuple[Samples, Samples, Samples]:
    """A kick, a snare and a hi-hat."""
    time = np.arange(rate // 4) / rate
    noise = random.normal(0, 0.5, len(time))
    sweep = random.uniform(45, 60) * time + 2.5 * (1 - np.exp(-35 * time))
    kick = np.sin(2 * np.pi * sweep) * np.exp(-random.uniform(18, 28) * time)
    skin = np.sin(2 * np.pi * random.uniform(160, 220) * time) * np.exp(-50 * time)
    snare = noise * np.exp(-random.uniform(20, 35) * time) + 0.5 * skin
    hat = np.diff(noise, 2, prepend=[0, 0]) * np.exp(-random.uniform(50, 90) * time) / 2
    return kick.astype(np.float32), snare.astype(np.float32), hat.astype(np.float32)


def _hertz(pitch: float) -> float:
    return float(440 * 2 ** ((pitch - 69) / 12))


def _wavetable(
    strengths: NDArray[np.float64], phases: NDArray[np.float64], hertz: float, rate: int
) -> Samples:
    """One cycle of unit power, without the harmonics that would alias."""
    partials = strengths * np.exp(1j * phases) / np.sqrt(np.sum(strengths**2) / 2)
    spectrum = np.concatenate([[0], partials * (hertz * _HARMONICS < 0.47 * rate)])
    return (np.fft.irfft(spectrum, _TABLE_SIZE) * _TABLE_SIZE / 2).astype(np.float32)


def _read(table: Samples, cycles: NDArray[np.float64]) -> Samples:
    return table.take((cycles * _TABLE_SIZE).astype(np.int64) & (_TABLE_SIZE - 1))


def _released(tone: Samples, rate: int) -> Samples:
    fade = min(len(tone), rate // 30)
    tone[len(tone) - fade :] *= np.arange(fade, 0, -1, dtype=np.float32) / max(fade, 1)
    return tone
