"""The share of true versions that the summary vectors put among a track's best candidates.

python -m benchmarks.shortlist DATA [--cache FILE]
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.analysis.files import analyse_files
from coverid_core.evaluation.labels import read_labels
from coverid_core.model.manifest import PART_WEIGHTS
from coverid_core.model.summary_layout import CODEWORD_HISTOGRAM, PARTS, Bytes
from coverid_core.model.summary_vectors import best_of, likeliest, likeness, part_likeness
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.store.summaries import read_vectors
from training.corpus import Corpus, load_corpus
from training.shortlist import vectors_of

RECALL_HEADING = "| Shortlist | Recall in the best 1% | in the best 4% |\n|---|---|---|"

Chooser = Callable[[NDArray[np.float32], int], NDArray[np.intp]]


def first_half(whole: Corpus) -> Corpus:
    half = np.flatnonzero(whole.works <= whole.works.max() // 2)
    return Corpus([whole.chroma[k] for k in half], whole.works[half])


def print_recall(
    name: str, similarity: NDArray[Any], works: NDArray[Any], choose: Chooser = best_of
) -> None:
    """Of the true pairs, those that are among a track's best 1% and 4% of the library."""
    others = np.where(np.eye(len(works), dtype=bool), -np.inf, similarity).astype(np.float32)
    true_pairs = (np.bincount(works)[works] - 1).sum()
    shares = []
    for count in (round(0.01 * len(works)), round(0.04 * len(works))):
        best = np.stack([choose(scores, count) for scores in others])
        shares.append((works[best] == works[:, None]).sum() / true_pairs)
    print(f"| {name} | {shares[0]:.3f} | {shares[1]:.3f} |")


def print_table(title: str, vectors: Bytes, works: NDArray[Any]) -> None:
    rows = [part_likeness(vector, vectors) for vector in vectors]
    parts = {name: PART_WEIGHTS[name] * np.stack([row[name] for row in rows]) for name in PARTS}
    histogram = np.sum([parts[name] for name in CODEWORD_HISTOGRAM], axis=0)
    learned = likeness(vectors, vectors)
    print(f"\n{title}: {len(works)} tracks\n{RECALL_HEADING}")
    print_recall("TAR model alone", parts["tar"], works)
    print_recall("Codeword histogram alone", histogram, works)
    print_recall("Both, as a weighted sum", histogram + parts["tar"], works)
    print_recall("Both, in the learned metric", learned, works)
    print_recall("+ query expansion", learned, works, lambda own, n: likeliest(own, vectors, n))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--cache", type=Path, help="a cache that has analysed covers80")
    options = parser.parse_args()
    whole = load_corpus(options.data / "shs-validation")
    half = first_half(whole)
    print_table("The first half of shs-validation", vectors_of(half), half.works)
    print_table("All of shs-validation", vectors_of(whole), whole.works)
    labels = read_labels(str(options.data / "covers80" / "labels.csv"))
    with (
        tempfile.TemporaryDirectory() as folder,
        Cache(options.cache or Path(folder, "c.db")) as cache,
    ):
        tracks = analyse_files(cache, [label.path for label in labels], Settings()).tracks
        vectors = read_vectors(cache, [tracks[label.path] for label in labels])
    works = np.unique([label.work for label in labels], return_inverse=True)[1]
    print_table("covers80", vectors, works)


if __name__ == "__main__":
    main()
