"""Listeners whose weights were fitted on half of the songs, for `benchmarks.containers`."""

from __future__ import annotations

import argparse
import hashlib
from collections.abc import Mapping, Set
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.words import fit_without
from coverid_core.model.weights import Weights
from coverid_core.words.encoder import Encoder
from coverid_core.words.frames import (
    NO_FRAMES,
    Floats,
    SungFrames,
    fitted_frames,
    is_sung,
    pack,
    rounded,
)
from coverid_core.words.listener import Listener
from coverid_core.words.models import prepare_model
from training.words import load_material, matches


@dataclass(frozen=True, eq=False)
class HeldOutListener(Listener):
    """It keeps the encoder's output in a folder, so that each stretch is encoded once."""

    held_out: Set[str]
    """The works that its weights have not seen."""
    weights: Weights
    songs: Mapping[str, Floats]
    encoder: Encoder
    folder: Path

    def __call__(self, path: str) -> bytes:
        return pack(self._sung(self.songs[path]))

    def hear(self, windows: Floats) -> SungFrames:
        kept = self.folder / f"{hashlib.sha256(windows.tobytes()).hexdigest()[:16]}.npy"
        if not kept.exists():
            np.save(kept, np.array([self.encoder(window) for window in windows], np.float16))
        return self._sung(np.load(kept).astype(np.float32)) if len(windows) else NO_FRAMES

    def _sung(self, encoded: Floats) -> SungFrames:
        return rounded(fitted_frames(encoded, self.weights)[is_sung(encoded, self.weights)])


def held_out_listeners(
    model: str, works: Mapping[str, str], options: argparse.Namespace
) -> list[HeldOutListener]:
    """One for each half of the songs of covers80. The cache keeps their frames apart."""
    labels = str(options.data / "covers80" / "labels.csv")
    frames = options.frames or options.folder / "frames"
    material = load_material(
        argparse.Namespace(model=model, labels=labels, clips=options.clips, frames=frames)
    )
    pairs, songs = matches(material.songs, material.works), sorted(set(works.values()))
    prepared = prepare_model(model, download=True)
    (folder := options.folder / f"stretches {prepared.digest}").mkdir(exist_ok=True)
    return [
        HeldOutListener(
            name=model,
            download=False,
            digest=f"{prepared.digest} without half {half}",
            held_out=set(songs[half::2]),
            weights=fit_without(half, material, pairs),
            songs=material.songs,
            encoder=Encoder(prepared.graph),
            folder=folder,
        )
        for half in (0, 1)
    ]
