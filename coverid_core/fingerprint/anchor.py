"""A small, lasting mark by which a recording is found again after a re-encode.

Anchors are kept in the user's database and in exported corrections, so the formats are frozen:
a new one needs a new first byte, and the old ones must still be read.

An audio anchor is a version byte, the length of the loud part, and the most prominent
landmarks, spread over the track. A chroma file's anchor holds some evenly spaced frames.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coverid_core.fingerprint.record import TICKS_A_SECOND, Landmarks, spectral_distances
from coverid_core.types import Features

_AUDIO, _CHROMA = 1, 2
_HEADER = struct.Struct("<BI")
"""The format, then the length: in ticks for audio, in frames for chroma."""
_LANDMARKS = 58
_CHROMA_FRAMES = 48

_JITTER_TICKS = 4
_MAX_SPEED_DIFFERENCE = 0.001
_DAMAGE_TICKS = 1.5 * TICKS_A_SECOND
_LENGTH_SLACK_TICKS = 12 * TICKS_A_SECOND
_MIN_PAIRS = 8
_MIN_PAIRED_SHARE = 0.25
_CLIPPED_KURTOSIS_DROP = (0.3, 0.7)
_MAX_DISTANCE = (0.12, 0.2)
_MAX_CHROMA_DIFFERENCE = 1.5


def anchor_of(features: Features) -> bytes:
    """At most 1 kB. Empty if the track has too few landmarks to be told from others."""
    if not features.fingerprint:
        rows = np.linspace(0, len(features.chroma) - 1, _CHROMA_FRAMES).astype(int)
        return _HEADER.pack(_CHROMA, len(features.chroma)) + features.chroma[rows, 0].tobytes()
    landmarks = Landmarks.from_bytes(features.fingerprint)
    loud = landmarks.select(landmarks.loud)
    if len(loud.ticks) < _MIN_PAIRS:
        return b""
    chosen = np.sort(np.argsort(-_isolation(loud), kind="stable")[:_LANDMARKS])
    return _HEADER.pack(_AUDIO, np.ptp(loud.ticks)) + loud.select(chosen).to_bytes()


def anchors_match(a: bytes, b: bytes) -> bool:
    """Whether both mark one recording. A malformed anchor matches nothing."""
    return bool(best_anchors(a, [b]))


def best_anchors(anchor: bytes, many: Sequence[bytes]) -> list[int]:
    """The indices of the anchors of the same recording, the closest first."""
    if len(anchor) <= _HEADER.size:
        return []
    kind, length = _HEADER.unpack_from(anchor)
    slack = _LENGTH_SLACK_TICKS + _MAX_SPEED_DIFFERENCE * length if kind == _AUDIO else 0
    headers = b"".join([other[: _HEADER.size].ljust(_HEADER.size, b"\0") for other in many])
    table = np.frombuffer(headers, np.dtype([("kind", "u1"), ("length", "<u4")]))
    near = (table["kind"] == kind) & (np.abs(table["length"].astype(np.int64) - length) <= slack)
    bodies = {index: many[index][_HEADER.size :] for index in np.flatnonzero(near).tolist()}
    if kind == _AUDIO:
        closeness = _audio_closeness(anchor[_HEADER.size :], bodies)
    elif kind == _CHROMA:
        closeness = _chroma_closeness(anchor[_HEADER.size :], bodies)
    else:
        return []
    return sorted(closeness, key=lambda index: -closeness[index])


def _isolation(landmarks: Landmarks) -> NDArray[np.int64]:
    """Ticks from each landmark to the nearest stronger one.

    Choosing by this picks the same landmarks in every copy, wherever the copy starts.
    """
    ticks, strengths = landmarks.ticks.tolist(), landmarks.strengths.tolist()
    nearest = [1 << 30] * len(ticks)
    unbeaten: list[int] = []
    for row, strength in enumerate(strengths):
        while unbeaten and strengths[unbeaten[-1]] < strength:
            beaten = unbeaten.pop()
            nearest[beaten] = min(nearest[beaten], ticks[row] - ticks[beaten])
        if unbeaten:
            nearest[row] = ticks[row] - ticks[unbeaten[-1]]
        unbeaten.append(row)
    return np.array(nearest)


def _chroma_closeness(body: bytes, bodies: dict[int, bytes]) -> dict[int, float]:
    frames = np.frombuffer(body, np.uint8).astype(np.int16)
    differences = {
        index: float(np.abs(frames - np.frombuffer(other, np.uint8)).mean())
        for index, other in bodies.items()
        if len(other) == len(body) == 12 * _CHROMA_FRAMES
    }
    return {index: -d for index, d in differences.items() if d <= _MAX_CHROMA_DIFFERENCE}


def _audio_closeness(body: bytes, bodies: dict[int, bytes]) -> dict[int, float]:
    def well_formed(data: bytes) -> bool:
        return _MIN_PAIRS <= Landmarks.count_in(data) <= _LANDMARKS

    if not well_formed(body):
        return {}
    query = Landmarks.from_bytes(body)
    bodies = {index: other for index, other in bodies.items() if well_formed(other)}
    closeness = {
        index: _closeness(query, Landmarks.from_bytes(bodies[index]))
        for index in _likeliest(query, bodies)
    }
    return {index: value for index, value in closeness.items() if value > 0}


def _likeliest(query: Landmarks, bodies: dict[int, bytes], count: int = 64) -> list[int]:
    """The anchors that most often have two landmarks as far apart as two of the query's."""
    if len(bodies) <= count:
        return list(bodies)
    # Anchors of one length can be read as one array.
    by_size: dict[int, list[int]] = {}
    for index, body in bodies.items():
        by_size.setdefault(len(body), []).append(index)
    intervals = np.concatenate([query.ticks[step:] - query.ticks[:-step] for step in (1, 2, 3)])
    known = np.zeros(1 << 20, np.bool_)
    known[(intervals[:, None] + [-1, 0, 1]) % len(known)] = True
    hits = {}
    for indices in by_size.values():
        ticks = Landmarks.ticks_in([bodies[index] for index in indices])
        shares = known[np.diff(ticks) % len(known)].mean(axis=1)
        hits.update(zip(indices, shares.tolist(), strict=True))
    return sorted(hits, key=lambda index: -hits[index])[:count]


def _closeness(a: Landmarks, b: Landmarks) -> float:
    """Above 0 if enough landmarks coincide and sound alike."""
    offsets = b.ticks - a.ticks[:, None]
    first = _commonest(offsets.ravel())
    paired = np.abs(offsets - first) <= _JITTER_TICKS
    # After a damaged spot the rest of the track comes a little early.
    others = offsets[~paired & (np.abs(offsets - first) <= _DAMAGE_TICKS)]
    if len(others):
        second = np.abs(offsets - _commonest(others)) <= _JITTER_TICKS
        a_first, a_second = paired.nonzero()[0], second.nonzero()[0]
        # Where the two interleave, the second is merely a beat away from the first.
        if a_second.min() > a_first.max() or a_second.max() < a_first.min():
            paired |= second
    a_rows, b_rows = paired.nonzero()
    share = len(a_rows) / max(offsets.shape)
    if len(a_rows) < _MIN_PAIRS or share < _MIN_PAIRED_SHARE:
        return 0.0
    distance = np.quantile(spectral_distances(a.select(a_rows), b.select(b_rows)), 0.75)
    limit = np.interp(abs(a.kurtosis - b.kurtosis), _CLIPPED_KURTOSIS_DROP, _MAX_DISTANCE)
    return share * float(1 - distance) if distance <= limit else 0.0


def _commonest(offsets: NDArray[np.int64]) -> int:
    """The middle of the narrow range that holds the most offsets."""
    ordered = np.sort(offsets)
    ends = np.searchsorted(ordered, ordered + _JITTER_TICKS, side="right")
    start = int(np.argmax(ends - np.arange(len(ordered))))
    return int(ordered[(start + ends[start]) // 2])
