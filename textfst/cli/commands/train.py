"""``textfst train``."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from textfst.cli import model_options, options, reading
from textfst.cli.feedback import notice, show_progress
from textfst.cli.models import load_model, note_unseen_labels
from textfst.cli.outputs import check_output, check_report, write_report
from textfst.cli.paths import expand_each
from textfst.cli.retraining import (
    SPLIT_KEY,
    note_changed_labels,
    note_lost_guarantee,
    rename_for_training,
    split_columns,
)
from textfst.cli.training_data import read_training_data
from textfst.datasets import Dataset
from textfst.errors import InputError
from textfst.features.embeddings.memory import remembering_vectors
from textfst.report.terminal.printing import print_json
from textfst.report.terminal.training import print_training
from textfst.runtime.progress import Progress, already_spent

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier
    from textfst.evaluation.scores import Evaluation
    from textfst.glm.solvers.compile_ahead import Expect
    from textfst.inputs.documents import Documents

_START_AND_EXIT = 0.5  # Seconds of a time limit that Python takes before and after the command.
_KEEP_EMPTY_KEY = "keep_empty"
_FEW_EXAMPLES = 30  # For each label. With more, an encoder's lead shrinks to a few points.


@options.command("train", "Train a model on labelled texts and save it.")
@click.argument("data", type=options.PATH, nargs=-1, callback=expand_each, metavar="DATA...")
@click.option("-o", "--output", type=options.PATH, metavar="MODEL", help="Where to save the model.")
@click.option("--test", type=options.PATH, metavar="DATA", help="Also score the model on this.")
@click.option(
    "--folds",
    type=click.IntRange(2),
    metavar="N",
    help="Also cross-validate, which trains N more times.",
)
@reading.labelled_options
@reading.keep_empty_option
@reading.group_option
@reading.date_option
@model_options.like_option
@reading.relabel_option
@model_options.unlabelled_option
@model_options.teacher_option
@model_options.classifier_options
@options.scheduler_option
@options.report_option
@options.json_option
@options.quiet_option
@remembering_vectors()
def command(
    data: tuple[str, ...],
    like: str | None,
    relabel: str | None,
    unlabelled: str | None,
    output: str | None,
    test: str | None,
    folds: int | None,
    group: str | None,
    date: str | None,
    scheduler: str | None,
    report: str | None,
    as_json: bool,
    **chosen: Any,
) -> None:
    """Train a model on the labelled texts in DATA, save it, and estimate its quality.

    DATA is a CSV, TSV, JSON, JSON Lines, Excel, Parquet or fastText file, a folder with a
    folder for each label, Reuters-21578, or - for standard input. Columns and encoding are
    detected, and every setting that you do not fix is searched for. Several files are read as one.

    \b
    Example:
      textfst train tickets.csv -o tickets.fst
      textfst train tickets.csv round1.csv round2.xlsx -o tickets.fst
      textfst train few.csv --encoder auto --unlabelled inbox.csv -o few.fst
      textfst train more.csv --like tickets.fst -o tickets.fst
      textfst train mail.xlsx --text Subject --text Body --label Team -o mail.fst
    """
    started = time.monotonic() - _START_AND_EXIT
    if not data and not chosen["names"]:
        raise click.UsageError("Missing argument 'DATA'.")
    if test and len(data) > 1 and Path(test).resolve() in [Path(path).resolve() for path in data]:
        raise click.UsageError(f"{test} is both DATA and --test. Leave it out of DATA.")
    how_to_read = {**reading.take_reading_options(chosen), "keep_rows": bool(report)}
    inputs = [*data, unlabelled, test, relabel, *model_options.settings_files(chosen)]
    _check_outputs(output, report, folds, inputs)
    earlier = None if like is None else load_model(like)
    model = model_options.build_model(chosen, earlier)
    expect = _compile_ahead(model)
    renames = reading.read_renames(relabel)
    names = list(model.names or ())
    names += [other for pair in renames.items() for other in pair] if names else []
    split_by = split_columns(earlier, group=group, date=date)
    trained_on = earlier.metadata_ if earlier else {}
    how_to_read["keep_empty"] |= bool(trained_on.get(_KEEP_EMPTY_KEY))
    training, unlabelled_texts = read_training_data(
        data, unlabelled, names, how_to_read, trained_on, split_by
    )
    expect(training.texts if training else (), bool(training and training.multilabel))
    if training is None and folds:
        raise InputError("--folds needs labelled texts, and there are only names.")
    testing = training and training.test
    if test is not None:
        testing = _read_test(test, how_to_read, training or Dataset([], []), names, renames)
    if renames:
        earlier = rename_for_training(model, earlier, [training, testing], renames)
        training = training and reading.relabelled(training, renames)
        testing = testing and reading.relabelled(testing, renames)

    from textfst.evaluation.cross_validation import cross_validate
    from textfst.evaluation.relabelling import FORMER_KEY
    from textfst.evaluation.scores import evaluate, evaluate_held_out
    from textfst.inputs.documents import as_documents
    from textfst.runtime.parallel import cluster

    documents = training and as_documents(
        training.texts, training.labels, groups=training.groups, dates=training.dates
    )
    crossed = tested = repeats = None
    spent = time.monotonic() - started
    with cluster(scheduler), show_progress() as progress:
        if folds and documents:
            crossed = cross_validate(
                model, documents, folds=folds, unlabelled=unlabelled_texts, progress=progress
            )
        with already_spent(spent):
            _fit(model, training, unlabelled_texts, progress)
        if split_by:
            model.metadata_[SPLIT_KEY] = split_by
        if former := {*renames, *trained_on.get(FORMER_KEY, ())}:
            model.metadata_[FORMER_KEY] = sorted(former)
        if how_to_read["keep_empty"]:
            model.metadata_[_KEEP_EMPTY_KEY] = True
        if earlier:
            note_changed_labels(earlier, model)
        if output:
            note_lost_guarantee(output)
            model.save(output)
        if testing:
            tested = evaluate(
                model,
                testing.texts,
                testing.labels,
                seed=model.random_state or 0,
                progress=progress,
            )
            note_unseen_labels(tested)
            repeats = _note_repeats(documents, testing, model.n_jobs) if documents else 0

    summary = {
        **_describe(model, training, output),
        "unlabelled": len(unlabelled_texts),
        "cross_validation": crossed.to_json() if crossed else None,
        "test": tested.to_json() if tested else None,
        "test_near_duplicates": repeats,
    }
    if report and tested and testing:
        _report(report, test or reading.name_of(data), tested, testing.rows, testing, summary)
    elif report and model.held_out_ and training and documents:
        rows = [training.rows[row] for row in model.held_out_.rows.tolist()]
        _report(
            report,
            reading.name_of(data),
            evaluate_held_out(model, documents),
            rows,
            training,
            summary,
        )
    (print_json if as_json else print_training)(summary)
    if report and not (tested or model.held_out_):
        raise InputError("No report was written: too few documents to hold any out. Give --test.")


def _compile_ahead(model: TextClassifier) -> Expect:
    from textfst.glm.solvers.compile_ahead import solvers_compiled_ahead

    n_jobs = model.n_jobs if model.preset == "auto" else 1
    return click.get_current_context().with_resource(solvers_compiled_ahead(n_jobs))


def _fit(
    model: TextClassifier,
    training: Dataset | None,
    unlabelled_texts: Sequence[str],
    progress: Progress,
) -> None:
    from textfst.training.auto.plan import MANY_LABELS

    if training is None:
        model.fit(unlabelled_texts, progress=progress)
    else:
        columns = {"groups": training.groups, "dates": training.dates}
        model.fit(
            training.texts,
            training.labels,
            unlabelled=unlabelled_texts,
            progress=progress,
            **columns,
        )
        model.metadata_.update(reading.columns_of(training))
    if not model.n_features_:
        notice("No word got a weight, so all texts get the same labels. Try a lower --gamma.")
    few = len(training.texts if training else ()) <= _FEW_EXAMPLES * len(model.classes_)
    few &= len(model.classes_) < MANY_LABELS  # With more, an encoder's gain is not known.
    if few and model.preset == "auto" and not (model.encoder or model.teacher):
        notice(
            "With so few examples a label, --encoder auto is often 10 points more accurate: "
            "it downloads small pretrained models, which know words that your texts lack."
        )


def _check_outputs(
    output: str | None, report: str | None, folds: int | None, inputs: list[str | None]
) -> None:
    if output == "-" or not (output or folds):
        raise click.UsageError("Give a file to save the model in, as in: -o model.fst")
    if output:
        check_output(output, inputs)
    check_report(report, [*inputs, output])


def _read_test(
    path: str,
    how_to_read: dict[str, Any],
    training: Dataset,
    names: list[str],
    renames: dict[str, str],
) -> Dataset:
    known = sorted({*reading.distinct_labels(training), *names, *renames, *renames.values()})
    return reading.read_test_data(path, how_to_read, training, known)


def _describe(
    model: TextClassifier, training: Dataset | None, output: str | None
) -> dict[str, Any]:
    from textfst.runtime.json_types import to_json_types

    return {
        "model": output,
        "bytes": Path(output).stat().st_size if output else None,
        "documents": len(training.texts) if training else 0,
        "labels": [str(label) for label in model.classes_],
        "multilabel": model.multilabel_,
        "features": model.n_features_,
        "weights": model.n_weights_,
        "settings": to_json_types(model.settings_),
        "encoder": model.encoder_,
        "encoders": model.encoders_,
        "estimate": model.estimate_,
    }


def _note_repeats(training: Documents, testing: Dataset, n_jobs: int | None) -> int:
    from textfst.evaluation.scores import count_repeats
    from textfst.inputs.documents import as_documents

    repeats = count_repeats(training, as_documents(testing.texts, testing.labels), n_jobs)
    if repeats:
        notice(
            f"{repeats:,} of the {len(testing.texts):,} test documents repeat a training "
            "document, exactly or nearly. They are easier than new texts."
        )
    return repeats


def _report(
    directory: str,
    data: str,
    scored: Evaluation,
    rows: Sequence[int],
    dataset: Dataset,
    summary: dict[str, Any],
) -> None:
    from textfst.evaluation.comparison import Result
    from textfst.report.html.evaluation_page import write_evaluation_report

    writer = partial(
        write_evaluation_report,
        held_out=summary["test"] is None,
        cross_validation=summary["cross_validation"],
    )
    result = Result(summary["model"] or "", data, scored, rows, source=dataset._source)
    write_report(writer, directory, result, result.evaluation.seed, summary["settings"])
