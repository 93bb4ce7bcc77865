"""How soon the review app shows its first pair, decides and searches, in a large beets library.

    python -m benchmarks.review FOLDER [--tracks 100000] [--sets 5000] [--queue-only]

The library is synthetic, and is kept in FOLDER for the next run. Its files are empty, so no tag
is written and nothing is played; its scores are written straight into the cache. Besides the
sets, of two to four versions, a twentieth of the tracks have a duplicate, each track has two
weak links, and there are some 600 doubtful pairs. Needs the `test` extra and Chromium.
"""

from __future__ import annotations

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.beets_library import build_library
from benchmarks.synthetic_links import PASSAGES, links_among, note_copies_as_checked, put_empty_file
from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.features.extract import extract_features
from coverid_core.library import Catalogue
from coverid_core.settings import Settings
from coverid_core.store.scores import Member
from coverid_core.types import Features, Link, Summary

FEATURES = Features(np.zeros((1, 1, 12), np.uint8), np.zeros(1, np.int32), 240.0)
DOUBTFUL_PAIRS = 600
KEYS = "ynrn" * 5
SEARCHES = "a", "title", "artist 12", "T-itle 4711", "some title 099", "album 7", "nothing"
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync"
)


def build(folder: Path, count: int, sets: int) -> None:
    """The doubtful tracks have the features of a four-minute song, so that plots are drawn."""
    music = folder / "music"
    music.mkdir(parents=True)
    write_audio(folder / "song.wav", render(1, seconds=240, rate=11025), 11025)
    song = extract_features(str(folder / "song.wav"))
    paths = [music / f"Album {n // 1000}" / f"{n:06} Some title.mp3" for n in range(count)]
    database = build_library(folder, list(map(str, paths)))
    cache_path = str(folder / "coverid.db")
    with Catalogue(cache_path, None, Settings(), name=database.name) as catalogue:
        cache, collection, tracks = catalogue.cache, catalogue.collection, []
        with cache.transaction():
            for number, path in enumerate(paths):
                key, features = os.urandom(16), song if number < 2 * DOUBTFUL_PAIRS else FEATURES
                tracks.append(cache.put_track(key, features, Summary(b"", b""), bytes(1000)))
                put_empty_file(cache, path, key, tracks[-1])
            members = dict.fromkeys(tracks, Member(count, (0.0, 1.0)))
            # These members have no rivals, which adds 3: so from 4, the least that is stored.
            links = links_among(tracks, tracks[2 * DOUBTFUL_PAIRS :], sets, least_score=1)
            collection.scores.put(members, {}, links)
        note_copies_as_checked(catalogue)
        _add_doubts(catalogue, tracks)
    subprocess.run(**_beet(folder, "scan"), check=True, stdout=subprocess.DEVNULL)
    (folder / "built").touch()


def _add_doubts(catalogue: Catalogue, tracks: list[int]) -> None:
    collection = catalogue.collection
    # Which score is doubtful depends on the library.
    trials = [Link(*tracks[:2], s, passages=PASSAGES) for s in np.arange(4, 30, 0.1).tolist()]
    weighed = collection.method.odds().weigh(trials)
    scores = [link.score for link in weighed if 0.25 < link.probability < 0.9]
    doubtful = [
        Link(*tracks[2 * n : 2 * n + 2], scores[n % len(scores)], passages=PASSAGES)
        for n in range(DOUBTFUL_PAIRS)
    ]
    collection.scores.put({}, {}, doubtful)


def _beet(folder: Path, *arguments: str) -> dict:
    command = [sys.executable, "-m", "beets", "coverid", *arguments, "-W"]
    return {"args": command, "env": os.environ | {"BEETSDIR": str(folder)}}


class Stopwatch:
    """Seconds by the clock, and of the server's CPU, which other load does not stretch."""

    def __init__(self, server: subprocess.Popen) -> None:
        self._server = psutil.Process(server.pid)
        self.laps: list[tuple[float, float]] = []

    def now(self) -> tuple[float, float]:
        return time.perf_counter(), sum(self._server.cpu_times()[:2])

    @contextmanager
    def lap(self) -> Iterator[None]:
        start = self.now()
        yield
        self.laps.append((self.now()[0] - start[0], self.now()[1] - start[1]))

    def report(self, label: str) -> None:
        clock, cpu = zip(*self.laps, strict=True)
        worst = f" (at most {max(clock):.2f} and {max(cpu):.2f})" if len(clock) > 1 else ""
        middle = f"{statistics.median(clock):.2f} s, {statistics.median(cpu):.2f} s of CPU"
        print(f"{label:44} {middle}{worst}", flush=True)
        self.laps.clear()


def measure(folder: Path, queue_only: bool) -> None:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET.split()
        )
        page = browser.new_page()
        page.set_default_timeout(600_000)
        if queue_only:
            page.route("**/results/*", lambda route: route.abort())
        server = subprocess.Popen(**_beet(folder, "review", "--no-browser"), stdout=subprocess.PIPE)
        watch = Stopwatch(server)

        def press(key: str) -> None:
            page.keyboard.press(key)
            page.wait_for_selector("body[aria-busy=false]")

        try:
            with watch.lap():
                address = server.stdout.readline().decode().strip()
            watch.report("From the command to its address")
            with watch.lap():
                page.goto(address)
                page.wait_for_selector("#review .version")
            watch.report("From the address to the first card")
            with watch.lap():
                page.wait_for_selector(
                    "#notice.error" if queue_only else "#subline:has-text('files')"
                )
            watch.report("Until the queue is whole" if queue_only else "Until every tab is filled")
            print(page.inner_text("h1"), "|", page.inner_text("#progress"))
            for key in KEYS:
                page.wait_for_selector("#review .picture img")
                with watch.lap():
                    press(key)
            watch.report("A decision, with the start of the next plot")
            for _ in KEYS:
                press("u")
            for step, queries in (("Indexing the names", SEARCHES[:1]), ("A search", SEARCHES * 3)):
                for query in queries:
                    with watch.lap():
                        assert page.request.get(f"{address}search", params={"for": query}).ok
                watch.report(step)
        finally:
            server.terminate()
            server.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tracks", type=int, default=100_000)
    parser.add_argument("--sets", type=int, default=5000)
    parser.add_argument("--queue-only", action="store_true", help="do not load the other tabs")
    options = parser.parse_args()
    folder = options.folder.absolute()
    if not (folder / "built").exists():
        build(folder, options.tracks, options.sets)
    measure(folder, options.queue_only)


if __name__ == "__main__":
    main()
