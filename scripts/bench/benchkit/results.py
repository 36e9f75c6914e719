"""Results as Markdown tables and as JSON."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], title: str = "") -> None:
    """Print a Markdown table. Floats get three decimals, and None is a dash."""
    lines = [list(header), *([_cell(value) for value in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    if title:
        print(f"### {title}\n")
    for line in lines:
        print("|", " | ".join(map(str.ljust, line, widths)), "|")
    print(flush=True)


def save_json(path: Path | None, results: Any) -> None:
    """Write the results, if a path was given."""
    if path is not None:
        text = json.dumps(results, indent=2, default=lambda value: value.tolist())
        path.write_text(text + "\n", encoding="utf-8")


def show_bytes(size: int) -> str:
    """Three figures, in decimal units."""
    rounded = float(f"{size:.3g}")
    unit, scale = ("GB", 1e9) if rounded >= 1e9 else ("MB", 1e6) if rounded >= 1e6 else ("kB", 1e3)
    return f"{rounded / scale:g} {unit}"


def _cell(value: Any) -> str:
    if value is None:
        return "–"
    if isinstance(value, float):
        return f"{value:.3f}"
    return f"{value:,}" if isinstance(value, int) else str(value)
