"""Weights for the words that have seen only half of the songs, and commands that run with them.

``python -m benchmarks.held_out_words WEIGHTS.npz ARGUMENT...`` is `coverid` with those weights.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from coverid_core.cli.main import main
from coverid_core.words import listener
from training.words import fit, load_material, matches

MODEL = "openai/whisper-tiny"


def held_out_weights(data: Path, clips: Path, folder: Path) -> dict[Path, set[str]]:
    """Two files of weights in ``folder``, each with the songs of covers80 that it never saw."""
    labels = str(data / "covers80" / "labels.csv")
    options = argparse.Namespace(model=MODEL, labels=labels, clips=clips, frames=folder / "frames")
    material = load_material(options)
    songs = sorted(set(material.works.values()))
    files = {folder / f"weights {half}.npz": set(songs[half::2]) for half in (0, 1)}
    if not all(map(Path.exists, files)):
        pairs = matches(material.songs, material.works)
        for half, (file, held_out) in enumerate(files.items()):
            seen = [match for match in pairs if match.work not in held_out]
            unsung = (_half_of(own, half) for own in (material.instrumentals, material.readings))
            np.savez(file, **fit(seen, *unsung))
    return files


def use_weights(file: Path | str) -> None:
    """In this process, in place of those that ship. Give each file a cache of its own."""
    listener.load_weights = lambda name: dict(np.load(file))
    listener._load.cache_clear()


def _half_of(clips: Mapping[str, np.ndarray], half: int) -> list[np.ndarray]:
    """Clips are split by their game or their speaker, which is their name up to a plus."""
    source = {path: Path(path).name.partition("+")[0] for path in clips}
    chosen = sorted(set(source.values()))[half::2]
    return [encoded for path, encoded in clips.items() if source[path] in chosen]


if __name__ == "__main__":
    use_weights(sys.argv[1])
    sys.exit(main(sys.argv[2:]))
