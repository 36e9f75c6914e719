"""A report's folder: the page, its tables as CSV, its results as JSON, and what made them."""

import json
import platform
from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2

from textfst import __version__
from textfst.report.html.destination import write_report_files
from textfst.report.table import Table
from textfst.report.terminal.printing import escape_json, listed, printable_lines
from textfst.runtime.files import PathLike
from textfst.runtime.json_types import to_json_types

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba", "matplotlib")


def write_folder(
    directory: PathLike,
    template: str,
    content: Mapping[str, Any],
    *,
    results: Mapping[str, Any],
    tables: Sequence[Table],
    run: Mapping[str, Any],
    attachments: Mapping[str, str] | None = None,
) -> None:
    """Write the data files, and the page that ``template`` makes of ``content``."""
    run = {**run, "versions": _versions()}
    spreadsheets = {f"{table.name}.csv": table for table in tables}
    texts = {"results.json": _json(results), "run.json": _json(run), **(attachments or {})}
    page = _templates().get_template(template)
    texts["index.html"] = page.render(content, run=run, files=[*spreadsheets, *texts])
    files = {name: table.to_file() for name, table in spreadsheets.items()}
    write_report_files(directory, files | {name: text.encode() for name, text in texts.items()})


def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("textfst.report.html"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Control characters in users' text are spelled out. Markup, a subclass of str, comes
        # from the templates and is left alone.
        finalize=lambda value: printable_lines(value) if type(value) is str else value,
    )
    environment.filters["setting"] = _describe_setting
    environment.filters["file_name"] = _file_name
    return environment


def _file_name(path: str) -> str:
    return "standard input" if path == "-" else Path(path).name or path


def _describe_setting(value: Any) -> str:
    """A setting in brief; run.json has it whole."""
    if isinstance(value, Mapping):
        parts = [f"{key} {_describe_setting(v)}" for key, v in value.items() if v is not None]
        return ", ".join(parts[:20]) + (", …" if len(parts) > 20 else "")
    if isinstance(value, list | tuple):
        return listed([_describe_setting(item) for item in value], most=20)
    return f"{value:g}" if isinstance(value, float) else str(value)


def _json(value: Mapping[str, Any]) -> str:
    return escape_json(json.dumps(to_json_types(value), ensure_ascii=False, indent=2)) + "\n"


def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"textfst": __version__, "python": platform.python_version(), **libraries}
