"""Generated songs as features, for the tests of matching."""

from dataclasses import replace
from functools import cache

import numpy as np

from coverid_core.demo.songs import render
from coverid_core.features.extract import features_of_samples


@cache
def song(seed, performance=0, key_shift=0, tempo_ratio=1.0, seconds=70):
    changes = {"performance": performance, "key_shift": key_shift, "tempo_ratio": tempo_ratio}
    return features_of_samples([render(seed, seconds=seconds, rate=11025, **changes)])


def joined(*parts):
    """One track that plays these one after another."""
    chroma = np.concatenate([part.chroma for part in parts])
    return replace(
        parts[0],
        chroma=chroma,
        frame_numbers=np.arange(len(chroma), dtype=np.int32),
        duration_seconds=sum(part.duration_seconds for part in parts),
        fingerprint=b"",
    )


def chord_song(seed, performance=0, frames=120):
    """Random chords with noise that differs by performance: a thousand times faster than audio."""
    rng = np.random.default_rng(seed)
    chords = np.zeros((frames, 12))
    for note in (0, rng.integers(3, 5, frames), 7):
        roots = np.random.default_rng([seed, 1]).integers(12, size=frames)
        chords[np.arange(frames), (roots + note) % 12] = rng.uniform(0.5, 1, frames)
    held = np.repeat(chords, rng.integers(1, 6, frames), axis=0)[:frames]
    held += np.random.default_rng([seed, 2, performance]).uniform(0, 0.35, held.shape)
    chroma = np.roll(held / held.max(axis=1, keepdims=True) * 255, performance, axis=1)
    return replace(
        joined(replace(song(0), chroma=chroma.astype(np.uint8)[:, None])),
        duration_seconds=frames / 2.153,
    )
