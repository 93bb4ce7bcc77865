"""Kill clean-ups at random moments, and time the plan for a large library.

python -m benchmarks.cleanup kills [--kills 200] [--other-disk /dev/shm]
python -m benchmarks.cleanup plan FOLDER [--tracks 100000]
"""

from __future__ import annotations

import argparse
import json
import random
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from dataclasses import astuple, replace
from os import environ
from pathlib import Path

from benchmarks.beets_library import TRACKS_AN_ALBUM, build_library
from benchmarks.synthetic_links import put_empty_file
from coverid_core.audio.formats import describe
from coverid_core.duplicates.copy_checks import cached_checks, remember_check
from coverid_core.folders.library import Folders
from coverid_core.library import Catalogue
from coverid_core.library.file_tags import tag_stamp
from coverid_core.settings import Settings
from coverid_core.store.files import put_tags
from coverid_core.types import Evidence, Link, Passage
from tests.cleanup.messy_library import InBeets, InFolders, Killer
from tests.plugin.harness import write_song

ALBUMS_A_COPY = 10
"""One album in this many is an MP3 copy of the last. Half of those have a track of their own."""
WEAK_LINKS_A_TRACK = 2


def kill_often(kills: int, other_disk: str | None) -> None:
    """Each round asserts that no file is lost, and that a restore gives the library as it was."""
    disks = dict.fromkeys([None, other_disk])
    for kind in (InBeets, InFolders):
        with tempfile.TemporaryDirectory() as folder:
            library = kind(Path(folder, "library")).build()
            for disk in disks:
                with tempfile.TemporaryDirectory(dir=disk) if disk else nullcontext() as quarantine:
                    killer, done = Killer(library, random.Random(kills), quarantine), 0
                    while done < kills / 2 / len(disks):
                        done += killer.round()
                where = "across file systems" if disk else "on one file system"
                steps = " and ".join(map(str, killer.steps.values()))
                print(f"{kind.__name__}, {where}: {done} kills among {steps} steps, nothing lost")


def time_plans(folder: Path, tracks: int) -> None:
    beet = [sys.executable, "-m", "beets", "coverid"]
    files = ["--cache", str(folder / "coverid.db"), "--user-data", str(folder / "folders.db")]
    on_folders = [sys.executable, "-m", "coverid_core", "dedupe", str(folder / "music"), *files]
    if not (folder / "library.db").exists():
        build_library(folder, _fill_cache(folder, tracks))
        configuration = json.loads((folder / "config.yaml").read_text())
        (folder / "config.yaml").write_text(
            json.dumps(configuration | {"coverid": {"hints": False}})
        )
        _run(folder, [*beet, "scan", "-W"])
        _run(folder, on_folders)
    for name, command in (("beets", [*beet, "dedupe"]), ("plain folders", on_folders)):
        before, started = _cpu_seconds(), time.monotonic()
        plan = json.loads(_run(folder, [*command, "--json"]))
        print(
            f"{name}: {len(plan['remove']):,} to remove and {len(plan['leave']):,} to leave in"
            f" {_cpu_seconds() - before:.1f} s of CPU, {time.monotonic() - started:.1f} s in all"
        )


def _fill_cache(folder: Path, tracks: int) -> list[str]:
    """Empty files, on record with what was found for one real FLAC file and its MP3 copy."""
    music, cache_path = folder / "music", str(folder / "coverid.db")
    models = [str(write_song(folder / f"model/song.{kind}", 0)) for kind in ("flac", "mp3")]
    with Folders(models, cache_path, None, Settings(threads=1)) as real:
        real.find()
        cache, space = real.catalogue.cache, real.catalogue
        pair = [real.catalogue.paths()[path] for path in models]
        [check] = cached_checks(space.analyser, pair).values()
        [link] = space.collection.scores.links()
        statistics = space.collection.scores.statistics(pair)[pair[0]]
        weak = Link(0, 0, 3.0, evidence=Evidence(3.0), passages=(Passage(key_shift=2),))
        sql = "SELECT data FROM extras WHERE track = ? AND name LIKE 'quality:%'"
        qualities = [cache.value(sql, track) for track in pair]
        names = [name for (name,) in cache.rows("SELECT name FROM extras WHERE track = ?", pair[1])]
        [quality_name] = [name for name in names if name.startswith("quality:")]
        [content_name] = [name.rpartition(":")[0] for name in names if name.startswith("other ")]
        recipe, infos = cache.value("SELECT recipe FROM tracks"), list(map(describe, models))
        rng, held, links, first = random.Random(0), {}, [], max(pair) + 1
        with cache.transaction():
            for track in range(first, first + tracks):
                album, position = divmod(track - first, TRACKS_AN_ALBUM)
                is_copy = album % ALBUMS_A_COPY == 1
                path = music / f"{album}/{position + 1:02}.{'mp3' if is_copy else 'flac'}"
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch()
                key, held[str(path)] = track.to_bytes(16), track
                cache.rows("INSERT INTO tracks VALUES (?, ?, ?)", track, key, recipe)
                put_empty_file(cache, path, key, track)
                tags = {"album": f"Album {album}", "track": position + 1, "size_bytes": 0}
                text = json.dumps(astuple(replace(infos[is_copy], **tags)))
                put_tags(cache, [(str(path), tag_stamp(str(path)), text)])
                for _ in range(WEAK_LINKS_A_TRACK * (track > first)):
                    other = rng.randrange(first, track)
                    links.append(replace(weak, a=other, b=track))
                if is_copy and (position or album // ALBUMS_A_COPY % 2):
                    copies = track - TRACKS_AN_ALBUM, track
                    links.append(replace(link, a=copies[0], b=copies[1]))
                    remember_check(space, copies, check)
                    for each, quality in zip(copies, qualities, strict=True):
                        cache.put_extra(each, quality_name, quality)
                        cache.put_extra(each, f"{content_name}:0", b"")
        members = dict.fromkeys(held.values(), (tracks, statistics))
    in_beets = Catalogue(cache_path, None, Settings(), name="library.db")
    for catalogue in (in_beets, Folders([str(music)], cache_path, None, Settings()).catalogue):
        with catalogue:
            catalogue.collection.scores.put(members, {}, links)
            catalogue.holdings.put(held, {})
    return list(held)


def _run(folder: Path, command: list[str]) -> bytes:
    environment = environ | {"BEETSDIR": str(folder)}
    return subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    kills = commands.add_parser("kills")
    kills.add_argument("--kills", type=int, default=200)
    kills.add_argument("--other-disk", help="a folder on another file system, for half of them")
    plan = commands.add_parser("plan")
    plan.add_argument("folder", type=Path, help="the library is built here, or found again")
    plan.add_argument("--tracks", type=int, default=100_000)
    options = parser.parse_args()
    if options.command == "kills":
        kill_often(options.kills, options.other_disk)
    else:
        time_plans(options.folder.absolute(), options.tracks)


if __name__ == "__main__":
    main()
