"""The fine comparison of two tracks: find the key and tempo, then run Qmax on each band."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverid_core.alignment.batch import Side, align_sides
from coverid_core.alignment.prepared_track import PreparedTrack, prepare_track, window_start
from coverid_core.alignment.qmax import Frames, as_levels, qmax
from coverid_core.alignment.soft_alignment import soft_path, soft_score
from coverid_core.features.transposition import transposed
from coverid_core.model.cosines import cosines
from coverid_core.model.manifest import (
    BAND_WEIGHTS,
    LEARNED_DIMENSION,
    LEVELS,
    QMAX_DIMENSION,
    QMAX_GAP_EXTENSION,
    QMAX_GAP_ONSET,
    QMAX_KAPPA,
    SEGMENT_FRAMES,
    WINDOW_FRAMES,
)
from coverid_core.model.ordinariness import ordinariness
from coverid_core.model.summary_layout import unpack_segments
from coverid_core.model.verifier import home_shifts, times_along, verified

Floats = NDArray[np.float32]
Path = NDArray[np.int32]
Chroma = NDArray[np.uint8]
Inputs = tuple[Chroma, bytes, Chroma, bytes]
"""The chroma and the segments of one track, and of the other."""

_MELODY = 1


class PairAlignment(NamedTuple):
    """Where, in which key and at what tempo two tracks match best."""

    a: PreparedTrack
    b: PreparedTrack
    a_start: int
    """The frame of the track at which the prepared window begins."""
    b_start: int
    semitones: int
    """By how much ``b`` is above ``a``, from 0 to 11."""
    path: Path
    """Steps of the learned frames."""
    slope: float
    """Frames of ``b`` for each frame of ``a``."""
    pace: float
    """The slope, or 1 where Qmax does better without interpolation."""
    evidence: dict[str, float]
    """Its "qmax" is that of the first band."""
    first_band: int
    """The melody, as the alignment has used the whole range. A chroma file has only that range."""

    @property
    def scale(self) -> float:
        return _scale(self.a, self.b)


def _scale(a: PreparedTrack, b: PreparedTrack) -> float:
    """Chance matches grow with about the fourth root of the area of the plot."""
    return float((a.frames * b.frames) ** 0.25)


def align_pair(
    a_chroma: Chroma, a_segments: bytes, b_chroma: Chroma, b_segments: bytes
) -> PairAlignment:
    """`align_pairs` for one."""
    return align_pairs([(a_chroma, a_segments, b_chroma, b_segments)])[0]


def align_pairs(pairs: Sequence[Inputs]) -> list[PairAlignment]:
    """Find the key and the passage in which each two tracks match best, and run one Qmax there."""
    places: dict[tuple[int, bytes, int, int], int] = {}
    sides: list[Side] = []

    def place(chroma: Chroma, segments: bytes, start: int, band: int) -> int:
        if (key := (id(chroma), segments, start, band)) not in places:
            places[key] = len(sides)
            track = prepare_track(chroma[start : start + WINDOW_FRAMES])
            sides.append(Side(track, segments, start, band))
        return places[key]

    numbers = []
    for a, a_segments, b, b_segments in pairs:
        a_start, b_start = _window_starts(a, a_segments, b, b_segments)
        band = _MELODY if a.shape[1] == b.shape[1] == len(BAND_WEIGHTS) else 0
        numbers.append((place(a, a_segments, a_start, band), place(b, b_segments, b_start, band)))
    return [
        _alignment(sides[a], sides[b], *result)
        for (a, b), result in zip(numbers, align_sides(sides, numbers), strict=True)
    ]


def _window_starts(a: Chroma, a_segments: bytes, b: Chroma, b_segments: bytes) -> tuple[int, int]:
    """Of a long track, the ten minutes around the coarse path are aligned."""
    if max(len(a), len(b)) <= WINDOW_FRAMES:
        return 0, 0
    own = unpack_segments(a_segments) * np.float32(1 / LEVELS**2)
    path = soft_path(own @ unpack_segments(b_segments).T)[1]
    row, column = path[len(path) // 2].tolist() if len(path) else (0, 0)
    return window_start(len(a), row * SEGMENT_FRAMES), window_start(len(b), column * SEGMENT_FRAMES)


def _alignment(a: Side, b: Side, findings: Sequence[float], path: Path) -> PairAlignment:
    segments, soft, other_keys, echo, crookedness, slope, pace, score, key, _ = findings
    scale = _scale(a.track, b.track)
    evidence = {
        "segments": segments / scale,
        "other_keys": other_keys / scale,
        "same_key": float(key == 0),
        "crookedness": crookedness,
        "ordinariness": (ordinariness(a.segments) + ordinariness(b.segments)) / 2,
        "echo": echo,
        "soft": soft / scale,
        "qmax": score * pace**0.25 / scale,
    }
    return PairAlignment(
        a.track, b.track, a.start, b.start, int(key), path, slope, pace, evidence, a.band
    )


def _qmax(aligned: PairAlignment, a: Frames, b: Frames, dimension: int) -> float:
    score = qmax(
        a,
        as_levels(b, aligned.pace),
        dimension=dimension,
        kappa=QMAX_KAPPA,
        gap_onset=QMAX_GAP_ONSET,
        gap_extension=QMAX_GAP_EXTENSION,
    )
    return float(score * aligned.pace**0.25 / aligned.scale)


def band_evidence(aligned: PairAlignment, band: int) -> dict[str, float]:
    """Qmax on the chroma of one band and on its learned frames, and their graded alignment.

    All are in the key and at the tempo that the pair was aligned in.
    """
    a, b, down = aligned.a.band(band), aligned.b.band(band), -aligned.semitones
    theirs = raised(b.learned, down)
    evidence = {name: aligned.evidence[name] for name in ("qmax", "soft")}
    evidence["learned_qmax"] = _qmax(aligned, a.learned, theirs, LEARNED_DIMENSION)
    if band != aligned.first_band:
        evidence["qmax"] = _qmax(aligned, a.plain, transposed(b.plain, down), QMAX_DIMENSION)
    if band:
        evidence["soft"] = soft_score(cosines(a.learned, theirs)) / aligned.scale
    return evidence


def verifier_evidence(aligned: PairAlignment) -> dict[str, float]:
    """What the verifier makes of all bands along the path."""
    if not len(aligned.path):
        return {"verifier": 0.0}
    evidence = verified(aligned.a.blend, aligned.b.blend, *side_by_side(aligned))
    return {"verifier": evidence / aligned.scale}


def side_by_side(aligned: PairAlignment) -> tuple[Floats, tuple[int, int]]:
    """The times in each side, and the transposition of each, at which the two play together."""
    a, b = aligned.a, aligned.b
    times = times_along(aligned.path, (a.frames, b.frames))
    return times, home_shifts(a.profile, b.profile, aligned.semitones)


def raised(learned: Floats, semitones: int) -> Floats:
    """Learned frames in a higher key."""
    return transposed(learned, semitones * learned.shape[1] // 12)
