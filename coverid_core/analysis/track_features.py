"""Features that only some tracks need. Each is measured from the file on demand, and cached."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from coverid_core.errors import CoveridError, StorageError
from coverid_core.execution.executor import open_executor
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.types import Progress

if TYPE_CHECKING:
    from coverid_core.analysis.analyser import Analyser

_TRACKS_WORTH_PROCESSES = 24


@dataclass(frozen=True)
class TrackFeature:
    """One such feature."""

    name: str
    """What it is cached under. It must change with anything that changes the value."""
    stage: str
    """What the progress display calls the work."""
    measure: Callable[[str], bytes]
    """From a path to the value. A module-level function, so that workers can run it."""
    holds_gil: bool = True
    """If not, threads do the work, and share what they load."""


def _tempo(path: str) -> bytes:
    from coverid_core.features.beats import tempo_bpm

    return repr(float(tempo_bpm(path) or 0)).encode()


TEMPO = TrackFeature("tempo:aubio-ledfx:1", "Measuring tempo", _tempo)
"""Beats a minute as text, or 0 for music with no beat."""


def track_features(
    analyser: Analyser, feature: TrackFeature, paths: Mapping[int, str]
) -> dict[int, bytes]:
    """The feature of each track, given one of its files. Unreadable tracks are left out."""
    values = analyser.cache.extras(paths, feature.name)
    missing = {track: path for track, path in paths.items() if track not in values}
    values.update(
        measure_features(analyser.cache, analyser.settings, analyser.progress, feature, missing)
    )
    return values


def measure_features(
    cache: Cache,
    settings: Settings,
    progress: Progress,
    feature: TrackFeature,
    paths: Mapping[int, str],
) -> Iterator[tuple[int, bytes]]:
    """Measure these tracks in order, on all cores, and cache each value as it arrives."""
    keys = cache.audio_keys(paths)
    jobs = [(feature, track, path, keys[track]) for track, path in paths.items() if track in keys]
    if not jobs:
        return
    processes = feature.holds_gil and len(jobs) >= _TRACKS_WORTH_PROCESSES
    with open_executor(settings, processes=processes) as executor:
        results = executor.map(_measure, jobs, on_crash=lambda job: (job[1], None))
        for done, (track, value) in enumerate(results, 1):
            if value is not None:
                with suppress(StorageError):  # a report can be made from a read-only cache
                    cache.put_extra(track, feature.name, value)
                yield track, value
            progress(feature.stage, done, len(jobs))


def _measure(job: tuple[TrackFeature, int, str, bytes]) -> tuple[int, bytes | None]:
    from coverid_core.audio.identity import audio_key

    feature, track, path, key = job
    with suppress(CoveridError):
        if audio_key(path) == key:  # other audio may have taken the file's place
            return track, feature.measure(path)
    return track, None
