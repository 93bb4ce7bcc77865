"""What a default first scan of ordinary files costs, beside decoding alone and an older release.

    python -m benchmarks.first_scan DATA WORK_FOLDER [--release CHECKOUT] [--runs 3]

The files are songs of covers80 as 44.1 kHz stereo MP3, AAC and FLAC, a tenth of them with a cover.
Those songs end at 8 kHz, so noise stands in for the treble that a decoder would have to work on.
CHECKOUT is scanned with `--words all`. Run this on an idle Linux machine that has the models.
"""

from __future__ import annotations

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.analysis import decode
from benchmarks.real_library import labels_of
from coverid_core.audio.decode import stream_samples
from coverid_core.demo.files import write_audio

RATE = 44100
SONGS_WITH_A_COVER = 4


class Cost(NamedTuple):
    cpu_seconds: float
    clock_seconds: float


def ordinary_files(data: Path, folder: Path) -> list[Path]:
    versions = defaultdict(list)
    for row in labels_of(data / "covers80"):
        versions[row["work"]].append(data / "covers80" / row["path"])
    firsts, seconds = zip(*versions.values(), strict=True)
    random, files = np.random.default_rng(0), []
    folder.mkdir(parents=True, exist_ok=True)
    for source, kind in zip(firsts + seconds[:SONGS_WITH_A_COVER], cycle(("mp3", "m4a", "flac"))):
        files.append(folder / f"{source.stem}.{kind}")
        if not files[-1].exists():
            song = np.concatenate(list(stream_samples(str(source), RATE)))[:, None]
            stereo = 0.8 * song + 0.02 * abs(song) * random.standard_normal((len(song), 2))
            write_audio(files[-1], stereo.clip(-1, 1), RATE, bitrate=192_000)
    return files


def scan(parts: Sequence[Sequence[Path]], *options: str, checkout: Path | None = None) -> Cost:
    """One `coverid find` with an empty cache for each part, all at once."""
    environment = os.environ | ({"PYTHONPATH": str(checkout)} if checkout else {})
    with tempfile.TemporaryDirectory() as folder:
        before, processes = os.times(), []
        for number, files in enumerate(parts):
            stores = "--cache", f"{number}.db", "--user-data", f"{number}-user.db"
            command = sys.executable, "-m", "coverid_core", "find", *files, *stores, *options
            quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
            processes.append(subprocess.Popen(command, cwd=folder, env=environment, **quiet))
        if {process.wait() for process in processes} != {0}:
            raise SystemExit("a scan failed")
        after = os.times()
    return Cost(sum(after[2:4]) - sum(before[2:4]), after.elapsed - before.elapsed)


def decode_all(files: Sequence[Path]) -> Cost:
    cpu, clock = time.process_time(), time.perf_counter()
    for file in files:
        decode(str(file))
    return Cost(time.process_time() - cpu, time.perf_counter() - clock)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("data", "folder", "--release"):
        parser.add_argument(name, type=lambda text: Path(text).resolve())
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    files = ordinary_files(options.data, options.folder)
    jobs = {
        "decoding alone": decode_all,
        "without words": lambda own: scan([own], "--threads=1", "--words=no"),
        "the default": lambda own: scan([own], "--threads=1"),
        "the default, on two cores": lambda own: scan([own], "--threads=2"),
        "two such scans at once, on a core each": lambda own: scan([own, own], "--threads=1"),
    }
    if release := options.release:
        jobs["the release"] = lambda own: scan(
            [own], "--threads=1", "--words=all", checkout=release
        )
    for job in jobs.values():  # compiles the kernels and fetches the models
        job([*files[:2], files[-SONGS_WITH_A_COVER]])
    # The jobs take turns, so that a change in the machine's speed affects all alike.
    runs = [[job(files) for job in jobs.values()] for _ in range(options.runs)]
    print(f"{len(files)} files; medians of {options.runs} runs, in seconds a file")
    for name, costs in zip(jobs, zip(*runs, strict=True), strict=True):
        cpu, clock = (statistics.median(own) / len(files) for own in zip(*costs, strict=True))
        print(f"{name}: {cpu:.3f} of CPU, {clock:.3f} by the clock")


if __name__ == "__main__":
    main()
