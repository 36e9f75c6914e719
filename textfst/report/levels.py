"""The table of accuracy at each level of a tree, for the terminal and for reports."""

from typing import Any

from textfst.report.table import COUNT, SCORE, Cell, Column, Table, columns


def level_tables(figures: dict[str, Any]) -> list[Table]:
    """Return the table for the JSON of an evaluation or a comparison, or none without a tree."""
    named = ["data", "model"] if "results" in figures else []
    rows: list[list[Cell]] = [
        [*map(result.get, named), at["level"], at["groups"], at["accuracy"], *at["interval"]]
        for result in figures.get("results", [figures])
        for at in result.get("levels", ())
    ]
    headings = [*columns(None, *map(str.title, named)), Column("Level", "d")]
    headings += [Column("Groups", COUNT), *columns(SCORE, "Accuracy", "Low", "High")]
    note = (
        "Level 1 is the top of the tree, and the last has the labels themselves. "
        "Low and high are the ends of a 95% interval."
    )
    return [Table("levels", "Accuracy at each level", headings, rows, note)] if rows else []
