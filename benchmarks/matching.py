"""The cost of matching, from whole `coverid` commands: against essentia, on two cores, and cold."""

from __future__ import annotations

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.analysis.files import analyse_files
from coverid_core.evaluation.labels import Label, read_labels
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache

Chroma = NDArray[np.float32]
Figures = dict[str, float]

RUNS = 5
ESSENTIA_PAIRS = 40
"""In each run essentia is timed on so many random pairs: all of them take it many minutes."""


def coverid(*arguments: object, **environment: str) -> tuple[float, Any]:
    """Run a command as a process. Returns its seconds by the clock, and its JSON."""
    command = [sys.executable, "-m", "coverid_core", *map(str, arguments), "--json"]
    start = time.perf_counter()
    run = subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return time.perf_counter() - start, json.loads(run.stdout)


def one_qmax(collection: Path, cache: str) -> Figures:
    """`evaluate --measure qmax` on one thread, on the tracks that have 450 to 550 frames."""
    rows = read_labels(str(collection / "labels.csv"))
    chroma = {row.path: np.load(row.path) / np.float32(255) for row in rows}
    rows = [row for row in rows if 450 <= len(chroma[row.path]) <= 550]
    labels = _labels_file(rows, cache)
    pairs = list(combinations([chroma[row.path] for row in rows], 2))

    def run(number: int) -> Figures:
        seconds, _ = _evaluate(labels, cache, "--measure", "qmax", "--threads", 1)
        ours, peer = 1e3 * seconds / len(pairs), 1e3 * _essentia_seconds(pairs, number)
        return {"pairs": len(pairs), "ms": ours, "essentia_ms": peer, "speedup": peer / ours}

    _evaluate(labels, cache, "--measure", "qmax")  # fills the cache
    return _medians(run)


def default_search(collection: Path, cache: str) -> Figures:
    """`evaluate` from cached features. Its own clock for matching includes loading the kernels."""
    labels = collection / "labels.csv"
    _evaluate(labels, cache)  # fills the cache
    with Cache(cache) as store:
        paths = [row.path for row in read_labels(str(labels))]
        tracks = analyse_files(store, paths, Settings()).tracks.values()
        chroma = [store.features(track).chroma[:, 0] / np.float32(255) for track in tracks]
    pairs = list(combinations(chroma, 2))

    def run(number: int) -> Figures:
        whole, matching = _evaluate(labels, cache, "--threads", 1)
        peer = _essentia_seconds(pairs, number) * len(pairs)
        return {
            "command_seconds": whole,
            "matching_seconds": matching,
            "essentia_seconds": peer,
            "command_speedup": peer / whole,
            "matching_speedup": peer / matching,
        }

    return _medians(run)


def two_cores(collection: Path, cache: str, tracks: int = 150) -> Figures:
    """The default's matching of a collection's first tracks, on two threads against one.

    Two separate processes at once show what the machine's second core is worth.
    """
    labels = _labels_file(read_labels(str(collection / "labels.csv"))[:tracks], cache)

    def run(number: int) -> Figures:
        one, two = (_evaluate(labels, cache, "--threads", threads)[1] for threads in (1, 2))
        with ThreadPoolExecutor(2) as threads:
            both = max(threads.map(lambda _: _evaluate(labels, cache, "--threads", 1)[1], range(2)))
        return {
            "one_core_seconds": one,
            "two_core_seconds": two,
            "speedup": one / two,
            "speedup_of_two_processes": 2 * one / both,
        }

    return _medians(run)


def first_run(folder: Path) -> Figures:
    """`find` on the generated songs with nothing compiled, against the same with all compiled."""
    subprocess.run(
        [sys.executable, "-m", "coverid_core", "demo", folder], capture_output=True, check=True
    )

    def run(number: int) -> Figures:
        with tempfile.TemporaryDirectory() as kernels:
            cold, warm = (
                coverid(
                    "find",
                    folder,
                    "--words",
                    "no",
                    "--cache",
                    f"{kernels}/{name}.db",
                    NUMBA_CACHE_DIR=kernels,
                )[0]
                for name in ("cold", "warm")
            )
        return {"cold_seconds": cold, "warm_seconds": warm, "compiling_seconds": cold - warm}

    return _medians(run)


def generic_processor(collection: Path) -> Figures:
    """Whether `find`, from the audio, gives the same sets without this processor's extensions."""
    found = []
    for environment in ({}, {"NUMBA_CPU_NAME": "generic"}):
        with tempfile.TemporaryDirectory() as folder:
            options = "--words", "no", "--cache", f"{folder}/cache.db"
            sets = coverid("find", collection, *options, **environment)[1]["sets"]
        found.append({frozenset(track["path"] for track in each["tracks"]) for each in sets})
    return {"sets": len(found[0]), "sets_that_differ": len(found[0] ^ found[1])}


def _labels_file(rows: Sequence[Label], cache: str) -> Path:
    labels = Path(cache).with_name("labels.csv")
    with labels.open("w", newline="") as file:
        csv.writer(file).writerows([("path", "work"), *((row.path, row.work) for row in rows)])
    return labels


def _evaluate(labels: Path, cache: str, *options: object) -> tuple[float, float]:
    """The seconds of the whole command, and those that it spent matching."""
    seconds, result = coverid("evaluate", labels, "--cache", cache, "--words", "no", *options)
    return seconds, result["results"][0]["match_seconds"]


def _essentia_seconds(pairs: Sequence[tuple[Chroma, Chroma]], seed: int) -> float:
    """The mean for a pair, with the parameters of essentia's cover song tutorial."""
    import essentia.standard as peer

    start = time.perf_counter()
    for number in np.random.default_rng(seed).permutation(len(pairs))[:ESSENTIA_PAIRS]:
        plot = peer.ChromaCrossSimilarity(
            frameStackSize=9, frameStackStride=1, binarizePercentile=0.095, oti=True
        )(*pairs[number])
        peer.CoverSongSimilarity(
            disOnset=0.5, disExtension=0.5, alignmentType="serra09", distanceType="asymmetric"
        )(plot)
    return (time.perf_counter() - start) / ESSENTIA_PAIRS


def _medians(run: Callable[[int], Mapping[str, float]]) -> Figures:
    """Both sides take turns within a run, so that a change in the machine's load affects both."""
    runs = [run(number) for number in range(RUNS)]
    return {name: median(each[name] for each in runs) for name in runs[0]}
