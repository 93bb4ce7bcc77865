"""The CPU time of `coverid find` on a group of tracks, and on a group ten times as large.

    python -m benchmarks.large_groups DATA WORK_FOLDER [--sizes 20 30] [--runs 3]

  copies    MP3s of one generated recording, at various levels and bitrates
  versions  MP3s of one generated song, by other bands in other keys and tempos. In a large group
            some have nearly one tempo, and so are also played against each other as possible copies
  chroma    chroma files of one real track, warped, transposed and noisy. They need no decoding, so
            the comparisons weigh more

Each run starts from an empty cache. The last column takes off the same command on two of the
files, and compares the cost of each further file: 10 is linear.
"""

from __future__ import annotations

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.synthetic import at_times
from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.evaluation.labels import read_labels

KINDS = ("copies", "versions", "chroma")
RATE, SECONDS = 22050, 40
TAGS = {"title": "The Same Old Song"}


@cache
def recording() -> NDArray[np.float32]:
    return render(0, seconds=SECONDS, rate=RATE)


@cache
def real_chroma(data: Path) -> NDArray[np.float32]:
    path = read_labels(str(data / "shs-validation" / "labels.csv"))[0].path
    frames: NDArray[np.float32] = np.load(path).astype(np.float32)
    return frames


def member(kind: str, number: int, data: Path, folder: Path) -> Path:
    """A file of the group. It is written once."""
    path = folder / kind / f"{number:04}.{'npy' if kind == 'chroma' else 'mp3'}"
    if path.exists():
        return path
    path.parent.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(number)
    tempo, key = rng.uniform(0.85, 1.15), int(rng.integers(-5, 7))
    if kind == "copies":
        bitrate = int(rng.choice([64_000, 96_000, 128_000]))
        write_audio(path, recording() * rng.uniform(0.5, 1), RATE, TAGS, bitrate=bitrate)
    elif kind == "versions":
        samples = render(
            0, seconds=SECONDS, performance=number, key_shift=key, tempo_ratio=tempo, rate=RATE
        )
        write_audio(path, samples, RATE, TAGS)
    else:
        source = real_chroma(data)
        times = np.cumsum(tempo * np.exp(rng.normal(0, 0.1, int(len(source) / tempo))))
        frames = np.maximum(at_times(source, times) + rng.normal(0, 40, (len(times), 12)), 1e-3)
        np.save(path, np.roll(frames / frames.max(axis=1, keepdims=True), key, axis=1))
    return path


def find(files: Sequence[Path], *flags: str) -> tuple[float, int]:
    """The CPU seconds of the command, and the files in the largest set or group of duplicates."""

    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "coverid_core", "find", *map(str, files), *flags]
        command += ["--json", "--threads", "1", "--words", "no"]
        command += ["--cache", f"{folder}/cache.db", "--user-data", f"{folder}/user.db"]
        start = spent()
        report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        seconds = spent() - start
    sizes = [len({track["recording"] for track in each["tracks"]}) for each in report["sets"]]
    sizes += map(len, report["duplicates"])
    return seconds, max(sizes, default=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sizes", type=int, nargs="+", default=[20, 30])
    parser.add_argument("--kinds", choices=KINDS, nargs="+", default=KINDS)
    parser.add_argument("--titles", choices=("no", "yes"), nargs="+", default=["no", "yes"])
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    print("| Group | One title | Files | Found together | CPU seconds | Ratio | Beyond start-up |")
    print("|---|---|---|---|---|---|---|")
    for kind, size, title in product(options.kinds, options.sizes, options.titles):
        if kind == "chroma" and title == "yes":  # such files have no tags
            continue
        files = [member(kind, n, options.data, options.folder) for n in range(10 * size)]
        flags = ["--tags"] * (title == "yes")
        find(files[:2], *flags)  # compiles the kernels
        # In turns, so that a change in the machine's load affects all alike.
        runs = [
            [find(files[:n], *flags) for n in (2, size, 10 * size)] for _ in range(options.runs)
        ]
        start, small, large = (statistics.median(run[k][0] for run in runs) for k in range(3))
        growth = (large - start) / (10 * size - 2) / ((small - start) / (size - 2))
        print(
            f"| {kind} | {title} | {size}, {10 * size} | {runs[0][1][1]}, {runs[0][2][1]}"
            f" | {small:.1f}, {large:.1f} | {large / small:.1f}"
            f" | {10 * growth:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
