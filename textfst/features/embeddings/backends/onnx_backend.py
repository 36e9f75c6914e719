"""Running an encoder with ONNX Runtime, from an ONNX file or a graph built by ``bert_graph``."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from textfst.errors import warn
from textfst.features.embeddings.encoder import whole_text_tokenizer
from textfst.features.embeddings.hub import is_snapshot
from textfst.features.embeddings.layout import OWN_POOLING, Identity, external_locations
from textfst.runtime.files import atomic_write, cache_folder

# A batch of fewer tokens wastes time on reading the weights, and a larger one overflows the
# processor's cache.
_TOKENS_PER_RUN = 384
_POOL = {
    "mean": lambda states: states.mean(axis=1),
    "cls": lambda states: states[:, 0],
    "max": lambda states: states.max(axis=1),
    "lasttoken": lambda states: states[:, -1],
    "own": lambda states: states[:, 0],
}
_TYPES = {
    "tensor(int64)": np.int64,
    "tensor(int32)": np.int32,
    "tensor(float)": np.float32,
    "tensor(bool)": bool,
}
_FATAL_ONLY = 4  # ONNX Runtime need not log errors, since it also raises them.

_CHECKSUM_SIZE = hashlib.sha256().digest_size


class OnnxBackend:
    """A ``Backend`` that batches only windows of equally many tokens, and so never pads."""

    def __init__(self, folder: Path, identity: Identity) -> None:
        import onnxruntime

        self._layout = layout = identity.layout
        self._pool = _POOL[layout.pooling]
        self.tokenizer = whole_text_tokenizer((folder / layout.files[0]).read_text("utf-8"))
        options = onnxruntime.SessionOptions()
        # Each of the caller's threads runs a batch, which scales better than several threads within
        # one batch.
        options.intra_op_num_threads, options.log_severity_level = 1, _FATAL_ONLY
        if layout.backend == "built":
            graph, self._can_batch = _built_graph(folder, identity), True
            # A higher level would fuse each addition and normalisation into a far slower operator.
            options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
        else:
            from textfst.features.embeddings.backends.token_scales import with_token_scales

            graph, self._can_batch = with_token_scales(folder / layout.files[-1])
            # ONNX Runtime gained this method in 1.24, along with the check that makes it needed.
            supply = getattr(options, "add_external_initializers_from_files_in_memory", None)
            if supply and len(layout.files) > 2 and is_snapshot(folder):
                weights = _external_weights(folder / layout.files[-1])
                supply(list(weights), list(weights.values()), list(map(len, weights.values())))
        self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])
        self._inputs = {entry.name: _TYPES[entry.type] for entry in self._session.get_inputs()}
        outputs = self._session.get_outputs()
        states = [out.name for out in outputs if len(out.shape) == 3] or [outputs[0].name]
        self._outputs = [OWN_POOLING] if layout.pooling == "own" else states[: len(layout.layers)]

    def pooled(self, windows: Sequence[str]) -> np.ndarray:
        """Return the windows' vectors, of shape (windows, layers, dimensions)."""
        ids, by_length = [self._ids(window) for window in windows], defaultdict(list)
        for row, own in enumerate(ids):
            by_length[len(own)].append(row)
        vectors: dict[int, np.ndarray] = {}
        for length, rows in by_length.items():
            step = max(_TOKENS_PER_RUN // length, 1) if self._can_batch else 1
            for start in range(0, len(rows), step):
                batch = rows[start : start + step]
                states = self._run([ids[row] for row in batch])
                vectors.update(zip(batch, self._pool(states), strict=True))
        return np.array([vectors[row] for row in range(len(ids))], np.float32)

    def by_token(self, window: str) -> np.ndarray:
        """Return the vectors of a window's tokens, of shape (tokens, layers, dimensions)."""
        return self._run([self._ids(window)])[0]

    def _ids(self, window: str) -> list[int]:
        ids, most = self.tokenizer.encode(self._layout.prefix + window).ids, self._layout.max_tokens
        return ids[: most - 1] + ids[-1:] if len(ids) > most else ids or [0]

    def _run(self, ids: list[list[int]]) -> np.ndarray:
        tokens = np.array(ids, np.int64)
        given = {
            "input_ids": tokens,
            "attention_mask": np.ones_like(tokens),
            "token_type_ids": np.zeros_like(tokens),
            "position_ids": np.indices(tokens.shape, np.int64)[1],
        }
        inputs = {name: given[name].astype(kind) for name, kind in self._inputs.items()}
        states = np.stack(self._session.run(self._outputs, inputs), axis=-2)
        return states if states.ndim == 4 else states[:, None]  # Some exports pool by themselves.


def _external_weights(graph: Path) -> dict[str, np.ndarray]:
    """Map into memory the files that hold a graph's weights, by the names that it gives them.

    ONNX Runtime refuses to open weights outside the graph's folder. The hub's cache keeps each
    file as a link to a blob elsewhere, so there the weights have to be handed over in memory.
    """
    import onnx

    model = onnx.load(graph, format="protobuf", load_external_data=False)
    return {name: np.memmap(graph.parent / name, mode="r") for name in {*external_locations(model)}}


def _built_graph(folder: Path, identity: Identity) -> Any:
    from textfst.features.embeddings.backends.bert_graph import RECIPE, build_graph

    (_, config, *weights), inner = identity.layout.files, identity.layout.inner_layer
    # The checksum was just computed from the files, so it is safe in a file's name.
    name = f"{identity.checksum[:32]}-{inner}-{RECIPE}"
    shards = [folder / each for each in weights]
    return _cached_graph(name, lambda: build_graph(folder / config, shards, inner))


def _cached_graph(name: str, build: Callable[[], bytes]) -> bytes:
    """Read a graph from the cache on disk, or build it and keep it there.

    A cached file starts with the SHA-256 of the rest. If the cache cannot be written, every run
    builds the graph.
    """
    path = cache_folder() / "encoders" / f"{name}.graph"
    with suppress(OSError), path.open("rb") as file:
        checksum, graph = file.read(_CHECKSUM_SIZE), file.read()
        if hashlib.sha256(graph).digest() == checksum:
            return graph
        warn(f"The cached graph {path} is damaged, and is built again.")
    graph = build()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as file:
            file.writelines([hashlib.sha256(graph).digest(), graph])
    return graph
