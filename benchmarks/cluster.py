"""What matching on Dask costs the client, with real workers of which one is killed on the way.

    python -m benchmarks.cluster WORK_FOLDER [--sample 1000]

WORK_FOLDER is that of `benchmarks.scale`, after its stage `sample`. Run it on idle Linux.
"""

from __future__ import annotations

import argparse
import logging
import random
import time
from pathlib import Path

import psutil
from distributed import Client, LocalCluster

from benchmarks.scale import COLLECTION
from coverid_core.search.collection import Collection
from coverid_core.search.default_method import DefaultMethod, scores_of
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.types import Pair, Progress, no_progress


def match(
    cache: Cache, tracks: list[int], settings: Settings, name: str, progress: Progress = no_progress
) -> set[Pair]:
    """The scheduler is in this process, so only this thread's time is the client's."""
    method = DefaultMethod(cache, scores_of(cache, COLLECTION), settings, progress)
    collection = Collection(cache, method, settings)
    collection.remove(tracks)
    before = meters()
    collection.add(tracks)
    clock, cpu, sent = (
        (now - was) / len(tracks) for now, was in zip(meters(), before, strict=True)
    )
    print(
        f"{name}, a track: {clock * 1e3:.0f} ms, {cpu * 1e3:.0f} ms here, {sent / 1e6:.2f} MB",
        flush=True,
    )
    return {(link.a, link.b) for link in collection.scores.links_of(tracks)}


def meters() -> tuple[float, float, float]:
    # Each byte passes twice: to the scheduler, and on to a worker.
    return (
        time.perf_counter(),
        time.thread_time(),
        psutil.net_io_counters(pernic=True)["lo"].bytes_sent / 2,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sample", type=int, default=1000)
    options = parser.parse_args()
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.CRITICAL,
    )
    with Cache(options.folder / "coverid.db") as cache, cluster, Client(cluster) as client:
        tracks = random.Random(0).sample(
            sorted(scores_of(cache, COLLECTION).members()), 3 * options.sample
        )
        first, second, third = (tracks[start::3] for start in range(3))
        settings = Settings(scheduler=cluster.scheduler_address)
        match(cache, first, settings, "new workers")
        match(cache, second, settings, "other tracks, on the same workers")
        doomed = [psutil.Process(next(iter(client.run(lambda: psutil.Process().pid).values())))]

        def kill_midway(stage: str, done: int, total: int) -> None:
            if doomed and done > total / 2:
                doomed.pop().kill()

        remote = match(cache, third, settings, "with one killed", kill_midway)
        local = match(cache, third, Settings(threads=2), "the same on two threads here")
        print(f"{len(remote)} links; {len(remote ^ local)} differ")


if __name__ == "__main__":
    main()
