"""Checks that what was read looks like a labelled corpus.

No list of file layouts is ever complete, so an unknown one may be misread without any error. These
checks look at the result for the usual signs of that, such as labels that are dates.
"""

from dataclasses import replace
from itertools import islice
from typing import Any

from textfst.datasets.builder import FilePart
from textfst.datasets.checks import labels, texts
from textfst.datasets.checks.reading import Reading
from textfst.datasets.columns.names import Role
from textfst.datasets.columns.unused import advice_on_unused
from textfst.datasets.dataset import Dataset
from textfst.datasets.details import Finding, ReadingDetails
from textfst.datasets.formats.interface import ReadOptions
from textfst.datasets.record_table import HEAD_ROWS


def check_reading(
    name: str,
    dataset: Dataset,
    parts: list[FilePart],
    options: ReadOptions,
    details: ReadingDetails,
) -> list[Finding]:
    """Everything that looks wrong with a dataset, with the certain faults first."""
    role = parts[0].selection.label_role if parts else Role.LABEL
    whole = Reading(name, dataset, role, options, details)
    found = _findings(whole)
    # A file whose columns differ from the first file's is also checked alone, because its faults
    # could hide among the rows of the others.
    for table, selection, rows in (p for p in parts if p.selection != parts[0].selection):
        own = list(islice((at for at, row in enumerate(dataset.rows) if row in rows), HEAD_ROWS))
        sample: list[Any] = [[cells[at] for at in own] for cells in (dataset.texts, dataset.labels)]
        alone = replace(dataset, texts=sample[0], labels=sample[1], rows=())
        alone.text_columns, alone.label_columns = selection.remembered(table)
        reading = replace(whole, name=table.name, dataset=alone, label_role=selection.label_role)
        found += [finding for finding in _findings(reading) if finding.certain]
    if advice := advice_on_unused(dataset):
        found.append(Finding(advice))
    return sorted(found, key=lambda finding: not finding.certain)


def _findings(reading: Reading) -> list[Finding]:
    # A test file may have any of a model's labels, however odd, and as few of them as it likes.
    all_known = set(map(str, reading.options.known_labels)).issuperset(reading.counts)
    is_settled = all_known or reading.options.check_labels  # A scale has its own, stricter check.
    checks = [*([] if is_settled else labels.CHECKS), *texts.CHECKS]
    return [finding for check in checks if (finding := check(reading))]
