"""Declaring commands and options, and the options that many commands share.

``--help`` lists options under headings, so that the few a newcomer needs come first.
"""

import copy
import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import click

from textfst.cli.feedback import be_quiet, notice
from textfst.cli.paths import PathArgument

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

PATH = PathArgument()

# The headings of --help, in their order.
GENERAL = "Options"
READING = "Reading the data (detected unless given)"
MODEL = "The model"
SEARCHED = "Settings (searched for unless given)"

# Each flag, the flags that contradict it in any command, and why they do.
_CONTRADICTIONS = {
    "--compile": (("--host", "--port", "--json"), "does not listen"),
    "--export": (("--host", "--port"), "starts no server"),
    "--teacher": (("--encoder",), "names an encoder that the saved model does without"),
}


class _Option(click.Option):
    """An option that is listed under the heading ``section``."""

    def __init__(self, *arguments: Any, section: str, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.section = section


class _Command(click.Command):
    """A command that refuses options which contradict each other, and has headings in its help."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Parse the command line, and check that no option would be dropped in silence."""
        rest = super().parse_args(ctx, list(args))
        if not ctx.resilient_parsing:
            given = self._values_given(ctx, args)
            _refuse_contradictions(ctx, {option.opts[-1] for option in given})
            for option, values in given.items():
                if not option.multiple and len(set(values)) > 1:
                    _settle_repeat(ctx, option, values)
        return rest

    def _values_given(self, ctx: click.Context, args: list[str]) -> dict[click.Option, list[Any]]:
        """Return all the values given to each option. click itself keeps only the last."""
        repeatable = [copy.copy(param) for param in self.params]
        for param in repeatable:
            param.multiple = isinstance(param, click.Option)
        values, _, seen = click.Command(None, params=repeatable).make_parser(ctx).parse_args(args)
        return {
            option: values[option.name]
            for option, twin in zip(self.params, repeatable, strict=True)
            if isinstance(option, click.Option) and option.name and twin in seen
        }

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the options under their headings."""
        sections = defaultdict(list)
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                # click's own record appends ranges such as [x>0], which clutter the help.
                entry = record[0], option.help or ""
                sections[getattr(option, "section", GENERAL)].append(entry)
        for heading in (GENERAL, READING, MODEL, SEARCHED):
            if sections[heading]:
                with formatter.section(heading):
                    formatter.write_dl(sections[heading], col_max=24)


def _refuse_contradictions(ctx: click.Context, flags: set[str]) -> None:
    for flag, (others, why) in _CONTRADICTIONS.items():
        if flag in flags and not flags.isdisjoint(others):
            ctx.fail(f"{flag} {why}, so it takes no {' or '.join(others)}.")


def _settle_repeat(ctx: click.Context, option: click.Option, values: list[Any]) -> None:
    """Refuse two files or formats where one is taken. Of other values, say that the last counts.

    Scripts often override a setting by giving it again, so that has to keep working.
    """
    twice = f"{option.opts[-1]} is given as both {' and '.join(dict.fromkeys(values))}."
    if option.type is PATH or option.name == "output_format":
        ctx.fail(f"{twice} Give one.")
    notice(f"{twice} The last, {values[-1]}, is used.")


class Number(click.FloatRange):
    """A float within bounds. click's own type lets NaN through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Return the number, or refuse one that is out of bounds or NaN."""
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value} is not a number.", param, ctx)
        return number


def stacked(*decorators: Decorator) -> Decorator:
    """Join several options into one decorator. ``--help`` lists them in the order given."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def command(name: str, summary: str) -> Callable[[Callable[..., Any]], click.Command]:
    """Declare a subcommand, with ``--quiet``. ``summary`` is its line in ``textfst --help``."""
    return lambda run: _quiet_option(click.command(name, cls=_Command, short_help=summary)(run))


def output_option(metavar: str, help: str, required: bool = False) -> Decorator:
    """Declare ``-o``, the file that a command writes."""
    return click.option("-o", "--output", type=PATH, metavar=metavar, help=help, required=required)


def in_section(section: str) -> Callable[..., Decorator]:
    """Return a variant of ``click.option`` whose options stand under one heading of ``--help``."""
    return partial(click.option, cls=_Option, section=section)


def _check_jobs(context: click.Context, option: click.Parameter, jobs: int) -> int:
    if jobs == 0:
        raise click.BadParameter("give 1 or more, or -1 for every core.")
    return jobs


def _apply_quiet(context: click.Context, option: click.Parameter, quiet: bool) -> None:
    if quiet:
        be_quiet()


json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
report_option = click.option(
    "--report",
    type=PATH,
    metavar="DIR",
    help="Write DIR/index.html, with the same figures as CSV and JSON.",
)
jobs_option = click.option(
    "-j",
    "--jobs",
    type=int,
    default=-1,
    metavar="N",
    callback=_check_jobs,
    help="Cores to use; all by default. Results do not depend on it.",
)
seed_option = click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=0,
    metavar="N",
    help="Seed of every random choice; 0 by default.",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Work on the Dask cluster with this scheduler."
)
_quiet_option = click.option(
    "-q",
    "--quiet",
    is_flag=True,
    expose_value=False,
    callback=_apply_quiet,
    help="Show no progress and no notices.",
)
