"""An encoder that keeps its output in a folder, so that a refit or another run costs little."""

from __future__ import annotations

import hashlib
import os
from itertools import islice
from pathlib import Path

import numpy as np

from coverid_core.audio.decode import stream_samples
from coverid_core.words.encoder import Encoder, Floats, cut_windows
from coverid_core.words.log_mel import SAMPLE_RATE


class KeepingEncoder(Encoder):
    def __init__(self, graph: Path, folder: Path) -> None:
        super().__init__(graph)
        self._folder = folder / graph.stem
        self._folder.mkdir(parents=True, exist_ok=True)

    def __call__(self, window: Floats) -> Floats:
        kept = self._folder / f"{hashlib.sha256(window.tobytes()).hexdigest()[:20]}.npy"
        if not kept.exists():
            draft = kept.with_name(f"{os.urandom(8).hex()}.npy")
            np.save(draft, super().__call__(window).astype(np.float16))
            draft.replace(kept)
        return np.load(kept).astype(np.float32)

    def encode_file(self, path: str | Path, most_windows: int) -> Floats:
        """``(frames, width)`` from the start of a file that has at least half a window."""
        windows = islice(cut_windows(stream_samples(str(path), SAMPLE_RATE)), most_windows)
        return np.concatenate([self(window) for window in windows])
