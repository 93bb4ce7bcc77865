"""The one loop that works through a library's queue."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from coverid_core.errors import StorageError
from coverid_core.store.basis import Basis
from coverid_core.store.database import Store
from coverid_core.store.queue import BACKLOG, Job, Queue

SMALL_BACKLOG = 200
"""More work than this waits for a scan, as nobody asked the running command to do it."""
_PATIENCE_SECONDS = 10.0
"""After so long, a command that is no scan leaves a stage to the process that is running it."""


class Scope(Enum):
    """How much of the queue a command takes on."""

    EDITS = auto()
    """What it has queued itself. No new track is taken in."""
    ARRIVALS = auto()
    """What it has queued itself, and a small backlog."""
    EVERYTHING = auto()


class Done(NamedTuple):
    """What a stage made of the subjects that it was given."""

    failed: Collection[Any] = ()
    """They stay in the queue, for the next scan."""
    touched: Collection[Any] = ()
    """Further subjects for the stages that follow."""


@dataclass(frozen=True)
class Stage:
    """One kind of work. It may be interrupted anywhere, and is then given the same subjects."""

    name: str
    run: Callable[[set[Any]], Done | None]
    then: tuple[str, ...] = ()
    """The stages that its subjects are queued for afterwards."""
    version: Callable[[], str] = str
    """Of all that its work rests on, apart from the subjects. A new one queues `everything`."""
    everything: Callable[[], Iterable[int] | Iterable[str]] = tuple
    costly: bool = False
    """Whether the work that a new version brings waits for a scan."""
    whole: bool = False
    """Whether every command does all of its work, as results are not current until then."""
    batch: int = -1
    """After so many subjects the other stages get a turn."""
    after_batches: bool = False
    """Whether it waits until the stages before it have done their last batch, but for a backlog."""


class Engine:
    """Any number of processes may each run one on a library, but only one at a time each stage."""

    def __init__(self, cache: Store, queue: Queue, basis: Basis, lock_prefix: str) -> None:
        self._cache, self._queue, self._basis = cache, queue, basis
        self._lock_prefix = lock_prefix

    def run(
        self, stages: Sequence[Stage], scope: Scope, since: int, before_pass: Callable[[], None]
    ) -> None:
        """Go through the stages until none has work. ``since`` is the command's first ticket."""
        failed: defaultdict[str, set[int]] = defaultdict(set)
        worked = True
        while worked:
            before_pass()
            worked = is_blocked = is_amid_batches = False
            for stage in stages:
                if (is_blocked and not stage.whole) or (is_amid_batches and stage.after_batches):
                    continue
                try:
                    has_worked, has_more = self._run_batch(stage, scope, since, failed[stage.name])
                    worked, is_amid_batches = worked or has_worked, is_amid_batches or has_more
                except Timeout:
                    is_blocked = True  # the process that is at work will see it through

    @contextmanager
    def lock(self, stage: str, seconds: float = -1) -> Iterator[None]:
        """Keep other processes from a stage."""
        lock = FileLock(f"{self._lock_prefix}-{stage.replace(' ', '-')}.lock")
        try:
            lock.acquire(seconds)
        except Timeout:
            raise
        except OSError as error:
            raise StorageError(f"cannot lock {lock.lock_file}: {error.strerror}") from error
        try:
            yield
        finally:
            lock.release()

    def _run_batch(
        self, stage: Stage, scope: Scope, since: int, failed: set[int]
    ) -> tuple[bool, bool]:
        """Whether there was work, and a further batch. ``failed`` has tickets not to try again."""
        if not (stage.costly and scope is Scope.EDITS):
            self._follow_version(stage)
        takes_all = stage.whole or scope is Scope.EVERYTHING
        if takes_all or (
            scope is Scope.ARRIVALS and self._queue.count(stage.name) <= SMALL_BACKLOG
        ):
            since = 0

        def waiting(limit: int) -> list[Job]:
            jobs = self._queue.jobs(stage.name, since, limit + len(failed) if limit > 0 else -1)
            return [job for job in jobs if job.ticket not in failed]

        if not waiting(1):
            return False, False
        with self.lock(stage.name, -1 if takes_all else _PATIENCE_SECONDS):
            if jobs := waiting(stage.batch):  # another process may have done them meanwhile
                done = stage.run({job.subject for job in jobs}) or Done()
                failed.update(self._conclude(stage, jobs, done))
        return True, stage.batch > 0 and any(job.priority > BACKLOG for job in waiting(1))

    def _follow_version(self, stage: Stage) -> None:
        if (version := stage.version()) != (self._basis[stage.name] or ""):
            with self._cache.transaction():
                self._queue.add_missing(stage.name, stage.everything(), BACKLOG * stage.costly)
                self._basis[stage.name] = version

    def _conclude(self, stage: Stage, jobs: Sequence[Job], done: Done) -> list[int]:
        """Returns the tickets that failed. The later stages go on with what there is, once."""
        failed = [job for job in jobs if job.subject in done.failed]
        finished = [job for job in jobs if job.subject not in done.failed]
        first_failures = [job for job in failed if job.priority != BACKLOG]
        passed_on: list[Any] = [job.subject for job in (*finished, *first_failures)]
        with self._cache.transaction():
            self._queue.finish(finished)
            self._queue.put_off(first_failures)
            for name in stage.then:
                self._queue.add(name, dict.fromkeys([*passed_on, *done.touched]))
        return [job.ticket for job in failed]
