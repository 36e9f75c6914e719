"""How a file is read, in the terminal."""

import sys
from typing import Any

from textfst.messages import counted
from textfst.report.terminal.printing import (
    listed,
    print_heading,
    print_line,
    print_table,
    printable,
)

# With more labels or columns than this, the list is cut, and --json has them all.
_MOST_LINES = 30
_RAREST_LABELS = 5
_BAR_WIDTH = 30
_TEXT_WIDTH = 160


def print_inspection(summary: dict[str, Any]) -> None:
    """Print how a file is read and what it holds, from what ``Inspection.to_json`` gives."""
    _print_choices(summary)
    _print_files(summary["files"])
    _print_columns(summary)
    if summary["documents"]:
        for target, own in (summary["targets"] or {None: summary}).items():
            _print_labels(own, target)
        if (alpha := summary["agreement"]) is not None:
            print_line(
                f"The annotators' agreement is {alpha:.3f} by Krippendorff's alpha, "
                "where 1 is perfect and 0 is chance."
            )
        _print_texts(summary)
    _print_list("Notices", summary["notices"])
    doubts = [found["message"] for found in summary["findings"]]
    _print_list("Worth a look", [doubt for doubt in doubts if doubt != summary["error"]])
    sys.stdout.flush()  # An error that follows belongs below all this.


def _print_choices(summary: dict[str, Any]) -> None:
    print_heading("How it is read")
    rows = [
        (key.capitalize(), summary[key]["name"], summary[key]["why"])
        for key in ("format", "encoding")
        if summary[key]
    ]
    if summary["layout"]:
        rows.append(("Layout", summary["layout"], "recognised by its content"))
    rows += [
        (key.capitalize(), listed(summary[key]["columns"]), summary[key]["why"])
        for key in ("text", "label")
        if summary[key] and summary[key]["columns"]
    ]
    rows += [
        ("Skipped", f"{counted(skip['rows'], 'row')}, first at {skip['first']}", skip["why"])
        for skip in summary["skipped"]
    ]
    for what, choice, why in rows:
        print_line(f"{what:<9} {choice} ({printable(why)})")


def _print_files(files: list[dict[str, Any]]) -> None:
    if len(files) < 2:
        return
    _print_section(f"{counted(len(files), 'file')}, of which the first is described here")
    rows = [
        [printable(file["name"], 80), file["rows"], listed(file["text"]), listed(file["label"])]
        for file in files[:_MOST_LINES]
    ]
    print_table(["File", "Rows", "Text", "Label"], rows, align="<><<")
    if (more := len(files) - _MOST_LINES) > 0:
        print_line(f"--json lists the other {counted(more, 'file')}.")


def _print_columns(summary: dict[str, Any]) -> None:
    if not summary["columns"]:
        return
    roles = {
        name: key for key in ("text", "label") if summary[key] for name in summary[key]["columns"]
    }
    by_use = sorted(enumerate(summary["columns"], 1), key=lambda item: item[1]["name"] not in roles)
    _print_section("Columns, by their first rows")
    print_table(
        ["#", "Column", "Used as", "Filled", "Different", "Example"],
        [
            [
                *(number, printable(column["name"], 60), roles.get(column["name"])),
                *(column["filled"], column["distinct"], printable(column["example"], 50)),
            ]
            for number, column in sorted(by_use[:_MOST_LINES])
        ],
        align="><<>><",
    )
    if (more := len(by_use) - _MOST_LINES) > 0:
        print_line(f"--json lists the other {counted(more, 'column')}.")


def _print_labels(summary: dict[str, Any], target: str | None) -> None:
    counts = list(summary["labels"].items())
    kind = ", multi-label" if summary["multilabel"] else ""
    _print_section(
        ("" if target is None else f"Target {printable(target)}: ")
        + f"{counted(summary['documents'], 'document')}, {counted(len(counts), 'label')}{kind}"
    )
    block = "█" if (sys.stdout.encoding or "").lower().startswith("utf") else "#"
    rows: list[list[Any]] = [
        [printable(label, 50), count, block * max(1, round(_BAR_WIDTH * count / counts[0][1]))]
        for label, count in counts
    ]
    if (more := len(rows) - _MOST_LINES) > 1:
        cut = _MOST_LINES - _RAREST_LABELS
        rows[cut : cut + more] = [[f"({more:,} more, which --json lists)", None, None]]
    print_table(["Label", "Documents", ""], rows, align="<><")


def _print_texts(summary: dict[str, Any]) -> None:
    _print_section("Texts")
    for unit, spread in summary["lengths"].items():
        print_line(
            f"{unit.capitalize():<11} {spread['min']:,} to {spread['max']:,}, "
            f"median {spread['median']:,}"
        )
    conflicts = summary["conflicts"]
    print_line(f"{'Duplicates':<11} {counted(summary['duplicates'], 'document')}")
    print_line(f"{'Conflicts':<11} {counted(conflicts['texts'], 'text')} with different labels")
    if conflicts["first"]:
        _print_section("The same text with different labels")
        rows = [
            [
                listed(conflict["indices"], 4),
                _first_few(list(dict.fromkeys(map(_labels, conflict["labels"])))),
                printable(conflict["text"], _TEXT_WIDTH),
            ]
            for conflict in conflicts["first"]
        ]
        print_table(["Indices", "Labels", "Text"], rows, align="<<<")
    if summary["first"]:
        _print_section("First documents")
        rows = [
            [first["index"], _labels(first["labels"]), printable(first["text"], _TEXT_WIDTH)]
            for first in summary["first"]
        ]
        print_table(["Index", "Labels", "Text"], rows, align="><<")


def _first_few(variants: list[str], most: int = 4) -> str:
    return " / ".join(variants[:most]) + f" and {len(variants) - most:,} more" * (
        len(variants) > most
    )


def _labels(labels: list[str]) -> str:
    return listed(labels, 4) or "(none)"


def _print_list(title: str, messages: list[str]) -> None:
    if messages:
        _print_section(title)
        for message in messages:
            print_line(f"- {printable(message)}")


def _print_section(title: str) -> None:
    print_line()
    print_heading(title)
