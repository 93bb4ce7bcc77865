"""A thread that works beside a beets command, and never ends it or holds it up."""

from __future__ import annotations

import atexit
import contextvars
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from threading import Event, Thread
from typing import TYPE_CHECKING

from beets import logging
from beets.library import Library

from coverid_core.errors import CoveridError

if TYPE_CHECKING:
    from beetsplug.coverid.session import Session

_GRACE_SECONDS = 5.0
"""After Ctrl-C, the work in hand has this long to reach its next report of progress."""


class StoppedError(BaseException):
    """Unwinds the work in hand, all of which can be resumed."""


class Background:
    """It has one session, so that a long import loads the matcher once."""

    def __init__(self, lib: Library, name: str) -> None:
        self._lib = lib
        self._tasks: SimpleQueue[tuple[Callable[[Session], None], Event] | None] = SimpleQueue()
        self._session: Session | None = None
        self._show: Callable[[str, int, int], None] | None = None
        self._failures: list[str] = []
        self._gave_up = self._stopping = False
        # Beets keeps the music folder in a context variable.
        run = contextvars.copy_context().run
        self._thread = Thread(target=run, args=[self._serve], name=name, daemon=True)
        self._thread.start()
        atexit.register(self._stop)  # beets sends no event after Ctrl-C

    def submit(self, work: Callable[[Session], None]) -> Event:
        """The event is set when `work` has ended, whether or not it failed."""
        ended = Event()
        self._tasks.put((work, ended))
        return ended

    def finish(self) -> None:
        """Wait for what is left, showing its progress, and then warn of what failed."""
        from beetsplug.coverid.output import warn
        from coverid_core.progress import progress_display

        self._tasks.put(None)
        with progress_display() as self._show:
            self._thread.join()
        atexit.unregister(self._stop)
        for cause in dict.fromkeys(self._failures):
            warn(f"{cause}; `beet coverid scan` will make up for what was left undone")

    @contextmanager
    def forgiving(self) -> Iterator[None]:
        """Nothing of ours may stop another command halfway."""
        try:
            yield
        except Exception as error:
            logging.getLogger("beets").debug("coverid failed", exc_info=True)
            self._gave_up |= isinstance(error, CoveridError | ImportError)
            self._failures.append(str(error) if isinstance(error, CoveridError) else repr(error))

    def _serve(self) -> None:
        while task := self._tasks.get():
            work, ended = task
            if not (self._gave_up or self._stopping):
                with self.forgiving(), suppress(StoppedError):
                    work(self._open_session())
            ended.set()
        if self._session:
            with self.forgiving():
                self._session.close()

    def _open_session(self) -> Session:
        from beetsplug.coverid.config import read_config
        from beetsplug.coverid.session import Session

        self._session = self._session or Session(self._lib, read_config(self._lib), self._progress)
        self._session.follow_cache()
        return self._session

    def _progress(self, stage: str, done: int, total: int) -> None:
        if self._stopping:
            raise StoppedError
        if self._show:
            self._show(stage, done, total)

    def _stop(self) -> None:
        self._stopping = True
        self._tasks.put(None)
        self._thread.join(_GRACE_SECONDS)
