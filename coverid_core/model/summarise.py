"""Summarise a track for the shortlist."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverid_core.features.normalise import unit_length
from coverid_core.model.embedding import embed
from coverid_core.model.histogram import chord_bins, motif_bins
from coverid_core.model.summary_layout import PARTS, VECTOR_SIZE, packed
from coverid_core.model.tar import tar_coefficients
from coverid_core.model.weights import Weights, load_weights
from coverid_core.types import Features, Summary


def summarise(features: Features) -> Summary:
    """The vector and the segments of a track, from the first band of its chroma."""
    chroma = features.chroma[:, 0]
    segments = embed(chroma)
    return Summary(summary_vector(chroma, segments), packed(segments))


def summary_for_scoring(chroma: NDArray[Any], segments: bytes = b"") -> Summary:
    """Without the codeword histogram, which only the shortlist reads. Segments may be given."""
    vector = np.zeros(VECTOR_SIZE, np.float32)
    vector[PARTS["tar"]] = _projected("tar", tar_coefficients(chroma))
    return Summary(packed(vector), segments or packed(embed(chroma)))


def summary_vector(chroma: NDArray[Any], segments: NDArray[np.float32]) -> bytes:
    """The packed vector of ``(frames, 12)`` chroma and its segment embeddings."""
    raw = raw_parts(chroma, segments, load_weights("summary"))
    return packed(np.concatenate([_projected(name, raw[name]) for name in PARTS]))


def _projected(part: str, raw: NDArray[np.float32]) -> NDArray[np.float32]:
    weights = load_weights("summary")
    return unit_length((raw - weights[f"{part}_mean"]) @ weights[f"{part}_axes"])


def raw_parts(
    chroma: NDArray[Any], segments: NDArray[np.float32], codebooks: Weights
) -> dict[str, NDArray[np.float32]]:
    """The histogram's bins and the TAR model, before they are projected on their axes."""
    return {
        "motifs": motif_bins(segments, codebooks["motifs"]),
        "tar": tar_coefficients(chroma),
        "histogram": chord_bins(chroma, codebooks["chords"]),
    }
