"""Compose a song from a seed: its key, sections, chords and tune."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, cycle

import numpy as np

_SCALES = (
    (0, 2, 4, 5, 7, 9, 11),  # major
    (0, 2, 3, 5, 7, 8, 10),  # minor
    (0, 2, 3, 5, 7, 9, 10),  # dorian
    (0, 2, 4, 5, 7, 9, 10),  # mixolydian
    (0, 2, 3, 5, 7, 8, 11),  # harmonic minor
)
# As indices of the verse, the chorus and the bridge.
_FORMS = ((0, 1, 0, 1, 2, 1), (0, 0, 1, 2, 0, 1), (1, 0, 1, 2, 0), (0, 2, 1, 0, 2, 1, 1))
_BORROWED_SHAPES = ((0, 4, 7), (0, 3, 7), (0, 4, 7, 10), (0, 5, 7))
_LOWEST_TUNE, _HIGHEST_TUNE = 60, 79


@dataclass(frozen=True)
class Chord:
    beat: float
    beats: float
    pitch_classes: tuple[int, ...]
    """The root first. 0 is C."""


@dataclass(frozen=True)
class Note:
    beat: float
    beats: float
    pitch: int
    """A MIDI note number."""


@dataclass(frozen=True)
class Section:
    beats: int
    chords: tuple[Chord, ...]
    tune: tuple[Note, ...]


@dataclass(frozen=True)
class Song:
    """What every performance has in common."""

    tonic: int
    scale: tuple[int, ...]
    beats_per_minute: float
    beats_per_bar: int
    intro: Section
    form: tuple[Section, ...]

    def sections(self) -> Iterator[tuple[int, Section]]:
        """Each section with its first beat, repeating the form without end."""
        beat = 0
        for section in chain([self.intro], cycle(self.form)):
            yield beat, section
            beat += section.beats


def compose(seed: int) -> Song:
    random = np.random.default_rng([0, seed])
    tonic = int(random.integers(12))
    scale = tuple((tonic + step) % 12 for step in _SCALES[random.integers(len(_SCALES))])
    beats_per_bar = 3 if random.random() < 0.2 else 4
    sections = []
    for _ in range(3):
        beats = beats_per_bar * int(random.choice([6, 8, 8, 10]))
        chords = tuple(_progression(random, scale, beats, beats_per_bar))
        sections.append(Section(beats, chords, tuple(_tune(random, scale, chords))))
    return Song(
        tonic=tonic,
        scale=scale,
        beats_per_minute=random.uniform(84, 138),
        beats_per_bar=beats_per_bar,
        intro=Section(beats_per_bar, (Chord(0, beats_per_bar, scale[0:5:2]),), ()),
        form=tuple(sections[index] for index in _FORMS[random.integers(len(_FORMS))]),
    )


def _progression(
    random: np.random.Generator, scale: tuple[int, ...], beats: int, beats_per_bar: int
) -> Iterator[Chord]:
    lengths = (1, 2, 3, 3, 6) if beats_per_bar == 3 else (1, 2, 2, 3, 4, 4, 6)
    beat, degree = 0, int(random.choice([0, 0, 3, 5]))
    while beat < beats:
        if random.random() < 0.25:
            root = scale[degree] - int(random.random() < 0.4)
            shape = _BORROWED_SHAPES[random.integers(len(_BORROWED_SHAPES))]
            pitch_classes = tuple((root + step) % 12 for step in shape)
        else:
            thirds = range(4 if random.random() < 0.25 else 3)
            pitch_classes = tuple(scale[(degree + 2 * third) % 7] for third in thirds)
        length = min(int(random.choice(lengths)), beats - beat)
        yield Chord(beat, length, pitch_classes)
        beat += length
        degree = (degree + int(random.integers(1, 7))) % 7


def _tune(
    random: np.random.Generator, scale: tuple[int, ...], chords: tuple[Chord, ...]
) -> Iterator[Note]:
    """Mostly small steps, landing on the chord where it changes and on long notes."""
    compass = np.arange(_LOWEST_TUNE, _HIGHEST_TUNE + 1)
    pitch = int(random.choice(compass))
    for chord in chords:
        beat, end = chord.beat, chord.beat + chord.beats
        while beat < end:
            length = min(float(random.choice([0.5, 0.5, 1, 1, 1, 1.5, 2, 3])), end - beat)
            allowed = chord.pitch_classes if beat == chord.beat or length > 1 else scale
            choices = compass[np.isin(compass % 12, allowed)]
            odds = np.exp(-np.abs(np.abs(choices - pitch) - 2) / 2)
            pitch = int(random.choice(choices, p=odds / odds.sum()))
            if random.random() > 0.12:
                yield Note(beat, length, pitch)
            beat += length
