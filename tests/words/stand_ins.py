"""A Whisper checkpoint with random weights, and sung frames with no audio behind them."""

import hashlib
from functools import cache

import numpy as np
from onnx import TensorProto, helper, numpy_helper
from safetensors.numpy import save_file

from coverid_core.model.weights import load_weights
from coverid_core.words import models
from coverid_core.words.frames import rounded

WIDTH, LAYERS = 128, 2


def write_checkpoint(folder, *, bands=80, prefix="model.encoder.", dtype=np.float32, seed=0):
    """Returns the weights."""
    shapes = {"conv1": (WIDTH, bands, 3), "conv2": (WIDTH, WIDTH, 3), "layer_norm": (WIDTH,)}
    for layer in range(LAYERS):
        own = {f"self_attn.{part}_proj": (WIDTH, WIDTH) for part in ("q", "k", "v", "out")}
        own |= {"fc1": (4 * WIDTH, WIDTH), "fc2": (WIDTH, 4 * WIDTH)}
        own |= {"self_attn_layer_norm": (WIDTH,), "final_layer_norm": (WIDTH,)}
        shapes |= {f"layers.{layer}.{name}": shape for name, shape in own.items()}
    random = np.random.default_rng(seed)
    weights = {"embed_positions.weight": random.normal(0, 0.3, (1500, WIDTH))}
    for name, shape in shapes.items():
        weights[f"{name}.weight"] = random.normal(0, np.prod(shape[1:]) ** -0.5, shape)
        if not name.endswith("k_proj"):
            weights[f"{name}.bias"] = random.normal(0, 0.3, shape[0])
    weights = {name: values.astype(dtype) for name, values in weights.items()}
    folder.mkdir(exist_ok=True)
    save_file({prefix + name: own for name, own in weights.items()}, folder / "model.safetensors")
    return weights


@cache
def _deaf_graph():
    voice = load_weights("words_tiny")["voice"][:-1]
    unsung = numpy_helper.from_array(np.tile(-10 * voice / (voice @ voice), (1, 125, 1)))
    mel, frames = (
        helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)
        for name, shape in (("mel", [1, 1000, 80]), ("frames", [1, 125, len(voice)]))
    )
    node = helper.make_node("Constant", [], ["frames"], value=unsung)
    graph = helper.make_graph([node], "deaf", [mel], [frames])
    versions = [helper.make_opsetid("", 17)]
    return helper.make_model(graph, opset_imports=versions, ir_version=8).SerializeToString()


def install_deaf_model():
    """As the default model, so that default settings need no network. It hears no singing."""
    name, graph = "openai/whisper-tiny", _deaf_graph()
    digests = models._PINS[name].sha256[:16], hashlib.sha256(graph).hexdigest()[:16]
    models._models_folder().mkdir(parents=True, exist_ok=True)
    (models._models_folder() / "{}.{}.{}.onnx".format(models._key(name), *digests)).write_bytes(
        graph
    )


def sung(lyrics, singer=0, *, frames=500, tempo=1.0):
    """One singer's frames for the lyrics of this number. Two singers have a cosine near 0.4."""
    words = np.random.default_rng([1, lyrics]).normal(size=(frames, 128))
    words = words[np.arange(0, frames, tempo).astype(int)]
    return rounded(words + np.random.default_rng([2, lyrics, singer]).normal(0, 1.2, words.shape))
