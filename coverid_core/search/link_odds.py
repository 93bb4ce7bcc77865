"""Give the default search's links their probability, which depends on the library as it is now."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set

from coverid_core.model.hubness import hub_adjustment
from coverid_core.model.manifest import RARE_HINT_OTHERS
from coverid_core.model.odds import TagOdds, weighed
from coverid_core.search.hints import pairs_tracks
from coverid_core.search.library_terms import terms_in_force
from coverid_core.search.method import Outsider
from coverid_core.search.rivals import StrangerCheck
from coverid_core.search.tag_odds import tag_odds
from coverid_core.store.scores import Scores
from coverid_core.types import Evidence, Link, linked_tracks


class LinkOdds:
    """The `Odds` of the default search."""

    def __init__(self, scores: Scores) -> None:
        self._scores = scores
        terms = terms_in_force(scores)
        self.prior = terms.prior
        self.check = StrangerCheck(scores, terms.strangers)

    def reweighed_by(self, tracks: Set[int]) -> set[int]:
        """They are among the rivals of their strong matches, and count for their shared hints."""
        scores = self._scores
        matches = scores.strengths_of(tracks, self.check.strangers.rival_scores[0])
        hints = {hint for own in scores.hints(tracks).values() for hint in own}
        holders = scores.holders(filter(pairs_tracks, hints)).values()
        common = (own for own in holders if len(own) > RARE_HINT_OTHERS)
        return set(tracks).union(*matches.values(), *common)

    def weigh(
        self, links: Sequence[Link], outsiders: Mapping[int, Outsider] | None = None
    ) -> list[Link]:
        """Correct the harmony for this library, add the tags, and turn the sum into a chance."""
        outsiders = outsiders or {}
        statistics = self._scores.statistics(linked_tracks(links))
        statistics |= {track: own.statistics for track, own in outsiders.items()}
        hubs = {track: hub_adjustment(own) for track, own in statistics.items()}
        links = [link for link in links if link.a in hubs and link.b in hubs]
        harmonies = self.check.harmonies(links, hubs, outsiders.keys())
        tags = self._tag_odds(links, outsiders)
        return [
            weighed(link, Evidence(harmony, link.evidence.words), self.prior, own)
            for link, harmony, own in zip(links, harmonies, tags, strict=True)
        ]

    def _tag_odds(
        self, links: Sequence[Link], outsiders: Mapping[int, Outsider]
    ) -> list[TagOdds | None]:
        hints = self._scores.hints(linked_tracks(links))
        hints |= {track: set(own.hints) for track, own in outsiders.items()}
        sides = [(hints.get(link.a, set()), hints.get(link.b, set())) for link in links]
        shared = {hint for a, b in sides for hint in a & b if pairs_tracks(hint)}
        holders = {
            hint: len(tracks - self.check.copies)
            for hint, tracks in self._scores.holders(shared).items()
        }
        return [tag_odds(a, b, holders) if a and b else None for a, b in sides]
