"""Changes to a batch of chroma that keep the song."""

from __future__ import annotations

import torch
from torch import Tensor

# Overtones land on the fifth and third; detuning leaks into a neighbour.
_LEAKS = torch.stack([torch.eye(12).roll(interval, 1) for interval in (7, 5, 4, 8, 1, 11)])
_LEAK_SPREADS = torch.tensor([0.08, 0.08, 0.04, 0.04, 0.05, 0.05])


def recoloured(frames: Tensor) -> Tensor:
    """The same notes through another band, mix and chroma front end."""
    count = len(frames)
    frames = (frames + 1e-4) ** torch.exp(torch.randn(count, 1, 1) * 0.25)
    colour = torch.eye(12) + torch.tensordot(torch.randn(count, 6) * _LEAK_SPREADS, _LEAKS, 1)
    frames = frames @ (colour * torch.exp(torch.randn(count, 1, 12) * 0.08))
    return (frames + torch.randn(frames.shape) * torch.rand(count, 1, 1) * 0.06).relu()
