"""An audit's findings in the terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from textfst.report.tables.audit import places_by_labels
from textfst.report.terminal.printing import counted, listed, print_heading, print_line, printable
from textfst.sheets.source import name_row

if TYPE_CHECKING:
    from textfst.evaluation.audit import Audit, Conflict

_EXCERPT = 150  # Characters of a text: about two lines of a terminal.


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
    for labels, places in places_by_labels(audit, conflict).items():
        print_line(f"  {_labels(labels)}: {printable(places)}")


def _print_rest(rest: int) -> None:
    if rest > 0:
        print_line()
        print_line(f"And {rest:,} more: see them with --top N, --json or --report DIR.")


def _labels(labels: Sequence[str]) -> str:
    return " + ".join(map(printable, labels)) or "(no label)"
