"""``textfst pick``."""

import sys
from pathlib import Path
from typing import Any

import click

from textfst.cli import model_options, options, pools, reading, screening
from textfst.cli.feedback import notice, show_progress, status
from textfst.cli.outputs import check_output, choose_form, file_or_none, format_option, named_format
from textfst.features.embeddings.memory import remembering_vectors
from textfst.messages import counted
from textfst.report.terminal.printing import print_json, print_table
from textfst.runtime.files import atomic_write
from textfst.sheets.writer import BYTE_ORDER_MARK, check_size


@options.command("pick", "Choose the texts most worth labelling next.")
@pools.pool_argument
@pools.labelled_option
@click.option("--count", type=click.IntRange(1), metavar="N", help="How many to choose.")
@options.output_option("FILE", "Write the table here.")
@format_option()
@screening.find_options
@click.option(
    "--export",
    type=options.PATH,
    metavar="FILE",
    help="With --find, write what was read and what was left, as a table or as RIS.",
)
@reading.labelled_options
@reading.keep_empty_option
@model_options.classifier_options
@options.json_option
@remembering_vectors()
def command(
    pool_paths: tuple[str, ...],
    labelled: tuple[str, ...],
    count: int | None,
    output: str | None,
    output_format: str | None,
    find: str | None,
    recall: float | None,
    search: str | None,
    export: str | None,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Choose texts of POOL that are varied, and that the labels so far leave in doubt.

    They come best first, with their own columns and an empty one for the label. Fill it in, and
    give the file to train, or to --labelled for another round. POOL is any file that predict reads.
    With --find, the rows of --labelled count as read in the order given.

    \b
    Example:
      textfst pick inbox.csv --count 100 -o first.csv
      textfst pick inbox.csv --labelled first.csv --count 100 -o second.csv
      textfst pick papers.ris --find included --labelled read.csv --count 50 -o next.csv
    """
    how_to_read = reading.take_reading_options(chosen)
    screening.check_options(find is not None, "export")
    if count is None and (output or output_format or not export):
        raise click.UsageError("Missing option '--count'.")
    output, count = file_or_none(output), count or 0
    if output_format and as_json and not output:
        raise click.UsageError("--json takes the table's place. For both, add -o FILE.")
    kind = named_format(output_format, output, "csv")
    inputs = [*pool_paths, *labelled, *model_options.settings_files(chosen)]
    if output:
        check_output(output, inputs)
    if export:
        if not file_or_none(export) or Path(export).resolve() == Path(output or "").resolve():
            raise click.UsageError("Give --export a file of its own, as in: --export screened.csv")
        export_kind = screening.record_format(None, export)
        check_output(export, inputs)
    template = model_options.build_model(chosen)
    pool = pools.read_pool(pool_paths, how_to_read, chosen["seed"], find is not None)
    assert pool.source is not None
    form = choose_form(kind, output, pool.form)
    check_size(min(count, len(pool.texts)) * form.workbook, 0)
    files = pools.read_labelled_files(labelled, how_to_read, pool_paths[0])
    for path in filter(None, (output, export)):
        pools.check_no_labels_lost(path, files)

    from textfst.labelling.label_sheet import blank_sheet
    from textfst.labelling.picker import pick
    from textfst.labelling.pool import examples_in, listed_labels
    from textfst.labelling.screening import Screening

    result = {}
    if find is None:
        with show_progress() as progress:
            keys = pick(pool, examples_in(files), count, template, progress)
    else:
        sought = screening.make_search(find, recall, search, listed_labels(template), files)
        now = Screening(pool, sought, examples_in(files))
        keys = now.ranking(now.make_ranker(template.n_jobs))[:count] if count else []
        if keys and not now.has_a_lead:
            notice("With nothing found yet, the order is random. To start sooner, give --search.")
        screening.announce(now)
        result["stop"] = now.stop._asdict()
        if export:
            screening.write_record(now, export, export_kind)
    if len(keys) < count:
        notice(f"The pool has only {counted(len(keys), 'text')} left to label.")
    if output:
        with atomic_write(output) as file:
            file.write(blank_sheet(pool, keys, form))
        status(f"Wrote {counted(len(keys), 'text')} to {output}. Fill in its label column.")
    if as_json:
        print_json({"indices": [pool.rows[key] for key in keys], **result})
    elif not count:
        return
    elif not (output or output_format) and sys.stdout.isatty():
        shown = [(pool.source.name(pool.rows[key]), pool.texts[key]) for key in keys]
        print_table(["Where", "Text"], shown, align="><")
        status("For a file to fill in, add -o picked.csv.")
    elif not output:
        sys.stdout.buffer.write(blank_sheet(pool, keys, form).removeprefix(BYTE_ORDER_MARK))
