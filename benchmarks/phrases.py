"""What the index of phrases finds of all that aligning every pair finds, and at what cost.

python -m benchmarks.phrases CACHE [--tracks 100000]

CACHE is one that benchmarks.words has left. The added tracks are synthetic: two runs of 0.8 s
pieces from the real strangers, mixed. They have the sounds of real singing, but no whole lines.
"""

from __future__ import annotations

import argparse
import resource
import sqlite3
import tempfile
import time
from itertools import combinations
from pathlib import Path

import numpy as np

from coverid_core.model.manifest import SUNG_FIRST_WINDOWS
from coverid_core.store.basis import Basis
from coverid_core.store.cache import Cache
from coverid_core.types import no_progress
from coverid_core.words.evidence import words_evidence
from coverid_core.words.frames import SungFrames, rounded, unit, unpack
from coverid_core.words.hearing import CANDIDATES
from coverid_core.words.stored_index import StoredIndex

TELLING_EVIDENCE = 8
"""About what links two tracks among a thousand, if their harmony says nothing."""
PIECE_FRAMES, PIECES = 4, 97


def first_listens(cache: Path) -> dict[int, SungFrames]:
    query = "SELECT track, data FROM extras WHERE name LIKE ?"
    with sqlite3.connect(cache) as database:
        rows = database.execute(query, [f"words:%:{SUNG_FIRST_WINDOWS}"])
        return {track: unpack(data) for track, data in rows}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path)
    parser.add_argument("--tracks", type=int, default=100_000)
    options = parser.parse_args()
    real = first_listens(options.cache)
    aligned = {
        (a, b)
        for a, b in combinations(sorted(real), 2)
        if (words_evidence(real[a], real[b]) or 0) >= TELLING_EVIDENCE
    }
    paired = {track for pair in aligned for track in pair}
    pool = unit(np.concatenate([real[track] for track in real.keys() - paired]))

    def frames_of(track: int) -> SungFrames:
        if track in real:
            return real[track]
        starts = np.random.default_rng(track).integers(len(pool) - PIECE_FRAMES, size=(2, PIECES))
        lead, other = pool[(starts[..., None] + np.arange(PIECE_FRAMES)).reshape(2, -1)]
        return rounded(2 * lead[:-2] + other[2:])

    for size in (len(real), options.tracks):
        tracks = {*real, *range(10**6, 10**6 + size - len(real))}
        with tempfile.TemporaryDirectory() as folder, Cache(f"{folder}/cache.db") as cache:
            stored = StoredIndex(f"{folder}/index", Basis(cache, ""), "", frames_of)
            started = time.process_time()
            index = stored.holding(tracks, no_progress)
            built, started = time.process_time() - started, time.process_time()
            likest = {track: index.ranked(real[track])[: CANDIDATES + 1] for track in paired}
            query = (time.process_time() - started) / len(paired)
            megabytes = Path(folder, "index").stat().st_size / 1e6
        # A newcomer has only its own query, so each way counts.
        found = sum((b in likest[a]) + (a in likest[b]) for a, b in aligned)
        print(
            f"{size:,} tracks: {found} of {2 * len(aligned)} found; built in {built:.0f} s,"
            f" {query * 1000:.0f} ms a query, {megabytes:.0f} MB on disk; this process has"
            f" peaked at {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    main()
