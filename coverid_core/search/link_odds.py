"""Give the default search's links their probability, which depends on the library as it is now."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from coverid_core.model.hubness import hub_adjustment
from coverid_core.model.manifest import CLEAR_PAIRS_PER_TRACK, LEAST_DOUBT
from coverid_core.model.odds import TagOdds, clear_evidence, library_prior, log_odds, weighed
from coverid_core.search.hints import pairs_tracks
from coverid_core.search.method import Outsider
from coverid_core.search.rivals import StrangerCheck
from coverid_core.search.tag_odds import pairs_with_like_tags, tag_odds
from coverid_core.store.scores import Scores
from coverid_core.types import Evidence, Link, Pair, linked_tracks


class LinkOdds:
    """The `Odds` of the default search."""

    def __init__(self, scores: Scores, visitors: int = 0) -> None:
        self._scores = scores
        members = scores.size()
        size = members + visitors
        self.check = StrangerCheck(scores, members)
        clear = clear_evidence(size)
        clear += self.check.strangers.discount(clear)
        clear_pairs = scores.count_links(clear, CLEAR_PAIRS_PER_TRACK)
        self.prior = library_prior(size, clear_pairs)
        self._likely: list[Link] | None = None

    def likely_links(self) -> list[Link]:
        """The stored links that may reach `LEAST_DOUBT`. In a large library, few can."""
        if self._likely is None:
            self._likely = self.weigh(self._scores.links_between(self._likely_pairs()))
        return self._likely

    def _likely_pairs(self) -> set[Pair]:
        """By the most that harmony alone could say, and wherever words or tags have a say."""
        rows = self._scores.strengths()
        tracks = {track for row in rows for track in row[:2]}
        hubs = {t: hub_adjustment(own) for t, own in self._scores.statistics(tracks).items()}
        credit = self.check.most_credit(rows)
        least = log_odds(LEAST_DOUBT) - self.prior
        pairs = {
            (a, b)
            for a, b, strength in rows
            if a in hubs and b in hubs
            if strength + hubs[a] + hubs[b] + credit[a] + credit[b] >= least
        }
        pairs.update(pairs_with_like_tags([row[:2] for row in rows], self._scores.hints(tracks)))
        return pairs.union(self._scores.words.evidence(tracks))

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
