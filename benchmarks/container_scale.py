"""Time `beet` on a two-hour concert in a large library, for `benchmarks.containers`."""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import synthetic
from benchmarks.beets_library import build_library
from benchmarks.long_files import Placed
from coverid_core.fingerprint.record import Landmarks
from coverid_core.library import Catalogue
from coverid_core.model.pair_model import pair_model
from coverid_core.settings import Settings
from coverid_core.store.files import forget_files
from coverid_core.store.scores import Member
from coverid_core.types import no_progress
from training.corpus import load_corpus

_NAME = "library.db"  # as the plugin calls the library


def time_concert(
    concert: Path,
    placed: Sequence[Placed],
    known: Sequence[str],
    work: Mapping[str, str],
    options: argparse.Namespace,
) -> None:
    """The library has the ``known`` tracks among its strangers. Each command starts afresh."""
    folder = options.folder / "scale"
    folder.mkdir(exist_ok=True)
    if options.strangers and not (folder / "coverid.db").exists():
        shutil.copy(options.strangers, folder / "coverid.db")
    settings = Settings(threads=options.threads, words="no")
    cache = str(folder / "coverid.db")
    with Catalogue(cache, None, settings, name=_NAME) as catalogue:
        if not catalogue.holdings.tracks_at(known):
            _fill(catalogue, known, options)
        paths = sorted(catalogue.holdings.tracks_at().keys() - {str(concert)})
        print(f"{placed[-1].end / 60:.0f} minutes against {len(paths):,} tracks")
        _start_afresh(catalogue, concert, folder, paths, options.threads)
        _beet(folder, "import", "--singletons", "--nocopy", str(concert))
        stored = catalogue.containers.stored
        [songs] = stored.songs(stored.containers()).values()
        _start_afresh(catalogue, concert, folder, paths, options.threads)
    # A scan would have given every track its ids. Only those that are listed need them.
    catalogue = Catalogue(cache, str(folder / "coverid-user.db"), settings, name=_NAME)
    with catalogue, catalogue.changing_ids() as ids:
        ids.place(set(songs))
    listed = json.loads(_beet(folder, "coverid", "tracklist", "--json", str(concert)))["songs"]
    right = sum(
        each.start < sum(song["seconds"]) / 2 < each.end
        and work[each.path] == work.get(song["path"])
        for song in listed
        for each in placed
    )
    print(f"{right} of {len(placed)} songs named, {len(listed) - right} wrong")


def _fill(catalogue: Catalogue, known: Sequence[str], options: argparse.Namespace) -> None:
    """The tracks become members without being matched, and count as looked at."""
    space, cache = catalogue, catalogue.cache
    held = catalogue.analyse(known).tracks
    sources = load_corpus(options.data / "shs-train").chroma
    strangers = synthetic.fill(
        cache, sources, options.tracks - len(held), catalogue.settings, no_progress
    )
    # With landmarks, a stranger costs the search what audio does. Backwards, they are no song's.
    landmarks = [_backwards(cache.features(track).fingerprint) for track in held.values()]
    cache.write(
        "UPDATE features SET fingerprint = ? WHERE track = ?",
        [(landmarks[track % len(landmarks)], track) for track in strangers],
    )
    held |= {f"/strangers/{track}.flac": track for track in strangers}
    usual = pair_model().strangers
    member = Member(len(held), (usual["mean"], usual["spread"]))
    space.collection.scores.remove(space.collection.members())  # a copied cache has its own
    space.collection.scores.put(dict.fromkeys(held.values(), member), {}, [])
    space.holdings.drop(space.holdings.tracks_at())
    space.holdings.put(held, {})


def _backwards(fingerprint: bytes) -> bytes:
    landmarks = Landmarks.from_bytes(fingerprint).select(np.s_[::-1])
    return replace(landmarks, ticks=landmarks.ticks[0] - landmarks.ticks).to_bytes()


def _start_afresh(
    catalogue: Catalogue, concert: Path, folder: Path, paths: Sequence[str], threads: int | None
) -> None:
    """So that the concert is decoded and searched again."""
    cache, path = catalogue.cache, str(concert)
    tracks = cache.rows("SELECT track FROM files WHERE path = ?", os.fsencode(path))
    catalogue.holdings.drop([path])
    forget_files(cache, [path])
    cache.drop_tracks(track for (track,) in tracks)
    for stale in (*folder.glob("library.db*"), *folder.glob("coverid-user.db*")):
        stale.unlink()
    build_library(folder, paths)
    config = json.loads((folder / "config.yaml").read_text())
    config["coverid"] = {"words": "no"} | ({"threads": threads} if threads else {})
    (folder / "config.yaml").write_text(json.dumps(config))


def _beet(folder: Path, *arguments: str) -> bytes:
    """Returns what the command printed."""
    start, environment = time.perf_counter(), os.environ | {"BEETSDIR": str(folder)}
    command = [sys.executable, "-c", _MEASURED, sys.executable, "-m", "beets", *arguments]
    printed, _, usage = subprocess.check_output(command, env=environment).rpartition(b"\n")
    cpu, peak = map(float, usage.split())
    print(
        f"beet {' '.join(arguments[:-1])}: {time.perf_counter() - start:.0f} s"
        f" ({cpu:.0f} s of CPU), peak {peak / 1024:.0f} MB",
        flush=True,
    )
    return printed


# A child's peak starts at the size of its parent, so a small process goes in between.
_MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"\\n{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss}", end="")
"""
