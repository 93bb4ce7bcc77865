"""A library that is kept current. Front ends note what has happened to it, and read its results."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from coverid_core.analysis.files import INTERRUPTED
from coverid_core.analysis.known_files import Analysis, look_at_files
from coverid_core.containers.stage import with_changed_sheets
from coverid_core.errors import UnreadableFileError, UnusableFileError
from coverid_core.library import upkeep
from coverid_core.library.engine import Scope, Stage
from coverid_core.library.outcome import Outcome, grouping_of, overruled
from coverid_core.library.reading import queue_reading
from coverid_core.library.regrouping import (
    Regrouped,
    queue_changes_of_user_file,
    user_file_has_changed,
)
from coverid_core.library.stages import stages_of
from coverid_core.library.stores import Stores
from coverid_core.store.files import copy_records, file_records, put_change_times, skipped_files
from coverid_core.store.holdings import NO_TRACK
from coverid_core.store.queue import GROUP, LONG_FILES, MATCH, PUBLISH
from coverid_core.types import WHOLE_SCAN, Placement

PathHints = Mapping[str, Sequence[str]]
"""Keys from the tags of each path."""


class Catalogue(Stores):
    """For one thread. Any number of processes may each have one on the same files.

    The `note_` methods only queue work, and `work` does it. Paths are absolute.
    """

    publisher: Stage | None = None
    """The front end's stage, which is given the paths whose results or tags have changed."""
    newcomers: frozenset[int] = frozenset()
    """The tracks of the running `work` whose audio the user file did not know."""

    _first_ticket: int | None = None
    _unchanged: Analysis | None = None
    _is_working = False

    # What can happen to the files.

    def note_tags(
        self, stamps: Mapping[str, str], read_hints: Callable[[list[str]], PathHints]
    ) -> list[str]:
        """``stamps`` has a text for each path that changes with its tags. Returns where it has."""
        stored = self.holdings.tag_stamps(stamps)
        if changed := [path for path, stamp in stamps.items() if stored.get(path) != stamp]:
            hints = read_hints(changed)
            with self._noting():
                self.holdings.put_hints(hints, stamps)
        return changed

    def note_fields(self, stamps: Mapping[str, str]) -> None:
        """``stamps`` has a text for each path that changes with the front end's fields."""
        published = self.holdings.field_stamps(stamps)
        if edited := [path for path, was in published.items() if was not in (None, stamps[path])]:
            with self._noting():
                self.queue.add(PUBLISH, edited)

    def note_files(self, paths: Collection[str], *, force: bool = False) -> None:
        """The library has these files. Those that are new or have changed are to be read."""
        held = self.holdings.paths(paths)
        rates = dict.fromkeys(paths, self.frame_rate)
        known = look_at_files(self.cache, paths, rates, rates if force else ())
        analysis = known.analysis
        tracks = dict.fromkeys(analysis.skipped.keys() - analysis.unreadable, NO_TRACK)
        tracks |= analysis.tracks
        unread = [*known.stamps, *known.read_errors]
        unread += [path for path, track in tracks.items() if held.get(path) != track]
        if self._unchanged is None:
            self._unchanged = analysis
        else:
            self._unchanged.update(analysis)
        # These are queued already, but perhaps in a backlog that the running command would leave.
        unmatched = {*analysis.tracks.values()}
        unmatched -= self.collection.scores.members_among(unmatched)
        if (new := rates.keys() - held.keys()) or unread or unmatched or known.change_times:
            with self._noting():
                self.holdings.put(dict.fromkeys(new - self.holdings.paths(new).keys(), NO_TRACK))
                put_change_times(self.cache, known.change_times)
                queue_reading(self, unread)
                self.queue.add(MATCH, unmatched)

    def note_moves(self, moves: Mapping[str, str]) -> None:
        """Follow files from their old paths to their new ones. They are not read again."""
        if moves:
            with self._noting():
                copy_records(self.cache, moves)
                self.holdings.move(moves)

    def note_departures(self, paths: Collection[str]) -> None:
        """These files have left. Their ids and corrections are kept for their return."""
        if paths:
            with self._noting():
                self.holdings.drop(paths)

    def note_root(self, folder: str) -> None:
        """The music is in this folder. If it was in another, all its files have moved along."""
        folder, former = os.path.join(folder, ""), self.basis["root"]
        if folder != former:
            with self.cache.transaction():
                inside = (p for p in self.holdings.paths() if former and p.startswith(former))
                self.note_moves({path: folder + path.removeprefix(former) for path in inside})
                self.basis["root"] = folder

    def follow_library(self, was_its_name: Callable[[str], bool]) -> None:
        """If the cache knows nothing under this library's name, look for it under another."""
        if self.holdings.is_empty():
            former = list(filter(was_its_name, self.holdings.library_names()))
            if len(former) == 1:
                self.holdings.take_over(former[0])

    def work(
        self, scope: Scope, about: Iterable[str] | None = (), *, force: Collection[str] = ()
    ) -> Outcome:
        """Work through the queue. The outcome is of what changed and of the paths ``about``.

        The paths in ``force`` are decoded again, if they were noted with that.
        """
        if scope is Scope.EVERYTHING and self.containers:
            self.queue.add(LONG_FILES, with_changed_sheets(self.containers))
        analysis, self._unchanged = self._unchanged or Analysis(), None
        regrouped = self._run(scope, self.publisher, analysis, set(force))
        tracks = None if about is None else self.holdings.tracks_at(about).values()
        outcome = self._outcome(None if tracks is None else {*tracks, *regrouped.tracks})
        outcome.changed = {
            p for p, at in outcome.placements.items() if at.track in regrouped.new_ids
        }
        outcome.analysis = analysis
        return outcome

    def add(
        self,
        paths: Iterable[str],
        hints: PathHints | None = None,
        *,
        replacing: Collection[str] = (),
    ) -> Outcome:
        """Take in files that are new or changed. Those in ``replacing`` have left."""
        paths = list(paths)
        with self._noting():
            self.holdings.put_hints(hints or {}, {})
        self.note_files(paths)
        self.note_departures(set(replacing) - set(paths))
        return self.work(Scope.ARRIVALS, paths)

    def remove(self, paths: Collection[str]) -> Outcome:
        self.note_departures(paths)
        return self.work(Scope.EDITS)

    def rescan(self, everything: Collection[str], about: Iterable[str] | None = None) -> Outcome:
        """Make ``everything`` the whole library, and do all the work that is left."""
        self.note_files(everything)
        self.note_departures(self.holdings.paths().keys() - set(everything))
        return self.work(Scope.EVERYTHING, about)

    def prune(self, library: Collection[str]) -> tuple[int, Outcome]:
        """Drop from the cache what none of these paths holds, reachable or not.

        Returns how many tracks were dropped. Corrections and ids stay.
        """
        self.note_moves(upkeep.unseen_moves(self.cache, self.holdings.tracks_at(), set(library)))
        self.note_departures(self.holdings.paths().keys() - set(library))
        outcome = self.work(Scope.EDITS, library)
        return upkeep.prune(self.cache, set(library)), outcome

    # Questions.

    def settle(self) -> None:
        """Make the results follow the corrections and the settings. Reads no new file."""
        self._run(Scope.EDITS, None, Analysis(), ())

    def survey(self, paths: Iterable[str] | None = None) -> Outcome:
        """The results around ``paths``, or all of them."""
        return self.survey_tracks(
            None if paths is None else self.holdings.tracks_at(paths).values()
        )

    def survey_tracks(self, tracks: Iterable[int] | None) -> Outcome:
        self.settle()
        return self._outcome(tracks)

    def placements(self, paths: Iterable[str] | None = None) -> dict[str, Placement]:
        """The same without the links: of these paths and their sets, or of all in a group."""
        self.settle()
        if paths is None:
            return self._by_path(self.results.placements(self.results.grouped_tracks()))
        return self._by_path(self.results.with_relatives(self.holdings.tracks_at(paths).values()))

    def paths(self) -> dict[str, int]:
        """Every path that has been analysed and matched, with its track. Touches no file."""
        members = self.collection.members()
        return {path: track for path, track in self.holdings.paths().items() if track in members}

    def size(self) -> int:
        """How many tracks have been analysed and matched."""
        return self.collection.scores.size()

    def paths_of(self, tracks: Iterable[int]) -> dict[str, int]:
        """Every path at which the library holds one of these tracks."""
        return self.holdings.paths_of(tracks)

    def skipped(self) -> dict[str, str]:
        """Why each path was last skipped, whether or not it is in the library."""
        return {path: why for path, why in skipped_files(self.cache).items() if why != INTERRUPTED}

    def unusable(self, paths: Collection[str]) -> set[str]:
        """Those of these paths whose files have been read, and hold no track."""
        empty = [path for path, track in self.holdings.paths(paths).items() if track == NO_TRACK]
        return {path for path, record in file_records(self.cache, empty).items() if record.fault}

    def status(self, library: Iterable[str]) -> upkeep.Status:
        """How far the analysis of these paths has come. Reads no audio."""
        return upkeep.status(self.cache, list(dict.fromkeys(library)), self.paths())

    def track_of(self, path: str) -> int:
        """Analyse any file, or raise an error that says why it cannot be used."""
        analysis = self.analyse([path])
        if path in analysis.skipped:
            error = UnreadableFileError if analysis.unreadable else UnusableFileError
            raise error(f"{path}: {analysis.skipped[path]}")
        return analysis.tracks[path]

    @contextmanager
    def _noting(self) -> Iterator[None]:
        """What is queued from here on is the running command's own work."""
        with self.cache.transaction():
            self._first_ticket = self._first_ticket or self.queue.next_ticket()
            yield

    def _run(
        self, scope: Scope, publisher: Stage | None, analysis: Analysis, force: Collection[str]
    ) -> Regrouped:
        all_news = Regrouped(set(), set(), set())
        if self._is_working:  # a stage is reading the results
            return all_news

        def gather(news: Regrouped) -> None:
            for gathered, more in zip(all_news, news, strict=True):
                gathered.update(more)
            self.newcomers = frozenset(all_news.newcomers)

        def follow_user_file() -> None:
            if user_file_has_changed(self):  # and damage to it ends the command before any work
                with self.engine.lock(GROUP):
                    queue_changes_of_user_file(self)

        stages = stages_of(
            self,
            scope,
            force=force,
            publish=publisher,
            on_read=analysis.update,
            on_regrouped=gather,
        )
        self._is_working = True
        try:
            since = self._first_ticket or self.queue.next_ticket()
            self.engine.run(stages, scope, since, follow_user_file)
        finally:
            self._is_working = False
            self.progress(WHOLE_SCAN, 0, 0)
        if scope is not Scope.EDITS or publisher:
            self._first_ticket = None
        return all_news

    def _outcome(self, tracks: Iterable[int] | None) -> Outcome:
        results, corrected = self.results, self.corrected()
        placements = results.placements() if tracks is None else results.with_relatives(tracks)
        ignored = corrected.ignored()
        linked = (own for each, own in corrected.in_force.items() if each.meaning.same_song)
        ends = {t for own in linked if not placements.keys().isdisjoint(own) for t in own}
        return Outcome(
            self._by_path(placements),
            grouping_of(placements, results.links_of(placements), ignored),
            overruled(corrected.in_force, results.placements(ends), ignored),
        )

    def _by_path(self, placements: Mapping[int, Placement]) -> dict[str, Placement]:
        return {path: placements[track] for path, track in self.paths_of(placements).items()}
