"""The results of the paper's two experiments in the terminal."""

import textwrap
from collections.abc import Sequence
from typing import Any

from textfst.report import reproduction, simulation
from textfst.report.table import Table
from textfst.report.terminal.printing import counted, print_heading, print_line, print_table

_PROSE_WIDTH = 80


def print_reproduction(result: dict[str, Any]) -> None:
    """Print the tables, then what they show."""
    splits = counted(len(result["models"]["fst"]["splits"]), "split")
    print_line(f"{result['documents']:,} stories, {splits}. 'Paper' is the paper's mean of five.")
    for table in (*reproduction.paper_tables(result), reproduction.difference_table(result)):
        _print_titled(table)
    _print_paragraphs(reproduction.findings(result))


def print_simulation(result: dict[str, Any]) -> None:
    """Print both examples."""
    for example, title in simulation.EXAMPLE_TITLES.items():
        if example != "1":
            print_line()
        print_heading(title)
        tables = simulation.example_tables(result, example)
        for table in (*tables, simulation.summary_table(result, example)):
            _print_titled(table)
        _print_paragraphs(simulation.example_findings(result, example))


def _print_titled(table: Table) -> None:
    """Print a table after an empty line, naming each group only at its first column."""
    header = [
        column.title if place else column.full_title
        for _, run in table.groups
        for place, column in enumerate(run)
    ]
    rows = [
        [column.show(cell) for column, cell in zip(table.columns, row, strict=True)]
        for row in (*table.rows, *table.footer)
    ]
    print_line()
    print_heading(table.title)
    print_table(header, rows, align="".join(">" if c.format else "<" for c in table.columns))
    if table.note:
        _print_wrapped(table.note)


def _print_paragraphs(paragraphs: Sequence[str]) -> None:
    for paragraph in paragraphs:
        print_line()
        _print_wrapped(paragraph)


def _print_wrapped(text: str) -> None:
    print_line(textwrap.fill(text, _PROSE_WIDTH, break_on_hyphens=False))
