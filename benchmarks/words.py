"""What `coverid find` makes of a library of real music, with its default settings.

python -m benchmarks.words DATA CLIPS WORK_FOLDER

CLIPS is that of training.words. The songs of covers80 are split in two. Each half is counted in a
run whose weights were fitted on the other. A false pair is counted if either run makes it.
"""

from __future__ import annotations

import argparse
import json
import shutil
import subprocess
import sys
from collections.abc import Mapping, Set
from itertools import combinations
from pathlib import Path

from benchmarks.held_out_words import held_out_weights
from benchmarks.real_library import labels_of, real_library
from coverid_core.folders.library import Folders
from coverid_core.settings import Settings

QUEUE_PAIRS = 20

Pairs = set[tuple[str, str]]


def find(weights: Path | None, cache: Path, music: list[Path], *options: str) -> Pairs:
    """The pairs in its sets, other than two copies of one recording."""
    stores = "--cache", cache, "--user-data", cache.with_suffix(".user")
    module = ("benchmarks.held_out_words", weights) if weights else ("coverid_core",)
    command = sys.executable, "-m", *module, "find", *music
    report = json.loads(subprocess.check_output([*command, *stores, "--json", *options]))
    copies = {pair for group in report["duplicates"] for pair in combinations(sorted(group), 2)}
    sets = (sorted(track["path"] for track in own["tracks"]) for own in report["sets"])
    return {pair for paths in sets for pair in combinations(paths, 2)} - copies


def show(name: str, runs: list[tuple[Pairs, Set[str]]], works: Mapping[str, str]) -> None:
    """Each run has its pairs, and the files whose true pairs are counted in it."""
    found = sum(
        works[a] == works[b] and {a, b} <= counted for pairs, counted in runs for a, b in pairs
    )
    false = {(a, b) for pairs, _ in runs for a, b in pairs if works[a] != works[b]}
    print(f"{name}: {found} true pairs, {len(false)} that the labels call false", flush=True)
    for pair in sorted(false):
        print("   ", *("/".join(Path(path).parts[-2:]) for path in pair))


def show_queue(cache: Path, music: Path, works: Mapping[str, str]) -> None:
    settings = Settings(words="no", tags=True)
    with Folders([str(music)], str(cache), str(cache.with_suffix(".user")), settings) as folders:
        catalogue = folders.catalogue
        pairs = catalogue.results.doubtful_pairs()
        work = {track: works[path] for path, track in catalogue.paths().items()}
    true = sum(work[a] == work[b] for a, b in pairs[:QUEUE_PAIRS])
    print(f"review queue, with titles and no words: {true} true of the first {QUEUE_PAIRS}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("data", "clips", "folder"):
        parser.add_argument(name, type=lambda text: Path(text).resolve())
    options = parser.parse_args()
    folder, music = options.folder, options.folder / "music"
    music.mkdir(parents=True, exist_ok=True)
    works = real_library(options.data, music)
    halves = held_out_weights(options.data, options.clips, folder)
    covers80 = {path for path in works if Path(path).parent.name == "covers80"}
    first, harmony = min(halves), folder / "harmony.db"
    print(f"{len(works)} files")
    show("no words", [(find(first, harmony, [music], "--words", "no"), covers80)], works)
    show("with titles", [(find(first, harmony, [music], "--words=no", "--tags"), covers80)], works)
    show_queue(harmony, music, works)
    for name, extra in (("the default", ()), ("with titles", ("--tags",))):
        runs = []
        for weights, songs in halves.items():
            if not (cache := weights.with_suffix(".db")).exists():
                shutil.copy(harmony, cache)
            counted = {path for path in covers80 if works[path].casefold() in songs}
            runs.append((find(weights, cache, [music], *extra), counted))
        show(name, runs, works)

    voices = options.data / "voices"
    sung = {str(voices / row["path"]): row["work"] for row in labels_of(voices)}
    show("voices", [(find(None, folder / "voices.db", [voices]), sung.keys())], sung)
    unsung = {str(path): str(path) for path in options.clips.glob("*/*")}
    runs = [(find(own, own.with_suffix(".unsung"), [options.clips]), set()) for own in halves]
    show("speech, noise and game music", runs, unsung)


if __name__ == "__main__":
    main()
