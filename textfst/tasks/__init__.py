"""Tasks: the kinds of question that a model can answer, over one set of solvers.

A solver only ever fits yes-or-no outputs. A task says how labels become those outputs, how their
scores become probabilities and answers, and how the answers are measured.
"""

from typing import Any

from textfst.tasks.base import Task
from textfst.tasks.multiclass import Binary, Multiclass
from textfst.tasks.scales import Ordinal, Regression
from textfst.tasks.tagging import Tagging

__all__ = ["TASKS", "Binary", "Multiclass", "Ordinal", "Regression", "Tagging", "Task", "load_task"]

TASKS: dict[str, type[Task]] = {
    task.name: task for task in (Binary, Multiclass, Tagging, Ordinal, Regression)
}
"""Every task by its name. tests/conformance checks each one on every surface."""


def load_task(header: dict[str, Any], n_labels: int) -> Task:
    """Return the task that ``Task.save`` wrote into the header of a model file."""
    if "task" in header:
        return TASKS[header["task"]["name"]].load(header["task"])
    if header["multilabel"]:
        return Tagging(never_empty=bool(header["never_empty"]))
    return Binary() if n_labels == 2 else Multiclass()
