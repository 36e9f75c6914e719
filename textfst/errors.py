"""The one family of exceptions, which the command line prints without a traceback."""

import logging
import sys
import traceback
import warnings
from pathlib import Path

_NOT_THE_USER = ("textfst", "contextlib")


class TextFSTError(Exception):
    """A failure that the user can cure. The message names the cause and the cure."""


class InputError(TextFSTError, ValueError):
    """Data or a setting that cannot be used."""


class NoLabelsError(InputError):
    """A file in which nothing looks like labels."""


class MissingColumnError(InputError):
    """A column that was asked for, and that the file lacks."""


class ModelFileError(TextFSTError, ValueError):
    """A model file that is missing, damaged, foreign or too new."""


class EncoderError(TextFSTError):
    """A pretrained encoder that cannot be found or run, or is not the one that a model needs."""


class OutputError(TextFSTError, OSError):
    """A path that cannot, or must not, be written."""


class MissingExtraError(TextFSTError, ImportError):
    """An optional dependency that is not installed."""

    @classmethod
    def needed_for(cls, purpose: str, extra: str) -> "MissingExtraError":
        return cls(
            f"{purpose} needs the extra '{extra}'. "
            f"In a clone of textfst, run: pip install '.[{extra}]'"
        )


class TextFSTWarning(UserWarning):
    """Something about the data that the user should know. Commands print it as a notice."""


def warn(message: str) -> None:
    """Give a ``TextFSTWarning`` that points to the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TextFSTWarning, stacklevel=level)


def log_failure(what: str, error: BaseException) -> None:
    """Log an exception's type and place. Its message could quote a user's text."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}, line {frame.lineno}"
    logging.getLogger("textfst").error(f"{what} failed with {type(error).__name__} in {place}.")


def first_line(error: BaseException) -> str:
    """A library's message, short enough to stand inside one of ours."""
    return (str(error).strip() or type(error).__name__).splitlines()[0][:200].rstrip(".")
