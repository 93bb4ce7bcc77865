"""Tracks that are kept matched with each other, by the default search or a published measure."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set

from coverid_core.search.deciding_links import deciding_links
from coverid_core.search.method import Matcher, Method, Odds, Outsider
from coverid_core.search.neighbourhood import neighbourhood
from coverid_core.sets.grouping import group_links
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.scores import Member
from coverid_core.types import Constraints, Grouping, Hints, Link, linked_tracks

BATCH_TRACKS = 256
"""Tracks matched between two saves."""

_NO_CONSTRAINTS = Constraints()


class Collection:
    """A new track is compared with those that came before it, so each pair is looked at once."""

    def __init__(self, cache: Cache, method: Method, settings: Settings) -> None:
        self.method, self.scores = method, method.scores
        self._cache, self._settings = cache, settings
        self._latest_odds: tuple[tuple[int, int], Odds] | None = None

    def members(self) -> set[int]:
        """The tracks that have been matched."""
        return self.scores.members()

    def add(self, tracks: Iterable[int], hints: Hints | None = None) -> set[int]:
        """Match those that are not members yet. Returns the tracks whose sets may have changed.

        A member in ``hints`` gets those hints, and is compared with the tracks that share them.
        """
        given, hints = {int(track) for track in tracks}, hints or {}
        if not given:
            return set()
        members = self.members()
        hinted = given & members & hints.keys()
        stored = self.scores.hints(hinted)
        retagged = {t: hints[t] for t in hinted if set(hints[t]) != stored.get(t, set())}
        changed = self._partners(retagged)
        if retagged or given - members or self.method.has_unfinished_work():
            with self.method.matcher() as matcher:
                for batch in _batches(sorted(retagged)):
                    own = {track: retagged[track] for track in batch}
                    changed |= self._store({}, own, matcher.match_hinted(own, retagged.keys()))
                changed |= self._match(matcher, given - members, members, hints)
        return changed

    def add_links(self, links: Sequence[Link]) -> set[int]:
        """Store links between members that were found in another way. Returns their tracks."""
        return self._store({}, {}, links)

    def remove(self, tracks: Iterable[int]) -> set[int]:
        """Forget their scores. Returns the remaining tracks whose sets may have changed."""
        leaving = {int(track) for track in tracks}
        # Before they go, so that an interruption cannot leave a large group in pieces.
        partners = self._partners(leaving) | self.bypass(leaving)
        self.scores.remove(leaving)
        return partners - leaving

    def bypass(self, tracks: Set[int]) -> set[int]:
        """Make large groups hold together without these members. Returns the newly linked."""
        links = self.method.replacement_links(tracks) if tracks else []
        return self.add_links(links) if links else set()

    def group(
        self, constraints: Constraints = _NO_CONSTRAINTS, around: Iterable[int] | None = None
    ) -> Grouping:
        """Sets and duplicates from the stored scores: all, or only those ``around`` some tracks."""
        odds, least = self.odds(), self._settings.link_confidence
        if around is None:
            links = deciding_links(self.scores, odds, constraints.together)
            return group_links(self.members(), links, constraints, least, odds.prior)
        near = neighbourhood(self.scores, odds, set(around), constraints.together, least)
        tracks = near.tracks | near.witnesses
        return near.without_witnesses(
            group_links(tracks, near.links, constraints, least, odds.prior)
        )

    def probe(
        self,
        track: int,
        hints: Sequence[str] = (),
        words_of: Callable[[list[Link]], Mapping[int, float | None]] | None = None,
    ) -> list[Link]:
        """The links from any cached track to the members, best first. Nothing is stored.

        ``words_of`` sees the links by harmony, and gives the evidence of the words by member.
        """
        with self.method.matcher() as matcher:
            statistics, links = matcher.probe(track, self.members() - {track}, {track: hints})
        odds, outsiders = self.method.odds(visitors=1), {track: Outsider(statistics, hints)}
        weighed = odds.weigh(links, outsiders)
        if words_of and (words := words_of(weighed)):
            links = [link.with_words(words.get(link.b)) for link in links]
            weighed = odds.weigh(links, outsiders)
        return sorted(weighed, key=lambda link: (-link.probability, -link.score))

    def _match(self, matcher: Matcher, new: Set[int], members: Set[int], hints: Hints) -> set[int]:
        """The batch loop. An interruption loses one batch at most."""
        waiting, changed = matcher.start(new, members)
        met = {*members, *waiting}
        for batch in _batches(waiting):
            own = {track: hints[track] for track in batch if hints.get(track)}
            joined, links = matcher.match(batch, own)
            met_by_batch = set(met)
            while True:
                with self.scores.transaction():
                    # Another process may have added members meanwhile. They must be met first.
                    if not (latecomers := self.members() - met_by_batch):
                        changed |= self._store(joined, own, links)
                        break
                met_by_batch |= latecomers
                links += matcher.match_latecomers(batch, own, latecomers)
        matcher.finish()
        return changed

    def _store(self, joined: Mapping[int, Member], hints: Hints, links: Sequence[Link]) -> set[int]:
        """Leaves out tracks that another process has just dropped. Returns the tracks touched."""
        with self.scores.transaction():
            joined = {track: joined[track] for track in self._cache.audio_keys(joined)}
            present = joined.keys() | self.scores.statistics({*hints, *linked_tracks(links)}).keys()
            hints = {track: own for track, own in hints.items() if track in present}
            links = [link for link in links if link.a in present and link.b in present]
            self.scores.put(joined, hints, links)
        return {*joined, *hints, *linked_tracks(links)}

    def odds(self) -> Odds:
        """As the library is now. They are kept until it changes, as fitting them is slow."""
        if self._cache.in_transaction:  # which may yet be rolled back
            return self.method.odds()
        version = self.scores.data_version()
        if self._latest_odds is None or self._latest_odds[0] != version:
            self._latest_odds = version, self.method.odds()
        return self._latest_odds[1]

    def _partners(self, tracks: Iterable[int]) -> set[int]:
        return linked_tracks(self.scores.links_of(set(tracks)))


def _batches(tracks: Sequence[int]) -> Iterator[Sequence[int]]:
    return (tracks[start : start + BATCH_TRACKS] for start in range(0, len(tracks), BATCH_TRACKS))
