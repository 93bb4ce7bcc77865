"""Train the network that turns chroma into the frames that Qmax aligns.

python -m training.frames DATA/shs-train coverid_core/model/frames.npz

Plain Qmax first aligns the versions of each song. The network then learns to make aligned
passages more alike than passages of other songs in the same key.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.functional import normalize, relu

from coverid_core.alignment.qmax import qmax, qmax_path
from coverid_core.features.normalise import contrasted, network_input
from coverid_core.model.verifier import MAJOR_KEY
from training.augment import recoloured
from training.command import train_and_save
from training.corpus import Corpus
from training.layers import NormalisedLayer, Trainer, seen_from_every_key
from training.stretch import stretched

PAIRS_PER_SONG = 30
PAIRS_PER_BATCH = 32
EXCERPT_FRAMES = 80
PATCH_STEPS = 12
MIN_SCORE = 60
SHARPNESS = 26.0


class FrameNetwork(nn.Module):
    """Mirrored in numpy by `coverid_core.model.learned_frames`."""

    def __init__(self, hidden: int = 64, outputs: int = 4) -> None:
        super().__init__()
        self.notes = NormalisedLayer(24, hidden, 5, stride=2)
        self.context = NormalisedLayer(hidden, hidden, 3)
        self.frames = NormalisedLayer(hidden, outputs, 1)

    def forward(self, frames: Tensor) -> Tensor:
        x = relu(self.notes(seen_from_every_key(frames)))
        x = self.frames(relu(x + self.context(x)))
        x = x - x.mean(dim=3, keepdim=True)
        return normalize(x.permute(0, 2, 3, 1).flatten(2), dim=-1)


@dataclass(frozen=True)
class AlignedPair:
    """Two versions in a common key, and for each frame of ``a`` from ``start`` that of ``b``."""

    a: NDArray[np.uint8]
    b: NDArray[np.uint8]
    start: int
    partners: NDArray[np.float64]


def align(a: NDArray[np.uint8], b: NDArray[np.uint8]) -> AlignedPair | None:
    """Search keys and tempos; None if the versions share no clear passage."""
    a = np.roll(a, _likeliest_keys(MAJOR_KEY, a.mean(axis=0))[0], axis=1)
    frames = contrasted(a)
    keys = _likeliest_keys(a.mean(axis=0), b.mean(axis=0))[:3]
    trials = {
        (key, step): stretched(contrasted(np.roll(b, key, axis=1)), step)
        for key in keys
        for step in (0.8, 1, 1.25)
    }
    key, step = max(trials, key=lambda trial: qmax(frames, trials[trial]))
    # Cheap gaps carry the path through the passages that plain chroma does not match.
    score, path = qmax_path(frames, trials[key, step], gap_onset=2)
    if score < MIN_SCORE:
        return None
    rows = np.arange(path[0, 0], path[-1, 0] + 1)
    columns = np.convolve(np.interp(rows, *path.T), np.ones(9) / 9, "valid")
    if len(columns) < EXCERPT_FRAMES:
        return None
    return AlignedPair(a, np.roll(b, key, axis=1), rows[0] + 9, (columns + 5) * step)


def _likeliest_keys(target: NDArray[np.floating], profile: NDArray[np.float64]) -> list[int]:
    return sorted(range(12), key=lambda key: -target @ np.roll(profile, key))


def align_songs(corpus: Corpus, rng: np.random.Generator) -> list[list[AlignedPair]]:
    songs = []
    for versions in corpus.versions():
        pairs = rng.permutation(list(combinations(versions, 2)))[:PAIRS_PER_SONG]
        aligned = [align(corpus.chroma[a][:900], corpus.chroma[b][:900]) for a, b in pairs]
        if found := [pair for pair in aligned if pair]:
            songs.append(found)
    return songs


def _excerpt(chroma: NDArray[np.uint8], times: NDArray[np.intp]) -> Tensor:
    frames = network_input(recoloured(torch.from_numpy(chroma)[None] / 255)[0].numpy())
    return torch.from_numpy(frames[times.clip(0, len(frames) - 1)])


def draw_batch(songs: list[list[AlignedPair]], rng: np.random.Generator) -> tuple[Tensor, ...]:
    """Excerpts of ``a`` and of ``b``, and the step of ``b`` under each step of ``a``."""
    odds = np.sqrt([len(pairs) for pairs in songs])
    batch: list[tuple[Tensor, Tensor, Tensor]] = []
    reach = EXCERPT_FRAMES * 3 // 2
    for song in rng.choice(len(songs), len(songs), replace=False, p=odds / odds.sum()):
        pair = songs[song][rng.integers(len(songs[song]))]
        offset = rng.integers(len(pair.partners) - EXCERPT_FRAMES + 1)
        partners = pair.partners[offset : offset + EXCERPT_FRAMES]
        first = int(partners[0]) - rng.integers(1, 3)
        if partners[-1] - first < reach - 3:
            a = _excerpt(pair.a, pair.start + offset + np.arange(EXCERPT_FRAMES))
            b = _excerpt(pair.b, first + np.arange(reach))
            batch.append((a, b, torch.from_numpy(partners[::2] - first).float() / 2))
        if len(batch) == PAIRS_PER_BATCH:
            break
    return tuple(torch.stack(column) for column in zip(*batch, strict=True))


def patch_loss(a: Tensor, b: Tensor, partners: Tensor) -> Tensor:
    """Each patch of ``a`` should be nearest to the patches of ``b`` on the path."""
    pairs = torch.arange(len(a))
    before, share = partners.long(), partners.frac()[..., None]
    b = b[pairs[:, None], before] * (1 - share) + b[pairs[:, None], before + 1] * share
    b = normalize(b, dim=-1)
    hop = 2
    anchors = a.unfold(1, PATCH_STEPS, hop).flatten(2)
    patches = b.unfold(1, PATCH_STEPS, 1).flatten(2)
    logits = anchors.flatten(0, 1) @ patches.flatten(0, 1).T * (SHARPNESS / PATCH_STEPS)
    odds = logits.exp().view(*anchors.shape[:2], *patches.shape[:2])
    on_path = (torch.arange(anchors.shape[1])[:, None] * hop - torch.arange(patches.shape[1])).abs()
    positives = (odds[pairs, :, pairs] * (on_path <= 1)).sum(2)
    negatives = (odds.sum(3) * (pairs[:, None] != pairs)[:, None]).sum(2)
    return torch.log1p(negatives / positives).mean()


def train(songs: list[list[AlignedPair]], network: FrameNetwork, minutes: float) -> None:
    rng = np.random.default_rng(0)
    trainer = Trainer(network, rate=0.02, decay=0.03, report_every=200)
    for _ in trainer.steps(minutes):
        a, b, partners = draw_batch(songs, rng)
        loss = patch_loss(network(a), network(b), partners)
        trainer.descend(loss)


def trained(corpus: Corpus, minutes: float) -> FrameNetwork:
    songs = align_songs(corpus, np.random.default_rng(0))
    network = FrameNetwork()
    train(songs, network, minutes)
    return network


if __name__ == "__main__":
    train_and_save(trained, __doc__, minutes=5)
