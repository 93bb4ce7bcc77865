"""Recall, time and memory of the cascade in a synthetic three-band library of 100,000 tracks.

    python -m benchmarks.scale DATA WORK_FOLDER [STAGE ...]

The stages run in this order, each building on the last. The folder takes about 2.5 GB.
  build   fill a cache with shs-train and synthetic strangers
  sample  make them members without matching them, then match 1,000 of them at random
  hidden  add shs-validation and covers80, and see how many of their links the cascade finds
  beets   time `beet` commands on a library of all of them, with a copy of the cache
"""

from __future__ import annotations

import argparse
import hashlib
import os
import random
import resource
import time
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

from benchmarks import synthetic
from benchmarks.beets_timing import time_commands
from coverid_core.analysis.files import analyse_files
from coverid_core.evaluation.labels import read_labels
from coverid_core.features.extract import extract_features
from coverid_core.model.pair_model import pair_model
from coverid_core.model.summarise import summarise
from coverid_core.progress import progress_display
from coverid_core.search.candidates import Candidates, Query, Shortlist
from coverid_core.search.collection import Collection
from coverid_core.search.default_method import DefaultMethod, scores_of
from coverid_core.search.link_odds import LinkOdds
from coverid_core.sets.grouping import group_links
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.scores import Member
from coverid_core.types import Constraints, Grouping, Link, Pair, Progress, no_progress
from training.corpus import load_corpus

COLLECTION = "library.db"  # the name that the plugin gives it


class WatchedMethod(DefaultMethod):
    """Notes the pairs that are compared in full as versions of versions."""

    def __init__(self, cache: Cache, settings: Settings, progress: Progress) -> None:
        super().__init__(cache, scores_of(cache, COLLECTION), settings, progress)
        self.second_round: set[Pair] = set()

    def _observe(
        self, query: Query, library: Candidates, shortlist: Shortlist, links: Sequence[Link]
    ) -> None:
        super()._observe(query, library, shortlist, links)
        if query.hinted:  # no titles are given, so only that round names its candidates
            self.second_round.update((min(x.a, x.b), max(x.a, x.b)) for x in links)

    def group_without_second_round(self) -> Grouping:
        odds = LinkOdds(self.scores)
        links = [link for link in self.scores.links() if (link.a, link.b) not in self.second_round]
        least = self._settings.link_confidence
        return group_links(
            self.scores.members(), odds.weigh(links), Constraints(), least, odds.prior
        )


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
        with progress_display() as progress:
            synthetic.fill(self.cache, self._sources(), self.count, self.settings, progress)

    def sample(self) -> None:
        tracks = random.Random(0).sample(self._members(), self.options.sample)
        self._match(sorted(tracks))

    def hidden(self) -> None:
        self._members()
        self._recall("covers80", self._audio_works())
        self._recall("shs-validation", self._chroma_works())

    def _members(self) -> list[int]:
        scores, usual = scores_of(self.cache, COLLECTION), pair_model().strangers
        member, tracks = Member(self.count, (usual["mean"], usual["spread"])), self.strangers()
        scores.put(dict.fromkeys(set(tracks) - scores.members(), member), {}, [])
        return tracks

    def _audio_works(self) -> dict[int, str]:
        labels = read_labels(str(self.options.data / "covers80" / "labels.csv"))
        tracks = analyse_files(self.cache, [row.path for row in labels], self.settings).tracks
        return {tracks[row.path]: row.work for row in labels}

    def _chroma_works(self) -> dict[int, str]:
        """With three bands, like the strangers. Identical files are one track."""
        works = {}
        for row in self.labels:
            chroma = extract_features(row.path).chroma[:, 0]
            key = hashlib.blake2b(chroma.tobytes(), digest_size=16).digest()
            if not (track := self.cache.tracks_with([key]).get(key)):
                features = synthetic.features_of(chroma)
                track = self.cache.put_track(key, features, summarise(features))
            works[track] = row.work
        return works

    def _recall(self, name: str, works: dict[int, str]) -> None:
        print(name)
        collection = self._match(sorted(works))
        grouping = collection.group(around=works)
        found = _pairs(grouping)

        # Comparing every true pair in full links at least what comparing all pairs would.
        true = {(a, b) for a, b in combinations(sorted(works), 2) if works[a] == works[b]}
        links = DefaultMethod(
            self.cache, collection.scores, self.settings, no_progress
        ).compare_pairs(true)
        odds = LinkOdds(collection.scores)
        best = group_links(
            works, odds.weigh(links), Constraints(), self.settings.link_confidence, odds.prior
        )
        linkable = _pairs(best)
        print(f"True pairs: {len(true)}; linked with no shortlist: {len(linkable)}")
        print(f"Still linked by the cascade: {len(linkable & found) / len(linkable):.1%}")
        gained = (found & true) - _pairs(collection.method.group_without_second_round())
        print(
            f"True pairs that the cascade links: {len(found & true)};"
            f" only thanks to versions of versions: {len(gained)},"
            f" for {len(collection.method.second_round)} of"
            f" {collection.method.pairs_refined} fine comparisons"
        )
        outsiders = {t for pair in found if works.keys() & set(pair) for t in pair} - works.keys()
        real = outsiders.intersection(self.strangers()[: len(self._sources())])
        print(
            f"Other tracks in their sets: {len(outsiders)};"
            f" {len(real)} of shs-train and {len(outsiders - real)} synthetic"
        )
        print(f"Tracks grouped to find their sets: {len(grouping.tracks)}")

    def beets(self) -> None:
        time_commands(Path(self.cache.path), self.options.folder / "beets")

    def _sources(self) -> Sequence[synthetic.Chroma]:
        """The real tracks, which are the first of the strangers."""
        return load_corpus(self.options.data / "shs-train").chroma

    def _match(self, tracks: list[int]) -> Collection:
        with progress_display() as progress:
            method = WatchedMethod(self.cache, self.settings, progress)
            collection = Collection(self.cache, method, self.settings)
            collection.remove(tracks)
            start, cpu_start = time.perf_counter(), _cpu_seconds()
            collection.add(tracks)
        seconds, size = time.perf_counter() - start, len(collection.members())
        print(
            f"Matching {len(tracks)} tracks, to make {size}: {seconds:.0f} s"
            f" ({_cpu_seconds() - cpu_start:.0f} s of CPU),"
            f" {1e3 * seconds / len(tracks):.1f} ms a track,"
            f" or {seconds / len(tracks) * size / 3600:.2f} hours for all at that rate;"
            f" {collection.method.pairs_aligned} pairs aligned,"
            f" {collection.method.pairs_refined} refined;"
            f" peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB"
        )
        return collection


def _cpu_seconds() -> float:
    """With those of the worker processes that have ended."""
    return sum(os.times()[:4])


def _pairs(grouping: Grouping) -> set[Pair]:
    groups = grouping.sets + grouping.duplicates
    return {pair for group in groups for pair in combinations(group, 2)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=lambda text: Path(text).resolve())
    parser.add_argument("folder", type=lambda text: Path(text).resolve())
    parser.add_argument("stages", nargs="*", default=["build", "sample", "hidden", "beets"])
    parser.add_argument("--tracks", type=int, default=100_000)
    parser.add_argument("--sample", type=int, default=1000)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    with Cache(options.folder / "coverid.db") as cache:
        benchmark = Benchmark(options, cache)
        for stage in options.stages:
            getattr(benchmark, stage)()


if __name__ == "__main__":
    main()
