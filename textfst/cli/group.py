"""The command group: finds subcommands when they are used, and turns failures into messages."""

import atexit
import errno
import gc
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from textfst import __version__
from textfst.cli.feedback import (
    fill_closed_streams,
    flush_or_discard,
    notices_on_stderr,
    stdout_reader_has_left,
)
from textfst.errors import TextFSTError
from textfst.report.terminal.printing import printable_lines

# The commands in the order of a user's work, under the headings that --help shows.
COMMANDS_BY_JOB = {
    "Start": ("demo", "inspect"),
    "Label texts": ("themes", "label", "pick"),
    "Train and improve a model": ("train", "evaluate", "explain", "audit"),
    "Put a model to work": ("predict", "certify", "serve", "export", "monitor"),
    "Repeat the paper's studies": ("reproduce", "simulate"),
}
COMMANDS = tuple(name for names in COMMANDS_BY_JOB.values() for name in names)
CHECK_FAILED = 3  # The exit status of a command that ran, and found what it was to check for.
ARGUMENTS_KEY = "textfst.arguments"  # The key of the command line in click's context.
INTERRUPTED = 130  # Shells report Ctrl-C as 128 plus the number of SIGINT.


class _Misuse(click.ClickException):
    """A usage error, without click's lines of usage."""

    exit_code = click.UsageError.exit_code


def _command(name: str) -> click.Command:
    return import_module(f"textfst.cli.commands.{name}").command


class _Commands(click.Group):
    """Each subcommand is ``command`` in the module of its name, imported only when needed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """Give the commands' names, without importing any."""
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the commands in ``--help``, with a section for each job."""
        width = max(map(len, COMMANDS))  # Padding the names aligns the sections with each other.
        for job, names in COMMANDS_BY_JOB.items():
            rows = [(name.ljust(width), _command(name).get_short_help_str()) for name in names]
            with formatter.section(job):
                formatter.write_dl(rows)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Give the command of this name, or None if there is none."""
        return _command(cmd_name) if cmd_name in COMMANDS else None

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        """Find the command that ``args`` names, and suggest one for a mistyped name."""
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            from difflib import get_close_matches

            close = get_close_matches(args[0], COMMANDS, n=1)
            cure = f"Did you mean '{close[0]}'?" if close else f"Use one of {', '.join(COMMANDS)}."
            ctx.fail(f"No such command {args[0]!r}. {cure}")
        return super().resolve_command(ctx, args)

    def main(self, *arguments: Any, **options: Any) -> Any:
        """Run the program, even if it was started with a standard stream closed."""
        fill_closed_streams()
        # Python would end by searching all that numba has loaded for garbage, for 0.1 seconds.
        atexit.register(gc.freeze)
        # On Windows, click would expand *, ~ and $NAME in every argument, which would change
        # users' texts. The options that take paths expand those themselves.
        options.setdefault("windows_expand_args", False)
        return super().main(*arguments, **options)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Parse the group's own options, and remember the whole command line."""
        ctx.meta[ARGUMENTS_KEY] = list(args)
        with _system_errors_as_messages(ctx):  # --help and --version print from here.
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        """Run a command, and turn its result or its failure into an exit status."""
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        with _system_errors_as_messages(ctx):
            try:
                with notices_on_stderr():
                    status = super().invoke(ctx)
                sys.stdout.flush()
                if status:
                    ctx.exit(status)
            except KeyboardInterrupt:
                ctx.exit(INTERRUPTED)
            except click.UsageError as error:
                command = (error.ctx or ctx).command_path
                message = f"{printable_lines(error.format_message())}\nFor help: {command} --help"
                raise _Misuse(message) from error
            except TextFSTError as error:
                raise click.ClickException(printable_lines(str(error))) from error


@contextmanager
def printing_before_a_verdict() -> Iterator[None]:
    """Let a command go on to its verdict if the reader of its result closes the pipe.

    A closed pipe otherwise ends a command with status 0. A script that pipes a failed check into
    ``head`` would then take it for a pass.
    """
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        flush_or_discard(sys.stdout)


@contextmanager
def _system_errors_as_messages(ctx: click.Context) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise click.ClickException(
            "Out of memory. Use fewer examples, or train with --features words."
        ) from error
    except OSError as error:
        # Commands print only after writing their files, so a reader that leaves loses nothing.
        if isinstance(error, BrokenPipeError) and stdout_reader_has_left():
            ctx.exit(0)
        raise click.ClickException(printable_lines(_describe(error))) from error
    finally:
        flush_or_discard(sys.stdout)
        flush_or_discard(sys.stderr)


def _describe(error: OSError) -> str:
    if error.errno == errno.EBADF and sys.__stdout__ is None:
        return "Standard output is closed, so the result cannot be printed."
    place = f"{error.filename}: " if error.filename else ""
    cure = " Free some, or write elsewhere." if error.errno == errno.ENOSPC else ""
    return f"{place}{error.strerror or error}.{cure}"


@click.group(
    "textfst",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="textfst %(version)s")
def main() -> None:
    """Train small, fast text classifiers that show the words behind each decision.

    \b
    Example:
      textfst train tickets.csv -o tickets.fst
      textfst predict tickets.fst new.csv -o labelled.csv

    \b
    Tab completion in bash (for zsh, write zsh_source):
      eval "$(_TEXTFST_COMPLETE=bash_source textfst)"
    """
