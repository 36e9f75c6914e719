"""Python and numpy values as JSON's types, for model files, reports and ``--json``."""

import math
import os
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from textfst.errors import InputError


def to_json_types(value: Any) -> Any:
    """Convert a value to JSON's types. JSON has no infinity, so that becomes "inf"."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): to_json_types(item) for key, item in value.items()}
    if isinstance(value, Iterable):
        return list(map(to_json_types, sorted(value, key=str) if isinstance(value, Set) else value))
    raise InputError(f"Cannot save a {type(value).__name__} in a model file. Use JSON's types.")


def restore_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Return settings that were read from JSON, with "inf" as a float again."""
    return {name: math.inf if value == "inf" else value for name, value in settings.items()}
