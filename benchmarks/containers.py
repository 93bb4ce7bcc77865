"""How well songs are found in concerts, mixes and album images that are built from known songs.

    python -m benchmarks.containers DATA WORK_FOLDER [STAGE ...]

The talk between songs needs espeak-ng. The folder takes about 4 GB.
  concerts  the other version of each song of covers80, with applause and talk
  mixes     crossfaded excerpts of the library's own recordings, sped up
  images    the library's own recordings, end to end
  others    concerts of chroma from shs-validation, whose songs chose no setting
  ordinary  the tracks of covers80 and shs-validation that are taken for containers
  scale     a two-hour concert against a beets library of 100,000 synthetic tracks
These run only if they are named:
  tuning    as `others`, from the songs of shs-train that no network was trained on
  words     the concerts, with weights that were fitted on other songs; needs --clips
"""

from __future__ import annotations

import argparse
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks import long_files
from benchmarks.container_scale import time_concert
from benchmarks.held_out_words import held_out_weights, use_weights
from benchmarks.long_files import Builder, Placed
from coverid_core.evaluation.labels import read_labels
from coverid_core.folders.library import Folders
from coverid_core.library.tracklist import list_containers, list_songs
from coverid_core.reports.model import Stretch
from coverid_core.settings import LINK_CONFIDENCE, Settings
from training.corpus import is_set_aside

FOLDS = 5
"""Each fifth of the songs is unknown to the library in turn."""
STAGES = ("concerts", "mixes", "images", "others", "ordinary", "scale")


class Songs:
    """Two versions of each song of a collection."""

    def __init__(self, folder: Path, wanted: Callable[[str], bool] = bool) -> None:
        self.work = {label.path: label.work for label in read_labels(str(folder / "labels.csv"))}
        versions = defaultdict(list)
        for path in sorted(self.work, key=lambda path: (self.work[path], path)):
            versions[self.work[path]].append(path)
        pairs = [own[:2] for work, own in versions.items() if len(own) > 1 and wanted(work)]
        self.sides = [list(side) for side in zip(*pairs, strict=True)]


class Tally:
    """What was named, against what was played."""

    def __init__(self, work: Mapping[str, str], verdict: str) -> None:
        self._work, self._verdict = work, verdict
        self._counts = Counter(dict.fromkeys(("known", "named", "wrong", "twice"), 0))
        self._errors: list[float] = []

    def add(
        self, songs: Sequence[Stretch], placed: Sequence[Placed], known: Set[str], counted: Set[str]
    ) -> None:
        """``known`` are the works of the library. Only performances of ``counted`` works count."""
        self._counts["known"] += sum(self._work[each.path] in known & counted for each in placed)
        named = set()
        for song in songs:
            middle = sum(song.seconds) / 2
            played = min(placed, key=lambda each: max(each.start - middle, middle - each.end))
            if (work := self._work[played.path]) not in counted:
                continue
            is_right = self._work[_path(song)] == work
            kind = "wrong" if not is_right else "twice" if played in named else "named"
            self._counts[kind] += 1
            if kind == "named":
                named.add(played)
                self._errors.append(abs(song.seconds[0] - played.start))
                self._counts["other verdict"] += song.verdict != self._verdict
            else:
                print(f"  {kind}: {work} as {_described(song)}")

    def __str__(self) -> str:
        median, usual, most = np.quantile(self._errors, (0.5, 0.95, 1))
        return (
            f"{self._counts['named'] / self._counts['known']:.1%} named; {dict(self._counts)};"
            f" start off by {median:.1f} s (median), {usual:.1f} s (95%), {most:.1f} s (most)"
        )


class Benchmark:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.settings = Settings(threads=options.threads, strictness=options.strictness, words="no")
        self.covers80 = Songs(options.data / "covers80")

    def concerts(self) -> None:
        self._name_songs(self.covers80, long_files.concert, "concert {}.flac", "version")

    def mixes(self) -> None:
        self._name_songs(self.covers80, long_files.mix, "mix {}.flac", "duplicate")

    def images(self) -> None:
        self._name_songs(self.covers80, long_files.image, "image {}.flac", "duplicate")

    def others(self) -> None:
        songs = Songs(self.options.data / "shs-validation")
        self._name_songs(songs, long_files.chroma_concert, "others {}.npy", "version")

    def tuning(self) -> None:
        songs = Songs(self.options.data / "shs-train", is_set_aside)
        self._name_songs(songs, long_files.chroma_concert, "tuning {}.npy", "version")

    def words(self) -> None:
        options, work = self.options, self.covers80.work
        settings, tally = replace(self.settings, words="yes"), Tally(work, "version")
        for weights, held_out in held_out_weights(
            options.data, options.clips, options.folder
        ).items():
            use_weights(weights)
            folds = self._folds(self.covers80, long_files.concert, "concert {}.flac", True)
            for known, files in folds:
                with Folders(known, str(weights.with_suffix(".db")), None, settings) as folders:
                    folders.scan()
                    for target, placed in files.items():
                        songs = list_songs(folders, str(target)).songs
                        tally.add(songs, placed, {work[path] for path in known}, held_out)
                print(f"with words, so far: {tally}", flush=True)

    def ordinary(self) -> None:
        for name in ("covers80", "shs-validation"):
            with self._folders([str(self.options.data / name)], self.settings) as folders:
                folders.scan()
                found, count = list_containers(folders), len(folders.catalogue.paths())
            print(f"{name}: {len(found)} of {count} tracks are taken for containers")
            for each in found:
                print(f"  {each.file.path} ({each.file.info.length_seconds:.0f} s)")
                print(*(f"    {_described(song)}" for song in each.songs), sep="\n")

    def scale(self) -> None:
        (known, played), target = self.covers80.sides, self.options.folder / "two hours.flac"
        placed = long_files.built(long_files.concert, played[:28], target, 0)
        time_concert(target, placed, known, self.covers80.work, self.options)

    def _name_songs(self, songs: Songs, build: Builder, name: str, verdict: str) -> None:
        tally, works = Tally(songs.work, verdict), set(songs.work.values())
        for known, files in self._folds(songs, build, name, verdict == "version"):
            with self._folders(known, self.settings) as folders:
                folders.scan()
                for target, placed in files.items():
                    found = list_songs(folders, str(target)).songs
                    tally.add(found, placed, {songs.work[path] for path in known}, works)
        print(f"{name.split()[0]}: {tally}", flush=True)

    def _folds(
        self, songs: Songs, build: Builder, name: str, is_live: bool
    ) -> Iterator[tuple[list[str], dict[Path, list[Placed]]]]:
        """The tracks of each library, and the long files that are searched for them."""
        songs_a_file = 8 if is_live else 10
        for fold, side in product(range(self.options.folds), range(self.options.sides)):
            played = songs.sides[1 - side if is_live else side]
            order = np.random.default_rng(side).permutation(played).tolist()
            files = {}
            for start in range(0, len(order), songs_a_file):
                target = self.options.folder / name.format(f"{side} {start:02}")
                files[target] = long_files.built(build, order[start:][:songs_a_file], target, start)
            yield [path for k, path in enumerate(songs.sides[side]) if k % FOLDS != fold], files

    def _folders(self, roots: Sequence[str], settings: Settings) -> Folders:
        return Folders(roots, str(self.options.folder / "coverid.db"), None, settings)


def _path(song: Stretch) -> str:
    return song.file.path if song.file else ""


def _described(song: Stretch) -> str:
    start, end = song.seconds
    return f"{Path(_path(song)).name}, {start:.0f}-{end:.0f} s, {song.confidence:.0%}"


def main() -> None:
    def path(text: str) -> Path:
        return Path(text).resolve()

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=path)
    parser.add_argument("folder", type=path)
    parser.add_argument("stages", nargs="*", default=STAGES)
    parser.add_argument("--folds", type=int, default=FOLDS, help="run only so many of the five")
    parser.add_argument("--sides", type=int, default=2, help="1 builds from only one version")
    parser.add_argument("--strictness", choices=list(LINK_CONFIDENCE), default="normal")
    parser.add_argument("--clips", type=path, help="as for training.words")
    parser.add_argument("--strangers", type=path, help="the cache of benchmarks.scale, to copy")
    parser.add_argument("--tracks", type=int, default=100_000)
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    options.folder.mkdir(exist_ok=True)
    benchmark = Benchmark(options)
    for stage in options.stages:
        getattr(benchmark, stage)()


if __name__ == "__main__":
    main()
