"""A part of a library's results, by path, which is how front ends know their files."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from coverid_core.analysis.known_files import Analysis
from coverid_core.sets.corrections import Correction
from coverid_core.store.results import WeighedLink
from coverid_core.types import Grouping, Placement


@dataclass
class Outcome:
    """The whole sets that an action or a question was about. It says nothing of other paths."""

    placements: dict[str, Placement]
    grouping: Grouping
    """Links and near misses, by `Placement.track`."""
    contradictions: list[Correction]
    """Links that an unlink keeps from taking effect."""
    changed: set[str] = field(default_factory=set)
    """Those of `placements` whose recording id or set id is new."""
    analysis: Analysis = field(default_factory=Analysis)
    """A skipped path has no placement, unless it was known before and is only unreadable."""
    added: list[Correction] = field(default_factory=list)
    dropped: list[Correction] = field(default_factory=list)
    """Corrections that were undone, or that the new one replaced."""

    def matched(self) -> dict[str, Placement]:
        """The placements of the files that have a version or a copy."""
        copies = Counter(place.recording for place in self.placements.values())
        return {
            path: place
            for path, place in self.placements.items()
            if place.cover_set is not None or copies[place.recording] > 1
        }


def grouping_of(
    placements: Mapping[int, Placement], links: Iterable[WeighedLink], ignored: frozenset[int]
) -> Grouping:
    """What was stored of a grouping."""
    recordings, sets = defaultdict(list), defaultdict(list)
    for track, place in sorted(placements.items()):
        recordings[place.recording].append(track)
        if place.cover_set is not None:
            sets[place.cover_set].append(track)
    weighed = list(links)
    misses = (each.link for each in weighed if not each.linked)
    return Grouping(
        tracks=frozenset(placements),
        duplicates=tuple(tuple(own) for own in recordings.values() if len(own) > 1),
        sets=tuple(map(tuple, sets.values())),
        confidence={t: at.confidence for t, at in placements.items() if at.confidence is not None},
        why={track: place.why for track, place in placements.items() if place.why},
        links=tuple(each.link for each in weighed if each.linked),
        near_misses=tuple(sorted(misses, key=lambda link: -link.confidence)),
        ignored=ignored.intersection(placements),
    )


def overruled(
    in_force: Mapping[Correction, tuple[int, ...]],
    placements: Mapping[int, Placement],
    ignored: frozenset[int],
) -> list[Correction]:
    """The user's links whose tracks are not one song here, though neither is ignored."""

    def song(track: int) -> tuple[int | None, int | None]:
        place = placements[track]
        return place.cover_set, place.recording if place.cover_set is None else None

    return [
        correction
        for correction, tracks in in_force.items()
        if correction.meaning.same_song and ignored.isdisjoint(tracks)
        if placements.keys() >= set(tracks) and len(set(map(song, tracks))) > 1
    ]
