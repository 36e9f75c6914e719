"""Paths on the command line: wildcards on Windows, and files that standard output also goes to.

Whether a file exists or can be read is left to the library, whose messages are better.
"""

import glob
import os
import stat
import sys
from typing import Any

import click

from textfst.errors import OutputError
from textfst.runtime.files import descriptor_named, file_identity

_SHELL_EXPANDS = os.name != "nt"


class PathArgument(click.Path):
    """A file or folder, or ``-``. Shell completion offers file names for it."""

    def __init__(self) -> None:
        super().__init__(readable=False, allow_dash=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Return the path with any wildcard expanded, or refuse one that cannot be used."""
        if value == "":
            self.fail("the path is empty.", param, ctx)
        matches = _expand(value)
        if not (ctx and ctx.resilient_parsing):
            for path in matches:
                _refuse_if_printed_to(path)
        if param is not None and param.nargs == -1:
            return value  # The callback `expand_each` puts all its matches in its place.
        if len(matches) > 1:
            self.fail(f"{value} matches {len(matches)} files. Give one.", param, ctx)
        return matches[0]


def expand_each(
    context: click.Context, argument: click.Parameter, values: tuple[str, ...]
) -> tuple[str, ...]:
    """Return all the paths that some patterns match. Arguments of many paths use this callback."""
    return tuple(path for value in values for path in _expand(value))


def _expand(value: str) -> list[str]:
    """Expand ``~``, variables and wildcards on Windows, whose shells leave that to the program."""
    if _SHELL_EXPANDS or os.path.lexists(value):
        return [value]
    pattern = os.path.expandvars(os.path.expanduser(value))  # noqa: PTH111 (Path drops a last /)
    return sorted(glob.glob(pattern, recursive=True)) or [pattern]  # noqa: PTH207


def _refuse_if_printed_to(path: str) -> None:
    """Refuse a file that standard output is redirected to.

    ``predict m.fst a.txt >> a.txt`` would damage its input, and read its own output for ever.
    """
    try:
        stdout = os.fstat(descriptor := sys.stdout.fileno())
    except OSError:
        return
    redirected_to_file = stat.S_ISREG(stdout.st_mode) and descriptor_named(path) != 1
    if redirected_to_file and file_identity(0 if path == "-" else path) == file_identity(
        descriptor
    ):
        name = "standard input's file" if path == "-" else path
        raise OutputError(
            f"Standard output goes to {name}, which the command also uses. Send it elsewhere."
        )
