"""The open files of one library, which the stages of a scan share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property

from coverid_core.analysis.analyser import Analyser
from coverid_core.analysis.files import Analysis, analyse_files
from coverid_core.audio.formats import is_chroma_file
from coverid_core.containers.catalogue import Containers
from coverid_core.library.options import open_collection
from coverid_core.library.placement import IdAssigner
from coverid_core.search.collection import Collection
from coverid_core.settings import DEFAULT_MEASURE, Settings
from coverid_core.store.cache import Cache
from coverid_core.store.holdings import Holdings
from coverid_core.store.user_data import UserData
from coverid_core.store.user_file import UserFile, note_corrections
from coverid_core.types import Progress
from coverid_core.words.hearing import Hearing, open_hearing


class Workspace:
    """The user file and the collection are opened when they are first needed."""

    def __init__(
        self,
        cache_path: str,
        user_file: UserFile | None,
        settings: Settings,
        name: str,
        frame_rate: float,
        progress: Progress,
    ) -> None:
        self.settings, self.progress = settings, progress
        self.cache = Cache(cache_path)
        self.cache.drop_outdated_tracks()
        self.analyser = Analyser(self.cache, settings, progress)
        self.holdings = Holdings(self.cache, name)
        self.user_file, self.name, self.frame_rate = user_file, name, frame_rate
        self._user: UserData | None = None
        self.backs_up_at_once = True
        """If not, a correction reaches the backup only with `back_up` or `close`."""
        self._tracks_by_key: dict[bytes, int] = {}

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
    def containers(self) -> Containers | None:
        """None with a published measure, which takes every file for one song."""
        if self.settings.measure != DEFAULT_MEASURE:
            return None
        return Containers(self.analyser, self.name, self.collection.scores, self.holdings)

    @cached_property
    def hearing(self) -> Hearing | None:
        """None if words are off. The first use may download the model."""
        return open_hearing(self.cache, self.settings, self.progress)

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

    def words_with(
        self, track: int, path: str, others: Mapping[int, str]
    ) -> dict[int, float | None]:
        """What the words say of a track and each of a few others. Empty if words are off."""
        others = {other: own for other, own in others.items() if not is_chroma_file(own)}
        if not others or is_chroma_file(path) or not self.hearing:
            return {}
        self.hearing.listen({track: path, **others})
        return {b: words for (_, b), words in self.hearing.evidence([(track, b) for b in others])}

    def analyse(self, paths: Iterable[str], *, force: bool = False) -> Analysis:
        """Cache the features of these files, decoding only audio that is new."""
        rates = dict.fromkeys(paths, self.frame_rate)
        with self.cache.guard():
            return analyse_files(
                self.cache,
                rates,
                self.settings,
                force=force,
                frame_rates=rates,
                progress=self.progress,
            )

    def ids(self) -> IdAssigner:
        """For reading the ids as they are now."""
        with self.cache.guard():
            return IdAssigner(
                self.cache,
                self.user,
                self.collection,
                self.holdings,
                self.containers,
                self._tracks_by_key,
            )

    @contextmanager
    def correcting(self) -> Iterator[IdAssigner]:
        """As `changing_ids`, for what the user typed: that is backed up at once."""
        with self.changing_ids() as ids:
            yield ids
        if self.backs_up_at_once:
            self.back_up()

    @contextmanager
    def changing_ids(self) -> Iterator[IdAssigner]:
        """One transaction on the user file, which keeps other processes from the ids."""
        with self.user.transaction(), self.cache.guard():
            yield self.ids()
