"""The table of ``TextClassifier``'s options.

Their checks, the commands' flags, and what a model file keeps for ``like`` all follow from it. It
imports nothing heavy, so that ``--help`` stays quick.
"""

import math
import numbers
import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from textfst.errors import InputError, warn

PRESETS = ("auto", "paper")
MOST_ENCODERS = 4
STATIC = "static"  # As an encoder, it stands for word vectors that only training reads.
MAX_SKEW = (
    1000.0  # At this skew, the link's shorter side holds only a millionth of the probability.
)
_AUTO, _PAPER = PRESETS[:1], PRESETS[1:]
_SIZE = re.compile(r"(\d+\.?\d*|\.\d+) ?(?:([KMGT])I?)?B?")


class Choice(NamedTuple):
    """The values of an option that takes one of a few names."""

    names: tuple[str, ...]
    or_mapping: bool = False  # Python may also give a value for each label.

    def allows(self, value: Any) -> bool:
        """Return whether the option may have this value."""
        if isinstance(value, Mapping):
            return self.or_mapping
        return isinstance(value, str) and value in self.names

    def __str__(self) -> str:
        return " or ".join([*map(repr, self.names), *["a dict of labels"] * self.or_mapping])


class Range(NamedTuple):
    """The values of an option that takes a number."""

    least: float
    most: float = math.inf
    above_least: bool = False
    whole: bool = False

    def allows(self, value: Any) -> bool:
        """Return whether the option may have this value."""
        if not isinstance(value, numbers.Integral if self.whole else numbers.Real):
            return False
        number = float(value)
        return self.least <= number <= self.most and not (self.above_least and number == self.least)

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        end = f" to {self.most:g}" if self.most < math.inf else ""
        return f"{kind} {'above' if self.above_least else 'from'} {self.least:g}{end}"


class Encoders:
    """The values of an option that names one encoder or a few."""

    def allows(self, value: Any) -> bool:
        """Return whether the option may have this value."""
        names = value if isinstance(value, list | tuple) else [value]
        named = all(isinstance(name, str | os.PathLike) and os.fspath(name) for name in names)
        return named and 0 < len(names) <= MOST_ENCODERS

    def __str__(self) -> str:
        return f"'auto', 'static', a hub's model or a folder, or a list of up to {MOST_ENCODERS}"


def parse_size(size: Any) -> int | None:
    """Return the bytes in a size such as "2G" or 2e9, or None if it is not one. K is 1,024."""
    if not (match := _SIZE.fullmatch(str(size).strip().upper())):
        return None
    return int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " "))


class Sizes:
    """The values of an option that takes an amount of memory."""

    def allows(self, value: Any) -> bool:
        """Return whether the option may have this value."""
        return parse_size(value) is not None

    def __str__(self) -> str:
        return "a size such as 800M or 2G"


class Option(NamedTuple):
    """One row of the table."""

    help: str
    values: Choice | Range | Encoders | Sizes | None = None  # With None, its reader checks it.
    metavar: str | None = None
    default: Any = None
    presets: tuple[str, ...] = PRESETS  # Those that use it.
    searched: bool = False  # The preset chooses it, unless it is given.
    added: bool = False  # The first release would refuse it among a model file's parameters.


def _searched(help: str, values: Choice | Range, **more: Any) -> Option:
    return Option(help, values, searched=True, **{"presets": _AUTO, **more})


_POSITIVE = Range(0, above_least=True)

# In the order of --help. The upper limits keep the prior scales within the range of a float.
OPTIONS = {
    "task": Option(
        "ordinal for ordered labels, such as stars; regression for a number.",
        Choice(("ordinal", "regression")),
        added=True,
    ),
    "order": Option(
        "Ordered labels that are names, lowest first: low,medium,high.",
        metavar="LABELS",
        added=True,
    ),
    "teacher": Option(
        "An encoder that teaches with --unlabelled texts. The saved model does without it.",
        Encoders(),
        "NAME",
        presets=_AUTO,
        added=True,
    ),
    "encoder": Option(
        "Add a pretrained encoder: auto, a Hugging Face model or a folder. static or static:NAME "
        "adds word vectors, which the saved model does without. Repeatable.",
        Encoders(),
        "NAME",
        presets=_AUTO,
        added=True,
    ),
    "encoder_prompt": Option(
        "What a named encoder reads before each text, in place of its own prompt.",
        metavar="TEXT",
        presets=_AUTO,
        added=True,
    ),
    "names": Option(
        "The labels, each with an optional description. They count as examples.",
        metavar="FILE",
        added=True,
    ),
    "preset": Option(
        "auto (the default) searches for the best model; paper is the 100-word original.",
        Choice(PRESETS),
        default="auto",
    ),
    "keywords": Option(
        "Words that you expect to mark each label. They help most with rare labels.",
        metavar="FILE",
        presets=_AUTO,
    ),
    "optimize": Option(
        "The F1 to aim for: micro (the default) counts documents, macro counts labels.",
        Choice(("micro", "macro")),
        default="micro",
        presets=_AUTO,
    ),
    "class_weight": Option(
        "Make every label count alike, however few its documents.",
        Choice(("balanced",), or_mapping=True),
        presets=_AUTO,
        added=True,
    ),
    "time_limit": Option("Stop searching after this long.", _POSITIVE, "SECONDS", presets=_AUTO),
    "memory": Option(
        "Stay under this much memory, such as 2G. By default, what the machine has.",
        Sizes(),
        "SIZE",
    ),
    "max_features": Option(
        "Keep at most this many features, for a smaller file.",
        Range(1, whole=True),
        "N",
        presets=_AUTO,
    ),
    "stopwords": Option("Words to leave out: smart, none or a file.", metavar="LIST"),
    "stemmer": Option("porter, lancaster, or a language such as german.", metavar="NAME"),
    "solver": Option("The paper preset's solver.", Choice(("em", "newton")), presets=_PAPER),
    "shared_words": Option(
        "In the paper preset, use one word list for all labels.", default=False, presets=_PAPER
    ),
    "features": _searched(
        "words, bigrams or characters; each kind includes those before it.",
        Choice(("words", "bigrams", "characters")),
        metavar="KIND",
    ),
    "opening": _searched("How many extra times a text's first word counts.", Range(0, 1000)),
    "idf_power": _searched("How far rarity widens a word's prior.", Range(0, 5)),
    "count_prior": _searched("How far training counts widen it.", Range(0, 5)),
    "name_prior": _searched("How far a rare label's own name widens it.", Range(0, 100)),
    "gamma": _searched("The Laplace prior; more gives fewer words.", Range(0), presets=PRESETS),
    "l2": _searched("The ridge term; more gives smaller weights.", Range(0), presets=PRESETS),
    "df": _searched("The link's degrees of freedom; inf gives probit.", _POSITIVE, presets=PRESETS),
    "skew": _searched("The link's skew; 1 is symmetric.", _POSITIVE, presets=PRESETS),
    "encoder_weight": _searched(
        "The encoders' share; words get the rest.", Range(0, 1), added=True
    ),
}
_SEEDS = Range(0, whole=True)


def check_options(given: Mapping[str, Any]) -> None:
    """Refuse values that mean nothing, and point out those that the preset has no use for."""
    changed = {name: option for name, option in OPTIONS.items() if _is_given(given[name], option)}
    checks = {name: option.values for name, option in changed.items()}
    if given["random_state"] is not None:
        checks["random_state"] = _SEEDS
    for name, values in checks.items():
        if values is not None and not values.allows(given[name]):
            raise InputError(f"{name} must be {values}, not {given[name]!r}.")
    if given["memory"] is not None and given["preset"] == "paper":
        raise InputError("The paper preset cannot keep to a limit on memory.")
    if given["encoder"] and given["teacher"]:
        raise InputError(
            "Give an encoder or a teacher, not both. A teacher is an encoder that the saved "
            "model does without."
        )
    if given["teacher"] and given["encoder_weight"] == 0:
        raise InputError("A teacher with a weight of 0 would teach nothing. Raise the weight.")
    if given["encoder_weight"] and not (given["encoder"] or given["teacher"]):
        raise InputError("The encoder's weight needs an encoder. Give one, such as auto.")
    # A prompt is refused even where auto stands beside a named encoder. Retraining with ``like``
    # names the encoders that auto chose, and they would then get the prompt too.
    readers = [name for name in encoder_names(given) if not is_static(name)]
    named = {name.partition(":")[0] != "auto" for name in readers} == {True}
    prompt = given["encoder_prompt"]
    if prompt is not None and not isinstance(prompt, str):
        raise InputError("encoder_prompt must be a string.")
    if prompt is not None and not named:
        raise InputError(
            "encoder_prompt is for encoders that you name, without auto. Word vectors read none."
        )
    if unused := [name for name, each in changed.items() if given["preset"] not in each.presets]:
        warn(f"The {given['preset']} preset does not use {', '.join(unused)}.")


def task_name(options: Mapping[str, Any]) -> str | None:
    """Return the task that the options ask for, or None to let the labels' shape decide."""
    return options["task"] or (None if options["order"] is None else "ordinal")


def given_options(options: Mapping[str, Any]) -> list[str]:
    """Return the options that ask for something, by the names that a task's refusals use."""
    given = [n for n, own in OPTIONS.items() if _is_given(options[n], own)]
    asked = [name for name in given if name != "name_prior" or options[name]]
    return asked + ["the paper preset"] * (options["preset"] == "paper")


def encoder_names(options: Mapping[str, Any]) -> list[str]:
    """Return the names that ``encoder`` or ``teacher`` gives, as a list."""
    given = options.get("encoder") or options.get("teacher") or []
    return [os.fspath(name) for name in (given if isinstance(given, list | tuple) else [given])]


def is_static(name: str) -> bool:
    """Return whether an encoder's name is ``static`` or ``static:NAME``."""
    return name.partition(":")[0] == STATIC


def table_paths(options: Mapping[str, Any]) -> list[str]:
    """Return what follows each ``static:`` among the encoders, which may be a file's path."""
    names = filter(is_static, encoder_names(options))
    return [os.path.expanduser(name.partition(":")[2]) for name in names]  # noqa: PTH111


def options_in_use(given: Mapping[str, Any]) -> dict[str, Any]:
    """The same options, with those that the preset has no use for at their defaults."""
    unused = {n: each.default for n, each in OPTIONS.items() if given["preset"] not in each.presets}
    return {**given, **unused}


def fixed_settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """The searched settings that are given."""
    return {
        name: value if isinstance(value, str) else float(value)
        for name, option in OPTIONS.items()
        if option.searched and (value := options[name]) is not None
    }


def _is_given(value: Any, option: Option) -> bool:
    # An array cannot be compared, and is never a default.
    return not (isinstance(value, str | int | None) and value == option.default)
