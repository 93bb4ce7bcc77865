"""What each part of the default search adds, on the first half of the shs-validation songs.

    python -m benchmarks.ablation DATA

Each row's weights are fitted afresh on the calibration songs of shs-train.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from benchmarks.shortlist import RECALL_HEADING, first_half, print_recall
from coverid_core.alignment.coarse import coarse_scores
from coverid_core.evaluation.metrics import mean_average_precision
from coverid_core.model.embedding import embed
from coverid_core.model.histogram import chord_bins
from coverid_core.model.ordinariness import without_loops
from coverid_core.model.summary_vectors import likeness
from coverid_core.model.tar import tar_coefficients
from coverid_core.model.weights import load_weights
from training import calibration
from training.calibration import COARSE, HUB, Columns, fit, measure
from training.corpus import Corpus, load_corpus

FINE_STEPS = {
    "Qmax, in the key and at the tempo found": ("qmax", "long_qmax"),
    "+ Qmax on learned frames": ("learned_qmax",),
    "+ graded alignment, against other keys": ("soft", "other_keys", "same_key"),
    "+ straightness of the path": ("crookedness",),
    "+ segments, TAR model, hubs": ("segments", "path", "tar", *calibration.FINE_HUB),
    "+ ordinariness": calibration.GLANCE,
    "+ verifier": calibration.FINE,
    "+ discount for loops": (),
}


def square(columns: Columns, values: NDArray[Any], under: NDArray[Any]) -> NDArray[np.float32]:
    matrix = under.astype(np.float32)
    matrix[columns["a"], columns["b"]] = matrix[columns["b"], columns["a"]] = values
    return matrix


def coarse_evidence(known: Columns, every: Columns, works: NDArray[Any]) -> NDArray[np.float32]:
    """Prints what the coarse alignment adds to the shortlist, and returns its evidence."""
    print(RECALL_HEADING)
    for name, names in (("Coarse alignment", COARSE), ("+ hub correction", COARSE + HUB)):
        values = fit(known, names, known["same"], known["count"])(every)
        matrix = square(every, values, np.zeros((len(works), len(works))))
        print_recall(name, matrix, works)
    return matrix


def evidence_table(known: Columns, sample: Columns, coarse: NDArray[Any], works: Any) -> None:
    """Pairs outside the sample rank below those in it, by their coarse evidence."""
    print("| Evidence | MAP | Recall of pairs at 95% precision |\n|---|---|---|")
    names: tuple[str, ...] = ()
    closest = coarse[sample["a"], sample["b"]] > np.quantile(coarse, 1 - calibration.HARD_STRANGERS)
    for title, added in FINE_STEPS.items():
        names = tuple(dict.fromkeys(names + added))
        evidence = fit(known, names, known["same"], known["count"])(sample)
        if not added:
            evidence = without_loops(evidence, sample["echo"])
        order = np.argsort(-evidence)
        right = sample["same"][order].cumsum()
        best = right[right >= 0.95 * sample["count"][order].cumsum()].max(initial=0) / right[-1]
        refined = np.where(closest, evidence, coarse[sample["a"], sample["b"]] - 1)
        matrix = square(sample, refined, coarse - 1)
        print(f"| {title} | {mean_average_precision(matrix, works):.3f} | {best:.3f} |")


def cost_table(corpus: Corpus) -> None:
    chroma = corpus.chroma[:40]
    summaries = calibration.summaries_of(Corpus(chroma, corpus.works))
    details = [summary.segments for summary in summaries]
    vectors = np.stack([np.frombuffer(summary.vector, np.int8) for summary in summaries] * 50)
    sides = [(frames[:, None], segments) for frames, segments in zip(chroma, details, strict=True)]
    chords = load_weights("summary")["chords"]
    costs: dict[str, tuple[Callable[[int], object], int]] = {
        "segments, a track": (lambda k: embed(chroma[k]), 1),
        "tar, a track": (lambda k: tar_coefficients(chroma[k]), 1),
        "chord bins, a track": (lambda k: chord_bins(chroma[k], chords), 1),
        "vectors, a pair": (lambda k: likeness(vectors[:256], vectors), 256 * len(vectors)),
        "coarse, a pair": (lambda k: coarse_scores(details[k], details), len(details)),
        "fine, a pair": (lambda k: calibration.pair_measurements(*sides[k], *sides[k - 1]), 1),
    }
    for name, (work, units) in costs.items():
        for _ in range(2):  # the first round warms up
            start = time.process_time()
            for track in range(len(chroma)):
                work(track)
        print(f"{name}: {(time.process_time() - start) / len(chroma) / units * 1e6:.3g} µs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    corpus = first_half(load_corpus(data / "shs-validation"))
    print(f"{len(corpus.works)} tracks")
    with threadpool_limits(1):
        known = measure(load_corpus(data / "shs-train", "calibration"))
        every, sample, _ = measure(corpus)
        coarse = coarse_evidence(known[0], every, corpus.works)
        evidence_table(known[1], sample, coarse, corpus.works)
        cost_table(corpus)


if __name__ == "__main__":
    main()
