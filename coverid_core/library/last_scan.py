"""Answer a scan with the result of the last one, if nothing that it went by has changed.

A scan goes by the files and their cue sheets, the settings, the program, the user file, and what
the front end holds. A digest of all those is stored with the result. It also goes by the cache,
and any write to that deletes the result.
"""

from __future__ import annotations

import hashlib
import json
import logging
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

from coverid_core.analysis.files import Analysis, could_change_unseen
from coverid_core.errors import StorageError
from coverid_core.files.access import system_path
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.stages import Outcome
from coverid_core.store.changes import keeping_tables
from coverid_core.types import Grouping, Placement
from coverid_core.words.hearing import wants_words
from coverid_core.words.models import model_stamp

_log = logging.getLogger("coverid_core")

_CORE_FOLDER = os.path.dirname(os.path.dirname(__file__))
_SHEET_ENDINGS = (".cue",)


class LastScan:
    """For one scan of a whole library. Make it first: it takes note of how the files are."""

    def __init__(
        self,
        catalogue: Catalogue,
        paths: Collection[str],
        program_folders: Iterable[str] = (),
    ) -> None:
        """``program_folders`` hold the code of the front end."""
        space = self._space = catalogue.space
        self._user = space.user
        self._versions = self._versions_by_others()
        self._retried = Analysis()
        self._outcome: Outcome | None = None
        self.notes: list[int] = []
        """What the front end gave to `keep`."""
        settings = replace(space.settings, threads=None, scheduler=None)
        stamps, self._repeatable = _stamps(paths)
        self._state = _digest(
            "\0".join(paths).encode(errors="surrogatepass"),
            stamps,
            (settings, space.frame_rate),
            wants_words(settings) and model_stamp(settings.words_model),
            _stamps(_program_files([_CORE_FOLDER, *program_folders]))[0],
        )
        self._searched = self._searched_folders()
        self._sheets = _sheet_stamps(self._searched)

    def outcome(self, front_end: object = None) -> Outcome | None:
        """That of the last scan, if another would find the same. Unreadable files are tried again.

        It has no grouping, and places only the files that have a version or a copy.
        ``front_end`` is all else that the front end goes by or publishes. Its `repr` counts.
        """
        space = self._space
        stored = space.cache.last_scan(space.name, self._key(front_end))
        if stored is None:
            return None
        try:
            outcome, self.notes = self._unpack(stored)
        except (KeyError, TypeError, ValueError) as error:
            raise space.cache.damaged("its last scan is garbled") from error
        self._outcome, analysis = outcome, outcome.analysis
        if analysis.unreadable:
            self._retried = space.analyse(sorted(analysis.unreadable))
            reasons = {path: analysis.skipped[path] for path in analysis.unreadable}
            if (self._retried.skipped, self._retried.unreadable) != (reasons, analysis.unreadable):
                self._outcome = None
            self.keep(front_end, self.notes)  # as the attempt may have written to the cache
        return self._outcome

    def watch(self, scan: Callable[[], Outcome]) -> Outcome:
        """Run a scan, and see whether the next one would have anything to add."""
        space, warnings = self._space, _Warnings(logging.WARNING)
        space.cache.work_remains = False
        not_songs = space.ids().not_songs()
        _log.addHandler(warnings)
        try:
            with keeping_tables(space.cache):
                outcome = self._outcome = scan()
        finally:
            _log.removeHandler(warnings)
        outcome.analysis.analysed += self._retried.analysed
        outcome.analysis.cached -= self._retried.analysed
        # The next scan repeats a warning, and judges the long files knowing the new containers.
        if (
            warnings.seen
            or not _log.isEnabledFor(logging.WARNING)  # then none could be seen
            or space.ids().not_songs() != not_songs
            or self._searched_folders() != self._searched
        ):
            self._repeatable = False
        return outcome

    def keep(self, front_end: object = None, notes: Iterable[int] = ()) -> None:
        """Store the outcome, unless work remains or another process has written meanwhile."""
        space = self._space
        if not (self._outcome and self._repeatable) or space.cache.work_remains:
            return
        space.back_up()  # now and not on closing, as it may write to the cache
        key = self._key(front_end)
        if space.cache.last_scan(space.name, key) is None:
            packed = _pack(self._outcome, notes)
            with suppress(StorageError), space.cache.transaction():  # it may be read-only
                if space.user is self._user and self._versions_by_others() == self._versions:
                    space.cache.put_last_scan(space.name, key, packed)

    def _key(self, front_end: object) -> bytes:
        space = self._space
        # Scores of another version count as absent, so there are then no members.
        members = space.collection.scores.size()
        return _digest(self._state, self._sheets, members, space.user.digest(), front_end)

    def _versions_by_others(self) -> tuple[int, int]:
        return self._space.cache.version_by_others(), self._space.user.version_by_others()

    def _searched_folders(self) -> set[str]:
        """Of the files that were searched for songs. Only their cue sheets are read again."""
        containers = self._space.containers
        paths = self._space.holdings.paths_of(containers.stored.searched() if containers else ())
        return set(map(os.path.dirname, paths))

    def _unpack(self, packed: str) -> tuple[Outcome, list[int]]:
        stored = json.loads(packed)
        placements = {path: Placement(*own) for path, own in stored["placements"].items()}
        for path, own in placements.items():
            if own.contains is not None:
                placements[path] = own._replace(contains=tuple(own.contains))
        overruled = [c for c in self._user.corrections() if c.number in stored["overruled"]]
        outcome = Outcome(placements, set(), Grouping(frozenset()), overruled)
        outcome.analysis = Analysis(
            skipped=stored["skipped"], cached=stored["usable"], unreadable=set(stored["unreadable"])
        )
        outcome.doubtful_pairs, outcome.repeated = stored["doubtful_pairs"], True
        return outcome, stored["notes"]


class _Warnings(logging.Handler):
    seen = False

    def emit(self, record: logging.LogRecord) -> None:
        self.seen = True


def _pack(outcome: Outcome, notes: Iterable[int]) -> str:
    analysis = outcome.analysis
    return json.dumps(
        {
            "placements": outcome.matched(),
            "overruled": [correction.number for correction in outcome.contradictions],
            "skipped": analysis.skipped,
            "unreadable": sorted(analysis.unreadable),
            "usable": analysis.usable,
            "doubtful_pairs": outcome.doubtful_pairs,
            "notes": list(notes),
        }
    )


def _stamps(paths: Iterable[str]) -> tuple[list[object], bool]:
    """Numbers that change with any of these files, and whether they are sure to."""
    stamps: list[object] = []
    sure = True
    for path in paths:
        try:
            status = os.stat(system_path(path))
        except (OSError, ValueError) as error:
            stamps.append(str(error))
            continue
        # The time of change also tells of new permissions, and of a tagger that restores times.
        stamps += status.st_size, status.st_mtime_ns, status.st_ctime_ns
        sure = sure and not could_change_unseen(status)
    return stamps, sure


def _sheet_stamps(folders: Iterable[str]) -> object:
    sheets: list[str] = []
    for folder in folders:
        with suppress(OSError):
            names = os.listdir(system_path(folder))
            sheets += (os.path.join(folder, n) for n in names if n.lower().endswith(_SHEET_ENDINGS))
    sheets.sort()
    return sheets, _stamps(sheets)


def _program_files(packages: Iterable[str]) -> Iterator[str]:
    """An upgrade changes some of them, whichever constant or weight it is about."""
    for package in packages:
        for folder, subfolders, names in os.walk(package):
            subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
            yield from (os.path.join(folder, name) for name in sorted(names))


def _digest(*parts: object) -> bytes:
    each = (part if isinstance(part, bytes) else ascii(part).encode() for part in parts)
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in each)).digest()
