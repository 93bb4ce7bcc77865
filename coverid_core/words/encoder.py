"""Run a converted Whisper encoder on windows of audio."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.errors import SpeechModelError
from coverid_core.words.log_mel import SAMPLE_RATE, log_mel

Floats = NDArray[np.float32]

WINDOW_SECONDS = 10
"""Whisper was trained on 30 s, but the cost of attention grows with the square of the window."""
WINDOW_SAMPLES = WINDOW_SECONDS * SAMPLE_RATE
POSITIONS = 50 * WINDOW_SECONDS
FRAMES_PER_SECOND = 5
WINDOW_FRAMES = FRAMES_PER_SECOND * WINDOW_SECONDS

_CPU = "CPUExecutionProvider"
_GPUS = ("CUDAExecutionProvider", "ROCMExecutionProvider")
"""Those that have the graph's operators, and on which threads may share a session."""


class Encoder:
    """Works on a GPU, or on the calling thread alone, outside the GIL. Threads can share one."""

    def __init__(self, graph: Path) -> None:
        try:
            self._session = _open_session(graph.read_bytes())
        except Exception as error:  # the runtime's errors share no other base
            raise SpeechModelError(f"cannot load {graph}: delete it to make it again") from error
        self._bands = self._session.get_inputs()[0].shape[2]

    def __call__(self, window: Floats) -> Floats:
        """``(frames, width)``: the last layer, averaged down, for up to `WINDOW_SAMPLES`."""
        mel = log_mel(np.pad(window, (0, WINDOW_SAMPLES - len(window))), self._bands)
        try:
            (positions,) = self._session.run(None, {"mel": mel.T[None]})
        except Exception as error:
            raise SpeechModelError(f"the speech model failed: {error!r:.200}") from error
        halves = positions[0].repeat(2, axis=0)  # a frame has two and a half positions
        frames: Floats = halves.reshape(WINDOW_FRAMES, -1, halves.shape[-1]).mean(axis=1)
        # The frames of the padding would match those of any other padding.
        return frames[: len(window) * FRAMES_PER_SECOND // SAMPLE_RATE]


def cut_windows(blocks: Iterable[Floats]) -> Iterator[Floats]:
    """Windows of 16 kHz audio, taking no block before it is needed. The last may be half of one."""
    pending: list[Floats] = []
    for block in blocks:
        pending.append(block)
        while sum(map(len, pending)) >= WINDOW_SAMPLES:
            samples = np.concatenate(pending)
            pending = [samples[WINDOW_SAMPLES:]]
            yield samples[:WINDOW_SAMPLES]
    if sum(map(len, pending)) >= WINDOW_SAMPLES // 2:
        yield np.concatenate(pending)


def _open_session(graph: bytes) -> Any:
    # The runtime reports to its makers unless it is told not to before it loads.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 4  # errors are raised as well as logged
    if gpus := [name for name in _GPUS if name in onnxruntime.get_available_providers()]:
        from coverid_core.words.conversion import with_float_products

        with suppress(Exception):  # a provider is listed even if its driver is missing
            session = onnxruntime.InferenceSession(with_float_products(graph), options, gpus)
            if session.get_providers() != [_CPU]:
                return session
    return onnxruntime.InferenceSession(graph, options, [_CPU])
