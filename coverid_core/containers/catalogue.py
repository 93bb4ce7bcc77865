"""Keep a library's long files searched for its songs. Reading the result loads no kernel."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence, Set
from dataclasses import replace
from operator import eq
from typing import NamedTuple

from coverid_core.analysis.analyser import Analyser
from coverid_core.containers.edits import Edit, Relatives, edited
from coverid_core.containers.listed_titles import namesakes, title_odds
from coverid_core.containers.tables import LongFiles
from coverid_core.containers.timeline import (
    Listed,
    Outline,
    Played,
    evidence_of,
    length,
    resolve,
    without_words,
)
from coverid_core.containers.verdict import is_container, is_unknown_concert, may_be_medley
from coverid_core.model import manifest
from coverid_core.search.library_terms import terms_in_force
from coverid_core.store.holdings import Holdings
from coverid_core.store.scores import DUPLICATE_STRENGTH, Scores
from coverid_core.types import Link, Occurrence, Seconds, linked_tracks


class Marks(NamedTuple):
    """What the user has said of tracks, and so of their copies."""

    several: Set[int] = frozenset()
    """They hold several songs."""
    single: Set[int] = frozenset()
    """They are one song."""
    ignored: Set[int] = frozenset()
    edits: Sequence[Edit] = ()
    """Oldest first."""


class Verdict(NamedTuple):
    is_container: bool
    timeline: list[Played]


class Containers:
    """The containers among the members of a collection."""

    def __init__(self, analyser: Analyser, name: str, scores: Scores, holdings: Holdings) -> None:
        self.cache, self.settings, self.progress = analyser
        self.scores, self.holdings = scores, holdings
        self.stored = LongFiles(self.cache, name, manifest.SEARCH_VERSION)
        self._last_search: tuple[object, tuple[Outline, list[Occurrence]]] | None = None

    def verdict_version(self) -> str:
        """Of all that a verdict rests on, apart from the library's terms and what was heard."""
        terms = self.settings.link_confidence, self.settings.words == "no"
        return f"{manifest.VERDICT_VERSION}:{terms}"

    def tracks(self, marks: Marks) -> set[int]:
        """The tracks that hold several songs, by what was heard and what the user has said."""
        return self.found() - marks.single | marks.several

    def not_songs(self, marks: Marks) -> set[int]:
        """The tracks that name nothing on a timeline."""
        return self.tracks(marks) | marks.ignored

    def found(self) -> set[int]:
        """The tracks that were judged to be containers, with their duplicates."""
        return self.with_copies(self.stored.containers())

    def with_copies(self, tracks: Set[int]) -> set[int]:
        """These members and their duplicates."""
        found, frontier = set[int](), set(tracks)
        while frontier:
            found |= frontier
            frontier = linked_tracks(self.scores.links_of(frontier, DUPLICATE_STRENGTH)) - found
        return found

    def holders(self, tracks: Set[int], marks: Marks) -> set[int]:
        """The searched files that may have any of these tracks on their timelines."""
        named = {each.container for each in marks.edits if each.is_played and each.song in tracks}
        return self.stored.holders(tracks) | self.with_copies(named)

    def edits_of(self, track: int, marks: Marks) -> list[Edit]:
        """Those of a long file and of its copies."""
        copies = self.with_copies({track}) if marks.edits else set()
        return [e for e in marks.edits if e.container in copies and e.song not in marks.ignored]

    def worth_searching(self, arrivals: Set[int]) -> set[int]:
        """The long arrivals, and the tracks that look like medleys now that these have come."""
        near = arrivals | linked_tracks(self._strong(self.scores.links_of(arrivals)))
        return self.suspects(near, self.scores.links_of(near))

    def suspects(self, tracks: Set[int], links: Sequence[Link]) -> set[int]:
        """Those of the tracks that are long, or whose links each match a part of them only."""
        passages: defaultdict[int, list[Seconds]] = defaultdict(list)
        for link in self._strong(links):
            passages[link.a].append(link.passage.a_seconds)
            passages[link.b].append(link.passage.b_seconds)
        return {
            track
            for track, seconds in self.stored.durations(tracks).items()
            if seconds >= manifest.SEARCH_LONG_SECONDS or may_be_medley(seconds, passages[track])
        }

    def search(
        self, track: int, listed: Listed, songs: Set[int]
    ) -> tuple[Outline, list[Occurrence]]:
        """Look for ``songs`` in any cached track. Nothing is stored."""
        from coverid_core.containers.long_file import outline_and_search

        # Another copy or another night of a concert would match throughout, and hide its songs.
        durations = self.stored.durations({track, *self.stored.searched()})
        longest = max(
            manifest.SEARCH_LONGEST_PART * durations.get(track, 0), manifest.SEARCH_LONG_SECONDS
        )
        hiding = {other for other, seconds in durations.items() if seconds >= longest}
        wanted = songs - hiding - self.with_copies({track})
        asked = track, listed, [own & wanted for own in namesakes(self.scores, listed)], wanted
        if self._last_search is None or self._last_search[0] != asked:  # a lookup asks twice
            self._last_search = asked, outline_and_search(self.cache, *asked, self.settings)
        return self._last_search[1]

    def judge(self, tracks: Iterable[int], marks: Marks) -> dict[int, Verdict]:
        """Of those tracks that were searched, from what was stored and the library as it is."""
        outlines = self.stored.outlines(tracks)
        heard = self.stored.occurrences(outlines)
        verdicts = {t: self.verdict(t, own, heard[t], marks) for t, own in outlines.items()}
        # Two concerts that share a song would be versions, though neither song list is known.
        divided = {track for track, outline in outlines.items() if is_unknown_concert(outline)}
        for track in divided & linked_tracks(self._strong(self.scores.links_of(divided))):
            verdicts[track] = verdicts[track]._replace(is_container=True)
        return verdicts

    def verdict(
        self, track: int, outline: Outline, heard: Sequence[Occurrence], marks: Marks
    ) -> Verdict:
        """Other containers name nothing on the timeline.

        Whether the file is a container depends only on shorter ones, so that two medleys which
        match each other get the same verdicts in whichever order they are judged.
        """
        likely = {o.track for o in heard if o.same_recording or evidence_of(o) > 0}
        found = self.stored.containers(self.with_copies(likely))
        durations = self.stored.durations(found)
        shorter = {other for other in found if durations[other] < outline.duration_seconds}

        def without(containers: Set[int]) -> Verdict:
            not_songs = self.with_copies(containers) - marks.single | marks.several | marks.ignored
            return self._verdict(outline, heard, not_songs, self.edits_of(track, marks))

        verdict = without(found)
        if shorter == found:
            return verdict
        return verdict._replace(is_container=without(shorter).is_container)

    def _verdict(
        self,
        outline: Outline,
        heard: Sequence[Occurrence],
        not_songs: Set[int],
        edits: Sequence[Edit],
    ) -> Verdict:
        is_current = outline.words_version.startswith(manifest.STRETCH_VERSION)
        if self.settings.words == "no" or not is_current:  # what an earlier run heard
            heard = without_words(heard)
        strangers = terms_in_force(self.scores).strangers
        heard = [
            replace(o, harmony=o.harmony - strangers.overstated(o.harmony, o.decoy_score))
            if o.harmony >= manifest.LEAST_TAIL_SCORE
            else o
            for o in heard
        ]
        likely = {o.track for o in heard if o.same_recording or evidence_of(o) > 0}
        members = self.scores.statistics(likely).keys() - not_songs
        # A concert of songs that the library lacks is not known as a container, but is no song.
        members -= {
            t for t, own in self.stored.outlines(members).items() if is_unknown_concert(own)
        }
        durations = self.stored.durations(members)
        # A copy of the file, or of most of it, is none of its songs.
        whole = outline.duration_seconds
        heard = [
            o
            for o in heard
            if o.track in durations and not (o.same_recording and length(o.seconds) > 0.9 * whole)
        ]
        links = self.scores.links_of(members)
        related = {
            frozenset((each.a, each.b))
            for each in links
            if each.score >= manifest.TIMELINE_RELATED_SCORE
        }

        def same_song(a: int, b: int) -> bool:
            return frozenset((a, b)) in related

        timeline = resolve(
            heard,
            outline,
            library_size=strangers.recordings,
            least_confidence=self.settings.link_confidence,
            same_song=same_song,
            track_seconds=durations,
            title_odds=title_odds(self.scores, outline, heard),
        )
        durations |= self.stored.durations({edit.song for edit in edits})
        timeline = edited(timeline, edits, outline, heard, durations, self._relatives)
        return Verdict(is_container(timeline, outline, durations, same_song), timeline)

    def _relatives(self, song: int) -> Relatives:
        copies = self.with_copies({song})
        links = self.scores.links_of(copies, manifest.TIMELINE_RELATED_SCORE)
        return Relatives(copies, self.with_copies(copies | linked_tracks(links)))

    def verdict_by_one_song(self, track: int, listed: Listed, song: int) -> Verdict:
        """Of any cached track, when there is no library but this other one."""
        from coverid_core.containers.long_file import outline_and_search

        durations = self.stored.durations([track, song])
        songs = {song} if durations[song] < durations[track] else set()
        unnamed = [set[int]() for _ in listed.starts]
        outline, heard = outline_and_search(
            self.cache, track, listed, unnamed, songs, self.settings
        )
        timeline = resolve(
            heard,
            outline,
            library_size=1,
            least_confidence=self.settings.link_confidence,
            same_song=eq,
            track_seconds=durations,
            title_odds={},
        )
        holds_songs = is_unknown_concert(outline) or is_container(timeline, outline, durations, eq)
        return Verdict(holds_songs, timeline)

    def _library_size(self) -> int:
        """In the steps of the library's terms, so that one more track changes no verdict."""
        return terms_in_force(self.scores).strangers.recordings

    def _strong(self, links: Sequence[Link]) -> list[Link]:
        """Without duplicates, and links too weak to name a song in a library of this size."""
        least = math.log(self._library_size() + 1) + 2 if links else 0
        return [link for link in links if link.score >= least and not link.duplicate]
