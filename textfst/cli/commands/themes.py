"""``textfst themes``."""

from pathlib import Path
from typing import Any

import click

from textfst.cli import model_options, options, pools, reading
from textfst.cli.feedback import notice, show_progress, status
from textfst.cli.outputs import (
    check_output,
    check_report,
    choose_form,
    format_option,
    named_format,
    write_report,
)
from textfst.errors import OutputError
from textfst.messages import counted
from textfst.report.terminal.printing import print_json, print_line, print_table, printable
from textfst.runtime.files import atomic_write
from textfst.sheets.writer import check_size


@options.command("themes", "Find the themes in unlabelled texts.")
@click.argument("pool_path", type=options.PATH, metavar="POOL")
@click.option(
    "--count", type=click.IntRange(1), metavar="N", help="How many; by default the texts decide."
)
@click.option(
    "--names", "names_path", type=options.PATH, metavar="FILE", help="Write a names file to edit."
)
@options.output_option("FILE", "Write each row with its theme.")
@format_option()
@model_options.encoder_option
@reading.text_options
@options.seed_option
@options.jobs_option
@options.report_option
@options.json_option
def command(
    pool_path: str,
    count: int | None,
    names_path: str | None,
    output: str | None,
    output_format: str | None,
    encoder: Any,
    seed: int,
    jobs: int,
    report: str | None,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Group the texts of POOL, and give each group's distinctive terms, size and typical texts.

    Themes are a start for your own labels: edit the names file, and give it to label or train.

    \b
    Example:
      textfst themes inbox.csv --encoder auto --names names.txt --report themes
      textfst label inbox.csv --encoder auto --names names.txt
    """
    from textfst.classifier import TextClassifier
    from textfst.labelling.themes import themes_of_pool
    from textfst.options import check_options, table_paths
    from textfst.report.themes import names_file, rows_with_themes, write_themes_report

    if "-" in (output, names_path) or (output_format and not output):
        raise click.UsageError("Give a file to write, as in: -o themes.csv")
    kind = named_format(output_format, output, "csv")
    if output:
        check_output(output, [pool_path, names_path, *table_paths({"encoder": encoder})])
    if names_path:
        _check_names_path(names_path, pool_path)
    check_report(report, [pool_path, output, names_path])
    template = TextClassifier(encoder=encoder, n_jobs=jobs, random_state=seed)
    check_options(template.get_params())
    pool = pools.read_pool([pool_path], reading.take_reading_options(chosen), seed)
    form = choose_form(kind, output, pool.form)
    check_size(len(pool.keys) * form.workbook, 0)
    with show_progress() as progress:
        found = themes_of_pool(pool, count, template, progress)
    if encoder is None:
        notice("Words alone give rough themes. --encoder auto finds far better ones.")
    if output:
        with atomic_write(output) as file:
            file.write(rows_with_themes(found, pool.source, form))
        status(f"Wrote {counted(len(pool.keys), 'row')} to {output}.")
    if names_path:
        with atomic_write(names_path) as file:
            file.write(names_file(found, names_path))
        status(f"Wrote {names_path}. Edit it, and give it to label or train as --names.")
    if report:
        used = {"count": count, "encoder": encoder}
        write_report(write_themes_report, report, (pool_path, found), seed, used)
    if as_json:
        return print_json(found.to_json())
    rows = (
        [
            t.name,
            len(t.indices),
            f"{len(t.indices) / found.documents:.1%}",
            printable(t.examples[0], 80),
        ]
        for t in found.themes
    )
    print_table(["Theme", "Texts", "Share", "Most typical"], rows, align="<>><")
    return print_line(
        f"{counted(len(found.themes), 'theme')} in {counted(found.documents, 'text')}."
    )


def _check_names_path(path: str, pool_path: str) -> None:
    """Other commands read ``--names``, so a file of that name may be the user's own work."""
    check_output(path, [pool_path])
    if Path(path).is_file() and Path(path).stat().st_size:
        raise OutputError(
            f"{path} exists, and may hold your edits. Remove it, or give another name."
        )
