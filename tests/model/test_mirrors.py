"""The networks that are trained in torch compute what the package computes in numpy."""

import numpy as np
import pytest

from coverid_core.features.normalise import network_input
from coverid_core.model import embedding, learned_frames, verifier

torch = pytest.importorskip("torch", reason="needs the training extra")

CHROMA = np.random.default_rng(0).random((2, 96, 12), np.float32)
INPUTS = np.stack([network_input(chroma) for chroma in CHROMA])


def installed(network, module, monkeypatch):
    from training.layers import export

    weights = {name: layer.astype(np.float32) for name, layer in export(network).items()}
    monkeypatch.setattr(module, "load_weights", lambda name: weights)
    monkeypatch.setattr(learned_frames, "_layers", learned_frames._layers.__wrapped__)
    return network.eval().requires_grad_(False)


@pytest.mark.parametrize("module", [learned_frames, embedding])
def test_the_frame_and_segment_networks(module, monkeypatch):
    from training.embedding import EmbeddingNetwork
    from training.frames import FrameNetwork

    torch.manual_seed(0)
    network = FrameNetwork() if module is learned_frames else EmbeddingNetwork()
    network(torch.from_numpy(INPUTS))  # so that there are batch statistics to fold in
    expected = installed(network, module, monkeypatch)(torch.from_numpy(INPUTS))[0]
    mirror = learned_frames.learned_frames if module is learned_frames else embedding.embed
    assert mirror(CHROMA[0]) == pytest.approx(expected.numpy(), abs=5e-3)


def test_the_verifier(monkeypatch):
    from training.verifier import Verifier

    torch.manual_seed(0)
    network = installed(Verifier(), verifier, monkeypatch)
    expected = network(torch.from_numpy(INPUTS).flatten(2).mT[..., None]).sum().item()
    times = np.tile(np.arange(96, dtype=np.float32), (2, 1))
    assert verifier.verified(*INPUTS, times, (0, 0)) == pytest.approx(expected, abs=5e-3)
