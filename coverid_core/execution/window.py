"""Keep a bounded number of tasks in flight, and hand back their results in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from coverid_core.errors import CoveridError

Item = TypeVar("Item")
Result = TypeVar("Result")

TASKS_PER_WORKER = 4


class WorkerCrashError(CoveridError):
    """The process that ran a task died."""


def in_order(
    start: Callable[[Item], Callable[[], Result]],
    items: Iterable[Item],
    workers: int,
    on_crash: Callable[[Item], Result] | None,
) -> Iterator[Result]:
    """``start`` submits an item and returns the function that waits for its result."""
    in_flight: deque[tuple[Item, Callable[[], Result]]] = deque()

    def oldest() -> Result:
        item, wait = in_flight.popleft()
        try:
            return wait()
        except WorkerCrashError:
            if on_crash is None:
                raise
            return on_crash(item)

    for item in items:
        in_flight.append((item, start(item)))
        if len(in_flight) >= TASKS_PER_WORKER * workers:
            yield oldest()
    while in_flight:
        yield oldest()
