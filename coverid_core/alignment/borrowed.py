"""Find a short piece of the very same audio in two tracks: a jingle, a sample or a fanfare."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from coverid_core.features.normalise import centred
from coverid_core.features.transposition import transposed
from coverid_core.model.cosines import cosines
from coverid_core.model.manifest import (
    ALIKE_CORRELATION,
    EXCERPT_SHARE,
    LEAST_OWN_SECONDS,
    LEAST_SONG_MUSIC,
    LONGEST_BORROWED_SECONDS,
    QUOTATION_SHARPNESS,
    SAME_AUDIO_CORRELATION,
    SAME_AUDIO_FRAMES,
)
from coverid_core.types import FRAME_RATE

Chroma = NDArray[np.uint8]
Floats = NDArray[np.float32]
Mask = NDArray[np.bool_]


class SharedAudio:
    """Which frames of two tracks are the very same audio, and which are merely alike."""

    def __init__(self, a: Chroma, b: Chroma, key_shift: int) -> None:
        correlations = best_correlations(a, b, key_shift)
        self._same = [_frames_above(side, SAME_AUDIO_CORRELATION) for side in correlations]
        self._alike = [_frames_above(side, ALIKE_CORRELATION) for side in correlations]
        self._shorter = min(len(a), len(b))
        # The lesser side counts, as a track may loop a sample from end to end.
        self.share = min(int(side.sum()) for side in self._same) / self._shorter
        """How much of the shorter track the other one holds."""

    def quotation(self, music: Sequence[Mask]) -> list[Mask] | None:
        """The frames of each track that are a short quotation, if that is what they share.

        It is not if it is most of the shorter track, which is then an edit or an excerpt.
        """
        own_seconds = (1 - self.share) * self._shorter / FRAME_RATE
        if self.share >= EXCERPT_SHARE or own_seconds < LEAST_OWN_SECONDS:
            return None
        # Speech and noise may be alike too, and then only the music shows the quotation.
        in_music = [alike & own for alike, own in zip(self._alike, music, strict=True)]
        # Where both are mostly talk, the music that they share is a theme tune of any length.
        is_talk = max(own.mean() for own in music) < LEAST_SONG_MUSIC
        for alike in (self._alike, in_music):
            seconds = min(map(_longest_run, alike)) / FRAME_RATE
            if self._is_exact(alike) and (is_talk or seconds <= LONGEST_BORROWED_SECONDS):
                return alike
        return None

    def _is_exact(self, alike: list[Mask]) -> bool:
        """A faithful cover is alike in much, and the same in little."""
        same = min((own & side).sum() for own, side in zip(self._same, alike, strict=True))
        return bool(0 < QUOTATION_SHARPNESS * min(side.sum() for side in alike) <= same)


def best_correlations(a: Chroma, b: Chroma, key_shift: int) -> tuple[Floats, Floats]:
    """For each window of each track, how well its wobbles match anywhere in the other: -1 to 1.

    ``b`` is ``key_shift`` semitones above ``a``. Both need `SAME_AUDIO_FRAMES` frames or more.
    """
    correlations = cosines(_windows(_wobbles(a)), _windows(transposed(_wobbles(b), -key_shift)))
    return correlations.max(axis=1), correlations.max(axis=0)


def _frames_above(correlations: Floats, least: float) -> Mask:
    return np.convolve(correlations > least, np.ones(SAME_AUDIO_FRAMES)) > 0


def _wobbles(chroma: Chroma) -> Floats:
    """Each frame less the mean of those around it, so that a held chord matches nothing."""
    frames = centred(chroma[:, 0])
    padded = np.pad(frames, ((SAME_AUDIO_FRAMES // 2,) * 2, (0, 0)), "symmetric")
    around = sum(padded[lag : lag + len(frames)] for lag in range(SAME_AUDIO_FRAMES))
    wobbles: Floats = frames - around / np.float32(SAME_AUDIO_FRAMES)
    return wobbles


def _windows(frames: Floats) -> Floats:
    """Each run of frames as one vector of unit length, or shorter if it is nearly still."""
    runs = sliding_window_view(frames.reshape(-1), SAME_AUDIO_FRAMES * 12)[::12]
    lengths = np.sqrt(np.einsum("ij,ij->i", runs, runs)) + np.float32(1e-3)
    windows: Floats = runs / lengths[:, None]
    return windows


def _longest_run(mask: Mask) -> int:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return int((edges[1::2] - edges[::2]).max(initial=0))
