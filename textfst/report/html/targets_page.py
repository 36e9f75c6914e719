"""The front page of a report on several targets, which leads to an ordinary report of each."""

from typing import Any

from textfst.messages import counted
from textfst.report.html.folder import write_folder
from textfst.runtime.files import PathLike


def write_targets_report(
    directory: PathLike, figures: dict[str, Any], run: dict[str, Any], folders: dict[str, str]
) -> None:
    """Write ``index.html`` and the figures of all targets. ``folders`` has each one's report."""
    links = [(name, own, _headline(figures["targets"][name])) for name, own in folders.items()]
    write_folder(directory, "targets.html", {"links": links}, results=figures, tables=[], run=run)


def _headline(figures: dict[str, Any]) -> str:
    """The main score among the figures of ``evaluate`` or of ``train``. A comparison has none."""
    scores = (figures["test"] or figures["estimate"] or {}) if "test" in figures else figures
    if "documents" not in scores:
        return "the models side by side"
    score = f"mean error {scores['mae']:.3g}" if "mae" in scores else None
    score = score or f"micro-F1 {scores['micro']['f1']:.3f}"
    return f"{score} on {counted(scores['documents'], 'document')}"
