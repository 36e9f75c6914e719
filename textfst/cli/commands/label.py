"""``textfst label``."""

from __future__ import annotations

import gc
import os
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from textfst.cli import model_options, options, pools, reading, screening, serving
from textfst.cli.feedback import notice, show_progress, status
from textfst.cli.group import INTERRUPTED
from textfst.cli.outputs import check_output, choose_form, format_option, named_format
from textfst.errors import InputError
from textfst.features.embeddings.memory import remembering_vectors
from textfst.messages import counted
from textfst.runtime.files import atomic_write
from textfst.runtime.json_types import restore_settings, to_json_types
from textfst.sheets.writer import check_size

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier
    from textfst.labelling.project import Project
    from textfst.labelling.screening import Search
    from textfst.labelling.store import AnswerStore
    from textfst.server.listening import Listener
    from textfst.sheets.source import Form

_STORE_SUFFIX = ".labels.sqlite"


@options.command("label", "Label texts in the browser, helped by a model that learns.")
@pools.pool_argument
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
    help="Write the labels so far as a table, and start no server.",
)
@click.option(
    "--all-rows", is_flag=True, help="Export every row of POOL, with a model's labels for the rest."
)
@format_option()
@screening.find_options
@serving.address_options(port=8001)
@reading.labelled_options
@reading.keep_empty_option
@model_options.classifier_options
@remembering_vectors()
def command(
    pool_paths: tuple[str, ...],
    labelled: tuple[str, ...],
    store: str | None,
    export: str | None,
    all_rows: bool,
    output_format: str | None,
    find: str | None,
    recall: float | None,
    search: str | None,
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
      textfst label inbox.csv --export finished.xlsx --all-rows
      textfst label scopus.ris pubmed.nbib --find included
    """
    how_to_read = reading.take_reading_options(chosen)
    pool_path = pool_paths[0]
    inputs = [*pool_paths, *labelled, *model_options.settings_files(chosen)]
    store = store or _default_store(pool_path)
    if export == "-":
        raise click.UsageError("Give --export a file, as in: --export tickets.csv")
    if (output_format or all_rows) and not export:
        raise click.UsageError(
            "--format and --all-rows describe the file of --export. Give that too."
        )
    if export:
        check_output(export, [*inputs, store])
    listener = None if export else serving.listen("textfst label", host, port)
    template = model_options.build_model(chosen)

    from textfst.labelling.pool import check_named_tables, listed_labels
    from textfst.labelling.project import Project
    from textfst.labelling.screening import Screening
    from textfst.labelling.store import AnswerStore

    if export:
        answers = AnswerStore(store, read_only=True)
        if last := answers.recall("screening"):
            find, recall = last["label"] if find is None else find, recall or last["recall"]
        if find is None:
            kind = named_format(output_format, export, "csv")
        else:
            kind = screening.record_format(output_format, export)
        labelled, how_to_read = _as_last_time(answers, labelled, how_to_read, pool_path)
        check_output(export, labelled)
        template = _with_last_options(answers, template)
    screening.check_options(find is not None)
    pool = pools.read_pool(pool_paths, how_to_read, chosen["seed"], find is not None)
    files = pools.read_labelled_files(labelled, how_to_read, pool_path)
    names, sought = listed_labels(template), None
    if find is not None:
        sought = screening.make_search(find, recall, search, names, files)
    if not export:
        check_output(store, inputs)
        check_named_tables(template, pool)
        answers = AnswerStore(store)
    _check_same_question(answers, store, sought)
    if not export:
        beside = [_relative(path, pool_path) for path in labelled]
        if not beside and (earlier := (answers.recall("inputs") or {}).get("labelled")):
            notice(
                f"Last time you gave --labelled {earlier[0]}. Without it, its labels are left out."
            )
        answers.remember("inputs", {"labelled": beside, "reading": how_to_read})
        answers.remember("screening", sought and {"label": sought.label, "recall": sought.recall})
        answers.remember("options", to_json_types(_given_options(template)))
    with closing(answers):
        project = Project(pool, files, answers, names)
        if export and sought:
            with project.reading() as state:
                now = Screening.of_log(project, state, sought)
            screening.announce(now)
            screening.write_record(now, export, kind)
        elif export:
            _export(project, template, export, choose_form(kind, export, pool.form), all_rows)
        elif listener:
            with project.reading() as state:
                count = sum(bool(each.id) for each in state.answers.values())
            status(f"Answers are kept in {store}, which has {count:,} so far.")
            if sought:
                _serve_screening(project, sought, template.n_jobs, listener, pool_paths, as_json)
            else:
                _serve(project, template, listener, pool_path, as_json)


def _check_same_question(store: AnswerStore, path: str, search: Search | None) -> None:
    """Refuse a store whose answers were given to another question.

    A no says nothing about other labels, and only screening's order suits the stopping test.
    """
    last = (store.recall("screening") or {}).get("label")
    is_same = search.is_among([last or ""]) if search else last is None
    if not is_same and store.read()[0]:
        store.close()
        raise InputError(
            f"{path} holds answers to --find {last!r}. Give that, or another --store."
            if last
            else f"{path} holds answers that were given without --find. Give another --store. "
            "To keep them, --export them first, and give that file as --labelled."
        )


def _as_last_time(
    store: AnswerStore, labelled: tuple[str, ...], how_to_read: dict[str, Any], pool_path: str
) -> tuple[tuple[str, ...], dict[str, Any]]:
    """The page's labelled files and reading options, so that an export is what the page gives."""
    last = store.recall("inputs") or {"labelled": [], "reading": {}}
    how_to_read = {
        name: given or last["reading"].get(name, given) for name, given in how_to_read.items()
    }
    if not labelled:
        labelled = tuple(os.path.normpath(Path(pool_path).parent / p) for p in last["labelled"])
        if lost := [path for path in labelled if not Path(path).exists()]:
            raise InputError(f"The page was given {lost[0]}, which is gone. Give it as --labelled.")
    if not (labelled or last["reading"]) and any(each.checked for each in store.read()[0]):
        notice(
            "Some answers correct earlier labels. If those are in a file, give it as --labelled."
        )
    return labelled, how_to_read


def _with_last_options(store: AnswerStore, template: TextClassifier) -> TextClassifier:
    """Give the template the page's last model options, except those that are given now."""
    return template.set_params(
        **restore_settings(store.recall("options") or {}) | _given_options(template)
    )


def _given_options(template: TextClassifier) -> dict[str, Any]:
    defaults = type(template)().get_params()
    return {name: own for name, own in template.get_params().items() if own != defaults[name]}


def _relative(path: str, pool_path: str) -> str:
    """The path relative to the pool's folder, so that the two files can be moved together."""
    try:
        return os.path.relpath(path, Path(pool_path).absolute().parent)
    except ValueError:  # They are on different drives.
        return str(Path(path).absolute())


def _export(project: Project, template: TextClassifier, path: str, form: Form, whole: bool) -> None:
    from textfst.labelling.label_sheet import finished_sheet, label_sheet
    from textfst.labelling.learner import final_model

    check_size(len(project.pool.keys) * whole * form.workbook, 0)
    with show_progress() as progress:
        if whole:
            contents, rows = finished_sheet(
                project, lambda: final_model(project, template, progress), form
            )
        else:
            contents, rows = label_sheet(project, form)
    with atomic_write(path) as file:
        file.write(contents)
    status(f"Wrote {counted(rows, 'row')} with labels to {path}.")
    if not all(each.labels for each in project.snapshot().examples.values()):
        notice("Some texts fit no label. To learn from them too, give train --keep-empty.")


def _serve(
    project: Project, template: TextClassifier, listener: Listener, pool_path: str, as_json: bool
) -> None:
    from textfst.labelling.learner import Learner
    from textfst.labelling.leases import Leases
    from textfst.server.labelling.routes import make_app

    # A full garbage collection would stop every request while it visits the pool's objects, so
    # those are frozen and collections are made rarer.
    gc.freeze()
    gc.set_threshold(20_000, 10, 50)
    leases = Leases(project)
    learner, exit_status = Learner(project, leases, template), 0
    try:
        with learner.running():
            listener.run(
                make_app(project, leases, learner, Path(pool_path).name),
                lambda: serving.print_address(f"Labelling {pool_path}", listener.url, as_json),
            )
    except KeyboardInterrupt:
        exit_status = INTERRUPTED
    if not learner.has_stopped:
        # Every answer is already on disk, and a normal exit would wait for the training threads.
        sys.stderr.flush()
        os._exit(exit_status)
    click.get_current_context().exit(exit_status)


def _serve_screening(
    project: Project,
    search: Search,
    n_jobs: int | None,
    listener: Listener,
    pool_paths: tuple[str, ...],
    as_json: bool,
) -> None:
    from textfst.server.labelling.screening import Screener, make_app

    screener = Screener(project, search, n_jobs)
    screening.announce(screener.current())
    activity = f"Screening {reading.name_of(pool_paths)}"
    name = Path(pool_paths[0]).name + f" and {len(pool_paths) - 1} more" * (len(pool_paths) > 1)
    listener.run(
        make_app(project, screener, name),
        lambda: serving.print_address(activity, listener.url, as_json),
    )


def _default_store(pool_path: str) -> str:
    pool = Path(pool_path)
    if pool_path == "-" or (pool.exists() and not (pool.is_file() or pool.is_dir())):
        raise click.UsageError("The pool is a pipe, so give --store FILE to keep the answers in.")
    return f"{pool.resolve() if pool.is_dir() else pool}{_STORE_SUFFIX}"
