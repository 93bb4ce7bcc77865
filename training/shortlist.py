"""Learn the metric that summary vectors are compared in. Run after `training.summary`.

python -m training.shortlist DATA/shs-train coverid_core/model/shortlist.npz

It plays down the directions in which the versions of one song differ, such as tempo and style:
within-class covariance normalisation. No stored summary or score depends on it.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from coverid_core.model.manifest import LEVELS, PART_WEIGHTS
from coverid_core.model.summary_layout import PARTS, VECTOR_SIZE, Bytes
from training.calibration import summaries_of
from training.corpus import Corpus, load_corpus

RIDGE = 3.0
"""Added to each variance, in means of them. Chosen on the songs that training sets aside."""


def vectors_of(corpus: Corpus) -> Bytes:
    return np.stack([np.frombuffer(summary.vector, np.int8) for summary in summaries_of(corpus)])


def learned_metric(vectors: Bytes, works: NDArray[np.int64]) -> NDArray[np.float64]:
    """A symmetric matrix in which the average unit vector has a likeness of 1 with itself."""
    scale = np.empty(VECTOR_SIZE)
    for name, part in PARTS.items():
        scale[part] = np.sqrt(PART_WEIGHTS[name])
    rows = vectors * scale / LEVELS
    means = np.stack([rows[works == work].mean(axis=0) for work in range(works.max() + 1)])
    within = np.cov((rows - means[works]).T)
    inverse = np.linalg.inv(within + RIDGE * np.diag(within).mean() * np.eye(VECTOR_SIZE))
    inverse /= ((rows @ inverse) * rows).sum(axis=1).mean()
    return np.outer(scale, scale) * inverse


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("output", type=Path)
    options = parser.parse_args()
    corpus = load_corpus(options.corpus, "fit")
    metric = learned_metric(vectors_of(corpus), corpus.works)
    # The terms off the diagonal are small, so a byte is enough for each.
    cross = np.triu(metric, 1)
    step = np.abs(cross).max() / 127
    np.savez_compressed(
        options.output,
        diagonal=np.diag(metric).astype(np.float32),
        cross=np.rint(cross / step).astype(np.int8),
        step=np.float32(step),
    )


if __name__ == "__main__":
    main()
