"""The open files of one library, and the tables in them."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Self

from coverid_core.analysis.analyser import Analyser
from coverid_core.analysis.files import analyse_files
from coverid_core.analysis.known_files import Analysis
from coverid_core.audio.formats import is_chroma_file
from coverid_core.containers.catalogue import Containers
from coverid_core.library.corrected import Corrected
from coverid_core.library.engine import Engine
from coverid_core.library.known_audio import KnownAudio
from coverid_core.library.options import open_collection
from coverid_core.library.shared_progress import SharedProgress
from coverid_core.search.collection import Collection
from coverid_core.settings import DEFAULT_MEASURE, Settings
from coverid_core.store.basis import Basis
from coverid_core.store.cache import Cache
from coverid_core.store.holdings import Holdings
from coverid_core.store.queue import Queue
from coverid_core.store.results import Results
from coverid_core.store.user_data import UserData
from coverid_core.store.user_file import UserFile, note_corrections
from coverid_core.types import DEFAULT_FRAME_RATE, Progress, no_progress
from coverid_core.words.hearing import Hearing, open_listener


class Stores:
    """The user file and the collection are opened when they are first needed.

    The user may delete the cache at any time, so a long-lived process should open it again when
    ``cache.was_replaced()``.
    """

    def __init__(
        self,
        cache_path: str,
        user_file: UserFile | str | None,
        settings: Settings,
        *,
        name: str = "library",
        frame_rate: float = DEFAULT_FRAME_RATE,
        progress: Progress = no_progress,
        may_download: bool = True,
    ) -> None:
        """``name`` tells apart libraries that share a cache.

        Without a ``user_file``, ids and corrections last only as long as this object.
        """
        self.settings, self.may_download = settings, may_download
        self.name, self.frame_rate = name, frame_rate
        self.user_file = UserFile(user_file) if isinstance(user_file, str) else user_file
        self.cache = cache = Cache(cache_path)
        cache.drop_outdated_tracks()
        self.holdings, self.basis = Holdings(cache, name), Basis(cache, name)
        self.queue = Queue(cache, name)
        self._short_name = f"{zlib.crc32(os.fsencode(name)):08x}"
        locks = os.path.join(f"{cache.path}-locks", self._short_name)
        self.progress = SharedProgress(f"{locks}-progress.json", progress)
        self.analyser = Analyser(cache, settings, self.progress)
        self.engine = Engine(cache, self.queue, self.basis, locks)
        self.backs_up_at_once = True
        """If not, a correction reaches the backup only with `back_up` or `close`."""
        self._user: UserData | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def pretend(self) -> None:
        """From now on, change only a copy of the user file, in memory."""
        with self.user as real:
            self._user, self.user_file = real.draft(), None

    @property
    def user(self) -> UserData:
        """Opened again if it was deleted or restored meanwhile, as under a running watcher."""
        if self._user and not self._user.in_transaction and self._user.was_replaced():
            self._user.close()
            self._user = None
        if self._user is None and self.user_file:
            self._user = self.user_file.open()
        elif self._user is None:
            self._user = UserData(None)
            self._user.count_recordings_from_one()
        return self._user

    @cached_property
    def collection(self) -> Collection:
        return open_collection(self.cache, self.name, self.settings, self.progress)

    @cached_property
    def results(self) -> Results:
        return Results(self.cache, self.name, self.collection.scores)

    @cached_property
    def containers(self) -> Containers | None:
        """None with a published measure, which takes every file for one song."""
        if self.settings.measure != DEFAULT_MEASURE:
            return None
        return Containers(self.analyser, self.name, self.collection.scores, self.holdings)

    @cached_property
    def hearing(self) -> Hearing | None:
        """None if words are off. The first use may download the model."""
        listener = open_listener(self.settings, may_download=self.may_download)
        index = os.path.join(f"{self.cache.path}-words", f"{self._short_name}.faiss")
        scores = self.collection.scores.words
        return Hearing(self.analyser, listener, scores, self.basis, index) if listener else None

    def close(self) -> None:
        try:
            self.back_up()
        finally:
            self.cache.close()
            if self._user:
                self._user.close()
                self._user = None

    def back_up(self) -> None:
        """Renew the user file's backup, if anything has changed."""
        if self._user and self.user_file and not self._user.in_transaction:
            self.user_file.back_up(self._user)
            note_corrections(self.cache, self._user)

    def words_between(self, paths: Mapping[int, str]) -> float | None:
        """What all the words of two tracks say. None if words are off."""
        if any(map(is_chroma_file, paths.values())) or not (hearing := self.hearing):
            return None
        hearing.listen(paths, hearing.full)
        pair = min(paths), max(paths)
        return hearing.evidence([pair], hearing.full)[pair]

    def analyse(self, paths: Iterable[str]) -> Analysis:
        """Cache the features of files, whether or not the library has them."""
        rates = dict.fromkeys(paths, self.frame_rate)
        return analyse_files(
            self.cache, rates, self.settings, frame_rates=rates, progress=self.progress
        )

    def known_audio(self) -> KnownAudio:
        return KnownAudio(self.cache, self.user, self.collection.scores)

    def corrected(self) -> Corrected:
        return Corrected(self.user.corrections(), self.known_audio(), self.containers)
