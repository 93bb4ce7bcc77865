"""The command line that the three networks share."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import nn

from training.corpus import Corpus, load_corpus
from training.layers import export


def train_and_save(
    trained: Callable[[Corpus, float], nn.Module], description: str | None, minutes: float
) -> None:
    """``trained`` takes the songs to learn from, and the minutes of CPU time to spend."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--minutes", type=float, default=minutes, help="CPU time to spend")
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    network = trained(load_corpus(options.corpus, "fit"), options.minutes)
    np.savez(options.output, **export(network))
