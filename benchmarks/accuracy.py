"""How right the default search is: sets, libraries with no covers, and its confidence.

python -m benchmarks.accuracy DATA [--cache FILE] [--plot FILE] [--only NAME ...]
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from coverid_core.evaluation.labels import read_labels
from coverid_core.evaluation.metrics import mean_average_precision
from coverid_core.pipeline.analyse import analyse_files
from coverid_core.pipeline.default_search import DefaultCollection
from coverid_core.pipeline.weighing import Scales
from coverid_core.ranking.odds import CLEAR_PAIRS_PER_TRACK, clear_evidence, library_prior
from coverid_core.sets.grouping import group_links
from coverid_core.settings import LINK_CONFIDENCE, Settings
from coverid_core.store.cache import Cache
from coverid_core.types import Constraints, Grouping

BIN_EDGES = (0.05, 0.2, 0.4, 0.6, 0.75, 0.85, 0.95, 0.99, 1.0)
SMALL_LIBRARIES = 10

Pairs = tuple[NDArray[np.float64], NDArray[np.bool_]]
"""The confidence of some pairs, and whether each is true."""


def labelled_tracks(cache: Cache, folder: Path) -> dict[int, str]:
    labels = read_labels(str(folder / "labels.csv"))
    tracks = analyse_files(cache, [row.path for row in labels], Settings()).tracks
    return {tracks[row.path]: row.work for row in labels if row.path in tracks}


def matched(cache: Cache, tracks: Sequence[int]) -> DefaultCollection:
    collection = DefaultCollection(cache, None, Settings())
    collection.add(tracks)
    return collection


def groupings(collection: DefaultCollection) -> dict[str, Grouping]:
    scales = Scales(collection.scores)
    links = scales.weigh(collection.scores.links())
    return {
        name: group_links(collection.members(), links, Constraints(), least, scales.prior)
        for name, least in LINK_CONFIDENCE.items()
    }


def report_sets(name: str, collection: DefaultCollection, works: Mapping[int, str]) -> None:
    tracks, labels = list(works), list(works.values())
    alone, together = collection.evidence(tracks), collection.ranking(tracks)
    print(
        f"{name}: MAP {mean_average_precision(together, labels):.3f}"
        f" ({mean_average_precision(alone, labels):.3f} without neighbours)"
    )
    true = sum(a == b for a, b in combinations(labels, 2))
    for strictness, grouping in groupings(collection).items():
        groups = grouping.sets + grouping.duplicates
        pairs = {pair for group in groups for pair in combinations(group, 2)}
        right = sum(works[a] == works[b] for a, b in pairs)
        print(
            f"  {strictness}: {right} of {true} pairs, {len(pairs) - right} false;"
            f" precision {right / max(len(pairs), 1):.3f}, recall {right / true:.3f}",
            flush=True,
        )


def report_loners(cache: Cache, works: Mapping[int, str]) -> None:
    tracks = list({work: track for track, work in sorted(works.items(), reverse=True)}.values())
    for strictness, grouping in groupings(matched(cache, tracks)).items():
        print(f"No covers, {strictness}: {len(grouping.confidence)} of {len(tracks)} in a set")


def confidences(evidence: NDArray[np.float32], works: NDArray[np.intp]) -> Pairs:
    """What a library of just these tracks would make of their pairs' evidence."""
    a, b = np.triu_indices(len(works), 1)
    per_track = np.bincount(b[evidence[a, b] >= clear_evidence(len(works))])
    clear = int(per_track.clip(0, CLEAR_PAIRS_PER_TRACK).sum())
    return expit(evidence[a, b] + library_prior(len(works), clear)), works[a] == works[b]


def reliability(collection: DefaultCollection, works: Mapping[int, str]) -> dict[str, Pairs]:
    """For the whole library, and for the same songs dealt into ten libraries."""
    evidence = collection.evidence(list(works))
    songs = np.unique(list(works.values()), return_inverse=True)[1]
    small = [
        confidences(evidence[np.ix_(rows, rows)], songs[rows])
        for part in range(SMALL_LIBRARIES)
        if len(rows := np.flatnonzero(songs % SMALL_LIBRARIES == part))
    ]
    chances, truths = zip(*small, strict=True)
    return {
        f"{len(songs)} tracks": confidences(evidence, songs),
        f"{len(songs) // SMALL_LIBRARIES} tracks": (
            np.concatenate(chances),
            np.concatenate(truths),
        ),
    }


def report_reliability(libraries: Mapping[str, Pairs], plot: Path | None) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7", linestyle=":")
    for name, (chances, truths) in libraries.items():
        near = (chances >= 0.85) & (chances < 0.95)
        print(f"{name}: {truths[near].mean():.1%} of the {near.sum()} pairs near 0.9 are true")
        bins = np.digitize(chances, BIN_EDGES[:-1])
        points = [(chances[bins == k].mean(), truths[bins == k].mean()) for k in np.unique(bins)]
        axes.plot(*zip(*points, strict=True), marker="o", label=name)
    axes.set(xlabel="Confidence given to a pair", ylabel="Share that are one song")
    axes.legend(title="Library", frameon=False)
    if plot:
        figure.savefig(plot, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--cache")
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--only", nargs="+", default=["covers80", "shs-validation"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Cache(options.cache or f"{folder}/db") as cache:
        for name in options.only:
            works = labelled_tracks(cache, options.data.resolve() / name)
            collection = matched(cache, list(works))
            report_sets(name, collection, works)
            if name == "shs-validation":
                report_reliability(reliability(collection, works), options.plot)
                report_loners(cache, works)


if __name__ == "__main__":
    main()
