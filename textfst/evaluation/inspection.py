"""How a file is read and what it holds, for ``textfst inspect``."""

import statistics
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, cast

from textfst.datasets.checks.reading import as_list
from textfst.datasets.checks.scales import scale_advice
from textfst.datasets.dataset import Dataset, count_labels
from textfst.datasets.details import Finding, ReadingDetails
from textfst.datasets.formats.interface import ReadOptions
from textfst.datasets.read import read_and_check
from textfst.errors import InputError
from textfst.messages import quoted
from textfst.runtime.files import PathLike
from textfst.training.validation.near_duplicates import group_copies

_EXAMPLE_CHARACTERS = 200


@dataclass
class Inspection:
    """How a file was read.

    ``dataset`` is None if the reading failed, and ``error`` says why other commands would stop.
    """

    details: ReadingDetails
    dataset: Dataset | None
    error: str | None

    def to_json(self, top: int) -> dict[str, Any]:
        """Return what ``inspect --json`` prints, with the first ``top`` documents and conflicts."""
        details, dataset = self.details, self.dataset
        targets = dataset.targets if dataset else None
        return {
            "format": details.format and details.format._asdict(),
            "encoding": details.encoding and details.encoding._asdict(),
            "layout": details.layout,
            "columns": [
                column._replace(example=column.example[:_EXAMPLE_CHARACTERS])._asdict()
                for column in details.columns
            ],
            "text": dataset and {"columns": dataset.text_columns, "why": details.why_text},
            "label": dataset and {"columns": dataset.label_columns, "why": details.why_label},
            "files": [file._asdict() for file in details.files],
            "skipped": [skip._asdict() for skip in details.skipped],
            **_contents(dataset or Dataset([], []), top),
            "agreement": dataset and dataset.agreement,
            "targets": targets and {name: _contents(own, top) for name, own in targets.items()},
            "notices": details.notices,
            "findings": [finding._asdict() for finding in details.findings],
            "error": self.error,
        }


def inspect_dataset(path: PathLike | tuple[PathLike, ...], options: ReadOptions) -> Inspection:
    """Read as ``read_dataset`` does, but keep what is known when that would stop."""
    details = ReadingDetails()
    try:
        dataset = read_and_check(path, options, details)
    except InputError as error:
        if details.format is None:
            raise
        return Inspection(details, None, str(error))
    if advice := None if dataset.targets else scale_advice(dataset):
        details.findings.append(Finding(advice, False))
    faults = (finding.message for finding in details.findings if finding.certain)
    return Inspection(details, dataset, next(faults, None) or _nothing_to_learn(dataset))


def _nothing_to_learn(dataset: Dataset) -> str | None:
    if targets := dataset.targets:
        faults = ((name, _nothing_to_learn(own)) for name, own in targets.items())
        return next((f"Target {name!r}: {fault}" for name, fault in faults if fault), None)
    counts = count_labels(dataset)
    if any(count < len(dataset.texts) for count in counts.values()):
        return None
    return (
        f"Every document has the same label, {quoted(list(counts))}, so there is only one label to "
        "learn. Give examples of two or more."
    )


def _contents(dataset: Dataset, top: int) -> dict[str, Any]:
    characters, words = [], []
    for text in dataset.texts:
        characters.append(len(text))
        words.append(len(text.split()))
    copies: defaultdict[int, list[int]] = defaultdict(list)
    for at, first in enumerate(group_copies(dataset.texts).tolist()):
        if words[at]:
            copies[first].append(at)
    repeated = [group for group in copies.values() if len(group) > 1]
    conflicts = [
        group for group in repeated if len({frozenset(_labels(dataset, at)) for at in group}) > 1
    ]
    return {
        "documents": len(dataset.texts),
        "multilabel": dataset.multilabel,
        "labels": dict(count_labels(dataset).most_common()),
        "lengths": {"characters": _spread(characters), "words": _spread(words)} if words else None,
        "duplicates": sum(len(group) - 1 for group in repeated),
        "conflicts": {
            "texts": len(conflicts),
            "first": [
                {
                    "text": dataset.texts[group[0]],
                    "indices": [dataset.rows[at] for at in group],
                    "labels": [_labels(dataset, at) for at in group],
                }
                for group in conflicts[:top]
            ],
        },
        "first": [
            {"index": dataset.rows[at], "text": dataset.texts[at], "labels": _labels(dataset, at)}
            for at in range(min(top, len(dataset.texts)))
        ],
    }


def _labels(dataset: Dataset, at: int) -> list[str]:
    if isinstance(columns := cast(Any, dataset.labels), dict):
        cells = ((name, as_list(own[at] or [])) for name, own in columns.items())
        return [f"{name}: {label}" for name, labels in cells for label in labels]
    return as_list(dataset.labels[at])


def _spread(lengths: list[int]) -> dict[str, int]:
    return {"min": min(lengths), "median": statistics.median_low(lengths), "max": max(lengths)}
