"""Time whole `beet` commands on a library of all the members of a cache.

    python -m benchmarks.beets_timing CACHE FOLDER [--runs 5] [--only PART ...]

CACHE comes from `benchmarks.scale`, and is only read. The library is built in FOLDER, or found
there again. Its files are empty, so no tag is written. It gets the links of
`benchmarks.synthetic_links`, so that it has sets and duplicates. The imported songs are real
audio: four minutes of MP3 each. The parts are scans, imports, listings and polling.
Needs the `test` extra.
"""

from __future__ import annotations

import argparse
import itertools
import math
import os
import resource
import sqlite3
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.beets_library import TRACKS_AN_ALBUM, build_library
from benchmarks.synthetic_links import links_among, note_copies_as_checked, put_empty_file
from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.library import Catalogue
from coverid_core.settings import Settings

FURTHER_TRACKS = 3
TRACKS_A_SET = 20
ANCHOR_BYTES = 1000
PARTS = ("scans", "imports", "listings", "polling")
POLLING_SECONDS = 120
_SCAN = ("coverid", "scan", "-W")
_WITHOUT_PLUGIN = ("-P", "coverid")


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float


def time_commands(cache: Path, folder: Path, runs: int = 5, parts: Sequence[str] = PARTS) -> None:
    if not (folder / "built").exists():
        _build(cache, folder)
        _report("The first scan, which sets the fields", [_beet(folder, *_SCAN)])
        (folder / "built").touch()
    if "imports" in parts:
        _time_imports(folder, runs)
    if "scans" in parts:

        def after_a_change() -> Cost:
            with closing(sqlite3.connect(folder / "library.db")) as library, library:
                library.execute("UPDATE items SET title = hex(randomblob(8)) WHERE id = 1")
            return _beet(folder, *_SCAN)

        _repeat("A scan after the title of one item has changed", after_a_change, min(runs, 3))
        _repeat("A scan with nothing to do", lambda: _beet(folder, *_SCAN), runs)
    if "listings" in parts:
        _repeat("beet covers QUERY", lambda: _beet(folder, "covers", "artist:Artist 12"), runs)
        _repeat("beet ls id:1", lambda: _beet(folder, "ls", "id:1"), runs)
        _repeat(
            "... without the plugin", lambda: _beet(folder, *_WITHOUT_PLUGIN, "ls", "id:1"), runs
        )
    if "polling" in parts:
        _time_polling(folder)


def _build(source: Path, folder: Path) -> None:
    (folder / "music").mkdir(parents=True)
    with (
        closing(sqlite3.connect(f"{source.as_uri()}?mode=ro", uri=True)) as original,
        closing(sqlite3.connect(folder / "coverid.db")) as copy,
    ):
        original.backup(copy)
    with Catalogue(str(folder / "coverid.db"), None, Settings(), name="library.db") as catalogue:
        cache, scores = catalogue.cache, catalogue.collection.scores
        tracks, paths = sorted(scores.members()), []
        with cache.transaction():
            for number, (track, key) in enumerate(cache.audio_keys(tracks).items()):
                path = folder / "music" / str(number // TRACKS_AN_ALBUM) / f"{track} A title.mp3"
                put_empty_file(cache, path, key, track)
                paths.append(str(path))
            least_stored = math.log(len(tracks)) - 7.5
            scores.put(
                {}, {}, links_among(tracks, tracks, len(tracks) // TRACKS_A_SET, least_stored)
            )
            cache.rows("UPDATE anchors SET anchor = randomblob(?)", ANCHOR_BYTES)
        note_copies_as_checked(catalogue)
    build_library(folder, paths)


def _time_imports(folder: Path, runs: int) -> None:
    """Each with the plugin and without, in turn, so that both meet the same load."""
    _beet(folder, "import", "-s", _new_songs(folder, 1))  # it may have to compile the kernels
    added = {}
    for count in (1, 1 + FURTHER_TRACKS):
        plain, full = [], []
        for _ in range(runs if count == 1 else min(runs, 3)):
            songs = _new_songs(folder, count)
            plain.append(_beet(folder, *_WITHOUT_PLUGIN, "import", "-s", songs))
            _beet(folder, *_WITHOUT_PLUGIN, "remove", "-d", "-f", f"album:{Path(songs).name}.")
            full.append(_beet(folder, "import", "-s", songs))
        with_plugin = _report(f"Importing {count}", full)
        added[count] = with_plugin - _report("... without the plugin", plain)
    first, several = added.values()
    further = (several - first) / FURTHER_TRACKS
    print(f"The plugin adds {first:.2f} s to the first track and {further:.2f} s to each further")


def _time_polling(folder: Path) -> None:
    """The CPU time of the whole process, from the end of its opening scan."""
    with subprocess.Popen(
        [sys.executable, "-m", "beets", "coverid", "watch", "--poll", "-W"],
        env=os.environ | {"BEETSDIR": str(folder)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as watcher:
        try:
            if not any("watching" in line for line in watcher.stderr):
                raise SystemExit("the watcher did not start")
            process = psutil.Process(watcher.pid)
            before = sum(process.cpu_times()[:2])
            time.sleep(POLLING_SECONDS)
            share = (sum(process.cpu_times()[:2]) - before) / POLLING_SECONDS
            if watcher.poll() is not None:
                raise SystemExit("the watcher has stopped")
        finally:
            watcher.terminate()
    print(f"An idle watch --poll: {share:.1%} of a core, over {POLLING_SECONDS} s")


def _new_songs(folder: Path, count: int) -> str:
    """A folder of songs that the library has never had."""
    number = next(n for n in itertools.count() if not (folder / f"new{n}").exists())
    songs = folder / f"new{number}"
    songs.mkdir()
    for seed in range(10 * number, 10 * number + count):
        tags = {"title": f"New {seed}", "album": f"{songs.name}."}
        write_audio(str(songs / f"{seed}.mp3"), render(seed, seconds=240, rate=44100), 44100, tags)
    return str(songs)


def _beet(folder: Path, *arguments: str) -> Cost:
    start, before = time.perf_counter(), _cpu_seconds_of_children()
    result = subprocess.run(
        [sys.executable, "-m", "beets", *arguments],
        env=os.environ | {"BEETSDIR": str(folder)},
        capture_output=True,
        text=True,
        check=False,
    )
    if result.returncode or "left undone" in result.stderr:
        raise SystemExit(f"beet {' '.join(arguments)} failed: {result.stderr}")
    return Cost(time.perf_counter() - start, _cpu_seconds_of_children() - before)


def _cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _repeat(label: str, command: Callable[[], Cost], runs: int) -> None:
    _report(label, [command() for _ in range(runs)])


def _report(label: str, costs: Sequence[Cost]) -> float:
    """Returns the median of the seconds by the clock."""
    clock, cpu = zip(*costs, strict=True)
    print(
        f"{label}: {statistics.median(clock):.2f} s ({min(clock):.2f} to {max(clock):.2f} in"
        f" {len(clock)} runs), {statistics.median(cpu):.2f} s of CPU",
        flush=True,
    )
    return statistics.median(clock)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=lambda text: Path(text).resolve())
    parser.add_argument("folder", type=lambda text: Path(text).resolve())
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    time_commands(options.cache, options.folder, options.runs, options.only)


if __name__ == "__main__":
    main()
