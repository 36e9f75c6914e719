"""A label audit's findings: as tables, in the terminal and as a page."""

from collections.abc import Sequence
from typing import Any

from textfst.evaluation.audit import Audit, Conflict
from textfst.messages import counted
from textfst.report.html.folder import write_folder
from textfst.report.html.highlights import highlight
from textfst.report.table import SCORE, Cell, Column, Table, columns
from textfst.report.terminal.printing import listed, print_heading, print_line, printable
from textfst.runtime.files import PathLike
from textfst.sheets.cells import LIST_SEPARATOR, TEXT_IN_CSV
from textfst.sheets.source import name_row

_PLACES = 8  # Rows that are named for each of a repeated text's sets of labels.
_EXCERPT = 150  # Characters of a text: about two lines of a terminal.
# More would make the page slow to write and to open. The CSV files hold them all.
_SUSPECTS_SHOWN, _CONFLICTS_SHOWN = 100, 100
_TEXT_IN_PAGE = 200  # Characters of a repeated text.


def _places_by_labels(audit: Audit, conflict: Conflict) -> dict[tuple[str, ...], str]:
    """Where the text stands with each of its sets of labels."""
    places: dict[tuple[str, ...], list[str]] = {}
    for index, labels in zip(conflict.indices, conflict.labels, strict=True):
        places.setdefault(tuple(labels), []).append(name_row(audit._source, index))
    return {
        labels: "; ".join(own[:_PLACES])
        + f" and {len(own) - _PLACES:,} more" * (len(own) > _PLACES)
        for labels, own in places.items()
    }


def suspect_table(audit: Audit, suspects: list[dict[str, Any]]) -> Table:
    """One row for each suspect of ``Audit.to_json``."""
    rows = [
        [
            suspect["index"],
            suspect["score"],
            *(LIST_SEPARATOR.join(suspect[key]) for key in ("given", "suggested", "words")),
            printable(suspect["text"], TEXT_IN_CSV),
        ]
        for suspect in suspects
    ]
    headings = [Column("Index", "d"), Column("Score", SCORE)]
    headings += columns(None, "Given", "Suggested", "Words", "Text")
    return Table("suspects", "Suspects", headings, rows, source=audit._source)


def _conflict_table(audit: Audit) -> Table:
    """One row for each copy of a text whose copies are labelled differently."""
    rows: list[list[Cell]] = [
        [number, index, LIST_SEPARATOR.join(labels), printable(conflict.text, TEXT_IN_CSV)]
        for number, conflict in enumerate(audit.conflicts, 1)
        for index, labels in zip(conflict.indices, conflict.labels, strict=True)
    ]
    headings = [*columns("d", "Conflict", "Index"), *columns(None, "Given", "Text")]
    return Table("conflicts", "Conflicts", headings, rows, source=audit._source)


def print_audit(audit: Audit, most: int) -> None:
    """The worst suspects, then the identical texts whose labels differ, ``most`` of each."""
    print_heading(
        f"{counted(len(audit.suspects), 'suspect')} in {counted(audit.documents, 'document')}"
    )
    if audit.suspects:
        print_line("Worst first.")
    for suspect in audit.suspects[:most]:
        print_line()
        place = name_row(audit._source, suspect.index)
        if not (audit._source and audit._source.has_several_files):  # A file's name keeps its case.
            place = place[0].upper() + place[1:]
        print_heading(
            f"{place}: labelled {_labels(suspect.given)}, "
            f"suggested {_labels(suspect.suggested)} (score {suspect.score:.3f})"
        )
        print_line(f"  {printable(suspect.text, _EXCERPT) or '(empty text)'}")
        if words := suspect.words:
            side = "For" if suspect.label in suspect.suggested else "Against"
            print_line(f"  {side} {printable(suspect.label)}: {listed(words)}")
    _print_rest(len(audit.suspects) - most)

    print_line()
    if not audit.conflicts:
        print_line("No identical texts carry different labels.")
        return
    print_heading(f"{counted(len(audit.conflicts), 'repeated text')} with different labels")
    for conflict in audit.conflicts[:most]:
        _print_conflict(audit, conflict)
    _print_rest(len(audit.conflicts) - most)


def _print_conflict(audit: Audit, conflict: Conflict) -> None:
    print_line()
    print_line(printable(conflict.text, _EXCERPT) or "(empty text)")
    for labels, places in _places_by_labels(audit, conflict).items():
        print_line(f"  {_labels(labels)}: {printable(places)}")


def _print_rest(rest: int) -> None:
    if rest > 0:
        print_line()
        print_line(f"And {rest:,} more: see them with --top N, --json or --report DIR.")


def _labels(labels: Sequence[str]) -> str:
    return " + ".join(map(printable, labels)) or "(no label)"


def write_audit_report(directory: PathLike, audit: Audit, run: dict[str, Any]) -> None:
    """Write ``index.html`` with its CSV and JSON. ``run`` holds the command, seed and settings."""
    results = audit.to_json()
    content = {
        "audit": audit,
        "suspects": [
            (s, name_row(audit._source, s.index), highlight(s.model, s.text, s.label))
            for s in audit.suspects[:_SUSPECTS_SHOWN]
        ],
        "conflicts": [
            (printable(conflict.text, _TEXT_IN_PAGE), _places_by_labels(audit, conflict))
            for conflict in audit.conflicts[:_CONFLICTS_SHOWN]
        ],
    }
    tables = [suspect_table(audit, results["suspects"]), _conflict_table(audit)]
    write_folder(directory, "audit.html", content, results=results, tables=tables, run=run)
