"""Themes as a page, as a column beside the user's rows, and as a file for ``--names``."""

import json
from pathlib import Path
from typing import Any

from textfst.labelling.themes import Themes
from textfst.report.html.folder import write_folder
from textfst.report.table import COUNT, Cell, Column, Table
from textfst.runtime.files import PathLike
from textfst.sheets.source import COMMAS, Form, SourceRows
from textfst.sheets.writer import free_name, table_file


def theme_table(found: Themes) -> Table:
    """Return each theme's name, size and distinctive terms."""
    rows: list[list[Cell]] = [
        [each.name, len(each.indices), len(each.indices) / found.documents, ", ".join(each.words)]
        for each in found.themes
    ]
    headings = [Column("Theme"), Column("Texts", COUNT), Column("Share", ".1%"), Column("Words")]
    return Table("themes", "Themes by size", headings, rows)


def rows_with_themes(found: Themes, source: SourceRows | None, form: Form) -> bytes:
    """Return the user's rows as a file, with a column that names each row's theme."""
    assert source is not None
    name_of = {index: theme.name for theme in found.themes for index in theme.indices}
    rows = ((index, [name_of.get(index)]) for index in range(len(source)))
    return table_file(source, [free_name("theme", source.layout.columns)], rows, form)


def names_file(found: Themes, path: str) -> bytes:
    """Return the themes in the form that ``--names`` expects of a file with this ending."""
    names, suffix = {t.name: ", ".join(t.words) for t in found.themes}, Path(path).suffix.lower()
    if suffix == ".json":
        return json.dumps(names, ensure_ascii=False, indent=2).encode()
    if suffix in (".csv", ".tsv"):
        rows = ((None, pair) for pair in names.items())
        return table_file(
            None, ["label", "description"], rows, COMMAS if suffix == ".csv" else Form("\t")
        )
    return "".join(f"{name}: {words}\n" for name, words in names.items()).encode()


def write_themes_report(
    directory: PathLike, result: tuple[str, Themes], run: dict[str, Any]
) -> None:
    """Write the report. ``result`` holds the data's name and its themes."""
    data, found = result
    results, table = found.to_json(), theme_table(found)
    content = {"data": data, "found": results, "table": table}
    write_folder(directory, "themes.html", content, results=results, tables=[table], run=run)
