"""An ONNX graph for a BERT-family encoder (Devlin et al. 2019), built from its safetensors file.

Building the graph here spares users an install of torch. Weights are quantised to 8 bits, with a
scale for each output. Activations get a scale for each token, so that a text's vector does not
depend on its batch. All texts of a batch are equally long, so the graph needs no attention mask.
"""

import json
import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from textfst.features.embeddings.backends import token_scales
from textfst.features.embeddings.layout import Architecture

RECIPE = 1
"""The graph's version, which is part of a cached graph's file name.

Saved models depend on the graph's results, so a change to those needs a new back end.
"""

# Without its VNNI instructions, x86 adds two products of bytes in 16 bits, which larger quantised
# weights could overflow.
_LARGEST_WEIGHT = 64
_OPSET, _IR_VERSION = 17, 8
# These patterns turn the tensor names of DistilBERT and early BERT into those of today's BERT.
_RENAMED = {
    r"^(bert|roberta|distilbert)\.": "",
    r"^transformer\.": "encoder.",
    r"\.gamma$": ".weight",
    r"\.beta$": ".bias",
    "q_lin": "self.query",
    "k_lin": "self.key",
    "v_lin": "self.value",
    "out_lin": "output.dense",
    "sa_layer_norm": "attention.output.LayerNorm",
    "ffn.lin1": "intermediate.dense",
    "ffn.lin2": "output.dense",
    "output_layer_norm": "output.LayerNorm",
}


def build_graph(config: Path, weights: Sequence[Path], inner_layer: int) -> bytes:
    """Return the encoder as a serialised ONNX model.

    Its first output is the last layer's hidden states. Unless ``inner_layer`` is 0, a second output
    is that layer's.
    """
    import ml_dtypes  # noqa: F401 (teaches numpy the type bfloat16)
    from safetensors import safe_open

    architecture = Architecture.of(json.loads(config.read_text("utf-8")))
    with ExitStack() as stack:
        shards = [stack.enter_context(safe_open(path, "numpy")) for path in weights]
        builder = _Builder(shards, architecture)
        states = [builder.embeddings()]
        for layer in range(architecture.layers):
            states.append(builder.layer(states[-1], f"encoder.layer.{layer}."))
    shape = ["texts", "tokens"]
    graph = helper.make_graph(
        builder.nodes,
        "encoder",
        [
            helper.make_tensor_value_info(n, TensorProto.INT64, shape)
            for n in ("input_ids", "position_ids")
        ],
        [
            helper.make_tensor_value_info(name, TensorProto.FLOAT, [*shape, "dimensions"])
            for name in [states[-1], *[states[inner_layer]] * bool(inner_layer)]
        ],
        builder.constants,
    )
    model = helper.make_model(
        graph, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION
    )
    token_scales.add_constants(model)
    return bytes(model.SerializeToString())


class _Builder:
    """Collects a graph's nodes and constants. A method returns the name of the output it adds."""

    def __init__(self, shards: list[Any], architecture: Architecture) -> None:
        self._architecture = architecture
        self._stored = {_modern_name(n): (file, n) for file in shards for n in file.keys()}  # noqa: SIM118
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def embeddings(self) -> str:
        rounded, scales = _quantise_rows(self._read("embeddings.word_embeddings.weight"), 127)
        words = self._node("Cast", self._node("Gather", rounded, "input_ids"), to=TensorProto.FLOAT)
        words = self._node("Mul", words, self._node("Gather", scales[:, None], "input_ids"))
        table = self._read("embeddings.position_embeddings.weight")
        table = table[self._architecture.first_position :]
        if (segments := "embeddings.token_type_embeddings.weight") in self._stored:
            table = table + self._read(segments)[0]
        positions = self._node("Gather", table, "position_ids")
        return self._normalised(words, positions, "embeddings.LayerNorm")

    def layer(self, states: str, name: str) -> str:
        mixed = self._node(
            "Add", *self._linear(self._attention(states, name), f"{name}attention.output.dense")
        )
        states = self._normalised(states, mixed, f"{name}attention.output.LayerNorm")
        active = self._activated(*self._linear(states, f"{name}intermediate.dense"))
        narrow = self._node("Add", *self._linear(active, f"{name}output.dense"))
        return self._normalised(states, narrow, f"{name}output.LayerNorm")

    def _activated(self, product: str, bias: np.ndarray) -> str:
        activation = self._architecture.activation
        if activation.endswith("Gelu"):  # ONNX Runtime's own operators, which also add the bias.
            return self._node(activation, product, bias, domain=token_scales.RUNTIME_DOMAIN)
        total = self._node("Add", product, bias)
        if activation == "Silu":
            return self._node("Mul", total, self._node("Sigmoid", total))
        return self._node(activation, total)

    def _attention(self, states: str, name: str) -> str:
        parts = [f"{name}attention.self.{part}" for part in ("query", "key", "value")]
        heads, joined = self._architecture.heads, self._node("Add", *self._linear(states, *parts))
        size = len(self._read(f"{parts[0]}.bias")) // heads
        self.nodes.append(helper.make_node("Split", [joined], parts, axis=2))
        query, key, value = (
            self._node(
                "Transpose", self._node("Reshape", part, np.array([0, 0, heads, size])), perm=order
            )
            for part, order in zip(parts, ([0, 2, 1, 3], [0, 2, 3, 1], [0, 2, 1, 3]), strict=True)
        )
        scores = self._node("MatMul", self._node("Mul", query, np.float32(size**-0.5)), key)
        mixed = self._node("MatMul", self._node("Softmax", scores, axis=-1), value)
        by_token = self._node("Transpose", mixed, perm=[0, 2, 1, 3])
        return self._node("Reshape", by_token, np.array([0, 0, -1]))

    def _linear(self, values: str, *layers: str) -> tuple[str, np.ndarray]:
        """Multiply by these layers' weights side by side, and return that and the bias to add."""
        weights, bias = (
            np.concatenate([self._read(f"{layer}.{part}") for layer in layers])
            for part in ("weight", "bias")
        )
        rounded, scales = _quantise_rows(weights, _LARGEST_WEIGHT)
        stored = [self._constant(each) for each in (rounded.T, scales, np.int8(0))]
        whole, scale, result = (f"{layers[0]}.{part}" for part in ("rounded", "scale", "product"))
        self.nodes += token_scales.quantise(values, whole, scale, _OPSET)
        self.nodes += token_scales.multiply(whole, scale, stored, result)
        return result, bias

    def _normalised(self, first: str, second: str, name: str) -> str:
        gain, shift = (self._read(f"{name}.{part}") for part in ("weight", "bias"))
        total, epsilon = self._node("Add", first, second), self._architecture.epsilon
        return self._node("LayerNormalization", total, gain, shift, epsilon=epsilon)

    def _node(self, operator: str, *inputs: Any, **attributes: Any) -> str:
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        output = f"node_{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def _constant(self, value: Any) -> str:
        name = f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(value), name))
        return name

    def _read(self, name: str) -> np.ndarray:
        file, stored_name = self._stored[name]
        return np.asarray(file.get_tensor(stored_name), np.float32)


def _modern_name(name: str) -> str:
    for pattern, modern in _RENAMED.items():
        name = re.sub(pattern, modern, name)
    return name


def _quantise_rows(rows: np.ndarray, largest: int) -> tuple[np.ndarray, np.ndarray]:
    """Quantise each row to integers up to ``largest``, and return them with each row's scale.

    This overwrites ``rows``, which can be too large to copy.
    """
    scales = np.maximum(np.maximum(rows.max(axis=1), -rows.min(axis=1)) / largest, 1e-30)
    rows /= scales[:, None]
    return rows.round(out=rows).astype(np.int8), scales
