"""Options that several commands share."""

import math
import shlex
from collections.abc import Callable
from functools import partial
from typing import Any

import click

from textfst.cli import sections
from textfst.cli.feedback import be_quiet
from textfst.cli.group import ARGUMENTS_KEY
from textfst.cli.paths import PathArgument

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

PATH = PathArgument()


class Number(click.FloatRange):
    """A float within bounds. click's own type lets NaN through."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value} is not a number.", param, ctx)
        return number


def stacked(*decorators: Decorator) -> Decorator:
    """Several options as one decorator, in the order that ``--help`` lists them."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def command(name: str, summary: str) -> Callable[[Callable[..., Any]], click.Command]:
    """Declare a subcommand. ``summary`` is its line in ``textfst --help``."""
    return click.command(name, cls=sections.Command, short_help=summary)


def in_section(section: str) -> Callable[..., Decorator]:
    """``click.option`` for the options under one heading of ``--help``."""
    return partial(click.option, cls=sections.Option, section=section)


def describe_run(seed: int, settings: dict[str, Any]) -> dict[str, Any]:
    """What a report records of the command that is running."""
    arguments = click.get_current_context().meta.get(ARGUMENTS_KEY, [])
    return {"command": shlex.join(["textfst", *arguments]), "seed": seed, "settings": settings}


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
    "--scheduler", metavar="ADDRESS", help="Fit on the Dask cluster with this scheduler."
)
quiet_option = click.option(
    "-q",
    "--quiet",
    is_flag=True,
    expose_value=False,
    callback=_apply_quiet,
    help="Show no progress and no notices.",
)
