"""From a file to its `Features`, in one pass."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from coverid_core.audio.chroma_file import read_chroma_file
from coverid_core.audio.decode import DecodeReport, Tap, stream_samples
from coverid_core.audio.formats import is_chroma_file
from coverid_core.errors import UnusableFileError
from coverid_core.features.bands import FRAMES_AVERAGED, band_chroma
from coverid_core.features.pitch import stream_passages
from coverid_core.features.spectrum import SAMPLE_RATE
from coverid_core.features.usable import (
    STEADY_TONE,
    MusicDetector,
    check_enough_sound,
    sounding_frames,
)
from coverid_core.fingerprint.landmarks import LandmarkFinder
from coverid_core.types import FRAME_RATE, Features


def extract_features(
    path: str,
    *,
    frame_rate: float = 2.153,
    report: DecodeReport | None = None,
    tap: Tap | None = None,
) -> Features:
    """Analyse an audio file, or a ``.npy`` chroma file that has ``frame_rate`` frames a second.

    Raises `UnusableFileError` if it holds no music to judge, and `UnreadableFileError` if it
    could not be read. ``report`` is told what the decoder met with, and ``tap`` shares its work.
    """
    if is_chroma_file(path):
        return _features_of_chroma(read_chroma_file(path, frame_rate))
    report = report or DecodeReport()
    features = features_of_samples(stream_samples(path, SAMPLE_RATE, report, tap))
    return replace(features, complete=not report.holds_more)


def features_of_samples(blocks: Iterable[NDArray[np.float32]]) -> Features:
    """Analyse blocks of mono samples at `SAMPLE_RATE`. Their sizes do not change the result."""
    samples, landmarks = 0, LandmarkFinder()

    def observed() -> Iterator[NDArray[np.float32]]:
        nonlocal samples
        for block in blocks:
            samples += len(block)
            landmarks.add(block)
            yield block

    chroma, levels, tuning_cents = [], [np.empty(0, np.float32)], 0.0
    music = MusicDetector()
    for passage in stream_passages(observed()):
        chroma.append(band_chroma(passage.semitones))
        levels.append(passage.levels)
        music.add(passage.semitones, passage.levels)
        tuning_cents = passage.tuning_cents
    sounding = sounding_frames(np.concatenate(levels))
    whole = len(sounding) - len(sounding) % FRAMES_AVERAGED
    kept = np.flatnonzero(sounding[:whole].reshape(-1, FRAMES_AVERAGED).any(axis=1))
    check_enough_sound(len(kept) / FRAME_RATE, samples / SAMPLE_RATE)
    music.check()
    return Features(
        chroma=np.concatenate(chroma)[kept],
        frame_numbers=kept.astype(np.int32),
        duration_seconds=samples / SAMPLE_RATE,
        tuning_cents=tuning_cents,
        fingerprint=landmarks.finish().to_bytes(),
    )


def _features_of_chroma(chroma: NDArray[np.float32]) -> Features:
    kept = np.flatnonzero(chroma.any(axis=1))
    check_enough_sound(len(kept) / FRAME_RATE, len(chroma) / FRAME_RATE)
    quantised = np.rint(255 * chroma[kept, None]).astype(np.uint8)
    if np.ptp(quantised, axis=0).max() <= 1:
        raise UnusableFileError(STEADY_TONE)
    return Features(
        chroma=quantised,
        frame_numbers=kept.astype(np.int32),
        duration_seconds=len(chroma) / FRAME_RATE,
    )
