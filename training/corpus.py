"""The labelled chroma files that the models learn from, split by song."""

from __future__ import annotations

import csv
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

CALIBRATION_SHARE = 5  # one song in five never reaches a network
MIN_FRAMES = 64


@dataclass(frozen=True)
class Corpus:
    """Chroma series, each ``uint8 (frames, 12)``, and the song number of each."""

    chroma: list[NDArray[np.uint8]]
    works: NDArray[np.int64]

    def versions(self) -> list[NDArray[np.intp]]:
        """The track numbers of each song that has at least two."""
        groups = [np.flatnonzero(self.works == work) for work in np.unique(self.works)]
        return [group for group in groups if len(group) > 1]

    def with_clips(self, share: float) -> Corpus:
        """Add a clip of 15 s to 2 min of some tracks, since libraries have short ones too."""
        rng = np.random.default_rng(0)
        chosen = np.flatnonzero(rng.random(len(self.chroma)) < share)
        clips = []
        for track in chosen:
            length = min(int(32 * 8 ** rng.random()), len(self.chroma[track]))
            start = rng.integers(len(self.chroma[track]) - length + 1)
            clips.append(self.chroma[track][start : start + length])
        return Corpus(self.chroma + clips, np.concatenate([self.works, self.works[chosen]]))


def is_set_aside(work: str) -> bool:
    """Whether a song is kept for calibration."""
    return zlib.crc32(work.encode()) % CALIBRATION_SHARE == 0


def load_corpus(folder: Path, part: str = "all") -> Corpus:
    """Read ``folder/labels.csv``. ``part`` is ``fit``, ``calibration`` or ``all``."""
    chroma, works = [], []
    with open(folder / "labels.csv", newline="", encoding="utf-8") as labels:
        for row in csv.DictReader(labels):
            if part != "all" and is_set_aside(row["work"]) != (part == "calibration"):
                continue
            frames = np.load(folder / row["path"])
            frames = frames[frames.max(axis=1) > 0]
            if len(frames) >= MIN_FRAMES:
                chroma.append(frames)
                works.append(row["work"])
    return Corpus(chroma, np.unique(works, return_inverse=True)[1])
