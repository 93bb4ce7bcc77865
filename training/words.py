"""Fit what coverid adds to a Whisper encoder: a projection, and probes for voice and for speech.

python -m training.words openai/whisper-tiny DATA/covers80/labels.csv CLIPS FRAMES OUT.npz

CLIPS comes from words_clips.sh. The encoder's output is kept in the folder FRAMES. Needs no torch.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.ndimage import uniform_filter1d

from coverid_core.alignment.soft_alignment import soft_path
from coverid_core.evaluation.labels import read_labels
from coverid_core.model.manifest import (
    SUNG_ALL_WINDOWS,
    SUNG_DIMENSIONS,
    SUNG_LEVEL,
    SUNG_SMOOTHED_FRAMES,
)
from coverid_core.model.weights import Weights
from coverid_core.words.frames import Floats, changes, mean_window, unit, whitened
from coverid_core.words.models import prepare_model
from training.words_encoder import KeepingEncoder

PROJECTION_RIDGE, PROBE_RIDGE = 0.05, 1.0
MATCHED_SPREADS = 2.0
INTRO_FRAMES, INTRO_WEIGHT = 20, 4
"""The first four seconds of a song are seldom sung. They show the probe a band with no singer."""


class Match(NamedTuple):
    """Two versions of a song as ``(frames, width)``, and the frames that they share."""

    work: str
    a: Floats
    b: Floats
    path: np.ndarray


def encode(
    model: str, paths: Iterable[str | Path], folder: Path, most_windows: int
) -> dict[str, Floats]:
    """The encoder's output for the start of each file."""
    encoder = KeepingEncoder(prepare_model(model, download=True).graph, folder)
    return {str(path): encoder.encode_file(path, most_windows) for path in paths}


def matches(songs: dict[str, Floats], works: dict[str, str]) -> list[Match]:
    """Align the versions of each song, with nothing that was learned from any other."""
    versions = defaultdict(list)
    for path, encoded in songs.items():
        versions[works[path]].append(encoded)
    found = []
    for work, own in versions.items():
        for a, b in combinations(own, 2):
            cosines = unit(whitened(a)) @ unit(whitened(b)).T
            spreads = cosines / np.sqrt(cosines.std(axis=1)[:, None] * cosines.std(axis=0))
            path = soft_path(spreads - 1)[1]
            along = uniform_filter1d(spreads[path[:, 0], path[:, 1]], 9)
            found.append(Match(work, a, b, path[along > MATCHED_SPREADS]))
    return found


def fit(
    pairs: Sequence[Match], instrumentals: Iterable[Floats], readings: Iterable[Floats]
) -> Weights:
    """All weights of one model. The frames that versions share are taken to be sung."""
    sides = [
        (encoded, rows) for m in pairs for encoded, rows in zip((m.a, m.b), m.path.T, strict=True)
    ]
    position_mean = np.mean([mean_window(encoded) for encoded, _ in sides], axis=0)
    moving = [changes(encoded, position_mean) for encoded, _ in sides]
    shared = [frames[rows] for frames, (_, rows) in zip(moving, sides, strict=True)]

    sung = np.concatenate([_smoothed(encoded)[rows[::3]] for encoded, rows in sides])
    intros = [_smoothed(encoded)[:INTRO_FRAMES:3] for encoded, _ in sides] * INTRO_WEIGHT
    unsung = [_smoothed(encoded)[::3] for encoded in instrumentals]
    voice = _probe(sung, np.concatenate(unsung + intros))
    # A few pieces of game music have a singer after all.
    unsung = [own for own in unsung if np.median(own @ voice[:-1] + voice[-1]) < SUNG_LEVEL]
    return {
        "position_mean": position_mean,
        "projection": _projection(*map(np.concatenate, (shared[::2], shared[1::2], moving))),
        "voice": _probe(sung, np.concatenate(unsung + intros)),
        "speech": _probe(np.concatenate([_smoothed(own)[::3] for own in readings]), sung),
    }


def _projection(a: Floats, b: Floats, everything: Floats) -> Floats:
    """The directions in which matched frames correlate best, each weighed by how well."""
    between = a.T @ b / len(a)
    total = _with_ridge(everything.T @ everything / len(everything), PROJECTION_RIDGE)
    correlations, axes = eigh((between + between.T) / 2, total)
    return (axes * np.sqrt(correlations.clip(0)))[:, ::-1][:, :SUNG_DIMENSIONS].astype(np.float32)


def _probe(yes: Floats, no: Floats) -> Floats:
    """Fisher's discriminant and then its bias, scaled so that the two means give 1 and 0."""
    within = (np.cov(yes.T, dtype=np.float32) + np.cov(no.T, dtype=np.float32)) / 2
    difference = yes.mean(axis=0) - no.mean(axis=0)
    direction = np.linalg.solve(_with_ridge(within, PROBE_RIDGE), difference)
    direction /= direction @ difference
    return np.append(direction, -direction @ no.mean(axis=0)).astype(np.float32)


def _with_ridge(covariance: Floats, ridge: float) -> Floats:
    return covariance + ridge * covariance.diagonal().mean() * np.eye(len(covariance))


def _smoothed(encoded: Floats) -> Floats:
    return uniform_filter1d(encoded, SUNG_SMOOTHED_FRAMES, axis=0)


class Material(NamedTuple):
    """The encoder's output for each file, by path."""

    songs: dict[str, Floats]
    works: dict[str, str]
    instrumentals: dict[str, Floats]
    readings: dict[str, Floats]


def add_material_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model")
    parser.add_argument("labels")
    parser.add_argument("clips", type=Path)
    parser.add_argument("frames", type=Path)


def load_material(options: argparse.Namespace) -> Material:
    works = {label.path: label.work for label in read_labels(options.labels)}
    clips = (sorted((options.clips / kind).iterdir()) for kind in ("instrumental", "speech"))
    songs, *others = (
        encode(options.model, own, options.frames, SUNG_ALL_WINDOWS) for own in (works, *clips)
    )
    return Material(songs, works, *others)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_material_arguments(parser)
    parser.add_argument("output", type=Path)
    options = parser.parse_args()
    songs, works, instrumentals, readings = load_material(options)
    weights = fit(matches(songs, works), instrumentals.values(), readings.values())
    np.savez(options.output, **{name: own.astype(np.float16) for name, own in weights.items()})


if __name__ == "__main__":
    main()
