"""Choose the candidates of a shortlist that are compared in full, and in what order."""

from __future__ import annotations

import numpy as np

from coverid_core.model.summary_vectors import best_of
from coverid_core.search.budget import Budget
from coverid_core.search.candidates import Candidates, Query, Shortlist
from coverid_core.search.large_groups import LargeGroups

_SURE_TO_REFINE = 7.0
_LIKELY_VERSION = 4.0
_SAME_MOTIFS = 0.9
_MOST_TWINS = 8
"""So many candidates with nearly the same motifs as the query are compared in any case."""


class Finalists:
    """Hands out a query's finalists: all at once, unless many look like versions of it.

    Then the best come first, as their results may show that the others are not needed.
    """

    def __init__(
        self, query: Query, shortlist: Shortlist, library: Candidates, budget: Budget
    ) -> None:
        evidence = shortlist.evidence + library.hub_adjustments[shortlist.rows]
        sure = int((evidence > _SURE_TO_REFINE).sum())
        best = best_of(evidence, min(budget.fine + sure, budget.most_fine))
        hinted = np.flatnonzero(np.isin(shortlist.rows, list(query.hinted)))
        places = np.union1d(best, hinted[best_of(evidence[hinted], budget.hinted)])
        # A copy has the same motifs, but an extended mix may have a longer path. So such twins
        # go first, before any result can make them seem needless.
        motifs = shortlist.measurements["motifs"]
        twins = best_of(motifs, _MOST_TWINS)
        twins = twins[motifs[twins] >= _SAME_MOTIFS]
        places = np.union1d(places, twins)
        if len(places):
            evidence[twins] = evidence[places[motifs[places].argmax()]] = np.inf
        places = places[np.argsort(-evidence[places], kind="stable")]
        tracks = library.tracks[shortlist.rows[places]].tolist()

        self._track, self._first = query.track, budget.representatives
        self._places: dict[int, int] = dict(zip(tracks, places.tolist(), strict=True))
        self._likely = set(tracks[: (evidence[places] > _LIKELY_VERSION).sum()])
        self._hinted = set(library.tracks[shortlist.rows[hinted]].tolist())
        self._handed_out = 0
        self.waiting: list[int] = tracks
        """The tracks that have not been handed out, best first."""

    def next_places(self) -> list[int]:
        """The places in the shortlist to compare now."""
        count = len(self.waiting)
        if self._first is not None:
            most = max(self._first, self._handed_out)
            count = most if len(self._likely.intersection(self.waiting)) > most else count
        now, self.waiting = self.waiting[:count], self.waiting[count:]
        self._handed_out += len(now)
        return [self._places[track] for track in now]

    def drop_needless(self, groups: LargeGroups, met: list[int]) -> None:
        """Forget those that the tracks which it has ``met`` can stand for."""
        # Of the copies of a recording, those that share a tag with the query say most.
        by_tags = sorted(self.waiting, key=lambda track: track not in self._hinted)
        kept = set(groups.witnesses(met, groups.unsettled(self._track, met, by_tags)))
        self.waiting = [track for track in self.waiting if track in kept]
