"""Prodigy: each task has an ``answer`` that accepts, rejects or ignores it."""

from dataclasses import replace

from textfst.datasets.cells import Unlabelled, as_text, objects_in
from textfst.datasets.exports.steps import NOT_ANNOTATED, majority, with_cells
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table

_NO = Unlabelled("that the annotator rejected", votes=True)
_QUESTION = "_question"
_VERDICTS = {
    "accept": None,
    "reject": Unlabelled(_NO.why),
    "ignore": Unlabelled("that the annotator ignored"),
}


def convert(table: Table, context: ReadContext) -> Table | None:
    """``accept`` holds the options that were chosen, and ``label`` one that was put to the vote."""
    column = next((name for name in ("accept", "label") if name in table.columns), None)
    if "answer" not in table.columns or column is None:
        return None
    answers = {_answer(task) for task in table.head} - {""}
    if not answers or not answers <= _VERDICTS.keys():
        return None

    def cells(task: Record) -> Record:
        answer = _answer(task)
        # What was asked is noted here, since a verdict takes the label's place.
        asked = {_QUESTION: task.get("label") or sorted(map(str, objects_in(task.get("options"))))}
        if verdict := _VERDICTS.get(answer, NOT_ANNOTATED):
            verdict = _NO if answer == "reject" and column == "label" else verdict
            return asked | {column: verdict, "answer": answer if answer == "reject" else verdict}
        return asked | {column: _chosen(task)} if isinstance(task.get("accept"), list) else asked

    offered = {name for name in table.columns if name.startswith(("options.", "versions."))}
    plain = replace(with_cells(table, [], cells), question=lambda task: str(task[_QUESTION]))
    return replace(plain, declared_labels=[column], passed_over={*offered, "answer"})


def _answer(task: Record) -> str:
    return as_text(task.get("answer")).strip().lower()


def _chosen(task: Record) -> object:
    """Options may be numbered, and are then called by their text."""
    names = {
        str(option["id"]): option["text"]
        for option in objects_in(task.get("options"))
        if isinstance(option.get("id"), int) and "text" in option
    }
    return majority([[names.get(as_text(chosen), chosen) for chosen in task["accept"]]])
