"""Any track of the library, by its name or its number, and the song that it is a version of."""

from __future__ import annotations

from dataclasses import replace
from itertools import count, islice
from pathlib import PurePath

from werkzeug.exceptions import NotFound

from coverid_core.library.doubts import matches_of
from coverid_core.reports import page_data
from coverid_core.reports.model import File, Illustrations, Match
from coverid_core.reports.page_data import Data
from coverid_core.sets.doubts import Doubt
from coverid_core.store.name_index import NameIndex
from coverid_core.terminal import printable
from coverid_core.types import Link
from coverid_core.web.answers import Answers

MOST_FOUND = 50
_INDEXED_AT_ONCE = 1000
_MOST_CANDIDATES = 5


class Finding:
    """The names are indexed a part at a time, so that a decision never waits long."""

    def __init__(self, answers: Answers) -> None:
        self._answers, self._library = answers, answers.library
        self._catalogue = answers.library.catalogue
        self._index, self._numbers = NameIndex(), count()
        self._paths: dict[int, str] = {}
        self._indexed: dict[str, tuple[int, str | None]] = {}
        self._waiting: dict[str, str | None] = {}
        self._version: object = None

    def prepare(self) -> bool:
        """Index some more names. Returns whether any are left."""
        if (version := self._answers.version()) != self._version:
            self._version, stamps = version, self._catalogue.holdings.tag_stamps()
            outdated = [p for p, (_, stamp) in self._indexed.items() if stamps.get(p, 0) != stamp]
            self._index.drop([self._indexed.pop(path)[0] for path in outdated])
            self._waiting = {p: stamp for p, stamp in stamps.items() if p not in self._indexed}
        stamps = dict(islice(self._waiting.items(), _INDEXED_AT_ONCE))
        names = {}
        for entry in self._library.entries(stamps) if stamps else ():
            info, row = entry.info, next(self._numbers)
            names[row] = info.title or PurePath(entry.path).stem, info.artist, info.album
            self._paths[row], self._indexed[entry.path] = entry.path, (row, stamps[entry.path])
        self._index.put({row: list(map(printable, own)) for row, own in names.items()})
        for path in stamps:
            del self._waiting[path]
        return bool(self._waiting)

    def search(self, query: str) -> Data:
        while self.prepare():
            pass
        paths = [self._paths[row] for row in self._index.find(query, MOST_FOUND)]
        files = self._answers.files_at(paths)
        results, tracks = self._catalogue.results, {file.track or 0 for file in files}
        places = results.placements(tracks)
        doubts = [each.link for each in results.links_of(tracks) if each.worth is not None]
        asked = {link.a: link.b for link in doubts} | {link.b: link.a for link in doubts}
        found = [
            page_data.file_data(file)
            | {"inSet": track in places and places[track].cover_set is not None}
            | {"askedWith": asked.get(track)}
            for file in files
            for track in [file.track or 0]
        ]
        return {"tracks": found, "more": len(paths) == MOST_FOUND}

    def song(self, track: int) -> Data:
        """Its versions, its copies, the long files that hold it, and what else is near it."""
        file, collection = self._file(track), self._catalogue.collection
        report, shown = self._answers.results.around([file.path])
        own = {track, *(each.track for group in report.duplicates for each in group)}
        own |= {each.track for cover_set in report.sets for each in cover_set.files}
        holders = [
            container
            for container in report.containers
            if container.file.track in own
            or any(s.file and s.file.track in own for s in container.songs)
        ]
        links = collection.method.odds().weigh(collection.scores.links_of([track]))
        links = [link if link.a == track else link.reversed() for link in links]
        places = self._catalogue.results.placements(link.b for link in links)
        best: dict[int, Doubt] = {}  # of each recording that is one song
        for link in sorted(links, key=lambda link: -link.probability):
            if link.b not in own and link.b in places and places[link.b].contains is None:
                doubt = Doubt(replace(link, confidence=link.probability), False, 0)
                best.setdefault(places[link.b].recording, doubt)
        near = matches_of(self._library, list(best.values())[:_MOST_CANDIDATES])
        self._answers.remember(match.b for match in near)
        return {
            "file": page_data.file_data(file),
            "groups": self._answers.groups(report, shown),
            "containers": self._answers.rest(replace(report, containers=tuple(holders)))[
                "containers"
            ],
            "candidates": [page_data.doubt_data(match, Illustrations()) for match in near],
        }

    def pair(self, a: int, b: int) -> Data:
        """Two tracks, as the library weighs them if it has compared them, and else on their own."""
        from coverid_core.alignment.standalone import compare_features

        first, second = self._file(a), self._file(b)
        catalogue, scores = self._catalogue, self._catalogue.collection.scores
        link: Link
        if stored := scores.links_between({(min(a, b), max(a, b))}):
            [link] = catalogue.collection.method.odds().weigh(stored)
            link = replace(link if link.a == a else link.reversed(), confidence=link.probability)
        else:
            link = compare_features(*map(catalogue.cache.features, (a, b)))
        relatives = catalogue.survey_tracks({a}).grouping
        linked = any({a, b} <= set(group) for group in (*relatives.sets, *relatives.duplicates))
        match = Match(a=first, b=second, link=link, linked=False)
        return page_data.doubt_data(match, Illustrations()) | {"linked": linked}

    def _file(self, track: int) -> File:
        if files := self._answers.files_at(sorted(self._catalogue.paths_of([track]))):
            return max(files, key=lambda file: (bool(file.info.size_bytes), bool(file.info.title)))
        raise NotFound("That track is no longer in the library.")
