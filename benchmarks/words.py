"""Measure the words on songs that their weights were not fitted on.

python -m benchmarks.words MODEL DATA/covers80/labels.csv CLIPS FRAMES [--cache FILE]

The arguments are those of training.words. The songs are split in two. For each half, weights are
fitted on the other, their frames are put in a cache, and the real commands run on the whole
collection. Only pairs with a track of the held-out half are counted.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Set
from itertools import combinations
from pathlib import Path

import numpy as np
from beets.library import Item, Library
from threadpoolctl import threadpool_limits

from coverid_core.library import Catalogue
from coverid_core.model.odds import library_prior
from coverid_core.model.weights import Weights
from coverid_core.settings import Settings
from coverid_core.words.frames import fitted_frames, is_sung, pack, rounded
from coverid_core.words.listener import Listener
from training.words import Match, Material, add_material_arguments, fit, load_material, matches

LARGE_LIBRARY = 100_000


class Commands:
    """`coverid` and `beet`, on one cache. In beets each title is given to two songs."""

    def __init__(self, folder: Path, model: str, works: dict[str, str]) -> None:
        self.folder, self.model, self.works = folder, model, works
        self.cache = folder / "coverid.db"
        config = {"plugins": ["coverid"], "library": str(folder / "library.db")}
        (folder / "config.yaml").write_text(json.dumps(config | {"directory": str(folder)}))
        library, songs = Library(config["library"]), sorted(set(works.values()))
        for number, (path, work) in enumerate(works.items()):
            title = songs[songs.index(work) // 2 * 2].replace("_", " ")
            library.add(Item(path=os.fsencode(path), title=title, artist=f"Artist {number}"))

    def run(self, *arguments: object) -> str:
        command = [sys.executable, "-m", *map(str, arguments)]
        environment = os.environ | {"BEETSDIR": str(self.folder)}
        return subprocess.check_output(command, env=environment, text=True)

    def coverid(self, *arguments: object, words: str) -> dict:
        shared = "--cache", self.cache, "--words", words, "--words-model", self.model, "--threads=1"
        return json.loads(self.run("coverid_core", *arguments, *shared, "--json"))

    def find(self, words: str) -> list[tuple[str, str]]:
        user_file = self.folder / "find-user.db"
        return pairs_in(self.coverid("find", *self.works, "--user-data", user_file, words=words))

    def beets(self, words: str) -> list[tuple[str, str]]:
        options = "-W", "-t1", "--words", words, "--words-model", self.model
        self.run("beets", "coverid", "scan", *options)
        return pairs_in(json.loads(self.run("beets", "covers", "--json")))

    def map(self, held_out: Set[str]) -> float:
        """Tracks of the other songs each get a work of their own, so they are no queries."""
        labels = self.folder / "labels.csv"
        rows = (f'"{p}","{work if work in held_out else p}"\n' for p, work in self.works.items())
        labels.write_text("path,work\n" + "".join(rows))
        return self.coverid("evaluate", labels, words="all")["results"][0]["map"]

    def catalogue(self) -> Catalogue:
        settings = Settings(words="yes", words_model=self.model)
        return Catalogue(str(self.cache), None, settings, name="library.db")

    def put_frames(self, material: Material, weights: Weights) -> None:
        with self.catalogue() as catalogue:
            name = catalogue.hearing.feature.name
            for path, track in catalogue.paths().items():
                windows = material.songs[path]
                frames = fitted_frames(windows, weights)[is_sung(windows, weights)]
                catalogue.cache.put_extra(track, name, pack(rounded(frames)))

    def in_large_library(self) -> list[tuple[str, str]]:
        """The links in beets that pass with the prior of a large library with few covers."""
        with self.catalogue() as catalogue:
            collection = catalogue.collection
            paths = {track: path for path, track in catalogue.paths().items()}
            odds = collection.method.odds()
            odds.prior = library_prior(LARGE_LIBRARY, clear_pairs=0)
            links = odds.weigh(collection.scores.links())
        least = catalogue.settings.link_confidence
        return [(paths[link.a], paths[link.b]) for link in links if link.probability >= least]


def pairs_in(report: dict) -> list[tuple[str, str]]:
    sets = ([track["path"] for track in own["tracks"]] for own in report["sets"])
    return [pair for paths in sets for pair in combinations(paths, 2)]


def tally(pairs: Iterable[tuple[str, str]], works: dict[str, str], counted: Set[str]) -> Counter:
    songs = ({works[a], works[b]} for a, b in pairs)
    return Counter("true" if len(own) == 1 else "false" for own in songs if own & counted)


def half_of(clips: dict[str, np.ndarray], half: int) -> list[np.ndarray]:
    """Clips are split by their game or their speaker, which is their name up to a plus."""
    source = {path: Path(path).name.partition("+")[0] for path in clips}
    chosen = sorted(set(source.values()))[half::2]
    return [windows for path, windows in clips.items() if source[path] in chosen]


def fit_without(half: int, material: Material, pairs: Iterable[Match]) -> Weights:
    """Weights that have seen nothing of this half of the songs and the clips."""
    held_out = set(sorted(set(material.works.values()))[half::2])
    return fit(
        [match for match in pairs if match.work not in held_out],
        half_of(material.instrumentals, 1 - half),
        half_of(material.readings, 1 - half),
    )


def listening_seconds(model: str, songs: dict[str, np.ndarray]) -> float:
    """CPU time from a file to its frames, for four minutes: the best of three songs."""
    listener, times = Listener.prepare(model, download=True), []
    for path in sorted(songs, key=lambda path: abs(len(songs[path]) - 24))[:3]:
        started = time.process_time()
        listener(path)
        times.append((time.process_time() - started) * 24 / len(songs[path]))
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_material_arguments(parser)
    parser.add_argument("--cache", help="a cache to start from, which is copied")
    options = parser.parse_args()
    material = load_material(options)
    works, songs = material.works, sorted(set(material.works.values()))
    pairs = matches(material.songs, works)
    rows: dict[str, Counter] = {}
    maps, shares = [], {"songs": [], "instrumentals": [], "readings": []}
    with tempfile.TemporaryDirectory() as folder:
        commands = Commands(Path(folder), options.model, works)
        if options.cache:
            shutil.copy(options.cache, commands.cache)
        print("find --words no:", tally(commands.find("no"), works, set(songs)), flush=True)
        print("beets, words: no:", tally(commands.beets("no"), works, set(songs)), flush=True)
        unheard = commands.cache.read_bytes()
        for half in (0, 1):
            held_out = set(songs[half::2])
            weights = fit_without(half, material, pairs)
            for kind, clips in (
                ("songs", [own for p, own in material.songs.items() if works[p] in held_out]),
                ("instrumentals", half_of(material.instrumentals, half)),
                ("readings", half_of(material.readings, half)),
            ):
                shares[kind] += [is_sung(windows, weights).mean() for windows in clips]
            commands.cache.write_bytes(unheard)
            commands.put_frames(material, weights)
            for name, found in (
                ("find --words yes", commands.find("yes")),
                ("find --words all", commands.find("all")),
                ("beets, words: yes", commands.beets("yes")),
                (f"the same among {LARGE_LIBRARY:,}", commands.in_large_library()),
            ):
                rows[name] = rows.get(name, Counter()) + tally(found, works, held_out)
            maps.append(commands.map(held_out))
            print(f"after half {half + 1}: MAP {np.mean(maps):.3f}", flush=True)
            print(*(f"  {name}: {count}" for name, count in rows.items()), sep="\n", flush=True)
    for kind, own in shares.items():
        print(
            f"{len(own)} {kind}: a median of {np.median(own):.0%} is sung;"
            f" in {np.sum(np.array(own) > 0.25)} it is over a quarter"
        )
    with threadpool_limits(1):
        print(f"four minutes take {listening_seconds(options.model, material.songs):.1f} s")


if __name__ == "__main__":
    main()
