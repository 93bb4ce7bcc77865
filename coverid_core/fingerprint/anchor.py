"""A small, lasting mark by which a recording is found again after a re-encode.

Anchors are kept in the user's database and in exported corrections, so the formats are frozen:
a new one needs a new first byte, and the old ones must still be read.

The header holds the format, the least and the most that the length can be taken to be (a fade
has no sharp end), and the tuning. For audio the lengths are in ticks, and the most prominent
landmarks follow. For a chroma file they are in frames, and evenly spaced frames follow.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from coverid_core.fingerprint.record import TICKS_A_SECOND, Landmarks, spectral_distances
from coverid_core.types import Features

_AUDIO, _CHROMA = 1, 2
_HEADER = struct.Struct("<BIIb")
_HEADER_FIELDS = np.dtype([("kind", "u1"), ("least", "<u4"), ("most", "<u4"), ("cents", "i1")])
_LENGTH_DECIBELS = (21, 29)
_LANDMARKS = 58
_CHROMA_FRAMES = 48

_JITTER_TICKS = 4
_DAMAGE_TICKS = 1.5 * TICKS_A_SECOND
_MAX_DETUNING_CENTS = 10
_MIN_PAIRS = 8
_SPACING_SLOTS = 1 << 20
_MAX_CHROMA_DIFFERENCE = 1.5

# Each limit has two values: one for most pairs, and one for when a copy is badly clipped.
_CLIPPED_KURTOSIS_DROP = (0.3, 0.7)
_MAX_LENGTH_DIFFERENCE_SECONDS = (3.0, 20.0)
_MIN_PAIRED_SHARE = (0.45, 0.2)
_MAX_DISTANCE = (0.125, 0.21)


def anchor_of(features: Features) -> bytes:
    """At most 1 kB. Empty if the track has too few landmarks to be told from others."""
    if not features.fingerprint:
        rows = np.linspace(0, len(features.chroma) - 1, _CHROMA_FRAMES).astype(int)
        header = _HEADER.pack(_CHROMA, len(features.chroma), len(features.chroma), 0)
        return header + bytes(features.chroma[rows, 0].tobytes())
    landmarks = Landmarks.from_bytes(features.fingerprint)
    loud = landmarks.select(landmarks.loud)
    if len(loud.ticks) < _MIN_PAIRS:
        return b""
    chosen = np.sort(np.argsort(-_isolation(loud), kind="stable")[:_LANDMARKS])
    least, most = (np.ptp(landmarks.ticks[landmarks.quietness <= d]) for d in _LENGTH_DECIBELS)
    cents = round((features.tuning_cents + 50) % 100 - 50)
    return _HEADER.pack(_AUDIO, least, most, cents) + loud.select(chosen).to_bytes()


def anchors_match(a: bytes, b: bytes) -> bool:
    """Whether both mark one recording. A malformed anchor matches nothing."""
    return bool(best_anchors(a, [b]))


def best_anchors(anchor: bytes, many: Sequence[bytes]) -> list[int]:
    """The indices of the anchors of the same recording, the closest first."""
    if len(anchor) <= _HEADER.size:
        return []
    kind, least, most, cents = _HEADER.unpack_from(anchor)
    headers = b"".join([other[: _HEADER.size].ljust(_HEADER.size, b"\0") for other in many])
    table = np.frombuffer(headers, _HEADER_FIELDS)
    gaps = np.maximum(table["least"] - np.int64(most), np.int64(least) - table["most"])
    detuning = np.abs((table["cents"] - np.int64(cents) + 50) % 100 - 50)
    alike = (table["kind"] == kind) & (detuning <= _MAX_DETUNING_CENTS)

    def bodies(wanted: NDArray[np.bool_]) -> dict[int, bytes]:
        return {i: many[i][_HEADER.size :] for i in np.flatnonzero(alike & wanted).tolist()}

    if kind == _AUDIO:
        gap_seconds = gaps / TICKS_A_SECOND
        near = bodies(gap_seconds <= max(_MAX_LENGTH_DIFFERENCE_SECONDS))
        closeness = _audio_closeness(anchor[_HEADER.size :], near, gap_seconds)
    elif kind == _CHROMA:
        closeness = _chroma_closeness(anchor[_HEADER.size :], bodies(gaps == 0))
    else:
        return []
    return sorted(closeness, key=lambda index: -closeness[index])


def _isolation(landmarks: Landmarks) -> NDArray[np.int64]:
    """Ticks from each landmark to the nearest one with a greater lead.

    Choosing by this picks the same landmarks in every copy, wherever the copy starts.
    """
    ticks, leads = landmarks.ticks.tolist(), landmarks.leads.tolist()
    nearest = [1 << 30] * len(ticks)
    unbeaten: list[int] = []
    for row, lead in enumerate(leads):
        while unbeaten and leads[unbeaten[-1]] < lead:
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


def _audio_closeness(
    body: bytes, bodies: dict[int, bytes], gap_seconds: NDArray[np.float64]
) -> dict[int, float]:
    def well_formed(data: bytes) -> bool:
        return _MIN_PAIRS <= Landmarks.count_in(data) <= _LANDMARKS

    if not well_formed(body):
        return {}
    query = Landmarks.from_bytes(body)
    bodies = {index: other for index, other in bodies.items() if well_formed(other)}
    closeness = {
        index: _closeness(query, Landmarks.from_bytes(bodies[index]), gap_seconds[index])
        for index in _likeliest(query, bodies)
    }
    return {index: value for index, value in closeness.items() if value > 0}


def _likeliest(query: Landmarks, bodies: dict[int, bytes], count: int = 64) -> list[int]:
    """The anchors that most often have three landmarks spaced as three of the query's are."""
    if len(bodies) <= count:
        return list(bodies)
    # Anchors of one length can be read as one array.
    by_size: dict[int, list[int]] = {}
    for index, body in bodies.items():
        by_size.setdefault(len(body), []).append(index)
    known = np.zeros(_SPACING_SLOTS, np.bool_)
    middles = query.ticks[3:-3]
    # The other anchor may lack a landmark or two in between, and each may be a tick off.
    for back, on, early, late in product((1, 2, 3), (1, 2, 3), (-1, 0, 1), (-1, 0, 1)):
        before, after = (np.roll(query.ticks, shift)[3:-3] for shift in (back, -on))
        known[_spacing_slots(middles - before + early, after - middles + late)] = True
    hits: dict[int, float] = {}
    for indices in by_size.values():
        intervals = np.diff(Landmarks.ticks_in([bodies[index] for index in indices]))
        shares = known[_spacing_slots(intervals[:, :-1], intervals[:, 1:])].mean(axis=1)
        hits.update(zip(indices, shares.tolist(), strict=True))
    return sorted(hits, key=lambda index: -hits[index])[:count]


def _spacing_slots(first: NDArray[np.int64], second: NDArray[np.int64]) -> NDArray[np.int64]:
    return (first * 4099 + second) % _SPACING_SLOTS


def _closeness(a: Landmarks, b: Landmarks, gap_seconds: float) -> float:
    """Above 0 if enough landmarks coincide and sound alike."""

    def limit(values: tuple[float, float]) -> float:
        return float(np.interp(abs(a.kurtosis - b.kurtosis), _CLIPPED_KURTOSIS_DROP, values))

    seconds = np.ptp(a.ticks) / TICKS_A_SECOND
    if gap_seconds > min(limit(_MAX_LENGTH_DIFFERENCE_SECONDS), seconds / 5):
        return 0.0
    offsets = b.ticks - a.ticks[:, None]
    first = _commonest(offsets.ravel())
    paired = np.abs(offsets - first) <= _JITTER_TICKS
    # After a damaged spot the rest of the track comes a little early.
    others = offsets[~paired & (np.abs(offsets - first) <= _DAMAGE_TICKS)]
    if len(others):
        second = np.abs(offsets - _commonest(others)) <= _JITTER_TICKS
        a_first, a_second = paired.nonzero()[0], second.nonzero()[0]
        # Where the two interleave, the second is merely a beat away from the first.
        if len(a_second) > 2 and (a_second[0] > a_first[-1] or a_second[-1] < a_first[0]):
            paired |= second
    a_rows, b_rows = paired.nonzero()
    share = len(a_rows) / max(offsets.shape)
    if len(a_rows) < _MIN_PAIRS or share < limit(_MIN_PAIRED_SHARE):
        return 0.0
    distance = np.quantile(spectral_distances(a.select(a_rows), b.select(b_rows)), 0.75)
    return share * float(1 - distance) if distance <= limit(_MAX_DISTANCE) else 0.0


def _commonest(offsets: NDArray[np.int64]) -> int:
    """The middle of the narrow range that holds the most offsets."""
    ordered = np.sort(offsets)
    ends = np.searchsorted(ordered, ordered + _JITTER_TICKS, side="right")
    start = int(np.argmax(ends - np.arange(len(ordered))))
    return int(ordered[(start + ends[start]) // 2])
