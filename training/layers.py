"""Key-equivariant layers, and their export as plain matrices."""

from __future__ import annotations

from collections.abc import Iterator
from time import process_time

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional


def seen_from_every_key(frames: Tensor) -> Tensor:
    """``(batch, time, 12, 2)`` to ``(batch, 24, time, 12)``: each key's view of a frame."""
    rotations = (torch.arange(12)[:, None] + torch.arange(12)) % 12
    return frames[:, :, rotations].flatten(3).permute(0, 3, 1, 2)


class TimeLayer(nn.Module):
    """A convolution along time, shared by all keys, with batch normalisation."""

    def __init__(self, inputs: int, outputs: int, width: int, stride: int = 1) -> None:
        super().__init__()
        self.width, self.stride = width, stride
        self.weight = nn.Parameter(torch.randn(outputs, width * inputs) / (width * inputs) ** 0.5)
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        kernel = self.weight.view(len(self.weight), self.width, 1, -1).permute(0, 3, 1, 2)
        padding = ((self.width - 1) // 2, 0)
        return self.norm(functional.conv2d(x, kernel, None, (self.stride, 1), padding))

    def folded(self) -> NDArray[np.float32]:
        """``(width * inputs + 1, outputs)``: the weights, then the bias, normalisation included."""
        norm = self.norm
        scale = norm.weight / (norm.running_var + norm.eps).sqrt()
        bias = norm.bias - norm.running_mean * scale
        return torch.cat([self.weight.T * scale, bias[None]]).detach().numpy()


def export(network: nn.Module) -> dict[str, NDArray[np.float16]]:
    """Every layer of the network, by name."""
    return {name: layer.folded().astype(np.float16) for name, layer in network.named_children()}


class Trainer:
    """Muon for the matrices and AdamW for the rest, on a schedule set by CPU time."""

    def __init__(self, network: nn.Module, rate: float, decay: float) -> None:
        matrices = [p for p in network.parameters() if p.ndim == 2]
        others = [p for p in network.parameters() if p.ndim != 2]
        self.rate, self.decay, self.matrices = rate, decay, matrices
        self.momentum = [torch.zeros_like(matrix) for matrix in matrices]
        self.adam = torch.optim.AdamW(others, weight_decay=0)
        self.scale = 0.0

    def steps(self, minutes: float) -> Iterator[tuple[int, float]]:
        """Yield the step number and the share of the time that is used."""
        start, step = process_time(), 0
        while (used := (process_time() - start) / (60 * minutes)) < 1:
            self.scale = min((step + 1) / 20, 1, (1 - used) / 0.7)
            yield step, used
            step += 1

    def descend(self, loss: Tensor) -> None:
        loss.backward()
        self.adam.param_groups[0]["lr"] = 5e-3 * self.scale
        self.adam.step()
        self.adam.zero_grad()
        rate = self.rate * self.scale
        with torch.no_grad():
            for matrix, momentum in zip(self.matrices, self.momentum, strict=True):
                momentum.lerp_(matrix.grad, 0.1)
                update = _orthogonalised(matrix.grad.lerp(momentum, 0.9))
                matrix.mul_(1 - rate * self.decay).sub_(update, alpha=rate)
                matrix.grad = None


def _orthogonalised(matrix: Tensor) -> Tensor:
    # torch.optim.Muon does this in bfloat16, which most CPUs only emulate.
    tall = matrix.shape[0] > matrix.shape[1]
    x = (matrix.T if tall else matrix) / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (-4.775 * gram + 2.0315 * gram @ gram) @ x
    return x.T if tall else x
