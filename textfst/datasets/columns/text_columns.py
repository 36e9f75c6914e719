"""Choosing the text columns of a table, by their names and contents."""

from textfst.datasets.columns.description import Column
from textfst.datasets.columns.names import TEXT_ROLES, Role
from textfst.datasets.messages import quoted
from textfst.datasets.record_table import Table
from textfst.errors import InputError

# A column's score as the text is its number of characters times the weight of its name.
_NAME_WEIGHTS = {Role.TEXT: 1000, Role.BODY: 12, Role.NOTE: 2, Role.UNKNOWN: 1, Role.TITLE: 0}
_OTHER_NAME_WEIGHT = 0.05
# The best score must be this many times the next. A higher lead stops more often to ask the user,
# and a lower one guesses wrongly more often.
_CLEAR_LEAD = 2.5


def choose_body(table: Table, columns: list[Column]) -> Column:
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


def with_titles(table: Table, body: Column, others: list[Column]) -> list[str]:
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
    """With no prose anywhere, texts may still be numbers, codes, a few short phrases, or empty."""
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
