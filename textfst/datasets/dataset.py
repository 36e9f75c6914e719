"""What the readers return."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np

    from textfst.sheets.source import SourceRows


@dataclass
class Dataset:
    """Labelled documents, and how they were read.

    ``read_dataset`` returns one. Its ``texts`` and ``labels`` are what ``TextClassifier.fit``
    takes. Each attribute is also an argument of the constructor.

    Attributes
    ----------
    texts : sequence of str
        A list or, for a large file, a read-only sequence kept in a temporary file.
    labels : list of str, or list of list of str
        One label for each text or, in multi-label data, a list of labels. With ``target``, it is
        a dict of such columns, in which None is unknown.
    multilabel : bool
        Whether each text has a list of labels, which may be empty, and not exactly one label.
    notices : list of str
        What was guessed, changed or skipped.
    text_columns, label_columns : list of str
        The columns that were used. Empty where the format has none.
    rows : sequence of int
        Each document's data row in the file, from 0, counting the rows that were skipped.
    test : Dataset or None
        The test part of a corpus that comes with its own split.
    groups : list of str, or None
        Each document's cell in the ``group`` column. An empty cell is "".
    dates : ndarray of datetime64[s], or None
        Each document's time in the ``date`` column, in UTC if it has a zone. An empty cell is NaT.
    targets : dict of str to Dataset, or None
        With ``target``, the documents whose label is known, for each of those columns.
    votes : bool
        Whether each label column held an annotator's answers.
    agreement : float or None
        With ``votes``, Krippendorff's alpha: 1 if the annotators always agree, and 0 by chance.

    Examples
    --------
    >>> from textfst.datasets import Dataset
    >>> data = Dataset(["Refund my order", "I am locked out"], ["billing", "login"])
    >>> dict(zip(data.texts, data.labels))
    {'Refund my order': 'billing', 'I am locked out': 'login'}
    >>> list(data.rows)
    [0, 1]
    """

    texts: Sequence[str] = field(repr=False)
    labels: list[str] | list[list[str]] = field(repr=False)
    multilabel: bool = False
    notices: list[str] = field(default_factory=list)
    text_columns: list[str] = field(default_factory=list)
    label_columns: list[str] = field(default_factory=list)
    rows: Sequence[int] = field(default=(), repr=False)
    test: "Dataset | None" = None
    groups: list[str] | None = field(default=None, repr=False)
    dates: "np.ndarray | None" = field(default=None, repr=False)
    targets: "dict[str, Dataset] | None" = field(default=None, repr=False)
    votes: bool = field(default=False, repr=False)
    agreement: float | None = field(default=None, repr=False)
    # The unused columns' cells in a sample of ``rows``, for the check on whether they would help.
    _unused: dict[int, dict[str, str]] = field(default_factory=dict, repr=False, compare=False)
    # The user's own rows, which ``rows`` indexes, for the commands that write them out again.
    _source: "SourceRows | None" = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not self.rows:
            self.rows = range(len(self.texts))


def count_labels(dataset: Dataset) -> Counter[str]:
    """The number of documents with each label. A target's labels begin with its name."""
    if dataset.targets:
        each = dataset.targets.items()
        return Counter({f"{t}: {k}": n for t, own in each for k, n in count_labels(own).items()})
    labels: Iterable[Any] = dataset.labels
    return Counter(chain.from_iterable(labels) if dataset.multilabel else labels)


@dataclass(slots=True)
class Document:
    """A text, with its row's cells as JSON values, and that row's number."""

    text: str
    fields: dict[str, Any]
    number: int = 0
