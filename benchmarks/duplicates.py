"""How altered copies of real songs are judged, by the code behind `compare` and `coverdups`.

Run as ``python -m benchmarks.duplicates FOLDER``. Twenty seconds of each song are altered in
each way. With ``--every N`` a song gets one in N of the changes, and ``--kinds`` picks among them.
"""

from __future__ import annotations

import argparse
import os
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import av

from coverid_core.audio.formats import AudioInfo, Entry, is_supported
from coverid_core.audio.quality import Standing
from coverid_core.duplicates.copies import standings
from coverid_core.errors import CoveridError
from coverid_core.library import Catalogue, compare_files
from coverid_core.library.copies import judge_copies
from coverid_core.settings import Settings
from tests import altered_copies
from tests.altered_copies import Alterations, read_stereo

START_SECONDS, SECONDS = 25, 20
KINDS = ("edit", "re-encode", "master", "flaw", "coded-edit", "transcode", "dull")


class Trial(NamedTuple):
    name: str
    make: Callable[[], tuple[str, str]]
    """Writes the genuine file and the altered one."""
    flaws: tuple[str, ...] = ()
    """One of these should be named."""


def trials_of(song: Alterations, *, full_band: bool) -> Iterator[Trial]:
    def beside_good(write: Callable[[str], str], name: str) -> tuple[str, str]:
        return song.good, write(name)

    def dull(hertz: int, brick_wall: bool, write: Callable[..., str], name: str) -> tuple[str, str]:
        samples = song.dulled(hertz, brick_wall=brick_wall)
        return song.write("dull.aiff", samples), write(name, samples)

    def solo(name: str) -> str:
        return song.reencoded(name, song.samples("solo added"))

    for name in altered_copies.EDITS:
        yield Trial(f"edit {name}", partial(beside_good, song.altered, name))
    for name in altered_copies.REENCODES:
        yield Trial(f"re-encode {name}", partial(beside_good, song.reencoded, name))
    for name in altered_copies.MASTERS:
        yield Trial(f"master {name}", partial(beside_good, song.altered, name))
    for name, flaw in altered_copies.FLAWED.items():
        if full_band or name != "mono":
            yield Trial(f"flaw {name}", partial(beside_good, song.altered, name), (flaw,))
    yield Trial(
        "coded-edit solo added, as 64 kbit/s a channel",
        partial(beside_good, solo, f"solo {128 if full_band else 64}.mp3"),
    )
    if not full_band:
        return
    for name in altered_copies.TRANSCODES:
        make = partial(beside_good, song.transcoded, name)
        yield Trial(f"transcode {name}", make, ("transcoded", "muffled"))
    for hertz, brick_wall in ((4000, False), (13_000, True)):
        for write, name in ((song.reencoded, "128.opus"), (song.transcoded, "160.mp3")):
            kind = f"{'cut' if brick_wall else 'rolled'} off, against {write.__name__} {name}"
            yield Trial(f"dull master {kind}", partial(dull, hertz, brick_wall, write, name))


def findings(catalogue: Catalogue, trial: Trial) -> dict[str, bool]:
    good, altered = trial.make()
    found = {"trials": True}
    found["duplicates"] = compare_files(catalogue, good, altered).verdict == "duplicate"
    if found["duplicates"]:
        # In a tie the first name wins, and that is never the genuine file's.
        os.link(good, genuine := str(Path(good).with_name(f"~{Path(altered).name}.aiff")))
        entries = [Entry(path, AudioInfo()) for path in (genuine, altered)]
        ((best, other),) = judge_copies(catalogue, [entries])
        standing = standings(catalogue.analyser, [(best, other)])[best.path, other.path]
        os.remove(genuine)
        found["genuine is best"] = best.path == genuine
        found["genuine is spare"] = other.path == genuine and standing.held
        found["altered is spare"] = best.path == genuine and standing.held
        found["flaw named"] = best.path == genuine and bool({*trial.flaws} & {*other.flaws})
        found["another master"] = standing is Standing.OTHER_MASTER
    return found


def clips(paths: list[Path]) -> Iterator[tuple[Path, int, Any]]:
    """Files that are too short, or that cannot be read, are passed over."""
    for path in paths:
        try:
            with av.open(str(path)) as container:
                rate = min(container.streams.audio[0].sample_rate, 44_100)
            samples = read_stereo(path, rate, START_SECONDS + SECONDS)[START_SECONDS * rate :]
        except (av.FFmpegError, CoveridError):
            continue
        if len(samples) == SECONDS * rate:
            yield path, rate, samples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--songs", type=int, default=80)
    parser.add_argument("--every", type=int, default=1, metavar="N")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--verbose", action="store_true", help="print each trial")
    options = parser.parse_args()
    by_name = {p.name: p for p in sorted(options.folder.rglob("*")) if is_supported(p.name)}
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    songs = clips([path for _, path in sorted(by_name.items())])
    first = next(songs)
    previous = first
    for number, clip in zip(range(options.songs), chain(songs, [first]), strict=False):
        path, rate, samples = clip
        with (
            tempfile.TemporaryDirectory() as folder,
            Catalogue(f"{folder}/cache.db", None, Settings(threads=1)) as catalogue,
        ):
            song = Alterations(samples, previous[2], rate, folder)
            trials = trials_of(song, full_band=rate >= 44_100)
            wanted = [trial for trial in trials if trial.name.split()[0] in options.kinds]
            for trial in wanted[number % options.every :: options.every]:
                try:
                    found = findings(catalogue, trial)
                except CoveridError:
                    found = {"unusable": True}
                counts[trial.name].update(key for key, value in found.items() if value)
                if options.verbose:
                    print(path.name, trial.name, *filter(found.get, found), sep="; ", flush=True)
        previous = clip
    for name, count in sorted(counts.items()):
        print(f"{name}: {', '.join(f'{n} {key}' for key, n in count.items())}")


if __name__ == "__main__":
    main()
