"""Weights for the words that have seen only half of the songs, and commands that run with them.

``python -m benchmarks.held_out_words WEIGHTS.npz ARGUMENT...`` is `coverid` with those weights.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from coverid_core.cli.main import main
from coverid_core.words.listener import Ears, Listener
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


@dataclass(frozen=True)
class HeldOutListener(Listener):
    """It takes its weights along to the worker processes."""

    file: str

    def ears(self) -> Ears:
        return super().ears()._replace(weights=dict(np.load(self.file)))


_prepare = Listener.prepare


def use_weights(file: Path | str) -> None:
    """In place of those that ship. Give each file a cache of its own."""
    Listener.prepare = lambda name, download: HeldOutListener(
        *astuple(_prepare(name, download=download)), str(file)
    )


def _half_of(clips: Mapping[str, np.ndarray], half: int) -> list[np.ndarray]:
    """Clips are split by their game or their speaker, which is their name up to a plus."""
    source = {path: Path(path).name.partition("+")[0] for path in clips}
    chosen = sorted(set(source.values()))[half::2]
    return [encoded for path, encoded in clips.items() if source[path] in chosen]


if __name__ == "__main__":
    from benchmarks import held_out_words  # under the name by which workers can import it

    held_out_words.use_weights(sys.argv[1])
    sys.exit(main(sys.argv[2:]))
