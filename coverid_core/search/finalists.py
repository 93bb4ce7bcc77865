"""Choose the candidates of a shortlist that are compared in full."""

from __future__ import annotations

import numpy as np

from coverid_core.model.summary_vectors import best_of
from coverid_core.search.budget import Budget
from coverid_core.search.candidates import Candidates, Query, Shortlist

_SURE_TO_REFINE = 7.0


def finalists(query: Query, shortlist: Shortlist, library: Candidates, budget: Budget) -> list[int]:
    evidence = shortlist.evidence + library.hub_adjustments[shortlist.rows]
    sure = int((evidence > _SURE_TO_REFINE).sum())
    best = best_of(evidence, min(budget.fine + sure, budget.most_fine))
    hinted = np.flatnonzero(np.isin(shortlist.rows, list(query.hinted)))
    places: list[int] = np.union1d(best, hinted[best_of(evidence[hinted], budget.hinted)]).tolist()
    return places
