"""Let a few tracks stand for a recording with many copies, or for a song with many versions."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence, Set

from coverid_core.model.manifest import (
    CORE_SCORE,
    MOST_COPIES_COMPARED,
    MOST_WITNESSES,
)
from coverid_core.sets.cores import find_cores
from coverid_core.sets.graph import Partition
from coverid_core.store.scores import DUPLICATE_STRENGTH, Scores, stored_strength
from coverid_core.types import Link


class LargeGroups:
    """The recordings and the cores around some tracks, by the stored links and by ``new`` ones."""

    def __init__(
        self,
        scores: Scores,
        tracks: Iterable[int],
        new: Iterable[Link] = (),
        leaving: Set[int] = frozenset(),
    ) -> None:
        """The links of the ``leaving`` members no longer count."""
        strong = [
            (link.a, link.b, own) for link in new if (own := stored_strength(link)) >= CORE_SCORE
        ]
        seen = set(leaving)
        unread = {*tracks, *(track for a, b, _ in strong for track in (a, b))} - seen
        while unread:
            seen |= unread
            read = [
                (a, b, strength)
                for a, others in scores.strengths_of(unread, CORE_SCORE).items()
                for b, strength in others.items()
                if b not in leaving
            ]
            strong += read
            unread = {b for _, b, _ in read} - seen

        self._copies = Partition()
        for a, b, strength in strong:
            if strength == DUPLICATE_STRENGTH:
                self._copies.join(a, b)
        neighbours = defaultdict(set)
        for a, b, _ in strong:
            if (own := self._recording(a)) != (other := self._recording(b)):
                neighbours[own].add(other)
                neighbours[other].add(own)
        self._cores = find_cores(neighbours)
        self._core_of = {own: number for number, core in enumerate(self._cores) for own in core}

    def unsettled(self, track: int, met: Collection[int], others: Sequence[int]) -> list[int]:
        """Those ``others`` that could still tell something, once ``track`` has ``met`` these.

        Of another recording's copies, the first few are kept.
        """
        own = self._recording(track)
        core = self._core_of.get(own, -1)
        copies_met = Counter(map(self._recording, met))
        # `Scores.later_copies` needs every copy but one to have a link to a lower id.
        is_lowest = all(other > track for other in met if self._recording(other) == own)
        lowest = min((other for other in others if self._recording(other) == own), default=None)
        kept = []
        for other in others:
            theirs = self._recording(other)
            in_same_core = theirs != own and self._core_of.get(theirs) == core
            is_open = copies_met[theirs] < MOST_COPIES_COMPARED and not in_same_core
            if is_open or (is_lowest and other == lowest):
                copies_met[theirs] += 1
                kept.append(other)
        return kept

    def witnesses(self, met: Iterable[int], others: Sequence[int]) -> list[int]:
        """The first of ``others``, up to as many recordings of a core as clustering will count."""
        heard: defaultdict[int | None, set[int]] = defaultdict(set)
        for recording in map(self._recording, met):
            heard[self._core_of.get(recording)].add(recording)
        kept = []
        for other in others:
            recording = self._recording(other)
            core = self._core_of.get(recording)
            if core is None or recording in heard[core] or len(heard[core]) < MOST_WITNESSES:
                heard[core].add(recording)
                kept.append(other)
        return kept

    def cores_of(self, tracks: Iterable[int]) -> list[set[int]]:
        """All the tracks of each core that one of these is in."""
        recordings = set(map(self._recording, tracks))
        return [
            {track for recording in core for track in self._copies.members(recording)}
            for core in self._cores
            if not core.isdisjoint(recordings)
        ]

    def copies_of(self, tracks: Iterable[int]) -> list[set[int]]:
        """All the copies of these tracks, for each recording that has too many to compare."""
        groups = map(self._copies.members, set(map(self._recording, tracks)))
        return [set(copies) for copies in groups if len(copies) > MOST_COPIES_COMPARED]

    def _recording(self, track: int) -> int:
        return self._copies.leader(track)


def missing_partners(scores: Scores, leaving: Set[int]) -> dict[int, set[int]]:
    """Whom the remaining members must meet, because a track that stood for them is leaving."""
    before = LargeGroups(scores, leaving)
    # Any link to a copy holds for the others, but only a strong one to a version does.
    groups = [(copies, 0.0) for copies in before.copies_of(leaving)]
    groups += [(core, math.log(scores.size() + 1)) for core in before.cores_of(leaving)]
    groups = [(group, least) for group, least in groups if group - leaving]
    after = LargeGroups(scores, (t for group, _ in groups for t in group), leaving=leaving)
    missing: defaultdict[int, set[int]] = defaultdict(set)
    for group, least in groups:
        links = scores.strengths_of(group & leaving, least)
        bereft = set[int]().union(*links.values()) - leaving
        staying = sorted(group - leaving)
        for track, partners in sorted(scores.strengths_of(bereft, 0).items()):
            met = partners.keys() - leaving
            others = [t for t in staying if t != track and t not in met and track not in missing[t]]
            missing[track].update(after.unsettled(track, met, others))
    return {track: others for track, others in missing.items() if others}
