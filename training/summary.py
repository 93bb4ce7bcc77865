"""Learn the codebooks and projections of the shortlist vector. Run after `training.embedding`.

python -m training.summary DATA/shs-train coverid_core/model/summary.npz
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from coverid_core.features.normalise import centred, unit_length
from coverid_core.model.embedding import embed
from coverid_core.model.histogram import CHORDS, nearest_codewords
from coverid_core.model.ordinariness import motif_nearness
from coverid_core.model.summarise import raw_parts
from coverid_core.model.summary_layout import PARTS
from training.corpus import load_corpus

Floats = NDArray[np.float32]

MOTIFS = 4096
WHITENING = 0.6
DROPPED_AXES = 4
"""The very strongest tell the length and the style of a track, not its song."""
ORDINARY_QUANTILES = (0.5, 0.99)
"""Ordinariness rises from 0 to 1 between these tracks."""


def chord_codebook(frames: Floats, rng: np.random.Generator) -> Floats:
    """Spherical k-means in which a codeword stands for all its transpositions."""
    codebook = frames[rng.choice(len(frames), CHORDS)]
    for _ in range(15):
        codewords, shifts = np.divmod(nearest_codewords(frames, codebook), 12)
        in_home_key = np.take_along_axis(frames, (np.arange(12) + shifts[:, None]) % 12, axis=1)
        np.add.at(codebook, codewords, in_home_key)
        codebook = unit_length(codebook)
    return codebook


def motif_codebook(segments: Floats, rng: np.random.Generator) -> Floats:
    codebook = segments[rng.choice(len(segments), MOTIFS, replace=False)]
    for _ in range(3):
        for block in np.array_split(rng.permutation(segments)[:60_000], 2):
            nearest = [(rows @ codebook.T).argmax(axis=1) for rows in np.array_split(block, 20)]
            np.add.at(codebook, np.concatenate(nearest), block)
            codebook = unit_length(codebook)
    return codebook


def whitening_axes(rows: Floats, size: int) -> Floats:
    """Principal axes, the strongest weakened: what most songs share says least."""
    variances, axes = np.linalg.eigh(rows.T @ rows)
    kept = slice(-1 - DROPPED_AXES, -1 - DROPPED_AXES - size, -1)
    return axes[:, kept] / variances[kept] ** (WHITENING / 2)


def discriminant_axes(rows: Floats, works: NDArray[np.int64], size: int) -> Floats:
    """The axes along which songs differ most, measured by how much versions differ."""
    means = np.stack([rows[works == work].mean(axis=0) for work in range(works.max() + 1)])
    within = np.cov((rows - means[works]).T)
    variances, axes = np.linalg.eigh(within)
    whitening = axes / np.sqrt(variances + 0.1 * variances.mean())
    return whitening @ np.linalg.eigh(np.cov((rows @ whitening).T))[1][:, ::-1][:, :size]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("output", type=Path)
    options = parser.parse_args()
    rng = np.random.default_rng(0)
    corpus = load_corpus(options.corpus, "fit").with_clips(0.3)
    segments = [embed(chroma) for chroma in corpus.chroma]
    weights = {
        "chords": chord_codebook(centred(np.concatenate(corpus.chroma)[::40]), rng),
        "motifs": motif_codebook(np.concatenate(segments), rng),
    }
    raw = [raw_parts(*track, weights) for track in zip(corpus.chroma, segments, strict=True)]
    saved = {name: codebook.astype(np.float16) for name, codebook in weights.items()}
    # The codebook lies nearer to the tracks that it was made of than it will to anyone's.
    unseen = load_corpus(options.corpus, "calibration").chroma
    nearness = [motif_nearness(embed(chroma), weights["motifs"]) for chroma in unseen]
    saved["ordinary_range"] = np.quantile(nearness, ORDINARY_QUANTILES)
    for name, part in PARTS.items():
        rows = np.stack([parts[name] for parts in raw])
        saved[f"{name}_mean"] = rows.mean(axis=0)
        rows -= saved[f"{name}_mean"]
        size = part.stop - part.start
        if name == "motifs":
            axes = whitening_axes(rows, size)
        else:
            axes = discriminant_axes(rows, corpus.works, size)
        # The result is scaled to unit length, so the axes need no scale of their own.
        saved[f"{name}_axes"] = np.rint(axes * 127 / np.abs(axes).max()).astype(np.int8)
    np.savez_compressed(options.output, **saved)


if __name__ == "__main__":
    main()
