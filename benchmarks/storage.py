"""CPU time of the catalogue's bookkeeping in a large library, without decoding or matching.

    python -m benchmarks.storage [--tracks 100000]

The library is synthetic: empty files whose features and scores are written straight into the
cache. A tenth of the tracks are in pairs of versions, a tenth in pairs of duplicates.
"""

from __future__ import annotations

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.synthetic_links import note_copies_as_checked
from coverid_core.analysis.files import stamp_of
from coverid_core.library.catalogue import Catalogue
from coverid_core.search.default_method import scores_of
from coverid_core.settings import Settings
from coverid_core.store.files import put_file
from coverid_core.store.scores import Member
from coverid_core.types import Features, Link, Relation, Summary

FEATURES = Features(np.zeros((1, 1, 12), np.uint8), np.zeros(1, np.int32), 240.0)


def add_tracks(catalogue: Catalogue, folder: Path, numbers: range) -> list[str]:
    cache, paths, members, links = catalogue.cache, [], {}, []
    with cache.transaction():
        for number in numbers:
            path = folder / f"Album {number // 1000}" / f"{number:06} A title of some length.mp3"
            path.parent.mkdir(exist_ok=True)
            path.touch()
            key = os.urandom(16)
            track = cache.put_track(key, FEATURES, Summary(b"", b""), anchor=bytes(1000))
            put_file(cache, str(path), stamp_of(path.stat()), key, track=track)
            paths.append(str(path))
            members[track] = Member(numbers.stop, (0.0, 1.0))
            if number % 10 == 9:
                links.append(Link(track - 1, track, 60.0, Relation(number % 20 == 9)))
        scores_of(cache, "library").put(members, {}, links)
    note_copies_as_checked(catalogue)
    return paths


def timed(label: str, action: Callable[[], object]) -> None:
    start = time.process_time()
    action()
    print(f"{label:44} {time.process_time() - start:7.3f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tracks", type=int, default=100_000)
    count = parser.parse_args().tracks
    with tempfile.TemporaryDirectory() as name:
        folder, user_file = Path(name), Path(name, "coverid-user.db")
        with Catalogue(
            str(folder / "coverid.db"), str(user_file), Settings(words="no")
        ) as catalogue:
            paths = add_tracks(catalogue, folder, range(count))
            hints = dict.fromkeys(paths, ())

            def scan() -> None:
                catalogue.rescan(paths, hints)

            timed("Giving every track its ids", scan)
            timed("Finding that no file needs analysis", lambda: catalogue.analyse(paths))
            timed("A whole scan that changes nothing", scan)
            new = add_tracks(catalogue, folder, range(count, count + 1))
            timed("Taking in one more track", lambda: catalogue.add(new))
            timed("Reading the set around one track", lambda: catalogue.survey(paths[19:20]))
            sides = [(path, path) for path in paths[:2]]
            timed("A correction", lambda: catalogue.correct("link", sides))
            timed("Status", lambda: catalogue.status(paths))
            timed("Pruning a hundredth", lambda: catalogue.prune(paths[count // 100 :]))
            print(f"{'The user file':44} {user_file.stat().st_size / 1e6:7.1f} MB")


if __name__ == "__main__":
    main()
