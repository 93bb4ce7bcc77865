"""Signs that a long file holds several songs: pauses between them, and changes of key."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.features.normalise import centred, unit_length
from coverid_core.fingerprint.record import TICKS_A_SECOND, Landmarks
from coverid_core.model import manifest
from coverid_core.types import FRAME_RATE, Features, Seconds


def find_pauses(features: Features) -> list[Seconds]:
    """Silence, fades, applause and talk, in order of time.

    Songs may run on without one, and a song may have one inside it.
    """
    numbers = features.frame_numbers
    frames = features.chroma[:, 0]
    shapes = centred(frames)
    flat = _smoothed(unit_length(frames).std(axis=1)) < manifest.PAUSE_FLAT
    fleeting = (
        _smoothed(np.sum(shapes * np.roll(shapes, 1, axis=0), axis=1)) < manifest.PAUSE_FLEETING
    )

    # By frame of the file, where those that the chroma leaves out are silent.
    count = max(int(features.duration_seconds * FRAME_RATE), int(numbers[-1]) + 1)
    sure, likely = np.ones(count, np.bool_), np.zeros(count, np.bool_)
    sure[numbers] = False
    for start, end in _runs(sure):
        sure[start:end] = end - start >= manifest.PAUSE_SILENT_FRAMES
    sure[numbers], likely[numbers] = flat, fleeting
    if features.fingerprint:
        landmarks = Landmarks.from_bytes(features.fingerprint)
        faded = (landmarks.ticks * (FRAME_RATE / TICKS_A_SECOND)).astype(int).clip(0, count - 1)
        for start, end in _runs(landmarks.quietness >= manifest.PAUSE_FADED_DECIBELS):
            if end - start > 1:  # only its quietest moment, as it may be a pianissimo
                quietest = faded[start + landmarks.quietness[start:end].argmax()]
                sure[max(quietest - 1, 0) : quietest + 2] = True
    # Rap and drum solos are fleeting too, so talk counts only beside applause or silence.
    return [
        (start / FRAME_RATE, end / FRAME_RATE)
        for start, end in _runs(sure | likely)
        if sure[start:end].any()
    ]


def stays_in_one_key(features: Features) -> bool:
    """Whether most minutes use the same pitches."""
    frames = centred(features.chroma[:, 0])
    minutes = np.array_split(frames, max(int(len(frames) / FRAME_RATE / 60), 2))
    profiles = centred(np.stack([minute.mean(axis=0) for minute in minutes]))
    return bool(
        np.median((profiles @ profiles.T)[np.triu_indices(len(profiles), 1)])
        >= manifest.SEARCH_ONE_KEY
    )


def _smoothed(values: NDArray[np.float32]) -> NDArray[np.float64]:
    padded = np.pad(values, manifest.PAUSE_SMOOTHED_FRAMES // 2, "edge")
    return np.convolve(
        padded, np.full(manifest.PAUSE_SMOOTHED_FRAMES, 1 / manifest.PAUSE_SMOOTHED_FRAMES), "valid"
    )


def _runs(flags: NDArray[np.bool_]) -> list[list[int]]:
    """The start and end of each run of true values."""
    edges: list[list[int]] = (
        np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return edges
