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
from functools import partial
from typing import Self

from coverid_core.analysis.known_files import Analysis
from coverid_core.audio.discover import discover_files
from coverid_core.audio.formats import AudioInfo, Entry
from coverid_core.cleanup.spares import judged_files
from coverid_core.containers.link_warnings import with_hints
from coverid_core.errors import CoveridError
from coverid_core.files.access import file_identity
from coverid_core.folders.cleanup_host import FolderHost
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.doubts import near_misses, unheard_doubts
from coverid_core.library.engine import Stage
from coverid_core.library.file_hints import note_tags_of_files
from coverid_core.library.file_tags import describe_files
from coverid_core.library.outcome import Outcome
from coverid_core.library.tracklist import list_containers
from coverid_core.reports.assemble import build_report, files_of, with_containers
from coverid_core.reports.corrections import Listed
from coverid_core.reports.model import Report
from coverid_core.settings import Settings
from coverid_core.store.queue import PUBLISH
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
        self.quarantine: str | None = None
        self._skipped: dict[str, str] = {}
        self.left_out: dict[str, str] = {}
        """Why the latest scan did not try each of these paths."""
        name = _library_name(roots, settings)
        user_file = user_file_at(user_path, cache_path) if user_path else None
        self.catalogue = Catalogue(
            cache_path, user_file, settings, name=name, frame_rate=frame_rate, progress=progress
        )
        self.catalogue.publisher = Stage(PUBLISH, lambda paths: None)  # there are no fields

    @property
    def cleanup(self) -> FolderHost:
        return FolderHost(
            self.catalogue, self.roots, self.left_out, self.user_path, self.quarantine
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.catalogue.close()

    def find(self) -> Report:
        """Scan, and report the cover sets and the duplicates."""
        analysis, catalogue = self.scan_what_is_there(), self.catalogue
        if not analysis.usable:
            return build_report([], skipped=self._skipped)
        places = catalogue.placements()
        places = {path: at for path, at in places.items() if path not in analysis.skipped}
        copies = Counter(place.recording for place in places.values())
        matched = [p for p, at in places.items() if at.cover_set or copies[at.recording] > 1]
        files, albums = judged_files(self.cleanup, files_of(self.entries(matched), places))
        report = build_report(
            files,
            duplicate_albums=albums,
            skipped=self._skipped,
            analysed=analysis.analysed,
            cached=analysis.cached,
            searched=analysis.usable,
            near_misses=near_misses(self),
        )
        report = replace(report, doubtful_pairs=unheard_doubts(catalogue))
        return with_containers(report, list_containers(self))

    def corrections(self) -> list[Listed]:
        """All corrections, each with the files that last held its audio, in any folder."""
        cache, made = self.catalogue.cache, self.catalogue.user.corrections()
        tracks = cache.tracks_with({key for correction in made for key in correction.audio_keys})
        made = with_hints(self.catalogue.containers, made, made, tracks)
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

    def scan(self) -> dict[str, str]:
        """Analyse and match what is new. Returns why each file was skipped, unless all were."""
        if not self.scan_what_is_there().usable:
            raise CoveridError(f"no file could be used: {': '.join(min(self._skipped.items()))}")
        return self._skipped

    def scan_what_is_there(self) -> Analysis:
        """If no file is found the disk may be away, and so nothing is forgotten."""
        paths, self.left_out = discover_files(self.roots)
        self._skipped = self.left_out
        if not paths and not self.left_out:
            raise CoveridError(f"no audio or chroma files in {', '.join(self.roots)}")
        if not paths:
            return Analysis()
        note_tags_of_files(self.catalogue, paths)
        outcome = self.catalogue.rescan(paths, about=())
        self._skipped = self.left_out | outcome.analysis.skipped
        self.publish(outcome)
        return outcome.analysis


def _library_name(roots: Sequence[str], settings: Settings) -> str:
    """Each measure and effort has its own scores: trying one must not cost hours of another."""
    names = sorted({os.fsencode(os.path.realpath(root)) for root in roots})
    digest = hashlib.sha256(b"\0".join(names)).hexdigest()
    return f"find:{settings.measure}:{settings.effort:g}:{digest}"
