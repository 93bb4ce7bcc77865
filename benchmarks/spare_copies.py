"""Which copies `coverid dedupe` removes, where it is known which file was made from which.

Run as ``python -m benchmarks.spare_copies WORK_FOLDER MUSIC_FOLDER...``. It needs the `ffmpeg`
program. Encodes and analyses stay in the work folder, so a second run is quicker.
"""

from __future__ import annotations

import argparse
import json
import random
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from coverid_core.audio.formats import describe, is_supported

START_SECONDS, SECONDS = 25, 20

# A step makes one file from another: its extension, and the options of FFmpeg.
_ORDINARY = {
    **{f"mp3-{n}": ("mp3", f"-b:a {n}k") for n in (96, 128, 160, 192, 256, 320)},
    **{f"mp3-V{n}": ("mp3", f"-q:a {n}") for n in (0, 2, 5)},
    **{f"aac-{n}": ("m4a", f"-b:a {n}k") for n in (96, 128, 192, 256)},
    **{f"vorbis-q{n}": ("ogg", f"-c:a libvorbis -q:a {n}") for n in (2, 4, 6, 8)},
}
_LOSSY = {
    **_ORDINARY,
    **{f"opus-{n}": ("opus", f"-b:a {n}k") for n in (64, 128, 192)},
    "mp3-64": ("mp3", "-b:a 64k"),
    "wma-160": ("wma", "-b:a 160k"),
    "mp2-256": ("mp2", "-b:a 256k"),
}
_LOSSLESS = {
    "flac": ("flac", "-sample_fmt s16"),
    "dithered": ("flac", "-af volume=0.99,aresample=osf=s16:dither_method=triangular"),
    "24-bit": ("flac", "-sample_fmt s32"),
    "96-kHz": ("flac", "-af aresample=96000:osf=s32"),
    "48-kHz": ("wav", "-ar 48000"),
    "softer": ("flac", "-af volume=0.8 -sample_fmt s16"),
}
STEPS = {**_LOSSY, **_LOSSLESS, "wav": ("wav", ""), "adpcm": ("wav", "-c:a adpcm_ima_wav")}


class Trial(NamedTuple):
    kind: str
    first: tuple[str, ...]
    """The steps from the master to the source, or to the better of two."""
    second: tuple[str, ...]


def draw_trials(chance: random.Random) -> Iterator[Trial]:
    def lossy() -> str:
        return chance.choice(list(_LOSSY))

    def lossless() -> str:
        return chance.choice(list(_LOSSLESS))

    yield Trial("ordinary spare copy", (), (chance.choice([*_ORDINARY, "wav"]),))
    source = lossy()
    yield Trial("lossy from lossy", (source,), (source, lossy()))
    yield chance.choice(
        [
            Trial("lossless from lossy", (source,), (source, lossless())),
            Trial("lossless from lossless", (), (chance.choice(list(_LOSSLESS)[1:]),)),
            Trial("lossless from lossless, by way of a codec", (), (source, lossless())),
        ]
    )
    yield Trial("lossless from lossy, by way of a codec", (source,), (source, lossy(), "flac"))
    good, poor = chance.choice(["mp3-320", "mp3-V0", "aac-256"]), chance.choice(["96", "128"])
    worse = chance.choice([(f"mp3-{poor}",), (f"aac-{poor}",), ("mp3-96", "flac"), ("adpcm",)])
    yield Trial("a good and a poor encode of one master", (good,), worse)


class Song:
    """An excerpt, and the files that are made from it."""

    def __init__(self, path: Path, folder: Path, *, faster: bool) -> None:
        """Played faster, lossy music gains treble and loses the trace of its codec."""
        self.faster = faster
        self.master = folder / f"{path.stem}{'-faster' * faster}" / "master.flac"
        speed = "aresample=44100,asetrate=49000," * faster
        filters = f"{speed}aresample=44100,atrim=0:{SECONDS}"
        options = f"-af {filters} -ac 2 -sample_fmt s16"
        _encode(path, self.master, options, start_seconds=START_SECONDS)

    def file(self, steps: tuple[str, ...]) -> Path:
        if not steps:
            return self.master
        extension, options = STEPS[steps[-1]]
        path = self.master.with_name(f"{'+'.join(steps)}.{extension}")
        _encode(self.file(steps[:-1]), path, options)
        return path


def _encode(source: Path, target: Path, options: str, start_seconds: int = 0) -> None:
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        seek = ["-ss", str(start_seconds)] if start_seconds else []
        reading = [*seek, "-i", source, "-map", "0:a:0", "-map_metadata", "-1"]
        partial = target.with_stem("partial")
        subprocess.run(
            ["ffmpeg", "-nostdin", "-y", "-v", "error", *reading, *options.split(), partial],
            check=True,
        )
        partial.rename(target)


def songs_in(folders: list[Path], work: Path, most: int) -> list[Song]:
    paths = {p.stem: p for top in folders for p in sorted(top.rglob("*")) if is_supported(p.name)}
    long = [p for p in paths.values() if describe(str(p)).length_seconds > 60]
    chosen = random.Random(0).sample(long, min(most, len(long)))
    return [Song(path, work / "songs", faster=bool(n % 2)) for n, path in enumerate(chosen)]


def outcomes(pairs: list[tuple[Path, Path]], folder: Path, work: Path) -> Iterator[str]:
    """Plan one clean-up for pairs of different songs. Names and sizes must not help the first."""
    folder.mkdir(parents=True, exist_ok=True)
    names = [
        [folder / f"{path.parent.name} {'ba'[n]}{path.suffix}" for n, path in enumerate(pair)]
        for pair in pairs
    ]
    for old in folder.iterdir():
        old.unlink()
    for pair, own in zip(pairs, names, strict=True):
        for path, name in zip(pair, own, strict=True):
            name.hardlink_to(path)
    stores = ["--cache", work / "cache.db", "--user-data", folder.with_suffix(".db")]
    command = [sys.executable, "-m", "coverid_core", "dedupe", folder, "--json", *stores]
    plan = json.loads(subprocess.check_output([*command, "--words", "no"]))
    going = {removal["path"] for removal in plan["remove"]}
    for first, second in names:
        yield "FIRST goes" if str(first) in going else "second goes" * (str(second) in going)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("music", type=Path, nargs="+")
    parser.add_argument("--songs", type=int, default=70)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, nargs="+", default=range(5), choices=range(5))
    parser.add_argument("--verbose", action="store_true", help="print each trial")
    options = parser.parse_args()
    work = options.work.resolve()
    songs = songs_in(options.music, work, options.songs)
    chance = random.Random(options.seed)
    drawn = [list(draw_trials(chance)) for _ in songs]
    counts: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for number in options.rounds:
        trials = [(song, own[number]) for song, own in zip(songs, drawn, strict=True)]
        pairs = [(song.file(trial.first), song.file(trial.second)) for song, trial in trials]
        found = outcomes(pairs, work / f"round {number}", work)
        for (song, trial), pair, outcome in zip(trials, pairs, found, strict=True):
            past = "" if number or song.faster else ", of a master with a lossy past"
            counts[trial.kind + past][outcome or "both stay"] += 1
            if options.verbose:
                print(pair[0], pair[1].name, outcome or "both stay", sep="; ")
    for kind, count in counts.items():
        print(f"{kind}: {count.total()} trials, {dict(sorted(count.items()))}")


if __name__ == "__main__":
    main()
