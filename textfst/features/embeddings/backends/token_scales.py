"""Making an 8-bit ONNX graph give a text the same vector in any batch.

Dynamic quantisation rounds a layer's input with one scale for the whole batch, so a text's vector
depends on its neighbours. Here each token gets a scale of its own, as in ZeroQuant (Yao et al.
2022). That also brings the vectors nearer to those of the 32-bit model.
"""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from onnx.helper import make_node

RUNTIME_DOMAIN = "com.microsoft"
_STEP, _ZERO, _LAST_AXIS = "textfst_step", "textfst_zero", "textfst_last_axis"
_AXES_AS_INPUT = 18  # The opset from which ReduceMax takes its axes as an input.
_QUANTISE = "DynamicQuantizeLinear"


def with_token_scales(path: Path) -> tuple[str | bytes, bool]:
    """Return the graph to run, as bytes or a path, and whether texts may share a batch.

    A quantised graph that cannot be rewritten is run as it is, one text at a time.
    """
    stored = path.read_bytes()
    if b"DynamicQuantize" not in stored and b"QAttention" not in stored:
        return str(path), True
    model = onnx.load_from_string(stored)
    external = any(tensor.external_data for tensor in model.graph.initializer)
    fused = any(node.domain == RUNTIME_DOMAIN for node in model.graph.node)
    try:
        if not (external or fused):
            return _rewritten(model).SerializeToString(), True
    except (ValueError, IndexError):  # The graph is not as ONNX Runtime's quantiser writes it.
        pass
    return str(path), False


def _rewritten(model: Any) -> Any:
    """Replace each dynamically quantised product with one that has a scale for each token.

    The pattern replaced is ``Mul(Cast(MatMulInteger(rounded, weights)), Mul(scale,
    weight_scales))``.
    """
    nodes, readers = list(model.graph.node), defaultdict(list)
    for node in nodes:
        for name in node.input:
            readers[name].append(node)
    makers = {name: node for node in nodes for name in node.output}
    opset = next(entry.version for entry in model.opset_import if not entry.domain)
    replaced: dict[str, list[Any]] = {}  # The key is the old node's first output.
    for node in (node for node in nodes if node.op_type == _QUANTISE):
        rounded, scale, _ = node.output
        replaced[rounded] = quantise(node.input[0], rounded, scale, opset)
        for product in readers[rounded]:
            [cast] = readers[product.output[0]]
            [result] = readers[cast.output[0]]
            [scales] = (makers.get(name) for name in result.input if name != cast.output[0])
            kinds = [part and part.op_type for part in (product, cast, result, scales)]
            if scales is None or kinds != ["MatMulInteger", "Cast", "Mul", "Mul"]:
                raise ValueError("unknown pattern")
            if product.input[1] in makers:
                raise ValueError("both factors are computed, as in attention")
            [weight_scales] = set(scales.input) - {scale}
            replaced |= {part.output[0]: [] for part in (product, cast, scales)}
            weights = [product.input[1], weight_scales, product.input[3]]
            replaced[result.output[0]] = multiply(rounded, scale, weights, result.output[0])
    rewritten = [new for node in nodes for new in replaced.get(node.output[0], [node])]
    del model.graph.node[:], model.graph.value_info[:]
    model.graph.node.extend(rewritten)
    add_constants(model)
    return model


def add_constants(model: Any) -> None:
    """Add to a model the constants and operator set that ``quantise`` and ``multiply`` use."""
    constants = {
        _STEP: np.float32(1 / 127),
        _ZERO: np.uint8(128),
        _LAST_AXIS: np.array([-1], np.int64),
    }
    for name, value in constants.items():
        model.graph.initializer.append(onnx.numpy_helper.from_array(np.asarray(value), name))
    if all(entry.domain != RUNTIME_DOMAIN for entry in model.opset_import):
        model.opset_import.append(onnx.helper.make_opsetid(RUNTIME_DOMAIN, 1))


def quantise(values: str, rounded: str, scale: str, opset: int) -> list[Any]:
    """Return nodes that quantise ``values`` to ``rounded``, with a ``scale`` for each token."""
    sizes, units = f"{rounded}_sizes", f"{rounded}_units"
    return [
        make_node("Abs", [values], [sizes]),
        make_node("ReduceMax", [sizes, _LAST_AXIS], [scale])
        if opset >= _AXES_AS_INPUT
        else make_node("ReduceMax", [sizes], [scale], axes=[-1]),
        make_node("Div", [values, scale], [units]),
        make_node("QuantizeLinear", [units, _STEP, _ZERO], [rounded]),
    ]


def multiply(rounded: str, scale: str, weights: list[str], result: str) -> list[Any]:
    """Return nodes that multiply the outputs of ``quantise`` by quantised weights.

    ``weights`` names three tensors: the integers, their scales and their zero points.
    """
    inputs = [rounded, weights[0], _STEP, weights[1], _ZERO, weights[2]]
    return [
        make_node("MatMulIntegerToFloat", inputs, [f"{result}_units"], domain=RUNTIME_DOMAIN),
        make_node("Mul", [f"{result}_units", scale], [result]),
    ]
