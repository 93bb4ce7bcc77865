"""Build concerts, DJ mixes and album images from songs, with the time of each song in them."""

from __future__ import annotations

import io
import json
import subprocess
import wave
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, lfilter, resample_poly

from coverid_core.audio.decode import stream_samples
from coverid_core.demo.files import write_audio
from coverid_core.types import FRAME_RATE

Samples = NDArray[np.float32]

RATE = 16_000
EXCERPT_SECONDS = 60
CROSSFADE_SECONDS = 4
MOST_SPEED = 1.06

_TALK = (
    "Thank you very much, it is good to be back here with all of you tonight.",
    "We wrote the next one in a van, a long time ago, somewhere on the road north.",
    "Can you hear us at the back? Give me a moment while I tune this guitar.",
    "Please welcome our drummer, who has not slept since Tuesday.",
    "This is a song that we always wished we had written ourselves.",
)


class Placed(NamedTuple):
    """A song and its seconds in the long file."""

    path: str
    start: float
    end: float


Builder = Callable[[Sequence[str], Path, np.random.Generator], list[Placed]]


def built(build: Builder, paths: Sequence[str], target: Path, seed: int) -> list[Placed]:
    """Build the file, unless an earlier run has."""
    truth = target.with_suffix(".json")
    if not truth.exists():
        truth.write_text(json.dumps(build(paths, target, np.random.default_rng(seed))))
    return [Placed(*row) for row in json.loads(truth.read_text())]


def concert(paths: Sequence[str], target: Path, rng: np.random.Generator) -> list[Placed]:
    """Whole songs. Applause starts over the end of each, and half are followed by talk."""
    parts = [(_applause(8, rng), 0.0, "")]
    for path in paths:
        parts += [(_song(path), 1.0, path), (_applause(rng.uniform(8, 20), rng), 3.0, "")]
        if rng.random() < 0.5:
            parts.append((_talk(rng), 2.0, ""))
    return _join(parts, target)


def chroma_concert(paths: Sequence[str], target: Path, rng: np.random.Generator) -> list[Placed]:
    """Chroma files, with flat noise between them for applause."""
    parts, placed = [], []
    for path in paths:
        parts.append(rng.integers(180, 256, (rng.integers(16, 50), 12), np.uint8))
        start = sum(map(len, parts))
        parts.append(np.load(path))
        placed.append(Placed(path, start / FRAME_RATE, (start + len(parts[-1])) / FRAME_RATE))
    np.save(target, np.concatenate(parts))
    return placed


def mix(paths: Sequence[str], target: Path, rng: np.random.Generator) -> list[Placed]:
    """Crossfaded excerpts. Every other one is sped up with its pitch, as on a turntable."""
    parts = []
    for number, path in enumerate(paths):
        song, speed = _song(path), rng.uniform(1, MOST_SPEED)
        length = int(EXCERPT_SECONDS * RATE * speed)
        start = rng.integers(len(song) - length)
        faster = _at_same_pitch if number % 2 else _with_pitch
        excerpt = faster(song[start : start + length], speed)
        fade = np.sqrt(np.linspace(0, 1, CROSSFADE_SECONDS * RATE, dtype=np.float32))
        excerpt[: len(fade)] *= fade
        excerpt[-len(fade) :] *= fade[::-1]
        parts.append((excerpt, CROSSFADE_SECONDS if number else 0.0, path))
    return _join(parts, target)


def image(paths: Sequence[str], target: Path, rng: np.random.Generator) -> list[Placed]:
    """Whole songs end to end, with no cue sheet."""
    return _join([(_song(path, level=None), 0.0, path) for path in paths], target)


def _join(parts: Sequence[tuple[Samples, float, str]], target: Path) -> list[Placed]:
    """Each part comes with the seconds by which it overlaps the one before, and its song."""
    whole = np.zeros(sum(len(samples) for samples, _, _ in parts), np.float32)
    placed, end = [], 0
    for samples, overlap, path in parts:
        start = end - int(overlap * RATE)
        end = start + len(samples)
        whole[start:end] += samples
        if path:
            placed.append(Placed(path, start / RATE, end / RATE))
    write_audio(target, whole[:end].clip(-1, 1), RATE)
    return placed


def _song(path: str, level: float | None = 0.1) -> Samples:
    samples = np.concatenate(list(stream_samples(path, RATE)))
    return samples if level is None else _at_level(samples, level)


def _at_level(samples: NDArray[np.floating], level: float) -> Samples:
    scaled: Samples = (samples * (level / samples.std())).astype(np.float32)
    return scaled


def _applause(seconds: float, rng: np.random.Generator) -> Samples:
    """Some hundred claps a second over the roar of a crowd, swelling and dying away."""
    count = int(seconds * RATE)
    claps = rng.exponential(1, count) * (rng.random(count) < 150 / RATE)
    bursts = lfilter([1], [1, -0.99], claps) * rng.normal(0, 1, count)
    sound = lfilter(*butter(1, (700, 3500), "bandpass", fs=RATE), bursts)
    sound += 0.5 * lfilter(*butter(2, (250, 1000), "bandpass", fs=RATE), rng.normal(0, 1, count))
    return _at_level(
        sound * np.interp(np.arange(count) / count, (0, 0.1, 0.6, 1), (0, 1, 1, 0)), 0.07
    )


def _talk(rng: np.random.Generator) -> Samples:
    text = " ".join(rng.choice(_TALK, rng.integers(1, 6), replace=False))
    command = ["espeak-ng", "--stdout", "-p", str(rng.integers(30, 70)), text]
    with wave.open(io.BytesIO(subprocess.check_output(command))) as speech:
        samples = np.frombuffer(speech.readframes(speech.getnframes()), np.int16)
        return _at_level(
            resample_poly(samples.astype(np.float32), RATE, speech.getframerate()), 0.07
        )


def _with_pitch(samples: Samples, speed: float) -> Samples:
    faster: Samples = resample_poly(samples, 1000, round(1000 * speed)).astype(np.float32)
    return faster


def _at_same_pitch(samples: Samples, speed: float) -> Samples:
    graph = av.filter.Graph()
    source = graph.add_abuffer(sample_rate=RATE, format="flt", layout="mono")
    graph.link_nodes(source, graph.add("atempo", str(speed)), graph.add("abuffersink")).configure()
    frame = av.AudioFrame.from_ndarray(samples[None], format="flt", layout="mono")
    frame.sample_rate = RATE
    graph.push(frame)
    graph.push(None)

    def blocks() -> Iterator[Samples]:
        while True:
            try:
                yield graph.pull().to_ndarray()[0]
            except av.EOFError:
                return

    return np.concatenate(list(blocks()))
