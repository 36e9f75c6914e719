"""The one way to print users' text: it never becomes markup or a control sequence."""

from __future__ import annotations

import json
import re
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console, RenderableType

    from textfst.report.table import Table

# Control characters, marks that reverse the direction of what follows, and lone surrogates.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
# Characters that json.dumps leaves unescaped, but that control a terminal, count as a line break
# for str.splitlines, or cannot be encoded as UTF-8.
_RAW_IN_JSON = re.compile("[\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_PIPED_WIDTH = 160  # Columns. rich's default of 80 would wrap tables that go to a file.
_PROSE_WIDTH = 80


def printable(text: object, limit: int | None = None) -> str:
    """Text on one line with its control characters spelled out, cut to ``limit`` characters."""
    line = " ".join(str(text).split())
    if limit is not None and len(line) > limit:
        line = line[: limit - 1].rstrip() + "…"
    return _spelled_out(line)


def printable_lines(text: str) -> str:
    """A message with its line breaks and spacing kept, and other control characters spelled out."""
    return "\n".join(map(_spelled_out, text.split("\n")))


def listed(names: Sequence[object], most: int = 8) -> str:
    """Names with commas between them, and a count in place of those past ``most``."""
    shown = ", ".join(printable(name, 60) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def show_size(size: int) -> str:
    """Return a number of bytes in kB or MB."""
    return f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{size / 1e3:.1f} kB"


def escape_json(encoded: str) -> str:
    """The same JSON, safe to print and to split into lines."""
    if encoded.isascii() and "\x7f" not in encoded:  # This is far quicker than the search.
        return encoded
    return _RAW_IN_JSON.sub(lambda match: f"\\u{ord(match[0]):04x}", encoded)


def print_json(value: Any) -> None:
    """Print a result as JSON, in UTF-8 whatever the locale."""
    encoded = escape_json(json.dumps(value, ensure_ascii=False, allow_nan=False, indent=2))
    sys.stdout.flush()
    sys.stdout.buffer.write(encoded.encode() + b"\n")


def print_line(text: str = "") -> None:
    """Print a sentence, or an empty line."""
    sys.stdout.write(printable_lines(text) + "\n")


def print_heading(text: str) -> None:
    """Print a line in bold."""
    from rich.text import Text

    _render(Text(printable(text), style="bold"))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, align: str | None = None
) -> None:
    """Print a table. Floats get three decimals and integers get commas.

    ``align`` has ``<`` or ``>`` for each column; by default only the first is on the left.
    Columns on the left wrap in a narrow terminal, and those on the right never do.
    """
    from rich import box
    from rich.table import Table as RichTable
    from rich.text import Text

    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, side in zip(header, align or "<".ljust(len(header), ">"), strict=True):
        table.add_column(
            Text(printable(name)),
            justify="left" if side == "<" else "right",
            no_wrap=side == ">",
            overflow="fold",
        )
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    _render(table)


def make_console(*, stderr: bool = False) -> Console:
    """A rich console that interprets nothing in the text it is given."""
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _PIPED_WIDTH
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def _render(renderable: RenderableType) -> None:
    # rich flushes too, but answers a closed pipe by exiting with 1. Flushing first leaves that
    # case to the command.
    sys.stdout.flush()
    console = make_console()
    with console.capture() as capture:
        console.print(renderable)
    sys.stdout.writelines(line.rstrip() + "\n" for line in capture.get().splitlines())


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3f}"
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else printable(value)


def _spelled_out(line: str) -> str:
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), line)


def print_titled(table: Table) -> None:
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
        print_wrapped(table.note)


def print_wrapped(text: str) -> None:
    """Print a paragraph in lines of a width that is easy to read."""
    print_line(textwrap.fill(text, _PROSE_WIDTH, break_on_hyphens=False))
