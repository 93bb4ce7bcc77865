"""Perform generated songs: one seed is one song, and each performance of it is a cover."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from coverid_core.demo.composition import Chord, Section, Song, compose
from coverid_core.demo.instruments import Instrument, Samples, Voice, drum_kit

_TIMING_ERROR_SECONDS = 0.012


def render(
    song_seed: int,
    *,
    seconds: float = 60,
    performance: int = 0,
    key_shift: float = 0,
    tempo_ratio: float = 1.0,
    vocals: bool = True,
    singer: int = 0,
    drums: bool = True,
    rate: int = 22050,
) -> Samples:
    """Exactly ``seconds`` of mono samples within -1 to 1. Equal arguments give equal samples.

    Another ``performance`` is another band: its instruments, rhythms, timing and ornaments
    differ. ``vocals``, ``singer`` and ``drums`` change that one part and leave the rest as it
    is, sample for sample. ``key_shift`` is in semitones and may be fractional.
    """
    song = compose(song_seed)

    def random_for(*part: int) -> np.random.Generator:
        return np.random.default_rng([1, song_seed, performance, *part])

    take = _Take(
        song=song,
        rate=rate,
        key_shift=key_shift,
        beat_seconds=60 / (song.beats_per_minute * tempo_ratio),
        sway_beats=random_for(0).uniform(24, 64),
        mix=np.zeros(round(seconds * rate), np.float32),
    )
    _play_chords(take, random_for(1))
    _play_bass(take, random_for(2))
    if drums:
        _play_drums(take, random_for(3))
    if vocals:
        _sing(take, random_for(4, singer))
    fade = min(len(take.mix), rate // 4)
    take.mix[len(take.mix) - fade :] *= np.linspace(1, 0, fade, dtype=np.float32)
    return take.mix.clip(-1, 1)


@dataclass(frozen=True, eq=False)
class _Take:
    """The clock that all players follow, and the mix that they play into."""

    song: Song
    rate: int
    key_shift: float
    beat_seconds: float
    sway_beats: float
    """The band speeds up and slows down by about a percent, once in this many beats."""
    mix: Samples

    def sections(self) -> Iterator[tuple[int, Section]]:
        last_beat = len(self.mix) / self.rate / self.beat_seconds
        return takewhile(lambda entry: entry[0] < last_beat, self.song.sections())

    def chords(self) -> Iterator[tuple[float, Chord]]:
        for start, section in self.sections():
            for chord in section.chords:
                yield start + chord.beat, chord

    def add(self, sound: Samples, beat: float, gain: float, random: np.random.Generator) -> None:
        swayed = beat + 0.08 * math.sin(math.tau * beat / self.sway_beats)
        seconds = swayed * self.beat_seconds + random.normal(0, _TIMING_ERROR_SECONDS)
        target = self.mix[max(0, int(seconds * self.rate)) :][: len(sound)]
        target += sound[: len(target)] * np.float32(gain * random.uniform(0.75, 1.1))


def _play_chords(take: _Take, random: np.random.Generator) -> None:
    keys = Instrument(random, take.rate, rolloff=random.uniform(1.0, 1.8))
    lowest = int(random.integers(50, 60))
    every = float(random.choice([1, 1.5, 2]))
    spread = float(random.choice([0, 0.03, 0.15]))
    for start, chord in take.chords():
        pitches = sorted(lowest + (pitch - lowest) % 12 for pitch in chord.pitch_classes)
        for offset in np.arange(0, chord.beats, every).tolist():
            for voice, pitch in enumerate(pitches):
                delay = voice * spread
                seconds = (min(every, chord.beats - offset) - delay) * take.beat_seconds
                tone = keys.play(pitch + take.key_shift, seconds)
                take.add(tone, start + offset + delay, 0.04, random)


def _play_bass(take: _Take, random: np.random.Generator) -> None:
    bass = Instrument(random, take.rate, rolloff=random.uniform(1.4, 2.2))
    every = float(random.choice([0.5, 1, 2]))
    restlessness = random.uniform(0, 0.35)
    for start, chord in take.chords():
        for offset in np.arange(0, chord.beats, every).tolist():
            fifth = offset > 0 and random.random() < restlessness
            pitch = 36 + chord.pitch_classes[2 if fifth else 0] + take.key_shift
            seconds = min(every, chord.beats - offset) * take.beat_seconds
            take.add(bass.play(pitch, seconds), start + offset, 0.06, random)


def _play_drums(take: _Take, random: np.random.Generator) -> None:
    kick, snare, hat = drum_kit(random, take.rate)
    swing, busyness = random.uniform(0.5, 0.6), random.uniform(0, 0.3)
    for start, section in take.sections():
        for beat in range(start, start + section.beats):
            backbeat = beat % take.song.beats_per_bar % 2
            take.add(snare if backbeat else kick, beat, 0.13 if backbeat else 0.22, random)
            take.add(hat, beat, 0.04, random)
            take.add(hat, beat + swing, 0.025, random)
            if random.random() < busyness:
                take.add(kick, beat + swing, 0.14, random)


def _sing(take: _Take, random: np.random.Generator) -> None:
    voice = Voice(random, take.rate)
    ornaments, legato = random.uniform(0.05, 0.2), random.uniform(0.85, 1)
    for start, section in take.sections():
        for note in section.tune:
            beat, beats = start + note.beat + random.normal(0, 0.05), note.beats * legato
            if beats > 0.6 and random.random() < ornaments:
                above = min((pitch - note.pitch - 1) % 12 + 1 for pitch in take.song.scale)
                grace = voice.sing(note.pitch + above + take.key_shift, 0.25 * take.beat_seconds)
                take.add(grace, beat, 0.05, random)
                beat, beats = beat + 0.25, beats - 0.25
            tone = voice.sing(note.pitch + take.key_shift, beats * take.beat_seconds)
            take.add(tone, beat, 0.065, random)
