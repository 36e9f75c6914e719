"""Signs that the labels were misread, or are no labels."""

import re
from collections import Counter
from collections.abc import Callable

from textfst.datasets.cells import MISSING_MARKS
from textfst.datasets.checks.reading import Reading, as_list
from textfst.datasets.columns.names import LABEL_ROLES, Role
from textfst.datasets.columns.profiles import (
    count_words,
    is_date,
    is_fraction,
    is_month_or_weekday,
    is_number,
    is_status,
)
from textfst.datasets.details import Finding
from textfst.messages import counted, quoted

# With fewer documents than this, any pattern may be chance.
_ENOUGH_DOCUMENTS = 10
# A survey's export has up to this many header rows below the first.
_HEADER_ROWS = 2
# To bound the time, only the start of each label is searched, and the slower checks see only the
# commonest labels.
_PREFIX_CHARACTERS, _COMMONEST = 200, 1_000

_PIECE_OF_A_STRUCTURE = re.compile(
    r"""^(?:c\(|[\[{(])+\s*["']|["'][\]}]+$|^["'][^"']*["']\s*:|^\[\d+, \d+, ["']"""
)
_MARKUP = re.compile(r"""</?[a-z][^<>]*>|^[\[{<].*[\]}>]$|^".*"$|^'.*'$|__label__""", re.I)
_JOINER = re.compile(r"\s*(?:[^\w\s]++|_++|\sand\s)\s*|\s+")
_NO_LABEL = MISSING_MARKS - {"na", "nat", "none"} | {"?", "-", "todo", "tbd"}
_CHOOSE = "Choose another column with --label"
_CHOOSE_OR_KEEP = f"{_CHOOSE}, or name this one to keep it"


def _hold_syntax(reading: Reading) -> Finding | None:
    labels = [label[:_PREFIX_CHARACTERS] for label in reading.counts]
    if reading.separator_given and not reading.dataset.multilabel:
        return None
    if pieces := list(filter(_PIECE_OF_A_STRUCTURE.search, labels)):
        return reading.about_labels(
            f"hold a structure that textfst cannot read as labels, such as {quoted(pieces, 2)}",
            f"{_CHOOSE}, or keep each cell whole with --label-sep none",
            certain=not reading.separator_given,
        )
    odd = [label for label in labels if _MARKUP.search(label) or _is_unbalanced(label)]
    if len(odd) * 100 > len(labels):
        return reading.about_labels(
            f"hold brackets, quotes or markup, such as {quoted(odd, 3)}",
            "If those are not the labels' names, give --label-sep or --label",
        )
    return None


def _is_unbalanced(label: str) -> bool:
    """Whether a bracket lacks its partner. A lone ")" is allowed, as in "a) billing"."""
    unclosed = label.count("(") > label.count(")")
    return unclosed or any(label.count(pair[0]) != label.count(pair[1]) for pair in ("[]", "{}"))


def _are_combinations(reading: Reading) -> Finding | None:
    if reading.separator_given:
        return None
    labels = [label for label, _ in reading.counts.most_common(_COMMONEST)]
    combined = [(label, mark) for label in labels if (mark := _joiner(label, reading.counts))]
    if len(combined) < max(2, len(labels) / 5):
        return None
    mark = Counter(mark for _, mark in combined).most_common(1)[0][0]
    return reading.about_labels(
        f"include combinations of other labels, such as {quoted([c for c, _ in combined], 2)}",
        f"If those are lists, give --label-sep {mark!r}; if not, --label-sep none",
    )


def _joiner(label: str, counts: Counter[str]) -> str | None:
    """The mark that joins other labels into this one."""
    for mark in dict.fromkeys(_JOINER.findall(label[:_PREFIX_CHARACTERS])):
        if all(part in counts for part in label.split(mark)):
            return mark
    return None


def _are_on_every_document(reading: Reading) -> Finding | None:
    dataset, counts = reading.dataset, reading.counts
    documents = len(dataset.texts)
    everywhere = [label for label, count in counts.items() if count == documents]
    if everywhere == ["-1"] and len(counts) == 1 and not reading.label_given:
        return reading.about_labels(
            "are all -1, which marks a document with no label", _CHOOSE, certain=documents > 1
        )
    if not everywhere or documents < _ENOUGH_DOCUMENTS or reading.partly_labelled:
        return None
    if len(everywhere) < len(counts):
        return reading.about_labels(
            f"put {quoted(everywhere)} on every document",
            "If that is a fixed part of each cell, give --label-sep or --label",
        )
    named = reading.label_given or (reading.label_role in LABEL_ROLES and len(counts) == 1)
    if named and reading.options.is_a_part:
        return None
    return reading.about_labels(
        f"are the same for every document: {quoted(everywhere)}",
        _CHOOSE if dataset.label_columns else "Add documents with other labels",
        certain=not (named or reading.options.known_labels) and bool(dataset.label_columns),
    )


def _are_dates(reading: Reading) -> Finding | None:
    labels = [label for label, _ in reading.counts.most_common(_COMMONEST)]
    dates = [label for label in labels if is_date(label) or is_month_or_weekday(label)]
    if len(dates) <= 0.9 * len(labels):
        return None
    # Dates with no year may really be codes such as 1.2.10, or months that are meant as labels.
    named = reading.label_given or reading.label_role is Role.LABEL
    return reading.about_labels(
        f"look like dates, such as {quoted(dates, 3)}",
        _CHOOSE if named else _CHOOSE_OR_KEEP,
        certain=not named
        and all(re.search(r"(?:19|20)\d\d|[A-Za-z]{3}\W+\d", date) for date in dates),
    )


def _are_fractions(reading: Reading) -> Finding | None:
    labels = [label for label, _ in reading.counts.most_common(_COMMONEST)]
    fractions = list(filter(is_fraction, labels))
    if not fractions or sum(map(is_number, labels)) + len(fractions) < len(labels):
        return None
    # Ratings such as 4.5 and section numbers such as 2.1 can be real labels, while proportions and
    # measurements cannot.
    shares = sum(bool(re.match(r"[-+]?0?[.,]|.*%|.*[.,]\d{4}", label)) for label in fractions)
    measured = len(reading.counts) > max(_ENOUGH_DOCUMENTS, len(reading.dataset.texts) / 2)
    certain = (shares > max(1, len(fractions) / 2) or measured) and not reading.label_given
    return reading.about_labels(
        f"are fractions, such as {quoted(fractions, 3)}, and each would be a class of its own",
        "To predict a number, train with --task regression. Otherwise round them to classes, or "
        "choose a column with --label" + (", which also keeps this one" if certain else ""),
        certain=certain and bool(reading.dataset.label_columns),
    )


def _are_bookkeeping(reading: Reading) -> Finding | None:
    if reading.label_given or reading.label_role is Role.LABEL or len(reading.counts) < 2:
        return None
    examples = quoted(list(reading.counts), 3)
    if reading.label_role is Role.PREDICTION:
        return reading.about_labels(
            f"seem to be a model's own predictions ({examples})", _CHOOSE_OR_KEEP, certain=True
        )
    if reading.label_role in (Role.WORKFLOW, Role.BOOKKEEPING) or all(
        map(is_status, reading.counts)
    ):
        return reading.about_labels(
            f"may say how a document was handled, and not what it is about ({examples})",
            _CHOOSE_OR_KEEP,
        )
    return None


def _are_replies(reading: Reading) -> Finding | None:
    dataset, counts = reading.dataset, reading.counts
    if len(counts) < max(_ENOUGH_DOCUMENTS, 0.8 * len(dataset.texts)):
        return None
    sentences = [label for label in counts if count_words(label) > 4]
    if 2 * len(sentences) < len(counts):
        return None
    return reading.about_labels(
        f"are sentences that seldom repeat, such as {quoted(sentences, 1)}",
        _CHOOSE if reading.label_given else _CHOOSE_OR_KEEP,
        certain=not (reading.label_given or dataset.multilabel) and bool(dataset.label_columns),
    )


def _mark_missing_labels(reading: Reading) -> Finding | None:
    counts = reading.counts
    marks = [label for label in counts if label.lower() in _NO_LABEL and "+" not in counts]
    numbers = {label for label in counts if is_number(label)} if "-1" in counts else set()
    if numbers == {"-1"} or (numbers >= {"0", "1", "2"} and "-2" not in numbers):
        marks.append("-1")
    # Votes and targets can only be given by name, so naming those does not vouch for their cells.
    is_several = reading.options.votes or reading.options.target
    if not marks or (reading.label_given and not is_several):
        return None
    return reading.about_labels(
        f"include {quoted(marks[:1])} on {counted(counts[marks[0]], 'document')}, "
        "which often stands for no label",
        "If it does here, empty those cells"
        + ("" if is_several else "; if not, name the column with --label"),
    )


def _are_padding(reading: Reading) -> Finding | None:
    marks = [label for label in reading.counts if label.lower() in MISSING_MARKS]
    lists = map(as_list, reading.dataset.labels if marks else ())
    if not (beside := sum(len(own) > 1 and any(mark in own for mark in marks) for own in lists)):
        return None
    return reading.about_labels(
        f"include {quoted(marks)} beside other labels on {counted(beside, 'document')}",
        "It is learnt as a label: if it only fills unused cells, empty those",
    )


def _lack_negative_examples(reading: Reading) -> Finding | None:
    rejected = any("rejected" in skip.why for skip in reading.details.skipped)
    if reading.details.layout != "Prodigy" or len(reading.counts) > 1 or not rejected:
        return None
    return reading.about_labels(
        f"are only ever {quoted(list(reading.counts))}, which was accepted or rejected",
        "To learn yes from no, give --label answer",
        certain=not reading.label_given,
    )


def _start_with_a_header(reading: Reading) -> Finding | None:
    dataset, counts = reading.dataset, reading.counts
    if len(dataset.texts) < _ENOUGH_DOCUMENTS or not dataset.label_columns:
        return None
    if reading.details.layout == "textfst":  # Our sheets have the likeliest finds first.
        return None
    first = [label for own in dataset.labels[:_HEADER_ROWS] for label in as_list(own)]
    rare = [label for label, count in counts.items() if count < 3]
    only_first = all(counts[label] == 1 and label in first for label in rare)
    if not rare or not only_first or first[0] not in rare or reading.partly_labelled:
        return None
    return reading.about_labels(
        f"include {quoted(rare)}, which no row has but the first",
        "If that is part of the header, delete it from the file",
    )


CHECKS: list[Callable[[Reading], Finding | None]] = [
    _hold_syntax,
    _lack_negative_examples,
    _are_padding,
    _are_combinations,
    _are_on_every_document,
    _are_dates,
    _are_fractions,
    _are_bookkeeping,
    _are_replies,
    _mark_missing_labels,
    _start_with_a_header,
]
