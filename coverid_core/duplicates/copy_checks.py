"""The quality of tracks and the checks between them, each made once and then cached."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import asdict, astuple

from coverid_core.analysis.analyser import Analyser
from coverid_core.analysis.track_features import TrackFeature, track_features
from coverid_core.audio.formats import is_chroma_file
from coverid_core.audio.quality import IDENTICAL, CopyCheck, Likeness, Quality
from coverid_core.errors import CoveridError, StorageError
from coverid_core.execution.executor import open_executor
from coverid_core.types import Features, Pair

# A check is kept with the lower of its two tracks, under this name and the id of the higher.
VERSION = "3"
_CHECK = f"copy check:{VERSION}:"
_PAIRS_WORTH_PROCESSES = 12
UNREADABLE = CopyCheck(Likeness.UNCHECKED, "one is a chroma file, or cannot be read")

_Side = tuple[str, bytes, Features, Quality]


def _measure(path: str) -> bytes:
    from coverid_core.features.quality import measure_quality

    return json.dumps(asdict(measure_quality(path)), separators=(",", ":")).encode()


QUALITY = TrackFeature("quality:2", "Listening to copies", _measure)


def qualities_of(analyser: Analyser, paths: Mapping[int, str]) -> dict[int, Quality]:
    """Given a file of each track. Chroma files and those that cannot be read are left out."""
    audio = {track: path for track, path in paths.items() if not is_chroma_file(path)}
    return {
        track: _unpack(data) for track, data in track_features(analyser, QUALITY, audio).items()
    }


def _unpack(data: bytes) -> Quality:
    fields = json.loads(data)
    fields.update({name: tuple(value) for name, value in fields.items() if type(value) is list})
    return Quality(**fields)


def check_pairs(
    analyser: Analyser, pairs: Collection[Pair], paths: Mapping[int, str]
) -> dict[Pair, CopyCheck]:
    """Play each pair of tracks against each other, unless that has been done before."""
    ordered = {(min(pair), max(pair)) for pair in pairs}
    checks = {(a, b): IDENTICAL for a, b in ordered if a == b}
    checks |= cached_checks(analyser, {a for a, b in ordered if a != b})
    if missing := sorted(ordered - checks.keys()):
        checks |= _make_checks(analyser, missing, paths)
    return {(a, b): checks[a, b] if a <= b else checks[b, a].reversed() for a, b in pairs}


def cached_checks(analyser: Analyser, lower_tracks: Collection[int]) -> dict[Pair, CopyCheck]:
    """Every check so far between one of these tracks and a track with a higher id."""
    checks = {}
    for track, name, data in analyser.cache.extras_named(lower_tracks, _CHECK):
        likeness, reason, (own, theirs), holds, lacks = json.loads(data)
        flaws = tuple(own), tuple(theirs)
        check = CopyCheck(Likeness(likeness), reason, flaws, tuple(holds), tuple(lacks))
        checks[track, int(name.removeprefix(_CHECK))] = check
    return checks


def remember_check(analyser: Analyser, pair: Pair, check: CopyCheck) -> None:
    """The lower track of ``pair`` comes first."""
    data = json.dumps(astuple(check)).encode()
    with suppress(StorageError):  # a report can be made from a read-only cache
        analyser.cache.put_extra(pair[0], f"{_CHECK}{pair[1]}", data)


def _make_checks(
    analyser: Analyser, pairs: list[Pair], paths: Mapping[int, str]
) -> dict[Pair, CopyCheck]:
    cache, checks = analyser.cache, dict.fromkeys(pairs, UNREADABLE)
    tracks = {track for pair in pairs for track in pair}
    qualities = qualities_of(analyser, {track: paths[track] for track in tracks & paths.keys()})
    keys = cache.audio_keys(qualities)
    ready = [pair for pair in pairs if pair[0] in keys and pair[1] in keys]
    if not ready:
        return checks
    jobs = (
        [(paths[track], keys[track], cache.features(track), qualities[track]) for track in pair]
        for pair in ready
    )
    with open_executor(
        analyser.settings, processes=len(ready) >= _PAIRS_WORTH_PROCESSES
    ) as executor:
        results = executor.map(_check, jobs, on_crash=lambda job: None)
        for done, (pair, check) in enumerate(zip(ready, results, strict=True), 1):
            if check:
                checks[pair] = check
                remember_check(analyser, pair, check)
            analyser.progress("Comparing copies", done, len(ready))
    return checks


def _check(sides: list[_Side]) -> CopyCheck | None:
    from coverid_core.audio.identity import audio_key
    from coverid_core.fingerprint.waveform import Sound, check_copies

    with suppress(CoveridError):
        a, b = (Sound(path, features, quality) for path, _, features, quality in sides)
        check = check_copies(a, b)
        # Other audio may have taken the place of a file, even while it was read.
        if all(audio_key(path) == key for path, key, _, _ in sides):
            return check
    return None
