"""The results of the paper's two experiments in the terminal."""

from collections.abc import Sequence
from typing import Any

from textfst.messages import counted
from textfst.report import reproduction, simulation
from textfst.report.terminal.printing import print_heading, print_line, print_titled, print_wrapped


def print_reproduction(result: dict[str, Any]) -> None:
    """Print the tables, then what they show."""
    splits = counted(len(result["models"]["fst"]["splits"]), "split")
    print_line(f"{result['documents']:,} stories, {splits}. 'Paper' is the paper's mean of five.")
    for table in (*reproduction.paper_tables(result), reproduction.difference_table(result)):
        print_titled(table)
    _print_paragraphs(reproduction.findings(result))


def print_simulation(result: dict[str, Any]) -> None:
    """Print both examples."""
    for example, title in simulation.EXAMPLE_TITLES.items():
        if example != "1":
            print_line()
        print_heading(title)
        tables = simulation.example_tables(result, example)
        for table in (*tables, simulation.summary_table(result, example)):
            print_titled(table)
        _print_paragraphs(simulation.example_findings(result, example))


def _print_paragraphs(paragraphs: Sequence[str]) -> None:
    for paragraph in paragraphs:
        print_line()
        print_wrapped(paragraph)
