"""The list of all texts: searching and filtering it."""

from collections.abc import Iterable, Sequence
from itertools import chain

from textfst.labelling.ledger import Ledger
from textfst.labelling.project import Project
from textfst.training.validation.near_duplicates import fold_text


def find_texts(
    project: Project, query: str, show: str, label: str = "", among: Sequence[str] | None = None
) -> list[str]:
    """The keys of the texts that hold every word of the query, and are of the kind to ``show``.

    They come in the file's order, but for the latest answers, the suspects and those ``among``.
    """
    with project.reading() as ledger:
        keys = list(_of_kind(project, ledger, show, label, among))
        folded = project.pool.folded
        others = (
            {k: ledger.answers[k].text for k in ledger.answers.keys() - folded} if query else {}
        )
    if others:
        folded = folded | {key: fold_text(text) for key, text in others.items()}
    for word in fold_text(query).split():
        keys = [key for key in keys if word in folded.get(key, "")]
    return keys


def _of_kind(
    project: Project, ledger: Ledger, show: str, label: str, among: Sequence[str] | None
) -> Iterable[str]:
    answers, examples, rows = ledger.answers, ledger.examples, project.pool.rows
    if show == "latest":
        return sorted((k for k, each in answers.items() if each.id), key=lambda k: -answers[k].id)
    if show == "doubted":
        return (key for key in project.suspects if project.is_suspect(key, ledger))
    keys = chain(rows, (key for key in answers if key not in rows)) if among is None else among
    match show:
        case "label":
            return (key for key in keys if key in examples and label in examples[key].labels)
        case "none":
            return (key for key in keys if key in examples and not examples[key].labels)
        case "unlabelled" if among is not None:  # A theme may be the label that did not fit.
            return (key for key in keys if key not in examples or not examples[key].labels)
        case "unlabelled":
            return (key for key in keys if key not in examples)
        case "skipped":
            return (key for key in keys if key in answers and key not in examples)
    return keys
