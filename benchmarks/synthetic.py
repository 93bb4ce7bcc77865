"""Fill a cache with any number of synthetic strangers, spliced from real chroma.

Each has three sections in a verse-chorus form. A section is two short passages from different
tracks, perhaps reversed or mirrored, brought into one key; each repeat is warped and noisy.
They are easier than real strangers: use them for cost and recall, never for precision.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from coverid_core.execution.executor import open_executor
from coverid_core.features.transposition import optimal_transposition, transposed
from coverid_core.model.summarise import summarise
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.types import FRAME_RATE, Features, Progress, Summary

Chroma = NDArray[np.uint8]

_FORM = "AABAABCBCAABBCAB"
_TRACKS_PER_TASK = 50


def other_song(frames: NDArray[np.float32], variant: int) -> NDArray[np.float32]:
    """Reverse in time (bit 0) and mirror in pitch (bit 1). Variant 0 is the song itself."""
    if variant & 1:
        frames = frames[::-1]
    return frames[:, ::-1] if variant & 2 else frames


def at_times(frames: NDArray[np.float32], times: NDArray[np.float64]) -> NDArray[np.float32]:
    """Interpolate at fractional frame numbers, which wrap round the end."""
    before = np.floor(times).astype(int)
    share = (times - before).astype(np.float32)[:, None]
    count = len(frames)
    return frames[before % count] * (1 - share) + frames[(before + 1) % count] * share


def stranger(sources: Sequence[Chroma], seed: int) -> Chroma:
    """As long as one of the sources, so that lengths are distributed as real ones are."""
    rng = np.random.default_rng(seed)
    model = sources[rng.integers(len(sources))]
    key = model.mean(axis=0, dtype=np.float32)

    def passage() -> NDArray[np.float32]:
        source = sources[rng.integers(len(sources))].astype(np.float32)
        source = other_song(source, int(rng.integers(4)))
        start = rng.integers(len(source) - 32)
        frames = source[start : start + rng.integers(16, 33)]
        return transposed(frames, optimal_transposition(key, source.mean(axis=0)))

    sections = {name: np.concatenate([passage(), passage()]) for name in "ABC"}
    song = np.concatenate([sections[name] for name in _FORM])
    times = np.cumsum(np.exp(rng.normal(0, 0.1) + rng.normal(0, 0.1, len(model))))
    frames = np.maximum(at_times(song, times) + rng.normal(0, 20, model.shape), 0) + 1e-3
    return np.rint(frames / frames.max(axis=1, keepdims=True) * 255).astype(np.uint8)


def audio_key(number: int) -> bytes:
    return hashlib.blake2b(b"synthetic %d" % number, digest_size=16).digest()


def features_of(chroma: Chroma) -> Features:
    """With three bands, as audio has. The melody and the bass are the chroma with noise."""
    rng = np.random.default_rng(int(chroma.sum()))
    noisy = np.maximum(chroma[:, None] + rng.normal(0, 20, (len(chroma), 2, 12)), 0) + 1e-3
    others = np.rint(noisy / noisy.max(axis=2, keepdims=True) * 255).astype(np.uint8)
    bands, count = np.concatenate([chroma[:, None], others], axis=1), len(chroma)
    return Features(bands, np.arange(count, dtype=np.int32), count / FRAME_RATE)


def summarised(tracks: Sequence[tuple[int, Chroma]]) -> list[tuple[int, Chroma, Summary]]:
    return [(number, chroma, summarise(features_of(chroma))) for number, chroma in tracks]


def fill(
    cache: Cache, sources: Sequence[Chroma], count: int, settings: Settings, progress: Progress
) -> list[int]:
    """The ids of ``count`` tracks: the sources themselves, then strangers. Resumable."""
    keys = [audio_key(number) for number in range(count)]
    held = cache.tracks_with(keys)
    missing = [number for number, key in enumerate(keys) if key not in held]

    def tasks() -> Iterator[list[tuple[int, Chroma]]]:
        for start in range(0, len(missing), _TRACKS_PER_TASK):
            yield [
                (number, sources[number] if number < len(sources) else stranger(sources, number))
                for number in missing[start : start + _TRACKS_PER_TASK]
            ]

    with open_executor(settings) as executor:
        for tracks in executor.map(summarised, tasks()):
            with cache.transaction():
                for number, chroma, summary in tracks:
                    held[keys[number]] = cache.put_track(keys[number], features_of(chroma), summary)
            progress("synthesising", len(held), count)
    return [held[key] for key in keys]
