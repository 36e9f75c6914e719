"""The report of ``themes``."""

from typing import Any

from textfst.labelling.themes import Themes
from textfst.report.html.folder import write_folder
from textfst.report.tables.themes import theme_table
from textfst.runtime.files import PathLike


def write_themes_report(
    directory: PathLike, result: tuple[str, Themes], run: dict[str, Any]
) -> None:
    """``result`` has the name of the data, and what was found."""
    data, found = result
    results, table = found.to_json(), theme_table(found)
    content = {"data": data, "found": results, "table": table}
    write_folder(directory, "themes.html", content, results=results, tables=[table], run=run)
