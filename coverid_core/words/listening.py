"""The listening stage: spend the speech model where it can change a verdict."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Set

from coverid_core.audio.formats import is_chroma_file
from coverid_core.search.budget import listening_budget
from coverid_core.search.collection import Collection
from coverid_core.search.default_method import DefaultMethod
from coverid_core.settings import Settings
from coverid_core.types import Pair, Progress
from coverid_core.words.doubt import (
    affordable,
    copies_among,
    doubt_of_pairs,
    most_doubtful,
    pair_for,
)
from coverid_core.words.hearing import Hearing

_PAIRS_BETWEEN_SAVES = 2048


class Listening:
    """One run of the stage, for the members of a collection that a change has touched."""

    def __init__(
        self,
        collection: Collection,
        touched: Set[int],
        paths_of: Callable[[Iterable[int]], Mapping[str, int]],
        settings: Settings,
        progress: Progress,
        not_songs: Set[int] = frozenset(),
    ) -> None:
        """``not_songs`` are left out: containers, and what the user ignores."""
        assert isinstance(collection.method, DefaultMethod)
        self._collection, self._method = collection, collection.method
        self._settings, self._progress = settings, progress
        scores, self._members = collection.scores, collection.members() - not_songs
        self._touched = self._members & touched
        links = collection.method.odds().weigh(scores.links_of(self._touched))
        self._doubt = doubt_of_pairs(scores, links, self._touched)
        tracks = self._touched.union(*self._doubt)
        self._copies = copies_among(scores, tracks)
        self._paths = defaultdict(list)
        """The audio files of those tracks and of their copies. A chroma file has no words."""
        for path, track in sorted(paths_of(tracks.union(*self._copies.groups())).items()):
            if track in self._members and not is_chroma_file(path):
                self._paths[track].append(path)

    @property
    def has_audio(self) -> bool:
        return len(self._paths) > 1 or (bool(self._paths) and len(self._members) > 1)

    def run(self, hearing: Hearing) -> set[int]:
        """Listen, and store the evidence. Returns the tracks that could not be heard."""
        heard = hearing.heard(self._members)
        stand_ins = self._stand_ins(heard)
        if wanted := self._choose(stand_ins, heard):
            heard |= hearing.listen({track: self._path(track) for track in wanted})
        stand_ins = {track: own for track, own in stand_ins.items() if own in heard}

        words = self._collection.scores.words
        queries = set(stand_ins.values())
        queries -= words.searched(queries, hearing.model)
        pairs = {pair: between for pair in self._doubt if (between := pair_for(pair, stand_ins))}
        if queries:
            count = listening_budget(len(self._members), self._settings.effort).candidates
            for pair in hearing.candidates(queries, heard, count):
                if self._copies.leader(pair[0]) != self._copies.leader(pair[1]):
                    pairs.setdefault(pair, pair)
        judged = words.evidence({a for a, _ in pairs}, hearing.model)
        self._judge(hearing, {p: own for p, own in pairs.items() if p not in judged})
        words.mark_searched(queries, hearing.model)
        return set(wanted) - heard

    def _stand_ins(self, heard: Set[int]) -> dict[int, int]:
        """For each track, the one copy of its recording that is listened to."""
        return {
            track: min(
                self._paths.keys() & self._copies.members(track), key=lambda t: (t not in heard, t)
            )
            for track in self._paths
        }

    def _choose(self, stand_ins: Mapping[int, int], heard: Set[int]) -> list[int]:
        budget = listening_budget(len(self._members), self._settings.effort)
        doubtful = most_doubtful(self._doubt, stand_ins)
        if self._settings.words != "all" and len(self._members) > budget.tracks:
            # An import gets its most doubtful pair heard even when the budget is spent.
            least = 0 if self._touched == self._members else 2
            return affordable(doubtful, heard, max(budget.tracks - len(heard), least))
        rest = sorted(set(stand_ins.values()) - heard)
        return list(dict.fromkeys([*affordable(doubtful, heard, math.inf), *rest]))

    def _path(self, track: int) -> str:
        return next(filter(os.path.exists, self._paths[track]), self._paths[track][0])

    def _judge(self, hearing: Hearing, pairs: Mapping[Pair, Pair]) -> None:
        """``pairs`` maps each pair to the stand-ins that are compared for it."""
        served = defaultdict(list)
        for pair, between in pairs.items():
            served[between].append(pair)
        order = sorted(served)
        for start in range(0, len(order), _PAIRS_BETWEEN_SAVES):
            evidence: dict[Pair, float | None] = {}
            results = hearing.evidence(order[start : start + _PAIRS_BETWEEN_SAVES])
            for done, (between, words) in enumerate(results, start + 1):
                evidence |= dict.fromkeys(served[between], words)
                self._progress("Comparing words", done, len(order))
            self._store(evidence, hearing.model)

    def _store(self, evidence: Mapping[Pair, float | None], model: str) -> None:
        """A pair with the same words gets a link, however weak its harmony is."""
        scores = self._collection.scores
        stored = scores.links_of({a for a, _ in evidence})
        stored = [link for link in stored if (link.a, link.b) in evidence]
        unlinked = {pair for pair, words in evidence.items() if words and words > 0}
        unlinked -= {(link.a, link.b) for link in stored}
        links = self._method.compare_pairs(unlinked) if unlinked else []
        with scores.transaction():
            self._collection.add_links(links)
            scores.words.put(evidence, model)
