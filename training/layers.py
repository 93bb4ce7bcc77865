"""Key-equivariant layers, and their export as plain matrices."""

from __future__ import annotations

from collections.abc import Iterator
from time import process_time

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

_ROTATIONS = (torch.arange(12)[:, None] + torch.arange(12)) % 12
_EVERY_KEY = torch.eye(24).view(24, 12, 2)[:, _ROTATIONS].flatten(1)


def seen_from_every_key(frames: Tensor) -> Tensor:
    """``(batch, time, 12, 2)`` to ``(batch, 24, time, 12)``: each key's view of a frame."""
    views = frames.flatten(2) @ _EVERY_KEY.to(frames.dtype)  # several times faster than indexing
    return views.unflatten(2, (12, 24)).permute(0, 3, 1, 2)


def has_bfloat16() -> bool:
    """It is twice as fast on a processor that has it, and far slower on one that has not."""
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


class TimeLayer(nn.Module):
    """A convolution along time, shared by all keys. It computes in the type of its input."""

    def __init__(
        self, inputs: int, outputs: int, width: int, stride: int = 1, gain: float = 1.0
    ) -> None:
        super().__init__()
        self.width, self.stride = width, stride
        spread = gain / (width * inputs) ** 0.5
        self.weight = nn.Parameter(torch.randn(outputs, width * inputs) * spread)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, x: Tensor) -> Tensor:
        kernel = self.weight.to(x.dtype).view(len(self.weight), self.width, 1, -1)
        kernel, bias = kernel.permute(0, 3, 1, 2), self.bias.to(x.dtype)
        if x.shape[3] == 1:  # the library's loops run along the last axis
            return functional.conv2d(
                x.mT, kernel.mT, bias, (1, self.stride), (0, self.width // 2)
            ).mT
        return functional.conv2d(x, kernel, bias, (self.stride, 1), (self.width // 2, 0))

    def folded(self) -> Tensor:
        """``(width * inputs + 1, outputs)``: the weights, then the bias."""
        return torch.cat([self.weight.T, self.bias[None]])


class NormalisedLayer(TimeLayer):
    """With batch normalisation, which may follow the choice of the strongest key."""

    def __init__(
        self, inputs: int, outputs: int, width: int, stride: int = 1, *, best_key: bool = False
    ) -> None:
        super().__init__(inputs, outputs, width, stride)
        self.best_key = best_key
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        x = super().forward(x)
        if self.best_key:
            x = functional.max_pool2d(x, (1, 12))
            # Only a positive scale can be folded into the weights before the maximum.
            self.norm.weight.data.clamp_(min=1e-3)
        return self.norm(x.float()).to(x.dtype)

    def folded(self) -> Tensor:
        norm = self.norm
        scale = norm.weight / (norm.running_var + norm.eps).sqrt()
        bias = norm.bias + (self.bias - norm.running_mean) * scale
        return torch.cat([self.weight.T * scale, bias[None]])


def export(network: nn.Module) -> dict[str, NDArray[np.float16]]:
    """Every layer of the network, by name."""
    layers = network.named_children()
    return {name: layer.folded().detach().numpy().astype(np.float16) for name, layer in layers}


class Trainer:
    """Muon for the matrices and AdamW for the rest, on a schedule set by CPU time."""

    def __init__(
        self, network: nn.Module, rate: float, decay: float, report_every: int = 500
    ) -> None:
        matrices = [p for p in network.parameters() if p.ndim == 2]
        others = [p for p in network.parameters() if p.ndim != 2]
        self.rate, self.decay, self.matrices = rate, decay, matrices
        self.momentum = [torch.zeros_like(matrix) for matrix in matrices]
        self.adam = torch.optim.AdamW(others, weight_decay=0)
        self.scale = 0.0
        self.report_every = report_every
        self.losses: list[float] = []

    def steps(self, minutes: float) -> Iterator[float]:
        """For each step, yield the share of the time that is used. Prints the recent loss."""
        start, step = process_time(), 0
        while (used := (process_time() - start) / (60 * minutes)) < 1:
            self.scale = min((step + 1) / 20, 1, (1 - used) / 0.7)
            yield used
            if step % self.report_every == self.report_every // 10:
                recent = np.mean(self.losses[-self.report_every :])
                print(f"step {step}, {used:.1%}: loss {recent:.3f}", flush=True)
            step += 1

    def descend(self, loss: Tensor) -> None:
        self.losses.append(loss.item())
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
