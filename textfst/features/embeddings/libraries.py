"""Readying the libraries that fetch and run encoders. None of them may report on its users."""

import importlib.util
import os
import sys

from textfst.errors import MissingExtraError

_NEEDED = ("huggingface_hub", "tokenizers", "onnxruntime", "onnx")
_RUNTIME_SWITCH, _HUB_SWITCH = "ORT_DISABLE_TELEMETRY", "HF_HUB_DISABLE_TELEMETRY"


def prepare_libraries() -> None:
    """Call this before importing any of them. A switch that the user has set is left alone."""
    if not all(map(importlib.util.find_spec, _NEEDED)):
        raise MissingExtraError.needed_for("An encoder", "encoders")
    # Each library reads its switch when it is imported, which the user's program may have done.
    if _RUNTIME_SWITCH not in os.environ:
        os.environ[_RUNTIME_SWITCH] = "1"
        if runtime := sys.modules.get("onnxruntime"):
            runtime.disable_telemetry_events()
    if _HUB_SWITCH not in os.environ:
        os.environ[_HUB_SWITCH] = "1"
        if constants := sys.modules.get("huggingface_hub.constants"):
            setattr(constants, _HUB_SWITCH, True)
    # Older clients of the hub do not pass their switch on to their downloader.
    os.environ.setdefault("HF_XET_TELEMETRY_ENABLED", "0")
