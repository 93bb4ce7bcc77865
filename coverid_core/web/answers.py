"""What the app answers to its page. All of this runs on the library's thread."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from werkzeug.exceptions import Conflict, NotFound

from coverid_core.library.outcome import Outcome
from coverid_core.reports import page_data
from coverid_core.reports.model import File, Illustrations, Report
from coverid_core.reports.page_data import Data, file_id
from coverid_core.store.queue import MATCH, READ, WORDS, WORDS_ORDER
from coverid_core.terminal import printable, recent_warnings
from coverid_core.types import Features
from coverid_core.web.results import Results
from coverid_core.web.sitting import Review
from coverid_core.words.hearing import wants_words


class Answers:
    """The page names files only by ids that it was sent, so it can never name a path."""

    def __init__(self, review: Review) -> None:
        self.review, self.library = review, review.library
        self.results = Results(self.library)
        self._files: dict[str, File] = {}
        self._current = ""
        self._changed: set[str] = set()
        self._batches = 0

    def part(self, number: int) -> Data:
        """The sets and duplicates come in parts. All else follows, and ends them."""
        if part := self.results.part(number):
            return {"groups": self.groups(*part)}
        return {"rest": self.rest(self.results.rest())}

    def changes(self) -> Data:
        """The cards that decisions have changed. This can be slow: new copies are listened to."""
        self.library.catalogue.back_up()
        changed = list(self._changed)
        self.results.renew_containers()
        groups = self.groups(*self.results.around(changed), changed)
        self._changed.clear()
        return {"groups": groups, "rest": self.rest(self.results.rest())}

    def status(self) -> Data:
        """What else is going on: a scan, work that waits for one, and warnings."""
        catalogue = self.library.catalogue
        queue, listens = catalogue.queue, wants_words(catalogue.settings)
        return {
            "running": catalogue.progress.elsewhere(),
            "unmatched": max(queue.count(READ), queue.count(MATCH)),
            "unheard": listens and queue.count(WORDS) + queue.count(WORDS_ORDER),
            "warnings": list(dict.fromkeys(recent_warnings)),
            "version": catalogue.cache.version_by_others(),
        }

    def version(self) -> object:
        """Changes whenever files may have come or gone."""
        return self.library.catalogue.cache.version_by_others(), self._batches

    def check_seen(self, revision: object) -> None:
        """Raise `Conflict` if the page has not seen the latest decision."""
        if revision not in (None, self.review.revision()):
            raise Conflict("Something was decided elsewhere, so nothing was done. Look again.")

    def decide(self, wanted: Sequence[tuple[str, Sequence[str]]], pair: object) -> Data:
        corrections = [(kind, list(map(self.file, ids))) for kind, ids in wanted]
        if pair and pair != self._current:
            raise Conflict("That pair was dealt with elsewhere, so nothing was done.")
        return self.news(self.review.decide(corrections, of_current=bool(pair)))

    def skip(self, pair: str) -> Data:
        if pair == self._current:  # or another browser tab has moved on
            self.review.skip()
        return self.news()

    def unskip(self) -> Data:
        self.review.unskip()
        return self.news()

    def undo(self) -> Data:
        what, outcome = self.review.undo()
        return self.news(outcome) | {"message": printable(f"Undid {what}.")}

    def take_back(self, number: int) -> Data:
        return self.news(self.review.take_back(number))

    def after_batch(
        self, message: str, present: Collection[str], gone: Collection[str] = ()
    ) -> Data:
        """The news once files have been moved or made, which Undo cannot take back."""
        self.review.end_history()
        self._batches += 1
        outcome = self.library.catalogue.survey(present)
        return self.news(outcome, gone) | {"message": printable(message)}

    def file(self, id_: str) -> File:
        """The file with this id, if the library still holds the same audio there."""
        file = self._files.get(id_)
        if file is None or file.path not in self.library.catalogue.paths_of([file.track or 0]):
            raise NotFound("That track is not in the library, or has changed. Reload the page.")
        return file

    def files_at(self, paths: Sequence[str]) -> list[File]:
        """Those that hold a track, in the same order. The page may name them from now on."""
        tracks = self.library.catalogue.holdings.tracks_at(paths)
        files = {
            e.path: File(
                path=e.path, info=e.info, recording=0, track=tracks[e.path], item_id=e.item_id
            )
            for e in self.library.entries(tracks)
        }
        self.remember(files.values())
        return [files[path] for path in paths if path in files]

    def features(self, ids: Iterable[str]) -> list[Features]:
        return [self.library.catalogue.cache.features(self.file(id_).track or 0) for id_ in ids]

    def news(self, outcome: Outcome | None = None, gone: Collection[str] = ()) -> Data:
        """The queue and the corrections as they stand, and whether there are `changes`."""
        match, done, left, skipped = self.review.queue()
        self._current = page_data.pair_id(match) if match else ""
        self.remember([match.a, match.b] if match else [])
        pair = match and page_data.doubt_data(match, Illustrations())
        self._changed.update(outcome.placements if outcome else (), gone)
        return {
            "queue": {"pair": pair, "done": done, "left": left, "skipped": skipped},
            "canUndo": self.review.can_undo,
            "corrections": self._corrections(),
            "changed": bool(self._changed),
            "revision": self.review.revision(),
        }

    def groups(self, report: Report, shown: Illustrations, outdated: Sequence[str] = ()) -> Data:
        files = [file for cover_set in report.sets for file in cover_set.files]
        files += [file for copies in report.duplicates for file in copies]
        self.remember(files)
        return page_data.groups_data(report, shown, {*outdated, *(file.path for file in files)})

    def rest(self, report: Report) -> Data:
        self.remember(container.file for container in report.containers)
        self.remember(song.file for each in report.containers for song in each.songs if song.file)
        return page_data.rest_data(report, Illustrations())

    def remember(self, files: Iterable[File]) -> None:
        self._files.update((file_id(file.path), file) for file in files)

    def _corrections(self) -> list[Data]:
        catalogue = self.library.catalogue
        made = catalogue.user.corrections()
        tracks = catalogue.cache.tracks_with({key for each in made for key in each.audio_keys})
        paths = {track: path for path, track in catalogue.paths_of(tracks.values()).items()}
        found = {key: paths.get(track, "not in the library") for key, track in tracks.items()}
        return [page_data.correction_data(each, found) for each in made]
