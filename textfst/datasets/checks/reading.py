"""A dataset as the checks see it: its counts of labels, a sample of texts, and the options."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from textfst.datasets.columns.names import Role
from textfst.datasets.dataset import Dataset, count_labels
from textfst.datasets.details import Finding, ReadingDetails
from textfst.datasets.formats.interface import ReadOptions
from textfst.messages import quoted

# The checks see only an evenly spaced sample of the texts, and only the two ends of a long one, so
# that their cost does not grow with the file.
_SAMPLED_TEXTS = 100
_END_CHARACTERS = 1_000


@dataclass
class Reading:
    """A dataset with the options that it was read by.

    A check is more lenient about a column or a separator that the user chose than about a guess.
    """

    name: str
    dataset: Dataset
    label_role: Role
    options: ReadOptions
    details: ReadingDetails

    def __post_init__(self) -> None:
        self.text_given = bool(self.options.columns.text)
        self.label_given = bool(self.options.columns.label)
        self.separator_given = self.options.label_sep is not None

    @cached_property
    def counts(self) -> Counter[str]:
        """The number of documents with each label."""
        return count_labels(self.dataset)

    @cached_property
    def partly_labelled(self) -> bool:
        """Whether many rows have no label yet, so that the rest may be few and alike."""
        skipped = sum(skip.rows for skip in self.details.skipped)
        waiting = skipped + sum(not own for own in self.dataset.labels)
        return 10 * waiting > len(self.dataset.texts)

    @cached_property
    def sample(self) -> list[tuple[str, list[str]]]:
        """Texts that are not empty, with their labels."""
        texts, labels = self.dataset.texts, self.dataset.labels
        return [
            (_ends(text), as_list(labels[at]))
            for at in range(0, len(texts), len(texts) // _SAMPLED_TEXTS + 1)
            if (text := texts[at])
        ]

    def about_labels(self, fault: str, remedy: str, *, certain: bool = False) -> Finding:
        """A finding that reads "FILE: the labels in COLUMNS <fault>. <remedy>." when shown."""
        return self._finding("labels", self.dataset.label_columns, fault, remedy, certain)

    def about_texts(self, fault: str, remedy: str, *, certain: bool = False) -> Finding:
        """A finding about the texts, worded as ``about_labels`` words one about the labels."""
        return self._finding("texts", self.dataset.text_columns, fault, remedy, certain)

    def _finding(
        self, part: str, columns: list[str], fault: str, remedy: str, certain: bool
    ) -> Finding:
        where = f" in {quoted(columns, 4)}" if columns else ""
        return Finding(f"{self.name}: the {part}{where} {fault}. {remedy}.", certain)


def as_list(labels: str | list[str]) -> list[str]:
    """One document's labels as a list, even where each document has only one."""
    return [labels] if isinstance(labels, str) else labels


def _ends(text: str) -> str:
    if len(text) <= 2 * _END_CHARACTERS:
        return text
    return f"{text[:_END_CHARACTERS]}\n{text[-_END_CHARACTERS:]}"
