"""Collecting labels from several columns: as one list, as annotators' votes, or as targets."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice

from textfst.datasets.cells import MISSING_MARKS, Unlabelled, as_text
from textfst.datasets.columns.label_cells import LabelCollector, RowLabels
from textfst.datasets.columns.label_columns import with_repeats
from textfst.datasets.columns.lookup import ColumnIndex, as_names
from textfst.datasets.columns.names import fold_name
from textfst.datasets.columns.selection import ColumnSelection
from textfst.datasets.details import ReadingDetails
from textfst.datasets.formats.interface import ReadContext, ReadOptions
from textfst.datasets.record_table import Record, Table
from textfst.datasets.votes import DISPUTED, vote
from textfst.errors import InputError
from textfst.inputs.label_tables import (
    LEAST_AGREEMENT,
    ColumnsAre,
    LabelsFromTargets,
    are_numbered,
    guess_what_columns_are,
)
from textfst.messages import quoted
from textfst.metrics.agreement import krippendorff_alpha

AddRow = Callable[[int, Record, Unlabelled | None], None]
"""Takes a row's number, its record, and the reason if the row is not to be learnt from."""

_NO_VOTE = MISSING_MARKS - {"none"}
_UNKNOWN = Unlabelled("with no label")
_ADVICE = {
    ColumnsAre.TARGETS: "look like separate questions. They are read as one list of labels. For "
    "an answer and an output column for each, give --target in place of each --label.",
    ColumnsAre.VOTES: "look like annotators' votes. They are read as one list of labels, so that "
    "every dissenting vote counts as true. To learn what most of them said, add --votes. If they "
    "are separate questions, give --target for each.",
}


class AsOneList:
    """Reads a row's label columns as one label or list, and says if they seem to be more."""

    agreement: float | None = None

    def __init__(self, context: ReadContext) -> None:
        self.context = context
        self.collector = LabelCollector(context.notices, context.options)
        self._uses: Counter[tuple[int, str]] = Counter()

    def start_file(self, table: Table, selection: ColumnSelection, rows_before: int) -> AddRow:
        """Begin a table, and return the function that takes each of its rows."""
        _start(self.collector, table, selection)
        add, cell_of = self.collector.add, partial(selection.label_cell, table)
        counts_uses = self._judge(table, selection) is ColumnsAre.TARGETS

        def add_row(number: int, record: Record, why: Unlabelled | None) -> None:
            add(why or cell_of(number, record))
            if counts_uses:
                self._uses.update(enumerate(_cells(table, selection, record), 1))

        return add_row

    def finish(self) -> RowLabels:
        """Return each row's labels."""
        return self.collector.finish()

    def as_lists(self, lists: list[list[str]]) -> list[list[str]]:
        """Return the documents' lists of labels, with the column of each label if that matters."""
        return LabelsFromTargets.of(lists, self._uses) if self._uses else lists

    def _judge(self, table: Table, selection: ColumnSelection) -> ColumnsAre:
        names, only_votes = selection.label, bool(selection.indicators)
        if len(names) < 2 or (only_votes and not are_numbered(names)):
            return ColumnsAre.TAGS
        rows = [_cells(table, selection, record) for record in table.head]
        if only_votes:  # Numbered columns of 0 and 1 may be labels too, but those seldom agree.
            alpha = krippendorff_alpha([*filter(None, row)] for row in rows) or 0
            kind = ColumnsAre.VOTES if alpha >= LEAST_AGREEMENT else ColumnsAre.TAGS
        else:
            kind = guess_what_columns_are(names, rows)
        if kind in _ADVICE and not self.context.known_labels:
            self.context.notices.append(f"The columns {quoted(names)} {_ADVICE[kind]}")
        return kind


class AsVotes(AsOneList):
    """Reads each label column as one annotator's answer, and gives a row the majority's."""

    def __init__(self, context: ReadContext) -> None:
        super().__init__(context)
        self._voters: list[int] = []  # How many columns each row has.

    def start_file(self, table: Table, selection: ColumnSelection, rows_before: int) -> AddRow:
        """Begin a table, and return the function that takes each of its rows."""
        if len(selection.label) < 2 and not self.context.several_files:
            raise InputError("--votes needs a column for each annotator. Give --label for each.")
        _start(self.collector, table, selection)
        no_vote = () if self.context.options.label_sep == "none" else _NO_VOTE

        def add_row(number: int, record: Record, why: Unlabelled | None) -> None:
            self._voters.append(len(selection.label))
            for cell in (table.value(record, name) for name in selection.label):
                self.collector.add(why or ("" if str(cell).strip().lower() in no_vote else cell))

        return add_row

    def finish(self) -> RowLabels:
        """Return what most annotators gave each row. An empty cell is no vote."""
        cells, listed, causes = self.collector.finish()
        every, labels, skipped, units, first = iter(cells), [], {}, [], 0
        for row, count in enumerate(self._voters):
            ballots = list(filter(None, islice(every, count)))
            units.append(list(map(frozenset, ballots)))
            labels.append((won := vote(ballots) if ballots else ()) or ())
            if won is None or (not ballots and first in causes):
                skipped[row] = DISPUTED if won is None else causes[first]
            first += count
        self.agreement = krippendorff_alpha(units)
        return RowLabels(labels, listed, skipped)


class AsTargets(AsOneList):
    """Reads each label column as a question of its own. ``targets`` has the reader of each."""

    def __init__(self, context: ReadContext) -> None:
        super().__init__(context)
        self.targets: dict[str, AsOneList] = {}

    def start_file(self, table: Table, selection: ColumnSelection, rows_before: int) -> AddRow:
        """Begin a table. Where it lacks a target that another has, that target is unknown."""
        options = self.context.options
        if not any(map(ColumnIndex(table).has, options.columns.label)):
            raise InputError(f"{table.name} has none of the targets' columns. Leave it out.")
        repeats = {other for name in selection.label for other in with_repeats(table, name)[1:]}
        known = {fold_name(name): name for name in (*(options.by_target or ()), *self.targets)}
        columns = {
            known.get(fold_name(name), name): with_repeats(table, name)
            for name in selection.label
            if name not in repeats
        }
        for name in [name for name in columns if name not in self.targets]:
            own: ReadOptions = options._replace(**(options.by_target or {}).get(name, {}))
            context = replace(self.context, options=own, details=ReadingDetails())
            self.targets[name] = AsOneList(context)
            for _ in range(rows_before):
                self.targets[name].collector.add(_UNKNOWN)
        readers = []
        for name, target in self.targets.items():
            readers.append((target.collector, selection._replace(label=columns.get(name, []))))
            _start(readers[-1][0], table, readers[-1][1])

        def add_row(number: int, record: Record, why: Unlabelled | None) -> None:
            for collector, own in readers:
                cell = own.label_cell(table, number, record)
                is_stated = cell == [] or isinstance(cell, Unlabelled) or as_text(cell).strip()
                is_unknown = not (is_stated or (options.keep_empty and own.label))
                collector.add(why or (_UNKNOWN if is_unknown else cell))

        return add_row


def labels_reader(context: ReadContext) -> AsOneList:
    """Return the reader of label columns that the options ask for."""
    options = context.options
    if not as_names(options.target):
        return AsVotes(context) if options.votes else AsOneList(context)
    if as_names(options.label) or options.votes:
        other = "--votes" if options.votes else "--label"
        raise InputError(f"--target takes each column as a question of its own. Leave out {other}.")
    return AsTargets(context)


def _start(collector: LabelCollector, table: Table, selection: ColumnSelection) -> None:
    parsed = table.has_predefined_columns or table.parsed_columns.issuperset(selection.label)
    collector.start_file(table.name, parsed=parsed)


def _cells(table: Table, selection: ColumnSelection, record: Record) -> list[str]:
    return [as_text(table.value(record, name)).strip() for name in selection.label]
