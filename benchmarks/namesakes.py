"""How much tags help, and mislead, in a beets library where each title is given to two songs.

python -m benchmarks.namesakes DATA/covers80 [--cache FILE] [--words yes] [--dealings 20]

Half of a track's namesakes are then strangers. The titles are the songs' own, and each track has
another artist. Every dealing pairs the songs anew, and is scanned by `beet coverid scan`.
"""

from __future__ import annotations

import argparse
import json
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from benchmarks.beets_library import build_library
from benchmarks.sets import count_pairs
from coverid_core.evaluation.labels import read_labels
from coverid_core.library import Catalogue
from coverid_core.model.odds import library_prior
from coverid_core.sets.grouping import group_links
from coverid_core.settings import Settings
from coverid_core.types import Constraints

LARGE_LIBRARY = 100_000


def deal_titles(works: Mapping[str, str], seed: int) -> list[str]:
    """The title of each path: that of its song, or of the song that it was paired with."""
    songs = sorted(set(works.values()))
    random.Random(seed).shuffle(songs)
    titles = {song: songs[place - place % 2].replace("_", " ") for place, song in enumerate(songs)}
    return [titles[work] for work in works.values()]


def scan(database: Path, titles: list[str]) -> list[list[str]]:
    """Give the items these titles, and return the paths of each set."""
    with closing(sqlite3.connect(database)) as library, library:
        rows = [(title, f"Band {id_}", id_) for id_, title in enumerate(titles, 1)]
        library.executemany("UPDATE items SET title = ?, artist = ? WHERE id = ?", rows)
    beet = [sys.executable, "-m", "beets", "coverid", "scan", "--nowrite"]
    environment = os.environ | {"BEETSDIR": str(database.parent)}
    subprocess.run(beet, env=environment, check=True, capture_output=True)
    sets = defaultdict(list)
    with closing(sqlite3.connect(database)) as library:
        for path, id_ in library.execute(
            "SELECT path, value FROM items JOIN item_attributes ON entity_id = items.id"
            " WHERE key = 'cover_set'"
        ):
            sets[id_].append(os.fsdecode(path))
    return list(sets.values())


def in_large_library(cache: str, name: str, words: str) -> list[list[str]]:
    """The sets that the same evidence would make with the prior of a library of few covers."""
    settings = Settings(tags=True, words=words)
    with Catalogue(cache, None, settings, name=name) as catalogue:
        collection = catalogue.collection
        paths = {track: path for path, track in catalogue.paths().items()}
        odds = collection.method.odds()
        odds.prior = library_prior(LARGE_LIBRARY, clear_pairs=0)
        links = odds.weigh(collection.scores.links())
    grouping = group_links(paths, links, Constraints(), settings.link_confidence, odds.prior)
    return [[paths[track] for track in tracks] for tracks in grouping.sets]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cache", help="start from a copy of this, to spare decoding")
    parser.add_argument("--words", default="no")
    parser.add_argument("--dealings", type=int, default=20)
    options = parser.parse_args()
    works = {
        row.path: row.work for row in read_labels(str(options.folder.resolve() / "labels.csv"))
    }
    results: defaultdict[str, Counter[tuple[int, int]]] = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as temporary:
        database = build_library(Path(temporary), list(works))
        cache = f"{temporary}/coverid.db"
        if options.cache:
            with closing(sqlite3.connect(options.cache)) as given:
                given.execute("VACUUM INTO ?", [cache])
        config = Path(temporary, "config.yaml")
        own = {"coverid": {"words": options.words}}
        config.write_text(json.dumps(json.loads(config.read_text()) | own))
        for seed in range(options.dealings):
            found = {
                "as it is": scan(database, deal_titles(works, seed)),
                f"as one of {LARGE_LIBRARY:,} tracks": in_large_library(
                    cache, database.name, options.words
                ),
            }
            for library, sets in found.items():
                results[library][count_pairs(sets, works)] += 1
    for library, counts in results.items():
        for (right, false), dealings in counts.most_common():
            print(f"{library}: {right} pairs and {false} false, in {dealings} of the dealings")


if __name__ == "__main__":
    main()
