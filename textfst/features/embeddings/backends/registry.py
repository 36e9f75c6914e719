"""The table of back ends. ``layout.py`` chooses one by the files that an encoder has."""

from textfst.features.embeddings.backends.base import Backend
from textfst.features.embeddings.backends.onnx_backend import OnnxBackend
from textfst.features.embeddings.backends.torch_backend import TorchBackend

BACKENDS: dict[str, type[Backend]] = {
    "built": OnnxBackend,
    "onnx": OnnxBackend,
    "torch": TorchBackend,
}
