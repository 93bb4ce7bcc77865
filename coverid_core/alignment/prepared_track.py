"""One track, or ten minutes of a longer one, made ready for fine alignment."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from coverid_core.features.normalise import centred, network_input, unit_length
from coverid_core.model.cosines import as_byte_pairs
from coverid_core.model.learned_frames import frames_from_views
from coverid_core.model.manifest import BAND_WEIGHTS, SEGMENT_FRAMES, WINDOW_FRAMES

Floats = NDArray[np.float32]

_REMEMBERED_TRACKS = 400


class PreparedBand:
    """One band of pitch, as plain and as learned frames."""

    def __init__(self, chroma: NDArray[np.uint8]) -> None:
        self.views = network_input(chroma)
        self.plain: Floats = self.views[..., 1]
        self._learned: Floats | None = None

    @property
    def learned(self) -> Floats:
        if self._learned is None:  # cached_property would make all threads share one lock
            self._learned = frames_from_views(self.views)
        return self._learned


class PreparedTrack:
    """Bands are prepared when first asked for: most pairs are settled by the first."""

    def __init__(self, chroma: NDArray[np.uint8]) -> None:
        self.frames, self.band_count = chroma.shape[:2]
        self._chroma = chroma
        self._bands: dict[int, PreparedBand] = {}
        self._blend: Floats | None = None
        self.profile: Floats = centred(self.band(0).views.mean(axis=0)[:, 0])
        # Segment k is centred on frame k * SEGMENT_FRAMES.
        lead = SEGMENT_FRAMES // 2
        padded = np.zeros(((self.frames + lead) // SEGMENT_FRAMES + 1, SEGMENT_FRAMES, 12), "f4")
        padded.reshape(-1, 12)[lead : lead + self.frames] = self.band(0).plain
        segments = unit_length(np.einsum("sfk->sk", padded))
        self.chords: Floats = np.concatenate([self.profile[None], segments])
        """The mean frame, and then that of each segment."""
        self.learned_pairs = as_byte_pairs(self.band(0).learned)

    def band(self, number: int) -> PreparedBand:
        if number not in self._bands:
            self._bands[number] = PreparedBand(self._chroma[:, number])
        return self._bands[number]

    @property
    def blend(self) -> Floats:
        """All bands in one, as the networks read chroma."""
        if self._blend is None:
            weights = np.array(BAND_WEIGHTS[: self.band_count], np.float32)
            self._blend = network_input(weights @ unit_length(self._chroma))
        return self._blend


def prepare_track(chroma: NDArray[np.uint8]) -> PreparedTrack:
    """The side of ``(frames, bands, 12)`` chroma. Recent ones are kept, as tracks meet many."""
    return _prepare_track(chroma.tobytes(), chroma.shape[1])


@lru_cache(maxsize=_REMEMBERED_TRACKS)
def _prepare_track(chroma: bytes, bands: int) -> PreparedTrack:
    return PreparedTrack(np.frombuffer(chroma, np.uint8).reshape(-1, bands, 12))


def window_start(frames: int, centre: int) -> int:
    """The first frame, at the start of a segment, of the window around ``centre``."""
    start = max(0, min(centre - WINDOW_FRAMES // 2, frames - WINDOW_FRAMES + SEGMENT_FRAMES - 1))
    return start - start % SEGMENT_FRAMES
