"""The encoders that ``auto`` chooses among, at fixed revisions.

docs/guide/few-examples.md says why these were chosen.
"""

from textfst.features.embeddings.layout import Identity, Layout

_SAFETENSORS = ("tokenizer.json", "config.json", "model.safetensors")

MINILM = Identity(
    "Xenova/all-MiniLM-L6-v2",
    "751bff37182d3f1213fa05d7196b954e230abad9",
    "cdac830411c9500aa45531edcdc32a268a30624cc59d2d4b41a81fcdf00805c6",
    Layout("onnx", ("tokenizer.json", "onnx/model_quantized.onnx"), "mean", "", 256, False),
)
E5 = Identity(
    "intfloat/e5-small-v2",
    "ffb93f3bd4047442299a41ebb6fa998a38507c52",
    "78bf7f3223d449ad24b260428dc77d23028b6eabe3b06ecf946043ec2bb050ef",
    Layout("built", _SAFETENSORS, "mean", "query: ", 512, False, inner_layer=8),
)
MULTILINGUAL = Identity(
    "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2",
    "e8f8c211226b894fcb81acc59f3b34ba3efd5f42",
    "75debd20d162969bc7b3c589d6e90a8a65452fe58dba5d9724f622b5114e4f3c",
    Layout("built", _SAFETENSORS, "mean", "", 128, False, inner_layer=8),
)
PINNED = {identity.name: identity for identity in (MINILM, E5, MULTILINGUAL)}
