"""Recall, time and memory of the cascade in a synthetic library of 100,000 tracks.

    python -m benchmarks.scale DATA WORK_FOLDER [STAGE ...]

The stages run in this order, each building on the last. The folder takes about 2 GB.
  build   fill a cache with shs-train and synthetic strangers
  full    match the first 20,000 from nothing
  hidden  make the rest members without matching them, then add shs-validation
  beets   time `beet` commands on a library of all of them
"""

from __future__ import annotations

import argparse
import os
import resource
import subprocess
import sys
import time
from dataclasses import replace
from itertools import combinations
from pathlib import Path

from benchmarks import synthetic
from benchmarks.beets_library import build_library
from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.evaluation.labels import read_labels
from coverid_core.models.pair_model import pair_model
from coverid_core.pipeline.analyse import analyse_files, stamp_of
from coverid_core.pipeline.default_search import DefaultCollection, scores_of
from coverid_core.pipeline.explain import compare_features
from coverid_core.pipeline.weighing import Scales
from coverid_core.sets.grouping import group_links
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.files import put_file
from coverid_core.store.scores import Member
from coverid_core.terminal import progress_display
from coverid_core.types import Constraints, Grouping, Pair
from training.corpus import load_corpus

COLLECTION = "library.db"  # the name that the plugin gives it


class Benchmark:
    def __init__(self, options: argparse.Namespace, cache: Cache) -> None:
        self.options, self.cache = options, cache
        self.settings = Settings(threads=options.threads)
        self.labels = read_labels(str(options.data / "shs-validation" / "labels.csv"))
        self.count = options.tracks - len(self.labels)

    def strangers(self) -> list[int]:
        keys = [synthetic.audio_key(number) for number in range(self.count)]
        held = self.cache.tracks_with(keys)
        return [held[key] for key in keys if key in held]

    def build(self) -> None:
        sources = load_corpus(self.options.data / "shs-train").chroma
        with progress_display() as progress:
            synthetic.fill(self.cache, sources, self.count, self.settings, progress)

    def full(self) -> None:
        self._match(self.strangers()[: self.options.full_run])

    def hidden(self) -> None:
        scores = scores_of(self.cache, COLLECTION)
        usual = pair_model().strangers
        member = Member(self.count, (usual["mean"], usual["spread"]))
        scores.put(dict.fromkeys(set(self.strangers()) - scores.members(), member), {}, [])
        tracks = analyse_files(self.cache, [row.path for row in self.labels], self.settings).tracks
        works = {tracks[row.path]: row.work for row in self.labels if row.path in tracks}
        found = _pairs(self._match(sorted(works)).group(around=works))

        # Comparing every true pair in full links at least what comparing all pairs would.
        true = {(a, b) for a, b in combinations(sorted(works), 2) if works[a] == works[b]}
        links = [
            replace(compare_features(self.cache.features(a), self.cache.features(b)), a=a, b=b)
            for a, b in sorted(true, key=lambda pair: works[pair[0]])
        ]
        scales = Scales(scores)
        best = group_links(
            works, scales.weigh(links), Constraints(), self.settings.link_confidence, scales.prior
        )
        linkable = _pairs(best)
        print(f"True pairs: {len(true)}; linked with no shortlist: {len(linkable)}")
        print(f"Still linked by the cascade: {len(linkable & found) / len(linkable):.1%}")
        outsiders = {t for pair in found if works.keys() & set(pair) for t in pair} - works.keys()
        print(f"Other tracks in their sets: {len(outsiders)}")

    def beets(self) -> None:
        folder = self.options.folder
        (folder / "music").mkdir(exist_ok=True)
        paths = []
        with self.cache.transaction():
            for track, key in self.cache.audio_keys(
                scores_of(self.cache, COLLECTION).members()
            ).items():
                path = folder / "music" / f"{track}.mp3"  # empty, but on record as analysed
                path.touch()
                put_file(self.cache, str(path), stamp_of(path.stat()), key, track=track)
                paths.append(str(path))
        build_library(folder, paths)
        self._beet("The first scan, which sets the fields", "coverid", "scan", "-W")
        self._beet("A scan with nothing to do", "coverid", "scan", "-W")
        self._beet("beet covers QUERY", "covers", "artist:Artist 12")
        for plugin in ([], ["-P", "coverid"]):
            label = "without the plugin" if plugin else "with the plugin"
            self._beet(f"beet ls id:1, {label}", *plugin, "ls", "id:1")
            for count in (1, 6):
                songs = self._new_songs(first_seed=100 * len(plugin) + 10 * count, count=count)
                self._beet(f"Importing {count}, {label}", *plugin, "import", "-s", str(songs))

    def _new_songs(self, first_seed: int, count: int) -> Path:
        folder: Path = self.options.folder / f"new {first_seed}"
        folder.mkdir()
        for seed in range(first_seed, first_seed + count):
            samples = render(seed, seconds=240, rate=44100)
            write_audio(str(folder / f"{seed}.mp3"), samples, 44100, {"title": f"New {seed}"})
        return folder

    def _beet(self, label: str, *arguments: str) -> None:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "beets", *arguments],
            env=os.environ | {"BEETSDIR": str(self.options.folder)},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
        print(f"{label}: {time.perf_counter() - start:.2f} s (peak so far {peak:.0f} MB)")

    def _match(self, tracks: list[int]) -> DefaultCollection:
        with progress_display() as progress:
            collection = DefaultCollection(self.cache, COLLECTION, self.settings, progress)
            collection.remove(tracks)
            start, cpu_start = time.perf_counter(), time.process_time()
            collection.add(tracks)
        seconds, size = time.perf_counter() - start, len(collection.members())
        print(
            f"Matching {len(tracks)} tracks, to make {size}: {seconds:.0f} s"
            f" ({time.process_time() - cpu_start:.0f} s of CPU),"
            f" {1e3 * seconds / len(tracks):.1f} ms a track;"
            f" {collection.pairs_aligned} pairs aligned, {collection.pairs_refined} refined;"
            f" peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB"
        )
        return collection


def _pairs(grouping: Grouping) -> set[Pair]:
    groups = grouping.sets + grouping.duplicates
    return {pair for group in groups for pair in combinations(group, 2)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=lambda text: Path(text).resolve())
    parser.add_argument("folder", type=lambda text: Path(text).resolve())
    parser.add_argument("stages", nargs="*", default=["build", "full", "hidden", "beets"])
    parser.add_argument("--tracks", type=int, default=100_000)
    parser.add_argument("--full-run", type=int, default=20_000)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    with Cache(options.folder / "coverid.db") as cache:
        benchmark = Benchmark(options, cache)
        for stage in options.stages:
            getattr(benchmark, stage)()


if __name__ == "__main__":
    main()
