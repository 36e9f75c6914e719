"""The report of a label audit."""

from typing import Any

from textfst.evaluation.audit import Audit
from textfst.report.html.folder import write_folder
from textfst.report.html.highlights import highlight
from textfst.report.tables.audit import conflict_table, places_by_labels, suspect_table
from textfst.report.terminal.printing import printable
from textfst.runtime.files import PathLike
from textfst.sheets.source import name_row

# More would make the page slow to write and to open. The CSV files hold them all.
_SUSPECTS_SHOWN, _CONFLICTS_SHOWN = 100, 100
_TEXT_IN_PAGE = 200  # Characters of a repeated text.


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
            (printable(conflict.text, _TEXT_IN_PAGE), places_by_labels(audit, conflict))
            for conflict in audit.conflicts[:_CONFLICTS_SHOWN]
        ],
    }
    tables = [suspect_table(audit, results["suspects"]), conflict_table(audit)]
    write_folder(directory, "audit.html", content, results=results, tables=tables, run=run)
