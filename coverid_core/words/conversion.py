"""Turn the encoder in a Whisper checkpoint into an ONNX graph with 8-bit matrix products."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import TensorProto, helper, load_model_from_string, numpy_helper
from safetensors import SafetensorError, safe_open

from coverid_core.errors import SpeechModelError
from coverid_core.words.encoder import POSITIONS

Floats = NDArray[np.float32]

_RUNTIME_DOMAIN = "com.microsoft"
_RUNTIME_OPERATORS = {"DynamicQuantizeMatMul", "Gelu", "MultiHeadAttention"}
_HEAD_WIDTH = 64
_LARGEST_WEIGHT = 63
"""Seven bits, because sums of 8-bit products saturate on x86 processors without VNNI."""


def convert_encoder(checkpoint: Path) -> bytes:
    """The graph from ``(1, 2 * POSITIONS, bands)`` log-mels to ``(1, POSITIONS / 4, width)``."""
    try:
        with safe_open(checkpoint, "numpy") as tensors:
            names = tensors.keys()
            prefix = "model.encoder." if "model.encoder.conv1.weight" in names else "encoder."
            layers = sum(name.startswith(prefix) and name.endswith(".fc1.bias") for name in names)
            graph = _Graph(lambda name: tensors.get_tensor(prefix + name).astype(np.float32))
            return graph.encoder(layers)
    except (SafetensorError, TypeError, ValueError) as error:
        raise SpeechModelError(f"{checkpoint} is not a Whisper model: {error}") from error


def with_float_products(graph: bytes) -> bytes:
    """The same graph for a GPU, whose providers lack the 8-bit product."""
    model = load_model_from_string(graph)
    constants = {each.name: each for each in model.graph.initializer}
    nodes = []
    for node in model.graph.node:
        if node.op_type == "DynamicQuantizeMatMul":
            (x, weights, steps, _, bias), (output,) = node.input, node.output
            floats = numpy_helper.to_array(constants[weights]) * numpy_helper.to_array(
                constants[steps]
            )
            constants[weights].CopyFrom(numpy_helper.from_array(floats, weights))
            nodes.append(helper.make_node("MatMul", [x, weights], [f"{output} unbiased"]))
            node = helper.make_node("Add", [f"{output} unbiased", bias], [output])
        nodes.append(node)
    old = model.graph
    model.graph.CopyFrom(helper.make_graph(nodes, old.name, old.input, old.output, old.initializer))
    return bytes(model.SerializeToString())


class _Graph:
    """Each method adds nodes, and returns the name of their output."""

    def __init__(self, weight: Callable[[str], Floats]) -> None:
        self._weight = weight
        self._nodes: list[Any] = []
        self._constants: list[Any] = []
        self._width, self._bands, _ = weight("conv1.weight").shape

    def encoder(self, layers: int) -> bytes:
        x = self._convolve(self._convolve("mel", "conv1", stride=1), "conv2", stride=2)
        x = self._add("Add", x, self._weight("embed_positions.weight")[:POSITIONS])
        for layer in range(layers):
            x = self._add("Add", x, self._attend(x, f"layers.{layer}."))
            if layer in (0, layers // 2):
                x = self._merge_neighbours(x)
            x = self._add("Add", x, self._feed_forward(x, f"layers.{layer}."))
        x = self._add("LayerNormalization", x, *self._parameters("layer_norm"))
        value, floats = helper.make_tensor_value_info, TensorProto.FLOAT
        graph = helper.make_graph(
            self._nodes,
            "encoder",
            [value("mel", floats, [1, 2 * POSITIONS, self._bands])],
            [value(x, floats, [1, POSITIONS // 4, self._width])],
            self._constants,
        )
        versions = [helper.make_opsetid("", 17), helper.make_opsetid(_RUNTIME_DOMAIN, 1)]
        model = helper.make_model(graph, opset_imports=versions, ir_version=8)
        return bytes(model.SerializeToString())

    def _convolve(self, x: str, name: str, stride: int) -> str:
        """As one product with each three neighbours side by side, so that it runs in 8 bits."""
        weights, bias = self._parameters(name)
        threes = np.arange(0, 2 * POSITIONS, stride)[:, None] + np.arange(3)
        x = self._add("Pad", x, np.array([0, 1, 0, 0, 1, 0], np.int64))
        x = self._add("Gather", x, threes.astype(np.int64), axis=1)
        x = self._add("Reshape", x, np.array([1, len(threes), -1], np.int64))
        weights = weights.transpose(0, 2, 1).reshape(len(weights), -1)
        return self._add("Gelu", self._product(x, weights, bias))

    def _merge_neighbours(self, x: str) -> str:
        """Singing is slow: the later layers hear it as well from the mean of each two positions."""
        x = self._add("Reshape", x, np.array([1, -1, 2, self._width], np.int64))
        return self._add("ReduceMean", x, axes=[2], keepdims=0)

    def _attend(self, x: str, layer: str) -> str:
        x, norm = self._standardise(x), layer + "self_attn_layer_norm"
        parts = [self._linear(x, f"{layer}self_attn.{part}_proj", norm) for part in "qkv"]
        x = self._add("MultiHeadAttention", *parts, num_heads=self._width // _HEAD_WIDTH)
        return self._linear(x, layer + "self_attn.out_proj")

    def _feed_forward(self, x: str, layer: str) -> str:
        x = self._linear(self._standardise(x), layer + "fc1", layer + "final_layer_norm")
        return self._linear(self._add("Gelu", x), layer + "fc2")

    def _standardise(self, x: str) -> str:
        return self._add("LayerNormalization", x, np.ones(self._width, np.float32))

    def _linear(self, x: str, name: str, norm: str | None = None) -> str:
        """The gain and bias of the layer norm before it go into the weights: x rounds better."""
        weights, bias = self._parameters(name)
        if norm:
            gain, shift = self._parameters(norm)
            weights, bias = weights * gain, bias + weights @ shift
        return self._product(x, weights, bias)

    def _product(self, x: str, weights: Floats, bias: Floats) -> str:
        steps = np.maximum(np.abs(weights).max(axis=1), 1e-20) / _LARGEST_WEIGHT
        rounded = np.round(weights / steps[:, None]).astype(np.int8)
        return self._add("DynamicQuantizeMatMul", x, rounded.T, steps, "", bias)

    def _parameters(self, name: str) -> tuple[Floats, Floats]:
        weights = self._weight(name + ".weight")
        if name.endswith("k_proj"):  # the only layer with no bias
            return weights, np.zeros(len(weights), np.float32)
        return weights, self._weight(name + ".bias")

    def _add(self, operator: str, *inputs: str | NDArray[Any], **attributes: Any) -> str:
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        output = f"value{len(self._nodes)}"
        domain = _RUNTIME_DOMAIN if operator in _RUNTIME_OPERATORS else ""
        self._nodes.append(helper.make_node(operator, names, [output], domain=domain, **attributes))
        return output

    def _constant(self, array: NDArray[Any]) -> str:
        name = f"constant{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(np.ascontiguousarray(array), name))
        return name
