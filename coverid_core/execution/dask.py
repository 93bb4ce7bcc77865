"""An executor on a Dask cluster. Workers get plain data and audio paths, never the cache."""

from __future__ import annotations

import pickle
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from itertools import islice
from typing import Any, cast

from threadpoolctl import threadpool_limits

from coverid_core.errors import CoveridError, UsageError
from coverid_core.execution.kept import SHELF, NotKeptError, Parcel, wrap
from coverid_core.execution.window import TASKS_PER_WORKER, Item, Result, WorkerCrashError, in_order
from coverid_core.features.recipe import RECIPE
from coverid_core.model.manifest import MATCHER_VERSION, SUMMARY_VERSION, WORDS_VERSION

CONNECT_SECONDS = 10.0
WORKER_WAIT_SECONDS = 120.0
"""How long a cluster may be without workers, at the start or later."""
PINNED_SECONDS = 10.0
"""A task waits so long for its own worker, which may be paused or busy. Then Dask places it."""
_POLL_SECONDS = 2.0
_SAMPLED_PARTS = 64

_KEPT_ON_CLUSTER: defaultdict[str, defaultdict[str | None, set[int]]] = defaultdict(
    lambda: defaultdict(set)
)
"""By scheduler and worker, the parts that were sent. Each stage of a scan connects anew."""


class Cluster:
    """An `Executor` that sends each item to a Dask worker."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._kept, self._load = _KEPT_ON_CLUSTER[address], Counter[str | None]()
        self._threads: dict[str, int] = {}
        self._stalled: set[str] = set()
        self._await_workers()

    @property
    def workers(self) -> int:
        return sum(self._threads.values())

    def map(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        *,
        on_crash: Callable[[Item], Result] | None = None,
    ) -> Iterator[Result]:
        def start(item: Item) -> Callable[[], Result]:
            parcel = wrap((function, item))
            worker = self._choose_worker(parcel)
            future = self._submit(parcel, worker)

            def wait() -> Result:
                try:
                    return cast(Result, self._result(future, worker))
                except NotKeptError:  # the worker has died, stalled or made room
                    self._kept.pop(worker, None)
                    return cast(Result, self._result(self._submit(parcel, None), None))
                finally:
                    self._load[worker] -= 1

            self._load[worker] += 1
            return wait

        return in_order(start, items, self.workers, on_crash)

    def _choose_worker(self, parcel: Parcel) -> str | None:
        """One with little to do, and better one that has the parts. None leaves it to Dask."""
        if not (names := set(islice(parcel.parts, _SAMPLED_PARTS))):
            return None

        def cost(worker: str) -> float:
            missing = len(names - self._kept[worker]) / len(names)
            return self._load[worker] / self._threads[worker] + missing * TASKS_PER_WORKER

        return min(self._responsive(), key=cost, default=None)

    def _responsive(self) -> list[str]:
        return [worker for worker in self._threads if worker not in self._stalled]

    def _submit(self, parcel: Parcel, worker: str | None) -> Any:
        place: dict[str, Any] = {}
        if worker:
            parcel = parcel.without(self._kept[worker])
            self._kept[worker].update(parcel.parts)
            # In the order sent, and nowhere else: a task needs the parts of the earlier ones.
            place = {"workers": worker, "priority": -time.monotonic_ns()}
        with self._guard():
            # As bytes, or Dask would search the item for tasks and rebuild its containers.
            return self._client.submit(_run, _version(), pickle.dumps(parcel), pure=False, **place)

    def _result(self, future: Any, worker: str | None) -> object:
        deadline = time.monotonic() + PINNED_SECONDS
        with self._guard():
            while worker is None or worker in self._responsive():
                try:
                    outcome = future.result(timeout=_POLL_SECONDS)
                    break
                except TimeoutError:
                    self._await_workers()
                    if worker and time.monotonic() > deadline:
                        self._stalled.add(worker)
            else:
                raise NotKeptError
        succeeded, result = pickle.loads(outcome)
        if not succeeded:
            raise result
        return result

    def _await_workers(self) -> None:
        deadline = time.monotonic() + WORKER_WAIT_SECONDS
        with self._guard():
            while not (threads := self._client.nthreads()):
                if time.monotonic() > deadline:
                    raise CoveridError(f"the Dask scheduler at {self._address} has no workers")
                time.sleep(0.2)
        self._threads = threads
        for gone in self._kept.keys() - threads.keys():
            del self._kept[gone]

    @contextmanager
    def _guard(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise WorkerCrashError("a task killed every Dask worker that tried it") from error
        except CoveridError:
            raise
        except Exception as error:  # a task's own errors travel as results, so this is Dask's
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise CoveridError(f"lost the Dask scheduler at {self._address}") from error
            raise CoveridError(
                f"the Dask cluster at {self._address} cannot run coverid ({error!r:.200}):"
                " install the same packages on its scheduler and workers"
            ) from error


@contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    """Connect to a scheduler, and wait until it has a worker."""
    try:
        from dask import config
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError as error:
        raise CoveridError(
            "a scheduler needs Dask, which is not installed: install coverid's extra [dask]"
        ) from error
    try:
        # Given a malformed address, a client fails and then takes long to close.
        host, port = get_address_host_port(address)
        if not host or not 0 < port < 1 << 16:
            raise ValueError(address)
    except (ValueError, NotImplementedError) as error:
        raise UsageError(f"scheduler must look like tcp://HOST:PORT, not {address!r}") from error
    connect: Callable[..., Any] = Client
    try:
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False, name="coverid")
    except (OSError, ValueError, TypeError) as error:
        raise CoveridError(
            f"cannot reach a Dask scheduler at {address!r}: is it running?"
        ) from error
    try:
        with config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}):
            yield Cluster(client, address)
    finally:
        with suppress(OSError):
            client.close()


@cache
def _version() -> str:
    try:
        release = metadata.version("beets-coverid")
    except metadata.PackageNotFoundError:
        release = "unreleased"
    models = f"summaries {SUMMARY_VERSION}, matcher {MATCHER_VERSION}, words {WORDS_VERSION}"
    return f"{release} (recipe {RECIPE}, {models})"


def _run(client_version: str, task: bytes) -> bytes:
    """Runs on a worker, which may have joined at any time, so each task checks its version."""
    if client_version != _version():
        raise CoveridError(f"a Dask worker has coverid {_version()}, not {client_version}")
    threadpool_limits(1)
    try:
        function, item = SHELF.unwrap(pickle.loads(task))
        return pickle.dumps((True, function(item)))
    except Exception as error:  # raised again in the client
        return pickle.dumps((False, error))
