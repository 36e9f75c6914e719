"""``textfst pick``."""

import sys
from typing import Any

import click

from textfst.cli import model_options, options, pools, reading
from textfst.cli.feedback import notice, show_progress, status
from textfst.cli.outputs import check_output
from textfst.features.embeddings.memory import remembering_vectors
from textfst.report.terminal.printing import counted, print_json, print_table
from textfst.runtime.files import atomic_write, descriptor_named
from textfst.sheets.cells import BYTE_ORDER_MARK


@options.command("pick", "Choose the texts most worth labelling next.")
@click.argument("pool_path", type=options.PATH, metavar="POOL")
@pools.labelled_option
@click.option(
    "--count", type=click.IntRange(1), required=True, metavar="N", help="How many to choose."
)
@click.option("-o", "--output", type=options.PATH, metavar="FILE", help="Write the CSV file here.")
@reading.labelled_options
@model_options.classifier_options
@options.json_option
@options.quiet_option
@remembering_vectors()
def command(
    pool_path: str,
    labelled: tuple[str, ...],
    count: int,
    output: str | None,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Choose texts of POOL that are varied, and that the labels so far leave in doubt.

    They come best first, as CSV with an empty label column. Fill it in, and give the file to
    train, or to --labelled for another round. POOL is any file that predict reads.

    \b
    Example:
      textfst pick inbox.csv --count 100 -o first.csv
      textfst pick inbox.csv --labelled first.csv --count 100 -o second.csv
    """
    how_to_read = reading.take_reading_options(chosen)
    if output and (output == "-" or descriptor_named(output) == 1):
        output = None
    if output:
        check_output(output, [pool_path, *labelled, *model_options.settings_files(chosen)])
    template = model_options.build_model(chosen)
    pool = pools.read_pool(pool_path, how_to_read, chosen["seed"])
    examples = pools.read_examples(labelled, how_to_read)

    from textfst.labelling.label_sheet import blank_sheet
    from textfst.labelling.picking.picker import pick

    with show_progress() as progress:
        keys = pick(pool, examples, count, template, progress)
    if len(keys) < count:
        notice(f"The pool has only {counted(len(keys), 'text')} left to label.")
    if output:
        with atomic_write(output) as file:
            file.write(blank_sheet(pool, keys))
        status(f"Wrote {counted(len(keys), 'text')} to {output}. Fill in its label column.")
    if as_json:
        print_json({"indices": [pool.rows[key] for key in keys]})
    elif not output and sys.stdout.isatty():
        print_table(["Index", "Text"], [(pool.rows[k], pool.texts[k]) for k in keys], align="><")
        status("For a file to fill in, add -o picked.csv.")
    elif not output:
        sys.stdout.buffer.write(blank_sheet(pool, keys).removeprefix(BYTE_ORDER_MARK))
