"""What ``pick --find`` and ``label --find`` share: their options, checks and record."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import get_close_matches
from math import isinf
from pathlib import Path
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from textfst.cli import options
from textfst.cli.feedback import notice, status
from textfst.cli.outputs import choose_form, named_format
from textfst.cli.pools import stated_order
from textfst.errors import InputError
from textfst.messages import counted, quoted
from textfst.options import OPTIONS
from textfst.runtime.files import atomic_write

if TYPE_CHECKING:
    from textfst.labelling.pool import LabelledFile
    from textfst.labelling.screening import Screening, Search

_RECALL = 0.95
_YES, _NO = ("yes", "y", "true"), ("no", "n", "false")
# With this many finds and as many others, a sheet that has all its finds first was probably sorted.
_SORTED_FINDS = 10

find_options = options.stacked(
    click.option(
        "--find", metavar="LABEL", help="Give its likeliest texts first, and say when to stop."
    ),
    click.option(
        "--recall",
        type=options.Number(0, 1, min_open=True),
        metavar="R",
        help=f"The share of them to find; {_RECALL} by default.",
    ),
    click.option("--search", metavar="WORDS", help="Start from the texts most like these words."),
)


def check_options(is_screening: bool, *only_for_screening: str) -> None:
    """Refuse the options that would be ignored, with ``--find`` or without it."""
    source_of = click.get_current_context().get_parameter_source
    unused = ["recall", "search", *only_for_screening]
    if is_screening:
        unused = [name for name in (*OPTIONS, "all_rows") if name != "names"]
    for name in unused:
        if source_of(name) not in (None, ParameterSource.DEFAULT):
            flag = f"--{name.replace('_', '-')}"
            raise click.UsageError(
                f"--find ranks with fixed settings, and labels no text itself. Leave out {flag}."
                if is_screening
                else f"{flag} is for screening. Give --find LABEL too."
            )


def make_search(
    label: str,
    recall: float | None,
    words: str | None,
    names: dict[str, str],
    files: Sequence[LabelledFile],
) -> Search:
    """What the options ask to find. A label that looks like a slip is refused.

    ``names`` has the descriptions from ``--names``, and ``words`` is ``--search``.
    """
    from textfst.labelling.label_list import checked_label
    from textfst.labelling.screening import CHOSEN_BY_HAND, Search

    search = Search(checked_label(label), recall or _RECALL)
    no = checked_label(search.label_for(False))
    described = [about for name, about in names.items() if search.is_among([name])]
    if names and not described:
        raise InputError(f"--names has no label {label!r} to find. It has {quoted([*names])}.")
    given = sorted({x for file in files for _, _, example in file.rows for x in example.labels})
    others = [each for each in given if not search.is_among([each]) and each != no]
    # Where nothing has been found yet, the files hold one label, which means no.
    is_unknown = not (described or search.is_among(given))
    # A word such as "irrelevant" is the opposite of the label that it ends in, and no slip for it.
    slips = get_close_matches(label, [x for x in others if not x.endswith(label)], cutoff=0.8)
    if is_unknown and (len(others) > 1 or slips):
        raise InputError(
            f"No text is labelled {label!r}: the labels are {quoted(others)}. Give one of them "
            "to --find or, if none has been found yet, list it in --names."
        )
    if slips := [x for x in slips if not label.endswith(x) and x not in names]:
        raise InputError(
            f"Texts labelled {slips[0]!r} would count as {no!r}. If that is a slip for {label!r}, "
            "correct it. If not, list both labels in --names."
        )
    if (yes := [x for x in others if x.lower() in _YES]) and label.lower() not in _NO:
        raise InputError(
            f"Texts labelled {yes[0]!r} would count as {no!r}. Label the finds {label!r} in every "
            f"file, or give --find {yes[0]}."
        )
    if others:
        notice(f"Counted {quoted(others)} as {no!r}.")
    unordered = set[str]()
    for file in files:
        rows = [each for each in file.rows if isinf(stated_order(file.source, each[0]))]
        answers = [search.is_among(example.labels) for _, _, example in rows]
        is_sorted = answers == sorted(answers, reverse=True)
        if is_sorted and min(answers.count(True), answers.count(False)) >= _SORTED_FINDS:
            unordered.update(key for _, key, _ in rows)
            notice(
                f"A labelled file has all its {label!r} rows first, so only later texts count "
                "towards stopping. If it was sorted, put it back in the order of reading."
            )
    by_hand = frozenset(
        key
        for file in files
        for row, key, _ in file.rows
        if file.source is not None and file.source.record(row).get("screening") == CHOSEN_BY_HAND
    )
    description = " ".join([*described, words or ""]).strip()
    return Search(search.label, search.recall, description, frozenset(unordered), by_hand)


def announce(screening: Screening) -> None:
    """Say what was read and found, and whether reading can stop."""
    from textfst.labelling.screening import ASSUMPTION
    from textfst.training.validation.near_duplicates import fold_text

    words, texts = fold_text(screening.search.description).split(), screening.pool.folded.values()
    if words and not any(word in text for word in words for text in texts):
        notice("No text holds any word of the search or description, so it may not help.")
    if screening.outside:
        notice(
            f"The pool lacks {counted(len(screening.outside), 'labelled text')}. "
            "Such texts are learnt from, but do not count as read or found."
        )
    if screening.read:
        counts = f"{len(screening.read):,} of {len(screening.pool.texts):,}"
        status(f"You have read {counts}, and found {screening.found:,}. {screening.verdict()}")
    if screening.stop.safe and screening.unread:
        status(ASSUMPTION)


def record_format(asked: str | None, path: str) -> str:
    """The format of ``--export``: RIS if the name ends so, or else that of a table."""
    is_ris = Path(path).suffix.lower() == ".ris"
    if is_ris and asked:
        raise click.UsageError("--format is for tables. Leave it out, or end the name in .csv.")
    return "ris" if is_ris else named_format(asked, path, "csv")


def write_record(screening: Screening, path: str, kind: str) -> None:
    """Write what was read and what was left, and show the paragraph for a methods section."""
    form = None if kind == "ris" else choose_form(kind, path, screening.pool.form)
    contents = screening.record(form)
    with atomic_write(path) as file:
        file.write(contents)
    status(f"Wrote what was read and what was left to {path}. For a methods section:")
    status(screening.methods())
