"""Accuracy, speed and memory of the default search, with essentia beside it on the same files.

    python -m benchmarks.headline DATA [PART ...]

The parts are accuracy, speed, cores, compiling, generic, decoding and memory.
Run it on a machine that is otherwise idle.
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Mapping
from pathlib import Path

import coverid_core
from benchmarks import analysis, matching
from coverid_core.settings import Settings


def show(title: str, figures: Mapping[str, float]) -> None:
    listed = ", ".join(f"{name} {value:.4g}" for name, value in figures.items())
    print(f"{title}: {listed}", flush=True)


def accuracy(data: Path, cache_path: str) -> None:
    for name in ("covers80", "shs-validation"):
        [result] = coverid_core.evaluate(
            data / name / "labels.csv", cache=cache_path, settings=Settings(words="no")
        ).results
        keys = ("map", "top1", "pair_precision", "pair_recall", "match_seconds")
        show(name, {key: getattr(result, key) for key in keys})


def speed(data: Path, cache_path: str) -> None:
    show("Qmax, a pair", matching.one_qmax(data / "shs-validation", cache_path))
    show("Matching covers80", matching.default_search(data / "covers80", cache_path))


def cores(data: Path, cache_path: str) -> None:
    for name in ("covers80", "shs-validation"):
        show(f"Two cores, up to 150 of {name}", matching.two_cores(data / name, cache_path))


def compiling(data: Path, cache_path: str) -> None:
    show("The first run", matching.first_run(Path(cache_path).with_name("demo")))


def generic(data: Path, cache_path: str) -> None:
    show("covers80 on a generic processor", matching.generic_processor(data / "covers80"))


def decoding(data: Path, cache_path: str) -> None:
    paths = sorted(str(path) for path in (data / "covers80").rglob("*.mp3"))
    show("File to chroma, every fourth file of covers80", analysis.against_essentia(paths[::4]))
    show("File to chroma, 44.1 kHz stereo MP3", analysis.against_decoding())
    show("Analysis on two cores", analysis.two_cores_against_one(paths))


def memory(data: Path, cache_path: str) -> None:
    show("Two three-hour files", analysis.peak_memory())


def main() -> None:
    parts = {
        part.__name__: part
        for part in (accuracy, speed, cores, compiling, generic, decoding, memory)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=list(parts))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in options.parts:
            parts[name](options.data.resolve(), f"{folder}/cache.db")


if __name__ == "__main__":
    main()
