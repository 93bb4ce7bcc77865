"""Train the network that turns a track into key-invariant segment vectors.

python -m training.embedding DATA/shs-train coverid_core/models/embedding.npz
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import normalize, relu

from coverid_core.sequences.normalise import network_input
from training.augment import other_song, recoloured, warped_excerpt
from training.corpus import Corpus, load_corpus
from training.layers import TimeLayer, Trainer, export, seen_from_every_key

SONGS_PER_BATCH = 14
VERSIONS_PER_SONG = 3
EXCERPT_FRAMES = 256
VARIANT_ODDS = (0.55, 0.2, 0.15, 0.1)
SHARPNESS = 16.0


class EmbeddingNetwork(nn.Module):
    """Mirrored in numpy by `coverid_core.summaries.embedding`."""

    def __init__(self) -> None:
        super().__init__()
        self.notes = TimeLayer(24, 64, 5, stride=2)
        self.chords = TimeLayer(64, 96, 3, stride=2)
        self.changes = TimeLayer(96, 96, 3)
        self.bars = TimeLayer(96, 128, 3, stride=2)
        self.phrases = TimeLayer(128, 128, 3)
        self.motifs = TimeLayer(128, 320, 1)
        self.segment = TimeLayer(320, 96, 3)

    def forward(self, frames: Tensor) -> Tensor:
        x = relu(self.chords(relu(self.notes(seen_from_every_key(frames)))))
        x = relu(self.bars(relu(x + self.changes(x))))
        x = self.motifs(relu(x + self.phrases(x)))
        keyless = relu(x.max(dim=3, keepdim=True).values)
        return normalize(self.segment(keyless)[..., 0].transpose(1, 2), dim=-1)


def draw_batch(corpus: Corpus, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
    """Excerpts of several versions of several songs, and the class of each."""
    versions = corpus.versions()
    odds = np.sqrt([len(group) - 1 for group in versions])
    excerpts, classes = [], []
    for song in rng.choice(len(versions), SONGS_PER_BATCH, replace=False, p=odds / odds.sum()):
        variant = int(rng.choice(4, p=VARIANT_ODDS))
        for track in rng.permutation(versions[song])[:VERSIONS_PER_SONG]:
            frames = other_song(corpus.chroma[track].astype(np.float32) / 255, variant)
            excerpts.append(
                network_input(recoloured(warped_excerpt(frames, EXCERPT_FRAMES, rng), rng))
            )
            classes.append(song * 4 + variant)
    # A fixed batch shape lets the convolutions reuse their plans.
    size = SONGS_PER_BATCH * VERSIONS_PER_SONG - 8
    return torch.from_numpy(np.stack(excerpts[:size])), torch.tensor(classes[:size])


def contrast(positives: Tensor, is_positive: Tensor, negatives: Tensor) -> Tensor:
    """Cross-entropy of each positive logit against the row's summed negatives."""
    losses = torch.logaddexp(positives, negatives[..., None]) - positives
    return (losses * is_positive).sum() / is_positive.expand_as(losses).sum()


def segment_loss(segments: Tensor, classes: Tensor) -> Tensor:
    """Some segment of each other version should be nearer than all those of other songs."""
    tracks, length, _ = segments.shape
    flat = segments.flatten(0, 1)
    odds = ((flat * SHARPNESS) @ flat.T).exp().view(tracks, length, tracks, length).sum(3)
    same = classes[:, None] == classes
    negatives = (odds * ~same[:, None]).sum(2).log()
    return contrast(odds.log(), (same & ~torch.eye(tracks, dtype=torch.bool))[:, None], negatives)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--minutes", type=float, default=40, help="CPU time to spend")
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    corpus = load_corpus(options.corpus, "fit")
    network = EmbeddingNetwork()
    trainer = Trainer(network, rate=0.02, decay=0.05)
    history = []
    for step, used in trainer.steps(options.minutes):
        frames, classes = draw_batch(corpus, rng)
        loss = segment_loss(network(frames), classes)
        trainer.descend(loss)
        history.append(loss.item())
        if step % 100 == 20:
            print(f"step {step}, {used:.1%}: loss {np.mean(history[-100:]):.3f}", flush=True)
            np.savez(options.output, **export(network))
    np.savez(options.output, **export(network))


if __name__ == "__main__":
    main()
