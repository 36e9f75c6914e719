"""The transformers whose graph textfst can build, as their ``config.json`` describes them."""

from typing import Any, NamedTuple, Self

_BERT_FAMILY = ("bert", "distilbert", "roberta", "xlm-roberta", "camembert")
# These number their positions from the padding token's id plus one, so 514 hold 512 tokens.
_OFFSET_POSITIONS = ("roberta", "xlm-roberta", "camembert", "mpnet")
_ACTIVATIONS = {"gelu": "BiasGelu", "gelu_new": "FastGelu", "gelu_pytorch_tanh": "FastGelu"}


class Architecture(NamedTuple):
    layers: int
    heads: int
    activation: str  # An operator of ONNX Runtime, which also adds the bias.
    epsilon: float
    first_position: int

    @classmethod
    def of(cls, config: dict[str, Any]) -> Self:
        return cls(
            int(config.get("n_layers") or config["num_hidden_layers"]),
            int(config.get("n_heads") or config["num_attention_heads"]),
            _ACTIVATIONS[_activation(config)],
            float(config.get("layer_norm_eps", 1e-12)),
            first_position(config),
        )


def can_build(config: dict[str, Any]) -> bool:
    return (
        config.get("model_type") in _BERT_FAMILY
        and _activation(config) in _ACTIVATIONS
        and config.get("position_embedding_type") in (None, "absolute")
        and not (config.get("is_decoder") or config.get("auto_map"))
    )


def first_position(config: dict[str, Any]) -> int:
    offset = config.get("model_type") in _OFFSET_POSITIONS
    return int(config.get("pad_token_id", 1)) + 1 if offset else 0


def _activation(config: dict[str, Any]) -> str:
    return str(config.get("hidden_act") or config.get("activation") or "gelu")
