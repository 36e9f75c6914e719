"""Working out from an encoder's files how to run it.

The settings follow sentence-transformers' conventions: ``modules.json`` lists the stages, such as a
transformer and its pooling, and each stage has a folder of settings. The back end is the first of
these that fits: a graph built from safetensors weights, a ready-made ONNX file, or torch.
"""

import importlib.util
import json
import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple, Self

from textfst.errors import DamagedEncoderError, EncoderError, MissingExtraError

TOKENIZER, MODULES, CONFIG = "tokenizer.json", "modules.json", "config.json"
POOLINGS = ("mean", "cls", "max", "lasttoken", "own")
OWN_POOLING = "sentence_embedding"  # The output of an ONNX graph that pools by itself.
# Attention's memory grows with the square of the length, so longer texts are cut into windows.
MOST_TOKENS = 2048

_SAFETENSORS, _SHARD_INDEX = "model.safetensors", "model.safetensors.index.json"
# sentence-transformers reads a transformer's settings from the first of these files that has any.
_TRANSFORMER_SETTINGS = [
    f"sentence_{family}_config.json"
    for family in ("bert", "roberta", "distilbert", "camembert", "albert", "xlm-roberta", "xlnet")
]
_ONNX = ("onnx/model.onnx", "model.onnx")
_ONNX_8_BIT = ("onnx/model_quantized.onnx", "model_quantized.onnx", "onnx/model_quint8_avx2.onnx")
# A layer two thirds of the way up still holds a text's tone and form, which the last layer gives up
# for meaning. It is pooled too, in encoders with enough layers.
_INNER_DEPTH, _FEWEST_LAYERS = 2 / 3, 8
_TORCH_WEIGHTS = (r"model(-\d+-of-\d+)?\.safetensors", r"pytorch_model\.bin")
_SETTINGS_SUFFIXES = (".json", ".txt", ".model")
# textfst can run these stages without torch.
_PLAIN_MODULES = {"Transformer", "Pooling", "Normalize"}
_POOLING_FLAGS = {
    "cls_token": "cls",
    "max_tokens": "max",
    "lasttoken": "lasttoken",
    "weightedmean_tokens": "weightedmean",
    "mean_tokens": "mean",
    "mean_sqrt_len_tokens": "mean_sqrt_len_tokens",
}
# These settings are on each family's model cards, but missing from the files of its ONNX exports.
# An 8-bit file is preferred only where it was measured to be as accurate.
_FAMILIES: dict[str, dict[str, Any]] = {
    r"all-minilm-l6-v2": {"max_tokens": 256, "eight_bit": True},
    r"\be5-(small|base|large)": {"prefix": "query: "},
    r"\bbge-": {"pooling": "cls"},
}

_BERT_FAMILY = ("bert", "distilbert", "roberta", "xlm-roberta", "camembert")
# These models number positions from the padding token's id plus one, so that 514 positions hold 512
# tokens.
_OFFSET_POSITIONS = ("roberta", "xlm-roberta", "camembert", "mpnet")
# The activations that ``bert_graph`` can build, by their names in transformers.
_ACTIVATIONS = {
    **dict.fromkeys(("gelu", "gelu_python"), "BiasGelu"),
    **dict.fromkeys(("gelu_new", "gelu_fast", "gelu_pytorch_tanh"), "FastGelu"),
    **dict.fromkeys(("silu", "swish"), "Silu"),
    "relu": "Relu",
}


@dataclass(frozen=True)
class Repository:
    """An encoder's files, in a folder or on the hub.

    ``title`` names the encoder in messages, ``names`` are the files' relative paths, and ``fetch``
    gives a file's local path, downloading it if need be.
    """

    title: str
    names: Collection[str]
    fetch: Callable[[str], Path]
    missed: list[str] = field(default_factory=list)  # Settings files looked for in vain.

    def settings(self, name: str) -> Any:
        """Return a JSON file's contents, or an empty dict if there is no such file."""
        if name not in self.names:
            self.missed.append(name)
            return {}
        return json.loads(self.fetch(name).read_text("utf-8"))


@dataclass(frozen=True)
class Layout:
    """How to run an encoder. Model files save these fields under the same names."""

    backend: str  # A key of BACKENDS.
    # These are all the files that the back end reads. The main weights come last and, except for
    # torch, the tokenizer first.
    files: tuple[str, ...]
    pooling: str  # One of POOLINGS, or for torch "other".
    prefix: str  # The prompt that goes before each text.
    max_tokens: int
    lower_case: bool
    inner_layer: int = 0  # A second layer to pool, counted from 1, or 0 for none.

    def __post_init__(self) -> None:
        paths = [PurePosixPath(name.replace("\\", "/")) for name in self.files]
        inside = all(not path.is_absolute() and ".." not in path.parts for path in paths)
        values = self.pooling, self.prefix, self.max_tokens, self.lower_case, self.inner_layer
        typed = tuple(map(type, values)) == (str, str, int, bool, int)
        if not (paths and inside and typed and self.max_tokens > 2 and self.inner_layer >= 0):
            raise ValueError("the encoder's layout is inconsistent")

    @property
    def layers(self) -> tuple[int, ...]:
        """The layers that give a vector, where 0 stands for the encoder's own output."""
        return (0, self.inner_layer) if self.inner_layer else (0,)


@dataclass(frozen=True)
class Identity:
    """Which encoder a model was trained with."""

    name: str  # On the hub, or a folder's absolute path.
    revision: str | None  # The hub's commit. None for a folder.
    checksum: str  # SHA-256 over the SHA-256 of each of the layout's files.
    layout: Layout


class Architecture(NamedTuple):
    """The shape of a BERT-family transformer, from which ``bert_graph`` builds it."""

    layers: int
    heads: int
    activation: str  # A value of ``_ACTIVATIONS``.
    epsilon: float  # For layer normalisation.
    first_position: int

    @classmethod
    def of(cls, config: dict[str, Any]) -> Self:
        """Read the architecture from the contents of a ``config.json``."""
        return cls(
            int(config.get("n_layers") or config["num_hidden_layers"]),
            int(config.get("n_heads") or config["num_attention_heads"]),
            _ACTIVATIONS[_activation(config)],
            float(config.get("layer_norm_eps", 1e-12)),
            _first_position(config),
        )


def _can_build(config: dict[str, Any]) -> bool:
    """Whether ``bert_graph`` can build the transformer that a ``config.json`` describes."""
    return (
        config.get("model_type") in _BERT_FAMILY
        and _activation(config) in _ACTIVATIONS
        and config.get("position_embedding_type") in (None, "absolute")
        and not (config.get("is_decoder") or config.get("auto_map"))
    )


def _first_position(config: dict[str, Any]) -> int:
    offset = config.get("model_type") in _OFFSET_POSITIONS
    return int(config.get("pad_token_id", 1)) + 1 if offset else 0


def _activation(config: dict[str, Any]) -> str:
    return str(config.get("hidden_act") or config.get("activation") or "gelu")


class _GraphFacts(NamedTuple):
    """What an ONNX file says of itself."""

    outputs: list[str]
    external_files: list[str]  # The files that hold its weights, if it does not hold them itself.


def external_locations(message: Any) -> Iterator[str]:
    """Yield the file that each tensor of an ONNX model names for its data, at any depth."""
    if message.DESCRIPTOR.name == "TensorProto":
        yield from (entry.value for entry in message.external_data if entry.key == "location")
        return
    for descriptor, value in message.ListFields():
        if descriptor.message_type is not None:
            for inner in [value] if hasattr(value, "ListFields") else value:
                yield from external_locations(inner)


def read_layout(repository: Repository) -> Layout:
    """Work out how to run an encoder. Raises ``EncoderError`` if it cannot be run."""
    try:
        return _read_layout(repository)
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise DamagedEncoderError(
            f"The settings files of the encoder {repository.title} are damaged or incomplete. "
            "Fetch it again."
        ) from error


def own_modules(repository: Repository) -> dict[str, str]:
    """Map each stage's folder to its kind, refusing a stage from another package."""
    stages = {}
    for module in repository.settings(MODULES):
        package, _, kind = str(module["type"]).rpartition(".")
        if package.partition(".")[0] != "sentence_transformers":
            raise EncoderError(
                f"The encoder {repository.title} needs code of its own, which textfst never runs. "
                "Choose another."
            )
        stages[module["path"]] = kind
    return stages


def stated_prefix(repository: Repository) -> str | None:
    """Return the prompt that the encoder's settings choose, which may be empty, or else None.

    A prompt for classification comes first, then the default prompt, then the one for queries.
    """
    settings = repository.settings("config_sentence_transformers.json")
    prompts = settings.get("prompts") or {}
    by_lower_case = {name.lower(): name for name in prompts}
    for name in (by_lower_case.get("classification"), settings.get("default_prompt_name")):
        if name in prompts:
            return str(prompts[name] or "")
    # sentence-transformers saves an empty query prompt for every model that has none.
    return str(prompts.get(by_lower_case.get("query")) or "") or None


def _read_layout(repository: Repository) -> Layout:
    stages = own_modules(repository)
    home = next((f"{k}/" for k, kind in stages.items() if kind == "Transformer" and k), "")
    config = repository.settings(home + CONFIG)
    found_settings = (repository.settings(home + name) for name in _TRANSFORMER_SETTINGS)
    own: dict[str, Any] = next(filter(None, found_settings), {})
    origin = f"{Path(repository.title).name} {config.get('_name_or_path')} {_heading(repository)}"
    family = next((facts for n, facts in _FAMILIES.items() if re.search(n, origin.lower())), {})
    stated = _pooling(repository, stages)
    pooling = stated or family.get("pooling", "mean")
    plain = set(stages.values()) <= _PLAIN_MODULES and pooling in POOLINGS

    inner_layer, tokenizer = 0, home + TOKENIZER
    graph = _onnx_file(repository, bool(family.get("eight_bit")))
    buildable = plain and _can_build(config) and tokenizer in repository.names
    if buildable and (weights := _safetensors_files(repository, home)):
        backend, files = "built", (tokenizer, home + CONFIG, *weights)
        layers = Architecture.of(config).layers
        if pooling == "mean" and layers >= _FEWEST_LAYERS:
            inner_layer = round(_INNER_DEPTH * layers)
    elif (
        graph
        and tokenizer in repository.names
        and (found := _inspect_graph(repository, graph, plain))
    ):
        backend, files = "onnx", (tokenizer, *found.external_files, graph)
        # A graph's own pooled output is used, unless the settings state the pooling and the graph
        # also gives the tokens' vectors. Both then agree, and only the latter can be explained.
        if OWN_POOLING in found.outputs and not (plain and stated and len(found.outputs) > 1):
            pooling, plain = "own", True
    else:
        backend, files = "torch", _torch_files(repository.names, stages)
        _check_torch_can_run(repository, config, files, graph)

    limits = (
        repository.settings(f"{home}tokenizer_config.json").get("model_max_length") or math.inf,
        config.get("max_position_embeddings", math.inf) - _first_position(config),
    )
    arguments = own.get("processor_kwargs") or own.get("tokenizer_args") or {}
    length = arguments.get("model_max_length") or own.get("max_seq_length")
    length = length or family.get("max_tokens") or min(limits)
    prefix = stated_prefix(repository)
    return Layout(
        backend,
        files,
        pooling if plain else "other",
        family.get("prefix", "") if prefix is None else prefix,
        int(min(512 if length == math.inf else length, limits[1], MOST_TOKENS)),
        bool(own.get("do_lower_case")),
        inner_layer,
    )


def _heading(repository: Repository) -> str:
    """Return the title of a folder's model card, which names the model in any folder."""
    if not (Path(repository.title).is_absolute() and "README.md" in repository.names):
        return ""
    card = repository.fetch("README.md").read_text("utf-8", errors="replace")
    return next(iter(re.findall(r"^#+ (.*)", card, re.M)), "")


def weight_files(repository: Repository, home: str) -> list[str]:
    """List the safetensors files in the folder ``home``, or else the smallest ONNX file."""
    graph = _onnx_file(repository, eight_bit=True)
    return _safetensors_files(repository, home) or ([graph] if graph else [])


def _safetensors_files(repository: Repository, home: str) -> list[str]:
    """List the transformer's safetensors file or its shards, or nothing if it has neither."""
    if home + _SAFETENSORS in repository.names:
        return [home + _SAFETENSORS]
    if home + _SHARD_INDEX not in repository.names:
        return []
    shards = {
        home + name for name in repository.settings(home + _SHARD_INDEX)["weight_map"].values()
    }
    if not shards <= set(repository.names):
        raise ValueError("a shard is missing")
    return sorted(shards)


def _onnx_file(repository: Repository, eight_bit: bool) -> str | None:
    usual = _ONNX_8_BIT + _ONNX if eight_bit else _ONNX + _ONNX_8_BIT
    others = sorted(name for name in repository.names if name.endswith(".onnx"))
    return next((name for name in (*usual, *others) if name in repository.names), None)


def _inspect_graph(repository: Repository, graph: str, plain: bool) -> _GraphFacts | None:
    """Read an ONNX file, or return None if it leaves out stages that textfst cannot add."""
    import onnx
    from google.protobuf.message import DecodeError

    try:
        model = onnx.load(repository.fetch(graph), format="protobuf", load_external_data=False)
    except DecodeError as error:
        raise ValueError("no ONNX file") from error
    outputs = [output.name for output in model.graph.output]
    files = sorted({str(PurePosixPath(graph).parent / name) for name in external_locations(model)})
    return _GraphFacts(outputs, files) if plain or OWN_POOLING in outputs else None


def _check_torch_can_run(
    repository: Repository, config: dict[str, Any], files: tuple[str, ...], graph: str | None
) -> None:
    if files and not importlib.util.find_spec("sentence_transformers"):
        kind = f", a model of the type {config['model_type']}," if "model_type" in config else ""
        raise MissingExtraError.needed_for(f"The encoder {repository.title}{kind}", "torch")
    if not files and graph and TOKENIZER in repository.names:
        raise EncoderError(
            f"The encoder {repository.title} is not supported: {graph} leaves out its last "
            f"stages. Export it with the output {OWN_POOLING}, or give its original weights."
        )
    if not files:
        raise EncoderError(
            f"{repository.title} holds no encoder. It needs {TOKENIZER} with {_SAFETENSORS} or "
            "model.onnx, or the files of a sentence-transformers model."
        )


def _pooling(repository: Repository, stages: dict[str, str]) -> str | None:
    for folder, kind in stages.items():
        if kind == "Pooling":
            settings = repository.settings(f"{folder}/config.json")
            modes = settings.get("pooling_mode") or [
                mode
                for flag, mode in _POOLING_FLAGS.items()
                if settings.get(f"pooling_mode_{flag}")
            ]
            if not settings:
                raise ValueError("no pooling")
            joined = modes if isinstance(modes, str) else "+".join(modes)
            # The mean is the default. Dividing by the root of the length gives the same direction.
            joined = "mean" if joined in ("", "mean_sqrt_len_tokens") else joined
            return joined if settings.get("include_prompt", True) else "other"
    return None


def _torch_files(names: Collection[str], stages: dict[str, str]) -> tuple[str, ...]:
    """List each stage's settings and weights, but no script; or nothing if there are no weights."""
    settings: list[str] = []
    weights: list[str] = []
    for folder in sorted({"", *stages}, reverse=True):
        own = sorted(n for n in names if PurePosixPath(n).parent == PurePosixPath(folder))
        settings += [name for name in own if name.endswith(_SETTINGS_SUFFIXES)]
        kinds = ([n for n in own if re.fullmatch(k, PurePosixPath(n).name)] for k in _TORCH_WEIGHTS)
        weights += next(filter(None, kinds), [])
    return (*settings, *weights) if weights else ()
