"""Settling which columns of a table are read as what, and saying so.

Columns that the user or the file's layout names come first. Otherwise the text is the column with
the most prose, weighted by its name, and ``label_columns.py`` chooses the labels among the rest.
"""

from collections.abc import Collection
from enum import IntEnum
from typing import Any, NamedTuple

from textfst.datasets.cells import Unlabelled
from textfst.datasets.columns.indicators import Indicators, as_indicators, indicator_notices
from textfst.datasets.columns.label_columns import choose_label_columns, which_label, with_repeats
from textfst.datasets.columns.lookup import ColumnIndex, ColumnRequest
from textfst.datasets.columns.names import LABEL_ROLES, TEXT_ROLES, Role
from textfst.datasets.columns.profiles import Column, describe_columns
from textfst.datasets.details import GUESSED_LABEL, ColumnSummary, ReadingDetails
from textfst.datasets.record_table import LATE_KEYS, Record, Table
from textfst.errors import InputError, MissingColumnError, NoLabelsError
from textfst.messages import quoted

# A column's score as the text is its number of characters times the weight of its name.
_NAME_WEIGHTS = {Role.TEXT: 1000, Role.BODY: 12, Role.NOTE: 2, Role.UNKNOWN: 1, Role.TITLE: 0}
_OTHER_NAME_WEIGHT = 0.05
# The best score must be this many times the next. A higher lead stops more often to ask the user,
# and a lower one guesses wrongly more often.
_CLEAR_LEAD = 2.5


class Evidence(IntEnum):
    """How sure it is that a file's label columns hold labels."""

    VALUES = 0  # The values repeat, and nothing else says so.
    HINT = 1  # The name is like "category" or "team", or there are several 0/1 columns.
    STATED = 2  # The user or the layout says so, or the name is like "label".


class ColumnSelection(NamedTuple):
    """The columns of a table that are read as its text, labels, group and date.

    ``label_role`` is what the name of the one label column suggests.
    """

    text: list[str]
    label: list[str]
    indicators: Indicators | None = None
    group: str | None = None
    date: str | None = None
    label_role: Role = Role.LABEL
    evidence: Evidence = Evidence.STATED

    def remembered(self, table: Table) -> tuple[list[str], list[str]]:
        """The text and label columns that a model looks for in later files."""
        if table.has_predefined_columns:
            return [], []
        return (table.joined_from if self.text == ["text"] else []) or self.text, self.label

    def label_cell(self, table: Table, number: int, record: Record) -> Any:
        """A record's labels as one cell, whether they stand in one column or in several."""
        if len(self.label) <= 1:
            return table.value(record, self.label[0]) if self.label else None
        if self.indicators:
            return self.indicators.read(table, number, record)
        cells = [table.value(record, column) for column in self.label]
        return next((cell for cell in cells if isinstance(cell, Unlabelled)), None) or [
            item for cell in cells for item in (cell if isinstance(cell, list) else [cell])
        ]


def select_text_and_labels(
    table: Table,
    request: ColumnRequest,
    known: Collection[str],
    details: ReadingDetails,
    apart: bool = False,
) -> ColumnSelection:
    """Choose the columns of a labelled table, and record in ``details`` which and why.

    ``request`` has the columns that the user gave, and ``known`` the labels of a model, if any.
    With ``apart`` the label columns are targets or votes, even if they hold only 0 and 1.
    """
    if len(table.columns) < 2:
        hint = f" {LATE_KEYS}" if table.paths else ""
        raise NoLabelsError(
            f"{table.name} has texts but no labels: it has only one column. Give a file with a "
            "label for each text; if this is one, check its separator or give "
            f"--input-format.{hint}"
        )
    if table.has_predefined_columns:
        refuse_columns(table.name, request._asdict())
        return ColumnSelection(["text"], ["label"])
    columns = describe_columns(table)
    details.columns = list(map(_summary, columns))
    text, label, group, date = _resolve(table, request)
    text = text or [name for name in table.declared_text if name not in label]
    if not label and len(table.declared_labels) > 1:
        raise InputError(which_label(table, table.declared_labels))
    label = label or table.declared_labels
    taken = {*text, *label, group, date, *table.never_guessed}
    free = [column for column in columns if column.name not in taken]
    if not free and not (text and label):
        raise InputError(f"{table.name} has no column left for --{'label' if text else 'text'}.")
    body = None if text else _choose_body(table, free if label else _without_the_label(free))
    free = [column for column in free if column is not body]
    hints = []
    guessed = not label
    if guessed:
        chosen, rivals = choose_label_columns(table, free, known)
        label = [column.name for column in chosen]
        if rivals:
            hints.append(f"--label could choose {quoted([rival.name for rival in rivals], 4)}")
        if any(rival.role in LABEL_ROLES for rival in rivals) and not known:
            hints.append("--target, repeated, would predict several")
    by_name = {column.name: column for column in columns}
    label_columns = [by_name[name] for name in label]
    if body:
        named = set(label)
        free = [column for column in free if column.name not in named]
        text = _with_titles(table, body, free)
        prose = (c.name for c in free if c.profile.prose and c.profile.mean_words >= 4)
        if unused := [name for name in prose if name not in text]:
            hints.append(f"--text could choose {quoted(unused, 4)}")
    indicators = None if apart else as_indicators(table, label_columns)
    details.notices.append(
        f"Text from {quoted(text)}; labels from {'the 0/1 columns ' * bool(indicators)}"
        f"{quoted(label)}." + (f" ({'; '.join(hints)}.)" if hints else "")
    )
    if indicators:
        unused_columns = [column for column in free if column.name not in indicators.labels]
        details.notices += indicator_notices(label_columns, unused_columns if guessed else [])
    if request.text:
        details.why_text = "given by --text"
    elif body:
        details.why_text = "its name" if body.role in TEXT_ROLES else "it has the most prose"
    if request.label or guessed:
        details.why_label = _why_label(label_columns, indicators) if guessed else "given by --label"
    role = label_columns[0].role if len(label) == 1 and (guessed or request.label) else Role.LABEL
    evidence = _evidence(label_columns) if guessed else Evidence.STATED
    return ColumnSelection(text, label, indicators, group, date, role, evidence)


def _evidence(guessed: list[Column]) -> Evidence:
    if guessed[0].role is Role.LABEL:
        return Evidence.STATED
    return Evidence.HINT if len(guessed) > 1 or guessed[0].role in LABEL_ROLES else Evidence.VALUES


def _resolve(
    table: Table, request: ColumnRequest
) -> tuple[list[str], list[str], str | None, str | None]:
    index = ColumnIndex(table)
    text, label = index.resolve(request.text, "--text"), index.resolve(request.label, "--label")
    if len(label) == 1 and not request.label[0].isdecimal():
        label = with_repeats(table, label[0])
    group = index.resolve_one(request.group, "--group")
    date = index.resolve_one(request.date, "--date")
    named = set(label)
    for option, names in (("--text", text), ("--group", [group]), ("--date", [date])):
        if both := [name for name in names if name is not None and name in named]:
            raise InputError(
                f"{option} and --label both give {quoted(both)}. Give different columns."
            )
    return text, label, group, date


def _summary(column: Column) -> ColumnSummary:
    counts = column.profile.counts
    return ColumnSummary(column.name, column.profile.filled, len(counts), next(iter(counts), ""))


def _why_label(columns: list[Column], indicators: Indicators | None) -> str:
    if len(columns) > 1:
        return "each says yes or no" if indicators else "they hold one list between them"
    return "its name" if columns[0].role in LABEL_ROLES else GUESSED_LABEL


def refuse_columns(file: str, asked: dict[str, list[str]]) -> None:
    """Raise if columns were asked of a format that holds only texts and labels.

    ``asked`` has the names that were given for each option.
    """
    for role, names in asked.items():
        if names := [name for name in names if not {name, role} <= {"text", "label"}]:
            raise MissingColumnError(
                f"{file} has only texts and labels, and no column {quoted(names)} for --{role}. "
                f"Leave out --{role} or, if it is a table, give --input-format."
            )


def _without_the_label(columns: list[Column]) -> list[Column]:
    """The columns that may be the text: all but a lone one that is named "label" or the like."""
    named = [column for column in columns if column.role in LABEL_ROLES]
    if len(named) == 1 < len(columns) and named[0].meaning.exact and named[0].role is Role.LABEL:
        return [column for column in columns if column is not named[0]]
    return columns


def select_text(
    table: Table, text: list[str], preferred: list[str], notices: list[str]
) -> list[str]:
    """The text columns of documents to predict. ``preferred`` are those a model was trained on."""
    if table.has_predefined_columns:
        refuse_columns(table.name, {"text": text})
        return ["text"]
    index = ColumnIndex(table)
    if text:
        return index.resolve(text, "--text")
    if table.declared_text and not (preferred and all(map(index.find, preferred))):
        notices.append(f"Text from {quoted(table.declared_text)}.")
        return table.declared_text
    if len(table.columns) == 1:
        if table.has_header:
            notices.append(f"Text from {quoted(table.columns)}.")
        return table.columns
    present = [column for name in preferred if (column := index.find(name))]
    if table.has_header and present and len(present) == len(preferred):
        notices.append(f"Text from {quoted(present)}.")
        return present
    columns = [c for c in describe_columns(table) if c.name not in table.never_guessed]
    # The training file's positions count only where they hold prose here too.
    if not table.has_header:
        same_position = set(present)
        present = [c.name for c in columns if c.name in same_position and c.profile.prose]
    complete = bool(present) and len(present) == len(preferred)
    chosen = present if complete else _detect_text(table, columns, present)
    lacking = table.has_header and bool(present) and not complete
    notices.append(
        f"Text from {quoted(chosen)}."
        + (f" The model was trained on {quoted(preferred)}; --text overrides." if lacking else "")
    )
    return chosen


def _detect_text(table: Table, columns: list[Column], present: list[str]) -> list[str]:
    try:
        body = _choose_body(table, columns)
    except InputError:
        if not present:
            raise
        return present
    others = [c for c in columns if c is not body and (c.profile.prose or c.role is Role.TITLE)]
    found = _with_titles(table, body, others)
    detected = set(found)
    return [*(name for name in present if name not in detected), *found]


def _choose_body(table: Table, columns: list[Column]) -> Column:
    """The column that holds the body of each document."""
    prose = [column for column in columns if column.profile.prose]
    named = [column for column in columns if column.role is Role.TEXT]
    if len(named) == 1 and (
        named[0].profile.filled or not any(column.role in TEXT_ROLES for column in prose)
    ):
        return named[0]
    titles = [column for column in prose if column.role is Role.TITLE]
    scores = {column.name: _text_score(column) for column in prose}
    bodies = [column for column in prose if scores[column.name] > 0]
    if titles:
        title = max(titles, key=lambda column: column.profile.characters)
        bodies = [body for body in bodies if scores[body.name] >= title.profile.characters]
        if not bodies:
            return title
    if not bodies:
        bodies = _last_resorts(table, columns)
        scores = {column.name: column.profile.characters + 1 for column in bodies}
    best = max(bodies, key=lambda column: scores[column.name])
    close = [body for body in bodies if scores[body.name] * _CLEAR_LEAD > scores[best.name]]
    if len(close) > 1 and not prose:
        close = [body for body in close if len(body.profile.counts) * 2 > len(best.profile.counts)]
    if len(close) > 1:
        raise InputError(
            f"{table.name}: the text could be in {quoted([body.name for body in close])}. "
            "Choose with --text, which can be given more than once."
        )
    return best


def _with_titles(table: Table, body: Column, others: list[Column]) -> list[str]:
    """The body with the subject or title that goes with it, which comes first."""
    titles = [other for other in others if other.role is Role.TITLE and other.profile.filled]
    wordy = [title for title in titles if title.profile.prose]
    if not wordy and body.role is not Role.TITLE:
        wordy = [title for title in titles if title.meaning.exact]
    if not titles and body.role is Role.UNKNOWN:
        # Where names tell nothing, a short line of prose just before the body is its title.
        before = table.columns[: table.columns.index(body.name)][-1:]
        wordy = [
            other
            for other in others
            if [other.name] == before
            and other.role is Role.UNKNOWN
            and other.profile.prose
            and other.profile.mean_words >= 3
        ]
    return [*(title.name for title in wordy), body.name]


def _text_score(column: Column) -> float:
    weight = _NAME_WEIGHTS.get(column.role, _OTHER_NAME_WEIGHT)
    if column.role is Role.BOOKKEEPING and column.profile.mean_words >= 8:  # Such as "email".
        weight = 1
    if column.profile.mean_words < 1.5:
        weight /= 4
    return weight * column.profile.characters


def _last_resorts(table: Table, columns: list[Column]) -> list[Column]:
    """The columns that could be the text where none holds prose, such as codes or phrases."""
    for roles in ((Role.TEXT,), (Role.BODY,), (Role.TITLE, Role.NOTE), (Role.UNKNOWN,)):
        if found := [column for column in columns if column.role in roles]:
            worded = [column for column in found if not column.profile.structured]
            # Among other columns, unnamed numbers or dates are likelier to be anything but texts.
            if worded or Role.UNKNOWN not in roles or len(table.columns) <= 2:
                return worded or found
    if len(columns) == 1:
        return columns
    raise InputError(
        f"{table.name}: no column looks like text. "
        f"Choose one with --text: it has {quoted(table.columns, 20)}."
    )
