"""``textfst label``."""

from contextlib import closing
from pathlib import Path
from typing import Any

import click

from textfst.cli import model_options, options, pools, reading, serving
from textfst.cli.feedback import status
from textfst.cli.outputs import check_output
from textfst.errors import InputError
from textfst.features.embeddings.memory import remembering_vectors
from textfst.report.terminal.printing import counted
from textfst.runtime.files import atomic_write

_STORE_SUFFIX = ".labels.sqlite"


@options.command("label", "Label texts in the browser, helped by a model that learns.")
@click.argument("pool_path", type=options.PATH, metavar="POOL")
@pools.labelled_option
@click.option(
    "--store",
    type=options.PATH,
    metavar="FILE",
    help=f"Keep the answers here; POOL{_STORE_SUFFIX} by default.",
)
@click.option(
    "--export",
    type=options.PATH,
    metavar="FILE",
    help="Write the labels so far as CSV, and start no server.",
)
@serving.address_options(port=8001)
@reading.labelled_options
@model_options.classifier_options
@options.quiet_option
@remembering_vectors()
def command(
    pool_path: str,
    labelled: tuple[str, ...],
    store: str | None,
    export: str | None,
    host: str,
    port: int,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Show the texts of POOL most worth labelling, one at a time, on a web page.

    A model learns from each answer, and suggests labels. Answers are saved at once, and the same
    command resumes. POOL is any file that predict reads, and is never changed.

    \b
    Example:
      textfst label inbox.csv
      textfst label inbox.csv --export tickets.csv
    """
    how_to_read = reading.take_reading_options(chosen)
    inputs = [pool_path, *labelled, *model_options.settings_files(chosen)]
    store = store or _default_store(pool_path)
    if export:
        check_output(export, [*inputs, store])
        if not Path(store).exists():
            raise InputError(f"There are no answers in {store}. Label some, or give --store.")
    listener = None if export else serving.listen("textfst label", host, port)
    template = model_options.build_model(chosen)
    pool = pools.read_pool(pool_path, how_to_read, chosen["seed"])
    given = pools.read_examples(labelled, how_to_read)
    check_output(store, inputs)

    from textfst.labelling.label_sheet import label_sheet
    from textfst.labelling.pool import label_names
    from textfst.labelling.project import Project
    from textfst.labelling.store import AnswerStore

    with closing(AnswerStore(store)) as answers:
        project = Project(pool, given, answers, label_names(template))
        if export:
            examples = project.snapshot().examples
            with atomic_write(export) as file:
                file.write(label_sheet(pool, examples))
            status(f"Wrote {counted(len(examples), 'labelled text')} to {export}.")
        elif listener:
            from textfst.labelling.learner import Learner
            from textfst.server.labelling.routes import make_app

            status(f"Answers are kept in {store}, which has {len(answers.current):,} so far.")
            learner = Learner(project, template)
            with learner.running():
                listener.run(
                    make_app(project, learner, Path(pool_path).name),
                    lambda: serving.print_address(f"Labelling {pool_path}", listener.url, as_json),
                )


def _default_store(pool_path: str) -> str:
    pool = Path(pool_path)
    if pool_path == "-" or (pool.exists() and not (pool.is_file() or pool.is_dir())):
        raise click.UsageError("The pool is a pipe, so give --store FILE to keep the answers in.")
    return f"{pool.resolve() if pool.is_dir() else pool}{_STORE_SUFFIX}"
