"""Listen to a file with a Whisper model, and keep the frames in which somebody sings."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coverid_core.audio.decode import stream_samples
from coverid_core.audio.wave_view import WaveView
from coverid_core.errors import SpeechModelError
from coverid_core.model.manifest import SUNG_LEAST_SHARE, SUNG_MOST_UNSUNG_WINDOWS
from coverid_core.model.weights import Weights, load_weights
from coverid_core.types import Seconds
from coverid_core.words.encoder import Encoder, cut_windows
from coverid_core.words.frames import (
    NO_FRAMES,
    Floats,
    fitted_frames,
    is_sung,
    pack,
    rounded,
    unfitted_frames,
)
from coverid_core.words.log_mel import SAMPLE_RATE
from coverid_core.words.models import prepare_model

FITTED_SIZES = ("tiny", "base")
"""The models that weights ship for. Any other works beside the first, which finds the singing."""

_loading = threading.Lock()


class Ears(NamedTuple):
    """A loaded model."""

    encoder: Encoder
    weights: Weights
    unfitted: Encoder | None = None
    """That of the chosen model, if no weights ship for it."""


@dataclass(frozen=True)
class Listener:
    """Plain data, so that it can be sent to workers. Each process loads the model once."""

    name: str
    download: bool
    digest: str

    @classmethod
    def prepare(cls, name: str, *, download: bool) -> Listener:
        """Get the model ready on this machine. Raises `SpeechModelError`."""
        model = prepare_model(name, download=download)
        if model.size not in FITTED_SIZES:
            prepare_model(f"openai/whisper-{FITTED_SIZES[0]}", download=download)
        return cls(name, download, model.digest)

    def hear_file(self, path: str, windows: int) -> bytes:
        """No more is decoded than is heard."""
        return self.hear(stream_samples(path, SAMPLE_RATE), windows)

    def hear_passage(self, path: str, seconds: Seconds, windows: int) -> bytes:
        """The same for a part of a long file."""
        start, end = seconds
        return self.hear(WaveView(path, end).mono_samples(start, SAMPLE_RATE), windows)

    def hear(self, blocks: Iterable[Floats], windows: int) -> bytes:
        """The frames of the first so many sung windows of 16 kHz audio, packed.

        An instrumental or a reading is soon given up.
        """
        encoder, weights, unfitted = self.ears()
        sung: list[tuple[Floats, Floats]] = []
        for tried, window in enumerate(cut_windows(blocks), 1):
            encoded = encoder(window)
            if is_sung(encoded, weights).mean() > SUNG_LEAST_SHARE:
                sung.append((window, encoded))
            if len(sung) == windows or tried - len(sung) >= max(windows, SUNG_MOST_UNSUNG_WINDOWS):
                break
        if not sung:
            return pack(NO_FRAMES)
        encoded = np.concatenate([encoded for _, encoded in sung])
        frames = fitted_frames(encoded, weights)
        if unfitted and len(sung) > 1:
            own = np.concatenate([unfitted(window) for window, _ in sung])
            frames = np.hstack([frames, unfitted_frames(own)])
        elif unfitted:  # one window is too little to whiten
            frames = np.hstack([frames, 0 * frames])
        return pack(rounded(frames[is_sung(encoded, weights)]))

    def ears(self) -> Ears:
        with _loading:
            return _load(self.name, self.download, self.digest)


@lru_cache(maxsize=1)
def _load(name: str, download: bool, digest: str) -> Ears:
    model = prepare_model(name, download=download)
    if model.digest != digest:
        raise SpeechModelError(f"a worker has another version of {name}")
    if model.size in FITTED_SIZES:
        return Ears(Encoder(model.graph), load_weights(f"words_{model.size}"))
    size = FITTED_SIZES[0]
    fitted = prepare_model(f"openai/whisper-{size}", download=download)
    return Ears(Encoder(fitted.graph), load_weights(f"words_{size}"), Encoder(model.graph))
