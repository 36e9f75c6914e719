"""The one family of exceptions, which the command line prints without a traceback."""

import logging
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_NOT_THE_USER = ("textfst", "contextlib")


class TextFSTError(Exception):
    """The base class of every failure that the user can cure.

    The message names the cause and the cure, and commands print it without a traceback.

    Examples
    --------
    >>> import textfst
    >>> try:
    ...     textfst.SkewT(df=0)
    ... except textfst.TextFSTError as error:
    ...     print(error)
    df must be above 0, or inf for probit, not 0.
    """


class InputError(TextFSTError, ValueError):
    """Raised for data or a setting that cannot be used.

    It is both a ``TextFSTError`` and a ``ValueError``.
    """


class NoLabelsError(InputError):
    """A file in which nothing looks like labels."""


class MissingColumnError(InputError):
    """A column that was asked for, and that the file lacks."""


class ModelFileError(TextFSTError, ValueError):
    """Raised for a model file that is missing, damaged, not textfst's, or from a newer release.

    It is both a ``TextFSTError`` and a ``ValueError``.
    """


class EncoderError(TextFSTError):
    """Raised for a pretrained encoder that cannot be found, downloaded or run.

    It is also raised when the encoder found differs from the one that a model was trained with. A
    model opens its encoder at first use, so this can come from predicting as well as training.
    """


class DamagedEncoderError(EncoderError):
    """An encoder whose files are corrupt or incomplete, so that a new copy may work."""


class OutputError(TextFSTError, OSError):
    """A path that cannot, or must not, be written."""


class MissingExtraError(TextFSTError, ImportError):
    """An optional dependency that is not installed."""

    @classmethod
    def needed_for(cls, purpose: str, extra: str) -> "MissingExtraError":
        """Make the error that says that ``purpose`` needs an extra, and how to install it."""
        return cls(
            f"{purpose} needs the extra '{extra}'. "
            f"In a clone of textfst, run: pip install '.[{extra}]'"
        )


class TextFSTWarning(UserWarning):
    """The category of warnings about the data or the settings, after which work goes on.

    Commands print them as notices. In Python, the ``warnings`` module filters them.

    Examples
    --------
    >>> import warnings
    >>> from textfst import TextFSTWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", TextFSTWarning)  # Raise them in this block.
    """


def warn(message: str) -> None:
    """Give a ``TextFSTWarning`` that points to the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USER:
        frame, level = frame.f_back, level + 1
    warnings.warn(with_subject(message), TextFSTWarning, stacklevel=level)


_subject: ContextVar[str] = ContextVar("subject", default="")


@contextmanager
def about_target(name: str | None) -> Iterator[None]:
    """Begin the block's warnings, and any ``InputError``, with a target's name if there is one."""
    token = _subject.set("" if name is None else f"Target {name!r}: ")
    try:
        yield
    except InputError as error:
        error.args = (with_subject(str(error)),)
        raise
    finally:
        _subject.reset(token)


def with_subject(message: str) -> str:
    """Return a message that names the target of the enclosing ``about_target``, once."""
    return _subject.get() + message.removeprefix(_subject.get())


def log_failure(what: str, error: BaseException) -> None:
    """Log an exception's type and line, but not its message, which could quote a user's text."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}, line {frame.lineno}"
    logging.getLogger("textfst").error(f"{what} failed with {type(error).__name__} in {place}.")


def first_line(error: BaseException) -> str:
    """Return the start of a library's message, short enough to stand inside one of ours."""
    return (str(error).strip() or type(error).__name__).splitlines()[0][:200].rstrip(".")
