"""The tables of docs/measures.md: every published measure on two collections, and six claims.

    python -m benchmarks.measures DATA [--results FOLDER] [--only MEASURE ...]

DATA holds `covers80` and `shs-validation`. Each run starts from a cache that has the features and
nothing else, on one thread. With --results, finished runs are kept there and not repeated.
"""

from __future__ import annotations

import argparse
import shutil
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.analysis.files import analyse_files
from coverid_core.evaluation.fusion import fuse
from coverid_core.evaluation.labels import Label, read_labels
from coverid_core.evaluation.metrics import Ranks, count_pairs, rank_versions
from coverid_core.evaluation.significance import friedman_and_tukey, permutation_null
from coverid_core.library.options import open_collection
from coverid_core.published.registry import MEASURES, parse_measure
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache

SHS_TRACKS = 120
CODEBOOKS = (8, 16, 32, 48)

PUBLISHED = {
    **{"lmax": "MAP .426", "smax": "MAP .543", "qmax": "MAP .667"},
    **{"local-alignment": "F .601", "cross-correlation": "F .169", "dtw": "F .399"},
    **{"tar": "MAP .441", "ar": "MAP .407", "mean": "MAP .094", "rbf": "MAP .438"},
    **{"locally-constant": "MAP .280", "markov": "MAP .379"},
    **{"cross-entropy": "MAP .329", "jsd": "MAP .289", "histogram": "MAP .006 (MSD)"},
    **{"nid": "MAP .346", "prediction-entropy": "MAP .454", "nmse": "MAP .459"},
    **{"ncd": "MAP .140 (`ppm-loss`)", "ncda": "39% over NCD", "temporal-voting": "R@10 .513"},
}
VARIANTS = (
    *("qmax:chroma=hpcp", "qmax:dimension=1", "qmax:transposition=key", "qmax:normalise=yes"),
    *("qmax:cover_sets=yes", "qmax:refine=10"),
    *("local-alignment:bins=12", "local-alignment:similarity=correlation"),
    *("cross-correlation:bins=12", "cross-correlation:distance=cosine"),
    *("cross-correlation:high_pass=no", "cross-correlation:beats=no"),
    *(f"dtw:constraint={name}" for name in ("plain", "sakoe-chiba", "itakura", "myers-t2")),
    *("dtw:beats=yes", "tar:descriptor=chroma", "tar:descriptor=harmonic-change"),
    *("tar:horizon=1", "tar:grid=full", "mean:baseline=persistence", "mean:baseline=trend"),
    *(
        f"{measure}:compressor={compressor}"
        for compressor in ("bzip2", "ppm", "ppm-loss", "lz78-loss")
        for measure in ("ncd", "ncda")
    ),
    *("cross-entropy:model=lz78", "nmse:normalise=no", "prediction-entropy:normalise=no"),
)

Run = dict[str, NDArray[Any]]


@dataclass
class Bench:
    """A labelled collection and the runs made on it."""

    name: str
    labels: Sequence[Label]
    folder: Path

    @property
    def works(self) -> list[str]:
        return [label.work for label in self.labels]

    @cached_property
    def _tracks(self) -> list[int]:
        """Fills the cache that every run starts from."""
        rates = {label.path: label.frame_rate for label in self.labels if label.frame_rate}
        with Cache(self.folder / f"{self.name}.db") as cache:
            paths = [label.path for label in self.labels]
            analysis = analyse_files(cache, paths, Settings(threads=1), frame_rates=rates)
            tracks = [analysis.tracks[path] for path in paths]
            open_collection(cache, "", _settings("cross-correlation")).method.decode(tracks)
        return tracks

    def run(self, measure: str) -> Run:
        kept = self.folder / f"{self.name} {measure.replace(':', ' ')}.npz"
        if not kept.exists():
            np.savez(kept, **self._measure(measure))  # type: ignore[arg-type]
        return dict(np.load(kept))

    def ranks(self, measure: str) -> Ranks:
        """Of a measure, or of the fusion of two joined by `` + ``."""
        parts = [self.run(part)["similarity"] for part in measure.split(" + ")]
        return rank_versions(fuse(parts[0], parts[1]) if parts[1:] else parts[0], self.works)

    def map(self, measure: str) -> float:
        return float(self.ranks(measure).average_precision().mean())

    def _measure(self, measure: str) -> Run:
        distinct, positions = np.unique(self._tracks, return_inverse=True)
        marks: list[tuple[float, int]] = []

        def progress(stage: str, done: int, total: int) -> None:
            if stage == "Matching":
                marks.append((time.process_time(), done))

        with Cache(shutil.copy(self.folder / f"{self.name}.db", self.folder / "run.db")) as cache:
            started = time.process_time()
            collection = open_collection(
                cache, "", _settings(measure), progress, keep_all_scores=True
            )
            collection.add(distinct.tolist())
            grouping = collection.group()
            similarity = collection.method.ranking(distinct.tolist(), grouping.sets)
            seconds = time.process_time() - started
            size = cache.value("SELECT avg(length(data)) FROM extras WHERE name LIKE 'measure:%'")
        np.fill_diagonal(similarity, np.inf)
        leader = {t: group[0] for group in (*grouping.duplicates, *grouping.sets) for t in group}
        groups = defaultdict(list)
        for position, track in enumerate(self._tracks):
            groups[leader.get(track, track)].append(position)
        pairs = count_pairs(groups.values(), self.works)
        (first_time, first), (last_time, last) = marks[0], marks[-1]
        return {
            "similarity": similarity[np.ix_(positions, positions)],
            "seconds": np.array(seconds),
            "pair_ms": np.array(1000 * (last_time - first_time) / (last - first)),
            "bytes": np.array(size),
            "links": np.array([pairs.correct, pairs.linked - pairs.correct, pairs.true]),
        }


def _settings(measure: str) -> Settings:
    name, options = parse_measure(measure)
    return Settings(measure=name, measure_options=options, threads=1)


def first_whole_songs(labels: Sequence[Label], tracks: int) -> list[Label]:
    """Songs in the order of the file, each with all its versions, until there are enough."""
    chosen: list[Label] = []
    for work in dict.fromkeys(label.work for label in labels):
        if len(chosen) < tracks:
            chosen += [label for label in labels if label.work == work]
    return chosen


def _share(value: float) -> str:
    return f"{value:.3f}".removeprefix("0")


def _print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def _measure_row(measure: str, covers: Bench, shs: Bench) -> list[str]:
    run = covers.run(measure)
    return [
        f"`{measure}`",
        *(_share(bench.map(measure)) for bench in (covers, shs)),
        PUBLISHED.get(measure, ""),
        *(
            f"{run['pair_ms']:.2f}",
            f"{run['seconds']:.0f}",
            f"{round(float(run['bytes']), -2):,.0f}",
        ),
        *("{} / {}".format(*bench.run(measure)["links"]) for bench in (covers, shs)),
    ]


def _claim(better: Sequence[str], worse: Sequence[str], bench: Bench) -> str:
    """Both MAPs, each a mean over the runs named, and the p of Friedman's test between them."""
    sides = {
        side: np.mean([bench.ranks(measure).average_precision() for measure in measures], axis=0)
        for side, measures in (("better", better), ("worse", worse))
    }
    high, low = (float(side.mean()) for side in sides.values())
    p = friedman_and_tukey(sides).p
    sign = "=" if _share(high) == _share(low) else ">" if high > low else "<"
    return f"{_share(high)} {sign} {_share(low)}, p {max(p, 0.001):.3f}"


def _claim_rows(benches: Sequence[Bench]) -> Iterable[list[str]]:
    def best(*measures: str) -> Callable[[Bench], list[str]]:
        return lambda bench: [max(measures, key=bench.map)]

    def all_codebooks(measure: str, options: str = "") -> Callable[[Bench], list[str]]:
        return lambda _: [f"{measure}:codebook={size}{options}" for size in CODEBOOKS]

    orders = [("qmax", "smax"), ("smax", "lmax"), ("local-alignment", "dtw")]
    orders += [("dtw", "cross-correlation"), ("tar", "ar"), ("ar", "mean")]
    claims = {f"`{high}` over `{low}`": (best(high), best(low)) for high, low in orders}
    claims["`ncda` over `ncd`"] = all_codebooks("ncda"), all_codebooks("ncd")
    claims["the same with `normalise=no`"] = (
        all_codebooks("ncda", ",normalise=no"),
        all_codebooks("ncd", ",normalise=no"),
    )
    claims["continuous over discrete"] = best("prediction-entropy"), best("cross-entropy")
    for parts in (("nmse", "prediction-entropy"), ("qmax", "tar")):
        claims["`{}` fused with `{}` over the better".format(*parts)] = (
            best(" + ".join(parts)),
            best(*parts),
        )
    for name, (better, worse) in claims.items():
        yield [name, *(_claim(better(bench), worse(bench), bench) for bench in benches)]


def report(data: Path, folder: Path, only: Sequence[str]) -> None:
    covers = Bench("covers80", read_labels(str(data / "covers80/labels.csv")), folder)
    validation = read_labels(str(data / "shs-validation/labels.csv"))
    shs = Bench("shs", first_whole_songs(validation, SHS_TRACKS), folder)
    header = ["Measure", "Covers80", "SHS", "Paper", "ms a pair", "Run, s", "Bytes a track"]
    rows = (_measure_row(measure, covers, shs) for measure in only or MEASURES)
    _print_table([*header, "Linked, Covers80", "Linked, SHS"], rows)
    for bench in (covers, shs):
        nulls = [permutation_null(bench.ranks(measure)) for measure in only or MEASURES]
        print(
            f"\n{bench.name}: {len(bench.works)} tracks of {len(set(bench.works))} songs;"
            f" null MAP {nulls[0][0]:.3f}; largest p {max(p for _, p in nulls):.3f}"
        )
    if only:
        return
    print(
        f"\ntemporal-voting, recall at 10: {covers.ranks('temporal-voting').recall_at(10).mean()}"
    )
    _print_table(["Claim", "Covers80", "SHS"], _claim_rows([covers, shs]))
    _print_table(
        ["Variant", "Covers80"], ([f"`{each}`", _share(covers.map(each))] for each in VARIANTS)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--results", type=Path, help="keep the runs in this folder")
    parser.add_argument("--only", nargs="+", default=(), metavar="MEASURE")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.results or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        report(arguments.data, folder, arguments.only)


if __name__ == "__main__":
    main()
