"""What the app answers to its page. All of this runs on the library's thread."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from werkzeug.exceptions import NotFound

from coverid_core.library.outcome import Outcome
from coverid_core.library.review import Review
from coverid_core.library.review_results import Results
from coverid_core.reports import page_data
from coverid_core.reports.model import File, Illustrations, Report
from coverid_core.reports.page_data import Data, file_id
from coverid_core.types import Features


class Answers:
    """The page names files only by ids that it was sent, so it can never name a path."""

    def __init__(self, review: Review) -> None:
        self.review, self.library = review, review.library
        self._files: dict[str, File] = {}
        self._current = ""
        self._changed: set[str] = set()
        self._results = Results(self.library)

    def part(self, number: int) -> Data:
        """The sets and duplicates come in parts. All else follows, and ends them."""
        if part := self._results.part(number):
            return {"groups": self._groups(*part)}
        report = self._results.rest()
        self._remember(container.file for container in report.containers)
        self._remember(song.file for each in report.containers for song in each.songs if song.file)
        return {"rest": page_data.rest_data(report, Illustrations())}

    def changes(self) -> Data:
        """The cards that decisions have changed. This can be slow: new copies are listened to."""
        self.library.catalogue.back_up()
        changed = list(self._changed)
        groups = self._groups(*self._results.around(changed), changed)
        self._changed.clear()
        return {"groups": groups}

    def decide(self, wanted: Sequence[tuple[str, Sequence[str]]], pair: object) -> Data:
        corrections = [(kind, list(map(self.file, ids))) for kind, ids in wanted]
        return self.news(self.review.decide(corrections, of_current=pair == self._current))

    def skip(self, pair: str) -> Data:
        if pair == self._current:  # or another browser tab has moved on
            self.review.skip()
        return self.news()

    def unskip(self) -> Data:
        self.review.unskip()
        return self.news()

    def undo(self) -> Data:
        return self.news(self.review.undo())

    def take_back(self, number: int) -> Data:
        return self.news(self.review.take_back(number))

    def file(self, id_: str) -> File:
        """The file with this id, if the library still holds the same audio there."""
        file = self._files.get(id_)
        if file is None or file.path not in self.library.catalogue.paths_of([file.track or 0]):
            raise NotFound("That track is not in the library, or has changed. Reload the page.")
        return file

    def features(self, ids: Iterable[str]) -> list[Features]:
        return [self.library.catalogue.cache.features(self.file(id_).track or 0) for id_ in ids]

    def news(self, outcome: Outcome | None = None, gone: Collection[str] = ()) -> Data:
        """The queue and the corrections as they stand, and whether there are `changes`."""
        match, done, left, skipped = self.review.queue()
        self._current = page_data.pair_id(match) if match else ""
        self._remember([match.a, match.b] if match else [])
        pair = match and page_data.doubt_data(match, Illustrations())
        corrections = self.library.catalogue.user.corrections()
        self._changed.update(outcome.placements if outcome else (), gone)
        return {
            "queue": {"pair": pair, "done": done, "left": left, "skipped": skipped},
            "canUndo": self.review.can_undo,
            "corrections": list(map(page_data.correction_data, corrections)),
            "changed": bool(self._changed),
        }

    def _groups(self, report: Report, shown: Illustrations, outdated: Sequence[str] = ()) -> Data:
        files = [file for cover_set in report.sets for file in cover_set.files]
        files += [file for copies in report.duplicates for file in copies]
        self._remember(files)
        return page_data.groups_data(report, shown, {*outdated, *(file.path for file in files)})

    def _remember(self, files: Iterable[File]) -> None:
        self._files.update((file_id(file.path), file) for file in files)
