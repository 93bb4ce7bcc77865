"""Plain folders as a music library, with no beets.

All folders share one user file, so a correction holds wherever its recordings turn up.
"""

from __future__ import annotations

import hashlib
import logging
import os
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Self

from coverid_core.audio.discover import discover_files
from coverid_core.audio.formats import AudioInfo, Entry
from coverid_core.cleanup.actions import with_spare_albums
from coverid_core.cleanup.folder_host import FolderHost
from coverid_core.containers.link_warnings import with_hints
from coverid_core.errors import CoveridError
from coverid_core.files.access import file_identity
from coverid_core.library import upkeep
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.copies import judged_files
from coverid_core.library.doubts import near_misses
from coverid_core.library.file_hints import hints_of_files
from coverid_core.library.file_tags import describe_files
from coverid_core.library.garbage import fewer_full_collections
from coverid_core.library.last_scan import LastScan
from coverid_core.library.stages import Outcome
from coverid_core.library.tracklist import list_containers
from coverid_core.reports.assemble import build_report, files_of, with_containers
from coverid_core.reports.corrections import Listed
from coverid_core.reports.model import Report
from coverid_core.settings import Settings
from coverid_core.store.user_file import UserFile, held_corrections
from coverid_core.terminal import shell_word
from coverid_core.types import DEFAULT_FRAME_RATE, Progress, no_progress

_log = logging.getLogger("coverid_core")


def default_user_path() -> str:
    """In the user's data folder: cleaners empty the cache folder, and backups leave it out."""
    from platformdirs import user_data_dir

    return os.path.join(user_data_dir("coverid", appauthor=False), "coverid-user.db")


def user_file_at(path: str, cache_path: str) -> UserFile:
    """The user file of plain folders.

    If it is gone with its backup, only a loss of corrections stops a command: a container may
    well keep its cache from run to run, and not its home folder.
    """
    recover = f"coverid recover{_user_data_option(path)}"
    return UserFile(path, recover, partial(held_corrections, cache_path, path), ids_from_one=True)


def _user_data_option(path: str | None) -> str:
    is_default = path is None or path == default_user_path()
    return "" if is_default else f" --user-data {shell_word(os.path.abspath(str(path)))}"


class Folders:
    """The `MusicLibrary` of some files and folders. Their tags are read from the files."""

    def __init__(
        self,
        roots: Sequence[str],
        cache_path: str,
        user_path: str | None,
        settings: Settings,
        *,
        frame_rate: float = DEFAULT_FRAME_RATE,
        progress: Progress = no_progress,
    ) -> None:
        """Without a ``user_path``, ids and corrections last only as long as this object."""
        self.roots, self.user_path = roots, user_path
        self._skipped: dict[str, str] = {}
        self._last_scan: LastScan | None = None
        self.left_out: dict[str, str] = {}
        """Why the latest scan did not try each of these paths."""
        name = _library_name(roots, settings)
        user_file = user_file_at(user_path, cache_path) if user_path else None
        self.catalogue = Catalogue(
            cache_path, user_file, settings, name=name, frame_rate=frame_rate, progress=progress
        )

    @cached_property
    def cleanup(self) -> FolderHost:
        return FolderHost(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.catalogue.close()

    @fewer_full_collections()
    def find(self) -> Report:
        """Scan, and report the cover sets and the duplicates."""
        outcome, left_out = self.scan()
        if outcome is None:
            return build_report([], skipped=left_out)
        analysis = outcome.analysis
        places = {p: at for p, at in outcome.matched().items() if p not in analysis.skipped}
        copies = Counter(place.recording for place in places.values())
        matched = [p for p, at in places.items() if at.cover_set or copies[at.recording] > 1]
        report = build_report(
            judged_files(self.catalogue, files_of(self.entries(matched), places)),
            skipped=left_out | analysis.skipped,
            analysed=analysis.analysed,
            cached=analysis.cached,
            searched=analysis.usable,
            near_misses=near_misses(self, grouping=None if outcome.repeated else outcome.grouping),
        )
        report = replace(report, doubtful_pairs=outcome.doubtful_pairs)
        report = with_containers(with_spare_albums(self, report), list_containers(self))
        if self._last_scan:
            self._last_scan.keep()  # again, as a report caches tags and checks
        return report

    def corrections(self) -> list[Listed]:
        """All corrections, each with the files that last held its audio, in any folder."""
        cache, made = self.catalogue.cache, self.catalogue.space.user.corrections()
        tracks = cache.tracks_with({key for correction in made for key in correction.audio_keys})
        made = with_hints(self.catalogue.space.containers, made, made, tracks)
        paths = {key: cache.path_of(track) for key, track in tracks.items()}
        entries = {key: Entry(p, AudioInfo()) for key, p in paths.items() if p and file_identity(p)}
        return [(c, tuple(entries.get(side.audio_key) for side in c.sides)) for c in made]

    def entries(self, paths: Collection[str]) -> list[Entry]:
        infos = describe_files(self.catalogue.cache, paths)
        return [Entry(path, infos[path]) for path in sorted(infos)]

    def paths_of_ids(self, item_ids: Collection[int]) -> dict[int, str]:
        return {}

    def skipped(self) -> dict[str, str]:
        return self._skipped

    def publish(self, outcome: Outcome) -> None:
        """Plain folders have no fields, and their files are never tagged."""
        for correction in outcome.contradictions:
            _log.warning(
                "correction %d (%s) is overruled by an unlink", correction.number, correction
            )

    def import_command(self) -> str:
        return f"coverid import FILE{_user_data_option(self.user_path)}"

    @fewer_full_collections()
    def refresh(self) -> dict[str, str]:
        """Like `scan`, but quick if nothing has changed. Returns why each file was skipped."""
        catalogue = self.catalogue
        statuses: dict[str, os.stat_result] = {}
        paths, self.left_out = discover_files(self.roots, statuses)
        with catalogue.cache.guard():
            held, members = (
                catalogue.space.holdings.tracks_at(),
                catalogue.space.collection.members(),
            )
        matched = {path: track for path, track in held.items() if track in members}
        status = upkeep.status(catalogue.cache, paths, matched, statuses)
        if held and len(held) == len(status.analysed) and not status.pending and self._has_ids():
            return self.left_out | status.skipped
        outcome, left_out = self.scan()
        if outcome is None or not outcome.analysis.usable:
            causes = left_out | (outcome.analysis.skipped if outcome else {})
            raise CoveridError(f"no file could be used: {': '.join(min(causes.items()))}")
        return left_out | outcome.analysis.skipped

    def _has_ids(self) -> bool:
        """False after a scan that was cut short, with another user file, or after an import."""
        space = self.catalogue.space
        with space.cache.guard():
            if space.ids().awaiting_regrouping():
                return False
            pairs = space.collection.scores.duplicate_pairs()
            pairs += [(track, track) for track in space.holdings.held_twice()]
            known = space.ids().known_audio.identities({track for pair in pairs for track in pair})
        return all(a in known and known[a] == known.get(b) for a, b in pairs)

    @fewer_full_collections()
    def scan(self) -> tuple[Outcome | None, dict[str, str]]:
        """Analyse and match what is new. Also returns why each path was not even tried.

        There is no outcome if no file was found: the disk may be away, and its scores are kept.
        """
        paths, left_out = discover_files(self.roots)
        self.left_out = left_out
        if not paths and not left_out:
            raise CoveridError(f"no audio or chroma files in {', '.join(self.roots)}")
        if not paths:
            return None, left_out
        catalogue = self.catalogue
        last = self._last_scan = LastScan(catalogue, paths)
        if (outcome := last.outcome()) is None:
            outcome = last.watch(lambda: catalogue.rescan(paths, hints_of_files(catalogue, paths)))
            last.keep()
        self._skipped = left_out | outcome.analysis.skipped
        self.publish(outcome)
        return outcome, left_out


def _library_name(roots: Sequence[str], settings: Settings) -> str:
    """Each measure and effort has its own scores: trying one must not cost hours of another."""
    names = sorted({os.fsencode(os.path.realpath(root)) for root in roots})
    digest = hashlib.sha256(b"\0".join(names)).hexdigest()
    return f"find:{settings.measure}:{settings.effort:g}:{digest}"
