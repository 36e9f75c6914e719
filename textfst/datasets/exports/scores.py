"""An object with a score for each label, as spaCy's ``cats``, or a list of labels with scores."""

from textfst.datasets.columns.label_structures import MIN_SCORE, SCORE_KEYS, are_scores
from textfst.datasets.columns.names import LABEL_ROLES, meaning
from textfst.datasets.exports.steps import with_objects_whole
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.messages import quoted
from textfst.datasets.record_table import Table

_SCORES = ("scores", "probabilities", "probs")


def convert(table: Table, context: ReadContext) -> Table | None:
    children: dict[tuple[str, ...], list[str]] = {}
    for column, path in table.paths.items():
        if len(path) > 1 and (meaning(path[-2]).role in LABEL_ROLES or path[-2] in _SCORES):
            children.setdefault(path[:-1], []).append(column)
    parents = [parent for parent, columns in children.items() if _are_scored(table, columns)]
    if not parents:
        return None
    plain = with_objects_whole(table, parents)
    # Where no column is named for labels, the scores are all that the file has.
    if not any(meaning(column).role in LABEL_ROLES for column in plain.columns):
        plain.declared_labels = [".".join(parent) for parent in parents]
    context.notices.append(
        f"In {quoted(['.'.join(parent) for parent in parents])}, a label counts if its score is "
        f"at least {MIN_SCORE}, or the best of scores that sum to 1."
    )
    return plain


def _are_scored(table: Table, columns: list[str]) -> bool:
    """Scores of only 0 and 1 are read as a column for each label, and need nothing here."""
    for column in columns:
        if table.paths[column][-1].lower() in SCORE_KEYS:
            cells = (table.value(record, column) for record in table.head)
            lists = [cell for cell in cells if isinstance(cell, list) and len(cell) > 1]
            return all(map(are_scores, lists)) and any(
                (score or 0) < MIN_SCORE for scores in lists for score in scores
            )
    values = [table.value(record, column) for record in table.head[:100] for column in columns]
    return len(columns) > 1 and are_scores(values) and any(v not in (None, 0, 1) for v in values)
