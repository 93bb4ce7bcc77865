"""The numbers by which a library as a whole bears on each of its links.

They move in steps. So a new track seldom changes them, and then only its own sets are regrouped.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from coverid_core.model.manifest import CLEAR_PAIRS_PER_TRACK
from coverid_core.model.odds import clear_evidence, library_prior
from coverid_core.model.strangers import TAIL_BINS, Strangers, fit_strangers, tail_start
from coverid_core.store.scores import Scores

_LARGE_LIBRARY = 1000
_EDGE = 0.1
"""In a large library a term takes its step only once it is this share of a step past the edge.
Otherwise one track that comes and goes could have all of them regrouped each time."""


class LibraryTerms(NamedTuple):
    """The prior, and the `Strangers` with the logarithm of their number."""

    prior: float
    log_recordings: float
    excess: float
    slope: float
    reach: float

    @property
    def strangers(self) -> Strangers:
        return Strangers(round(math.exp(self.log_recordings)), *self[2:])


_STEPS = LibraryTerms(prior=0.2, log_recordings=0.2, excess=0.2, slope=0.04, reach=1.0)
"""Each moves the log-odds of a link by about 0.2."""


def terms_in_force(scores: Scores) -> LibraryTerms:
    """Those that were stored, or else those of the library as it is."""
    stored = scores.library_terms()
    return LibraryTerms(*stored) if stored else terms_now(scores)


def terms_now(scores: Scores) -> LibraryTerms:
    size = scores.size()
    recordings = size - len(scores.later_copies())
    strangers = fit_strangers(recordings, scores.histogram(tail_start(recordings), TAIL_BINS))
    clear = clear_evidence(size)
    clear_pairs = scores.count_links(clear + strangers.discount(clear), CLEAR_PAIRS_PER_TRACK)
    exact = LibraryTerms(
        library_prior(size, clear_pairs),
        math.log(max(recordings, 1)),
        *(strangers.excess, strangers.slope, strangers.reach),
    )
    nearest = [round(term / step) * step for term, step in zip(exact, _STEPS, strict=True)]
    former = scores.library_terms() if size >= _LARGE_LIBRARY else None
    return LibraryTerms._make(
        old if abs(term - old) <= (0.5 + _EDGE) * step else new
        for term, old, new, step in zip(exact, former or nearest, nearest, _STEPS, strict=True)
    )
