"""Tracks that are kept matched with each other, by the default search or a published measure."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set

from coverid_core.search.method import Method, Outsider
from coverid_core.search.neighbourhood import neighbourhood
from coverid_core.sets.grouping import group_links
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.scores import Member
from coverid_core.types import Constraints, Grouping, Hints, Link, linked_tracks

BATCH_TRACKS = 256
"""Tracks matched between two saves."""

WordsOf = Callable[[Set[int] | None], Mapping[int, float | None]]
"""The evidence of the words for these members, or else for those whose words are most alike."""

_NO_CONSTRAINTS = Constraints()


class Collection:
    """A new track is compared with those that came before it, so each pair is looked at once."""

    def __init__(self, cache: Cache, method: Method, settings: Settings) -> None:
        self.method, self.scores = method, method.scores
        self._cache, self._settings = cache, settings

    def members(self) -> set[int]:
        """The tracks that have been matched."""
        return self.scores.members()

    def add(self, tracks: Iterable[int], hints: Hints | None = None) -> None:
        """Match those that are not members yet. One process at a time may do so.

        A member in ``hints`` gets those hints, and is compared with the tracks that share them.
        """
        given, hints = {int(track) for track in tracks}, hints or {}
        known = self.scores.members_among(given)
        stored = self.scores.hints(known & hints.keys())
        retagged = {
            track: hints[track]
            for track in known & hints.keys()
            if set(hints[track]) != stored.get(track, set())
        }
        self.add_links(self.method.outdated_links(known))
        if retagged or given - known or self.method.has_unfinished_work():
            with self.method.matcher() as matcher:
                for batch in _batches(sorted(retagged)):
                    own = {track: retagged[track] for track in batch}
                    self._store({}, own, matcher.match_hinted(own, retagged.keys()))
                # An interruption loses one batch at most.
                for batch in _batches(matcher.start(given - known, self.members())):
                    own = {track: hints[track] for track in batch if hints.get(track)}
                    joined, links = matcher.match(batch, own)
                    self._store(joined, own, links)
                matcher.finish()

    def add_links(self, links: Sequence[Link]) -> None:
        """Store links between members that were found in another way."""
        if links:
            self._store({}, {}, links)

    def remove(self, tracks: Iterable[int]) -> None:
        """Forget their scores."""
        leaving = self.scores.members_among(map(int, tracks))
        # Before they go, so that an interruption cannot leave a large group in pieces.
        self.compare_skipped(leaving)
        self.scores.remove(leaving)

    def compare_skipped(self, tracks: Set[int]) -> None:
        """Compare the pairs that were skipped because one of these tracks represented them."""
        self.add_links(self.method.skipped_links(tracks) if tracks else [])

    def affected_by(self, tracks: Set[int]) -> set[int]:
        """The tracks whose sets may change with the links, hints or corrections of these."""
        reweighed = self.method.odds().reweighed_by(tracks)
        return reweighed.union(*self.scores.strengths_of(reweighed, -math.inf).values())

    def group(
        self, constraints: Constraints = _NO_CONSTRAINTS, around: Iterable[int] | None = None
    ) -> Grouping:
        """Sets and duplicates from the stored scores: all, or only those ``around`` some tracks."""
        odds, least = self.method.odds(), self._settings.link_confidence
        seeds = self.members() if around is None else set(around)
        corrected = *constraints.together, *constraints.apart, *constraints.distinct
        near = neighbourhood(self.scores, odds, seeds, corrected, least)
        tracks = near.tracks | near.witnesses
        return group_links(tracks, near.links, constraints, least, odds.prior).of(near.tracks)

    def probe(
        self, track: int, hints: Sequence[str] = (), words_of: WordsOf = lambda _: {}
    ) -> list[Link]:
        """The links from any cached track to the members, best first. Nothing is stored."""
        words = dict(words_of(None))
        partners = {member for member, evidence in words.items() if (evidence or 0) > 0}
        with self.method.matcher() as matcher:
            members = self.members() - {track}
            statistics, links = matcher.probe(track, members, {track: hints}, partners)
        words |= words_of({link.b for link in links if not link.duplicate} - words.keys())
        links = [link.with_words(words.get(link.b)) for link in links]
        weighed = self.method.odds().weigh(links, {track: Outsider(statistics, hints)})
        return sorted(weighed, key=lambda link: (-link.probability, -link.score))

    def _store(self, joined: Mapping[int, Member], hints: Hints, links: Sequence[Link]) -> None:
        """Leaves out tracks that another process has just dropped."""
        with self.scores.transaction():
            joined = {track: joined[track] for track in self._cache.audio_keys(joined)}
            present = joined.keys() | self.scores.members_among({*hints, *linked_tracks(links)})
            hints = {track: own for track, own in hints.items() if track in present}
            links = [link for link in links if link.a in present and link.b in present]
            self.scores.put(joined, hints, links)


def _batches(tracks: Sequence[int]) -> Iterator[Sequence[int]]:
    return (tracks[start : start + BATCH_TRACKS] for start in range(0, len(tracks), BATCH_TRACKS))
