"""A real Dask scheduler and two worker processes, all on loopback."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from coverid_core.errors import CoveridError, UsageError
from coverid_core.execution import dask
from coverid_core.execution.executor import open_executor
from coverid_core.execution.kept import Keepable
from coverid_core.library.catalogue import Catalogue
from coverid_core.settings import Settings
from coverid_core.types import WHOLE_SCAN
from tests.execution.tasks import square, total_length
from tests.waiting import wait_until

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
ALL = "a1 a2 a3 b1 b2 x y a1_copy a2_copy b1_copy x_copy y_copy"


@contextmanager
def process(role, *arguments):
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *LOOPBACK]
    environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], env=environment) as started:
        try:
            yield started
        finally:
            started.kill()


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """Its address and its process."""
    pytest.importorskip("distributed")
    file = tmp_path_factory.mktemp("dask") / "scheduler.json"
    with process("scheduler", "--port", "0", "--scheduler-file", str(file)) as started:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"], started


@pytest.fixture
def start_worker(scheduler, tmp_path):
    from distributed import Client

    address, _ = scheduler
    with ExitStack() as stack, Client(address, set_as_default=False) as client:

        def start():
            name = f"worker-{os.urandom(4).hex()}"  # Dask would make a number of mere digits
            options = ["--no-nanny", "--nthreads", "1", "--local-directory", str(tmp_path)]
            worker = stack.enter_context(process("worker", address, "--name", name, *options))

            def names():
                return {info["name"] for info in client.scheduler_info()["workers"].values()}

            wait_until(lambda: name in names())
            return worker

        yield start


def test_a_cluster_without_workers_is_given_up(scheduler, monkeypatch):
    monkeypatch.setattr(dask, "WORKER_WAIT_SECONDS", 0.1)
    with pytest.raises(CoveridError, match="has no workers"):
        open_executor(Settings(scheduler=scheduler[0])).__enter__()


def test_results_equal_local_ones_though_workers_are_killed(library, scheduler, start_worker):
    local = library.scan(ALL)
    workers = [start_worker(), start_worker()]
    killed_in = []

    def kill_midway(stage, done, total):
        analysing = stage == "Analysing"
        if (
            stage != WHOLE_SCAN
            and (2 if analysing else 0) < done < total
            and analysing not in killed_in
        ):
            killed_in.append(analysing)
            if len(workers) == 1:
                workers.append(start_worker())
            workers.pop(0).kill()

    library.cache_path.unlink()
    paths, settings = library.paths(ALL), Settings(scheduler=scheduler[0])
    with Catalogue(
        str(library.cache_path), str(library.user_path), settings, progress=kill_midway
    ) as catalogue:
        remote = catalogue.rescan(paths)

    assert killed_in == [True, False]
    assert remote.analysis.analysed == len(paths)
    expected = links_by_path(local)
    assert expected and links_by_path(remote).keys() == expected.keys()
    for pair, found in links_by_path(remote).items():
        # A kernel that was just compiled may round differently from one loaded from disk.
        assert found == pytest.approx(expected[pair], rel=0.01)
    assert not remote.changed


def test_workers_keep_what_they_were_sent_and_may_die_with_it(scheduler, start_worker, monkeypatch):
    from distributed import Client

    parts, sent, submit = [Keepable(os.urandom(10_000)) for _ in range(10)], [], Client.submit
    monkeypatch.setattr(
        Client,
        "submit",
        lambda client, run, version, task, **options: (
            sent.append(len(task)) or submit(client, run, version, task, **options)
        ),
    )
    settings, first = Settings(scheduler=scheduler[0]), start_worker()
    for _ in range(2):  # as each stage of a scan connects anew
        with open_executor(settings) as executor:
            assert set(executor.map(total_length, [parts] * 10)) == {100_000}
    assert 100_000 < sum(sent) < 120_000
    with open_executor(settings) as executor:
        start_worker()
        first.kill()
        assert list(executor.map(total_length, [parts] * 10)) == [100_000] * 10


def test_a_paused_worker_holds_nothing_up(scheduler, start_worker, monkeypatch):
    from distributed import Client
    from distributed.core import Status

    def pause(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = False  # or it would soon go on
        dask_worker.status = Status.paused

    monkeypatch.setattr(dask, "PINNED_SECONDS", 1)
    start_worker()
    with Client(scheduler[0], set_as_default=False) as client:
        client.run(pause)
    start_worker()
    tasks = [[Keepable(os.urandom(100))] for _ in range(12)]
    with open_executor(Settings(scheduler=scheduler[0])) as executor:
        assert list(executor.map(total_length, tasks)) == [100] * 12


def links_by_path(outcome):
    path_of = {placement.track: path for path, placement in outcome.placements.items()}
    return {
        frozenset((path_of[link.a], path_of[link.b])): (link.score, link.confidence, link.duplicate)
        for link in outcome.grouping.links
    }


def test_errors_crashes_other_versions_and_a_lost_scheduler(scheduler, start_worker, monkeypatch):
    address, scheduler_process = scheduler
    for _ in range(3):
        start_worker()
    with open_executor(Settings(scheduler=address)) as executor:
        with pytest.raises(KeyError, match="raise"):
            list(executor.map(square, ["raise"]))
        assert list(executor.map(square, ["crash"], on_crash=str.upper)) == ["CRASH"]
        assert list(executor.map(square, [2, 3])) == [4, 9]
        with monkeypatch.context() as patch:
            patch.setattr(dask, "_version", lambda: "0.1")
            with pytest.raises(CoveridError, match=r"a Dask worker has coverid .*, not 0.1"):
                list(executor.map(square, [2]))
        scheduler_process.kill()
        scheduler_process.wait()
        with pytest.raises(CoveridError, match="lost the Dask scheduler"):
            list(executor.map(square, [2]))


def test_an_unreachable_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(CoveridError, match=f"cannot reach a Dask scheduler at '{address}'"):
            open_executor(Settings(scheduler=address)).__enter__()


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(CoveridError, match=r"extra \[dask\]"):
        open_executor(Settings(scheduler="tcp://127.0.0.1:1")).__enter__()


@pytest.mark.parametrize("address", ["foo://127.0.0.1:1", "127.0.0.1", "127.0.0.1:x", "tcp://:1"])
def test_a_malformed_address_is_wrong_usage(address):
    pytest.importorskip("distributed")
    with pytest.raises(UsageError, match="must look like tcp://HOST:PORT"):
        open_executor(Settings(scheduler=address)).__enter__()
