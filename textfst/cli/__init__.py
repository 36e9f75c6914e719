"""The ``textfst`` command: one thin module for each subcommand."""

from textfst.cli.group import main

__all__ = ["main"]
