"""Running a command's work for each of a model's targets, and showing the results together."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from textfst.cli.outputs import check_report, write_report
from textfst.errors import about_target
from textfst.report.terminal.printing import print_heading, print_json, print_line, printable


class Outcome(NamedTuple):
    """What a command found: the figures of ``--json``, and the function that prints them."""

    figures: dict[str, Any]
    printer: Callable[[dict[str, Any]], None]

    def show(self, as_json: bool) -> None:
        """Print the figures for a program or for a person."""
        (print_json if as_json else self.printer)(self.figures)


def report_folders(report: str | None, targets: Iterable[str]) -> dict[str, str | None]:
    """Return the folder of each target's report, within ``report``, once it is known to be free."""
    folders: dict[str, str | None] = {}
    for number, name in enumerate(targets, 1):
        safe = re.sub(r"[^A-Za-z0-9]+", "-", f"{number} {name[:40]}").strip("-")
        folders[name] = report and str(Path(report, safe))
        check_report(folders[name], [])
    return folders


def for_each_target(
    targets: Iterable[str] | None,
    work: Callable[[Any, str | None], Outcome],
    report: str | None = None,
    seed: int = 0,
) -> Outcome:
    """Do some work for each target or, with no targets, once.

    ``work`` takes the target's name or None, and the folder for its report. The folder ``report``
    itself then gets a page that leads to those.
    """
    if not targets:
        return work(None, report)
    folders, outcomes = report_folders(report, targets), {}
    for name, folder in folders.items():
        with about_target(name):
            outcomes[name] = work(name, folder)
    figures = {"targets": {name: own.figures for name, own in outcomes.items()}}
    if report:
        from textfst.report.html.targets_page import write_targets_report

        written = {n: Path(own).name for n, own in folders.items() if own and Path(own).exists()}
        write_report(partial(write_targets_report, folders=written), report, figures, seed, {})

    def print_each(_: dict[str, Any]) -> None:
        for place, (name, own) in enumerate(outcomes.items()):
            if place:
                print_line()
            print_heading(f"== Target {printable(name)} ==")
            own.show(as_json=False)

    return Outcome(figures, print_each)
