"""Building one dataset from the rows of one table or several.

Whether a row is a document can depend on the rows after it: an empty label means "none" only in
multi-label data, and annotators' rows are merged by vote. So all rows are collected first.
"""

import copy
from array import array
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

from textfst.datasets.cells import UNFILLED, Unlabelled, as_text
from textfst.datasets.columns.names import LABEL_ROLES, Role, meaning
from textfst.datasets.columns.selection import ColumnSelection, Evidence
from textfst.datasets.columns.several import AsTargets, labels_reader
from textfst.datasets.columns.unused import UnusedCells
from textfst.datasets.dataset import Dataset
from textfst.datasets.file_sets import IF_UNLABELLED, is_shard
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import LATE_KEYS, Table
from textfst.datasets.votes import MERGED, Annotations, Ballot, voter_column
from textfst.errors import InputError, NoLabelsError
from textfst.inputs.limits import MAX_DOCUMENT_CHARACTERS, too_long
from textfst.inputs.spool import TextCollector
from textfst.messages import counted, quoted
from textfst.sheets.source import Layout, SourceRows

_BLANK, _EMPTY = Unlabelled("with neither text nor label"), Unlabelled("with no label")


class FilePart(NamedTuple):
    """One file: its table without the records, and its rows among those of all files."""

    table: Table
    selection: ColumnSelection
    rows: range


class DatasetBuilder:
    """Takes each table's rows, and settles what they mean once it has seen them all."""

    def __init__(self, context: ReadContext) -> None:
        self.parts: list[FilePart] = []
        self.by_target: dict[str, DatasetBuilder] = {}  # What settled each target's rows.
        self.context = context
        self._options = options = context.options
        self._labels, self._unused = labels_reader(context), UnusedCells()
        self._texts, self._answers, self._numbers = TextCollector(), Annotations(), array("q")
        self._blank: set[int] = set()
        self._source = SourceRows(Layout())
        roles = [role for role in ("group", "date") if getattr(options.columns, role)]
        self._extras: dict[str, list[str]] = {role: [] for role in roles}

    def add(self, table: Table, selection: ColumnSelection) -> None:
        """Collect the text and the label cell of each of a table's rows."""
        texts, numbers, start = self._texts, self._numbers, len(self._numbers)
        table.voter = voter_column(table, {*selection.text, *selection.label, selection.group})
        may_be_annotators = self.context.several_files and not is_shard(table.name)
        if may_repeat := may_be_annotators or table.voter or table.question:
            self._answers.skip_to(start)
        layout, why_skipped = table.layout(selection.text), table.why_skipped
        source, keep_rows = self._source, self._options.keep_rows
        source.start_file(table.name, layout)
        extras = [(getattr(selection, role), cells) for role, cells in self._extras.items()]
        add_labels, unused = self._labels.start_file(table, selection, start), self._unused
        if samples := self._options.advise:
            unused.start_file(table, selection)
        keys = set(layout.columns) if table.paths and selection.label_role != Role.LABEL else None
        for number, record in table.each_record():
            if keys and not keys.issuperset(record):
                late = [key for key in record.keys() - keys if meaning(key).role in LABEL_ROLES]
                if late:
                    raise InputError(f"{table.place(number)} has {quoted(late)}. {LATE_KEYS}")
                keys.update(record)
            text = table.text(record, selection.text)
            if len(text) > MAX_DOCUMENT_CHARACTERS:
                raise too_long(table.place(number))
            if not text or text.isspace():
                self._blank.add(len(numbers))
            texts.add(text)
            add_labels(number, record, why_skipped(record, text) if why_skipped else None)
            if samples:
                unused.add(len(numbers), record)
            numbers.append(number)
            if keep_rows:
                source.add(number, record)
            if may_repeat:
                self._answers.add(table, record, text, record.get(layout.id_column or ""))
            if extras:
                for name, cells in extras:
                    cells.append(as_text(name and table.value(record, name)).strip())
        emptied = replace(table, head=[], metadata={}, records=iter(()))
        self.parts.append(FilePart(emptied, selection, range(start, len(numbers))))

    def finish(self, name: str) -> Dataset:
        """The dataset of all rows that are documents. ``name`` is the input's, for messages."""
        if isinstance(self._labels, AsTargets):
            return self._finish_targets(name, self._labels)
        return self._finish(name, self._texts.finish)

    def _finish_targets(self, name: str, reader: AsTargets) -> Dataset:
        """Settle each target as a table of its own. A row is a document if any target knows it."""
        import numpy as np

        from textfst.inputs.texts import take_texts

        texts, targets = self._texts.finish(None), {}

        def texts_of(rows: Sequence[int] | None) -> Sequence[str]:
            return texts if rows is None else take_texts(texts, np.array(rows))

        for target, labels in reader.targets.items():
            alone = copy.copy(self)
            alone._labels, alone.context = labels, labels.context
            alone._options = labels.context.options
            alone.parts = [
                p._replace(selection=p.selection._replace(label=[target])) for p in self.parts
            ]
            targets[target] = alone._finish(name, texts_of)
            self.by_target[target] = alone
            said = (own for own in labels.context.notices if not own.startswith("Dates from"))
            self.context.notices.extend(f"Target {target!r}: {own}" for own in said)
        rows = sorted({row for own in targets.values() for row in own.rows})
        label_of = {n: dict(zip(own.rows, own.labels, strict=True)) for n, own in targets.items()}
        first = targets[next(iter(targets))]
        return replace(
            first,
            texts=texts_of(rows),
            labels=cast(Any, {target: [*map(own.get, rows)] for target, own in label_of.items()}),
            multilabel=any(own.multilabel for own in targets.values()),
            notices=self.context.notices,
            label_columns=list(targets),
            rows=rows,
            groups=first.groups and [self._extras["group"][row] for row in rows],
            dates=None if first.dates is None else self._dates(name, rows),
            targets=targets,
        )

    def _finish(
        self, name: str, texts_of: Callable[[Sequence[int] | None], Sequence[str]]
    ) -> Dataset:
        cells, listed, skipped = self._labels.finish()
        self._refuse_unrelated_labels(cells)
        shown = self._vote(cells, skipped)
        if not any(cell for row, cell in enumerate(cells) if row not in skipped):
            raise self._no_labels(name, skipped)
        as_lists = self._settle_empty(cells, listed, skipped)
        for why, some in _by_cause(skipped).items():
            self.context.note_skipped(len(some), why, self._place(min(some)))
        self._note_kept("with an empty text", sorted(self._blank - skipped.keys()))
        rows: Sequence[int] = range(len(cells))
        if skipped:
            rows = array("q", (row for row in rows if row not in skipped))
        if check := self._options.check_labels:
            check([cells[row] for row in rows], place=lambda at: self._place_in_file(rows[at]))
        text_columns, label_columns = self.parts[0].selection.remembered(self.parts[0].table)
        return Dataset(
            texts_of(rows if skipped else None),
            self._labels.as_lists([list(cells[row]) for row in rows])
            if as_lists
            else [cells[row][0] for row in rows],
            as_lists,
            self.context.notices,
            text_columns,
            label_columns,
            array("q", (shown.get(row, row) for row in rows)) if shown else rows,
            groups=[groups[row] for row in rows] if (groups := self._extras.get("group")) else None,
            dates=self._dates(name, rows) if "date" in self._extras else None,
            votes=self._options.votes,
            agreement=self._labels.agreement,
            _unused=self._unused.cells,
            _source=self._source if self._options.keep_rows else None,
        )

    def _refuse_unrelated_labels(self, cells: list[Ballot]) -> None:
        """Stop at a file whose label column was guessed, and mostly lacks the others' labels.

        Among labelled files, one without labels still has some column that repeats, such as a
        channel. A name like "category" is trusted, unless the user named another column.
        """
        best = max(part.selection.evidence for part in self.parts)
        trusted = min(best, Evidence.STATED if self._options.columns.label else Evidence.HINT)
        doubtful = [part for part in self.parts if part.selection.evidence < trusted]
        others = (part.rows for part in self.parts if part.selection.evidence >= trusted)
        known = {x for rows in others for row in rows for x in cells[row]} if doubtful else set()
        for table, selection, rows in doubtful:
            labels = [label for row in rows for label in cells[row]]
            new = [label for label in labels if label not in known]
            if 2 * len(new) > len(labels):
                raise InputError(
                    f"{table.name} seems to have no labels: {quoted(selection.label, 4)} holds "
                    f"{quoted(list(dict.fromkeys(new)), 3)}, unlike the other files' labels. "
                    f"{IF_UNLABELLED} If those are labels, name each file's column with --label."
                )

    def _vote(self, cells: list[Ballot], skipped: dict[int, Unlabelled]) -> dict[int, int]:
        """Merge the rows that answer for one text, changing ``cells`` and ``skipped``.

        Returns, for each merged document, the row whose labels are closest to the result. An empty
        answer is a vote for no label only where it comes from 0/1 columns.
        """
        repeats = list(self._answers.repeats([part.rows for part in self.parts]))
        with_indicators = {
            r for rows in repeats for r in rows if self._part(r).selection.indicators
        }
        settled = (self._answers.settle(rows, cells, skipped, with_indicators) for rows in repeats)
        return dict(filter(None, settled))

    def _settle_empty(
        self, cells: list[Ballot], listed: bool, skipped: dict[int, Unlabelled]
    ) -> bool:
        """Skip the rows that are not labelled yet, and say whether the data is multi-label.

        An empty cell means "no label" only among files like its own that hold several in a cell.
        """
        options = self._options
        guessing, forced = options.multilabel is None, options.multilabel or options.keep_empty
        headers_with_lists = {
            tuple(table.columns)
            for table, selection, rows in self.parts
            if max(map(len, cells[rows.start : rows.stop]), default=0) > 1
            or (guessing and selection.indicators)
            or forced
        }
        for row in [row for row, cause in skipped.items() if forced and cause is UNFILLED]:
            del skipped[row]
        why, kept = UNFILLED if listed and guessing else _EMPTY, list[int]()
        for table, _, rows in self.parts:
            keeps = tuple(table.columns) in headers_with_lists
            for row in [row for row in rows if not cells[row] and row not in skipped]:
                if keeps and row not in self._blank:
                    kept.append(row)
                else:
                    skipped[row] = _BLANK if row in self._blank else why
        self._note_kept("with no label", kept)
        # Lists of one label stay lists, unless the file turns out to be a labelling in progress.
        in_progress = any(cause is why or cause is MERGED for cause in skipped.values())
        return bool(headers_with_lists) or (listed and guessing and not in_progress)

    def _part(self, row: int) -> FilePart:
        return self.parts[bisect_right(self.parts, row, key=lambda part: part.rows.start) - 1]

    def _place_in_file(self, row: int) -> str:
        return self._part(row).table.place(self._numbers[row])

    def _place(self, row: int) -> str:
        table, number = self._part(row).table, self._numbers[row]
        return table.place(number) if len(self.parts) > 1 else f"{table.unit} {number}"

    def _note_kept(self, why: str, rows: list[int]) -> None:
        if rows:
            count, first = counted(len(rows), "row"), self._place(rows[0])
            self.context.notices.append(f"Kept {count} {why} (first at {first}).")

    def _no_labels(self, name: str, skipped: dict[int, Unlabelled]) -> InputError:
        counts = _by_cause(skipped).items()
        causes = "".join(f" It has {counted(len(rows), 'row')} {why}." for why, rows in counts)
        if columns := self.parts[0].selection.remembered(self.parts[0].table)[1]:
            causes += " Choose a column with --label."
        where = f" in {quoted(columns)}" if columns else ""
        return NoLabelsError(f"{name} has no labels{where}.{causes}")

    def _dates(self, name: str, rows: Sequence[int]) -> Any:
        import numpy as np

        from textfst.datasets.columns.dates import parse_dates

        def place(row: int) -> str:
            return f"{self._place_in_file(row)}, column {column}"

        column = quoted([next(filter(None, (part.selection.date for part in self.parts)))])
        dates = parse_dates(self._extras["date"], rows, place)
        known = dates[~np.isnat(dates)]
        if not len(known):
            raise InputError(f"{name} has no dates in {column}. Choose a column with --date.")
        first, last = np.datetime_as_string([known.min(), known.max()], unit="D")
        undated = len(dates) - len(known)
        self.context.notices.append(
            f"Dates from {column}: {first} to {last}"
            + (f", and {counted(undated, 'document')} with none." if undated else ".")
        )
        return dates


def _by_cause(skipped: dict[int, Unlabelled]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, cause in skipped.items():
        rows.setdefault(cause.why, []).append(row)
    return rows
