"""The stage that listens: to the start of every track, and to all of a doubtful one."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection as Several
from collections.abc import Iterable, Mapping, Set

from coverid_core.analysis.track_features import TrackFeature
from coverid_core.audio.formats import is_chroma_file
from coverid_core.model.manifest import IN_DOUBT
from coverid_core.model.odds import chance, log_odds
from coverid_core.search.collection import Collection
from coverid_core.search.default_method import DefaultMethod
from coverid_core.sets.graph import Partition
from coverid_core.store.holdings import Holdings
from coverid_core.store.scores import DUPLICATE_STRENGTH
from coverid_core.types import Link, Pair, Progress, linked_tracks
from coverid_core.words.hearing import Hearing

_TRACKS_AT_ONCE = 5000


def tracks_in_doubt(collection: Collection, tracks: Set[int]) -> set[int]:
    """Those whose words are the likeliest to change a set."""
    odds, order, found = collection.method.odds(), sorted(tracks), set[int]()
    for start in range(0, len(order), _TRACKS_AT_ONCE):
        links = odds.weigh(collection.scores.links_of(order[start : start + _TRACKS_AT_ONCE]))
        found |= linked_tracks(filter(is_in_doubt, links))
    return found & tracks


def is_in_doubt(link: Link) -> bool:
    """Whether it is not sure, but its harmony, its words or its titles speak for it."""
    unrefuted = chance(log_odds(link.probability) - min(link.evidence.words or 0, 0))
    return link.probability < IN_DOUBT[1] and (link.namesakes or unrefuted >= IN_DOUBT[0])


class WordsStage:
    """One run, for some members of a collection. One copy is heard for each recording."""

    def __init__(
        self, collection: Collection, holdings: Holdings, hearing: Hearing, not_songs: Set[int]
    ) -> None:
        """``not_songs`` are left out: containers, and what the user ignores."""
        self._collection, self._holdings, self._hearing = collection, holdings, hearing
        self._scores, self._songs = collection.scores, collection.members() - not_songs
        self._heard = hearing.heard(self._songs)
        self._paths: dict[int, str] = {}
        self._stand_ins: dict[int, int] = {}

    def run(self, queued: Set[int], progress: Progress) -> set[int]:
        """Returns the tracks that could not be heard. ``progress`` is that of the first listen."""
        hearing, words, tracks = self._hearing, self._scores.words, queued & self._songs
        pairs = {(link.a, link.b) for link in self._scores.links_of(tracks) if not link.duplicate}
        self._choose_stand_ins({*tracks}.union(*pairs))
        wanted = {self._stand_ins[track] for track in tracks & self._stand_ins.keys()}
        listened = hearing.listen(self._files(wanted), hearing.first, progress)

        queries = sorted(listened - self._heard)
        self._heard |= listened
        alike = self._alike(queries) - pairs
        self._choose_stand_ins(set[int]().union(*alike))
        self._judge(pairs, alike, hearing.first, self._heard)
        words.mark_searched(queries, hearing.first.name)

        links = self._collection.method.odds().weigh(self._scores.links_of(tracks))
        doubtful = self._unjudged({(x.a, x.b) for x in links if is_in_doubt(x)}, hearing.full)
        doubtful = {pair: own for pair, own in doubtful.items() if self._heard.issuperset(own)}
        heard = hearing.listen(self._files(set[int]().union(*doubtful.values())), hearing.full)
        self._judge(doubtful.keys(), set(), hearing.full, heard)
        return {t for t in tracks & self._stand_ins.keys() if self._stand_ins[t] not in self._heard}

    def _choose_stand_ins(self, tracks: Set[int]) -> None:
        """For each, the copy of its recording that is listened to. A chroma file has no words."""
        tracks, copies = tracks - self._stand_ins.keys(), Partition()
        for link in self._scores.links_of(tracks, DUPLICATE_STRENGTH):
            copies.join(link.a, link.b)
        files = defaultdict(list)
        held = self._holdings.paths_of(self._songs & {*tracks}.union(*copies.groups()))
        for path, track in sorted(held.items()):
            if not is_chroma_file(path):
                files[track].append(path)
        for track, paths in files.items():
            self._paths[track] = next(filter(os.path.exists, paths[:-1]), paths[-1])
            audible = files.keys() & copies.members(track)
            self._stand_ins.setdefault(track, min(audible, key=lambda t: (t not in self._heard, t)))

    def _files(self, tracks: Iterable[int]) -> dict[int, str]:
        return {track: self._paths[track] for track in sorted(tracks)}

    def _alike(self, queries: Several[int]) -> set[Pair]:
        if not queries:  # the index is not even opened
            return set()
        hearing = self._hearing
        frames = [hearing.frames(track, hearing.first) for track in queries]
        found = zip(queries, hearing.likest(frames, self._heard, hearing.progress), strict=True)
        return {(min(a, b), max(a, b)) for a, others in found for b in others if a != b}

    def _unjudged(self, pairs: Set[Pair], feature: TrackFeature) -> dict[Pair, Pair]:
        """Those that this much listening could tell more of, each with its two stand-ins."""
        as_good = {feature.name, self._hearing.full.name}
        judged, stand_ins = (
            self._scores.words.judged({a for a, _ in pairs}, as_good),
            self._stand_ins,
        )
        return {
            (a, b): (stand_ins[a], stand_ins[b])
            for a, b in pairs - judged
            if a in stand_ins and b in stand_ins and stand_ins[a] != stand_ins[b]
        }

    def _judge(
        self, linked: Set[Pair], unlinked: Set[Pair], feature: TrackFeature, heard: Set[int]
    ) -> None:
        """A pair that has no link gets one if it has the same words, however weak its harmony."""
        pairs = self._unjudged(linked | unlinked, feature)
        pairs = {pair: own for pair, own in pairs.items() if set(own) <= heard}
        found = self._hearing.evidence(set(pairs.values()), feature, self._hearing.progress)
        evidence: Mapping[Pair, float | None] = {
            pair: found[own]
            for pair, own in pairs.items()
            if pair in linked or (found[own] or 0) > 0
        }
        method = self._collection.method
        assert isinstance(method, DefaultMethod)
        links = method.missing_links(evidence.keys() & unlinked)
        with self._scores.transaction():
            self._collection.add_links(links)
            self._scores.words.put(evidence, feature.name)
