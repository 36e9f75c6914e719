"""``textfst train``: read the files, fit a ``TextClassifier``, save it, and say how good it is."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from textfst.cli import model_options, options, reading
from textfst.cli.feedback import notice, show_progress
from textfst.cli.models import load_model, note_unseen_labels
from textfst.cli.outputs import check_output, check_report, write_report
from textfst.cli.paths import expand_each
from textfst.cli.targets import Outcome, for_each_target, report_folders
from textfst.cli.training_data import TrainingData, read_training_data
from textfst.datasets import Dataset
from textfst.errors import InputError, ModelFileError, about_target, warn
from textfst.features.embeddings.memory import remembering_vectors
from textfst.report.terminal.training import print_saved_targets, print_training
from textfst.runtime.progress import Progress, already_spent
from textfst.tasks import TASKS

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier
    from textfst.evaluation.scores import Evaluation
    from textfst.glm.solvers.compile_ahead import Expect
    from textfst.inputs.documents import Documents

_START_AND_EXIT = 0.5  # Python takes this many seconds of a time limit to start and to exit.
_FEW_EXAMPLES = 30  # With more examples for each label, an encoder gains only a few points.


@options.command("train", "Train a model on labelled texts and save it.")
@click.argument("data", type=options.PATH, nargs=-1, callback=expand_each, metavar="DATA...")
@options.output_option("MODEL", "Where to save the model.")
@click.option("--test", type=options.PATH, metavar="DATA", help="Also score the model on this.")
@click.option(
    "--folds",
    type=click.IntRange(2),
    metavar="N",
    help="Also cross-validate, which trains N more times.",
)
@reading.labelled_options
@reading.target_option
@reading.votes_option
@reading.keep_empty_option
@reading.group_option
@reading.date_option
@model_options.task_options
@model_options.like_option
@reading.relabel_option
@model_options.unlabelled_option
@model_options.teacher_option
@model_options.classifier_options
@options.scheduler_option
@options.report_option
@options.json_option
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
      textfst train reviews.csv --label stars --task ordinal -o stars.fst
      textfst train tickets.csv --target type --target priority -o tickets.fst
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

    from textfst.classifier import checked_task, each_target, template_for_target
    from textfst.datasets.checks.scales import scale_advice
    from textfst.runtime.parallel import cluster
    from textfst.training.retraining import KEEP_EMPTY_KEY
    from textfst.training.targets import refuse_beside_targets

    renames, names = reading.read_renames(relabel), list(model.names or ())
    known = [*names, *renames, *renames.values()]
    trained_on = earlier.metadata_ if earlier else {}
    how_to_read["keep_empty"] |= bool(trained_on.get(KEEP_EMPTY_KEY))
    if earlier and not (how_to_read["label"] or how_to_read["target"]):
        how_to_read["target"] = list(earlier.targets_ or ())
        # The targets keep their names, even if this file's header spells them another way.
        how_to_read["by_target"] = {name: {} for name in how_to_read["target"]}
    if how_to_read["target"]:
        refuse_beside_targets(names=model.names, keywords=model.keywords, relabel=relabel)
    if task := checked_task(model.get_params(), relabel):
        how_to_read = reading.on_scale(how_to_read, model.order)
    read = read_training_data(
        data, unlabelled, known if names else [], how_to_read, trained_on, group=group, date=date
    )
    training = read.labelled or Dataset([], [])
    expect(training.texts, training.multilabel)
    # Everything below is done for each target or, with no targets, once under the name None.
    datasets: dict[Any, Dataset] = training.targets or {None: training}
    if advice := None if task or names or training.targets else scale_advice(training):
        notice(advice)
    report_folders(report, training.targets or ())
    if folds and not read.labelled:
        raise InputError("--folds needs labelled texts, and there are only names.")
    testing = training.test
    if test is not None:
        expected = sorted({*reading.distinct_labels(training), *known})
        testing = reading.read_test_data(test, how_to_read, training, expected)
    renames = renames and _checked(renames, names, earlier, [training, testing])
    testing = testing and reading.relabelled(testing, renames)
    if model.memory is not None:
        _keep_within_memory(model, read, testing)

    spent, crossed = time.monotonic() - started, {}
    with cluster(scheduler), show_progress() as progress:
        for name, own in datasets.items() if folds else ():
            with about_target(name):
                template, part = template_for_target(model, name), read._replace(labelled=own)
                crossed[name] = _cross_validate(template, part, renames, folds or 0, progress)
        with already_spent(spent):
            _fit(model, read, renames, progress)
    models = each_target(model)
    for name, own in datasets.items():
        with about_target(name):
            _advise(models[name], len(own.texts), advice, bool(read.unlabelled))
    if output:
        _warn_if_certified(output)
        model.save(output)

    def summarise(name: str | None, folder: str | None) -> Outcome:
        summary = _describe(
            models[name], len(datasets[name].texts), output if name is None else None
        )
        summary |= {"unlabelled": len(read.unlabelled), "cross_validation": crossed.get(name)}
        unseen = (testing.targets or {}).get(name) if testing and name is not None else testing
        sources = reading.name_of(data), test
        _assess(models[name], datasets[name], unseen, renames, summary, folder, sources)
        return Outcome(summary, print_training)

    outcome = for_each_target(training.targets, summarise, report, model.random_state or 0)
    if training.targets:
        outcome.figures.update(_whole(model, len(training.texts), output))
    outcome.show(as_json)
    if training.targets and output and not as_json:
        print_saved_targets(outcome.figures)
    if report and not (testing or all(own.held_out_ for own in models.values())):
        raise InputError("No report was written: too few documents to hold any out. Give --test.")


def _assess(
    model: TextClassifier,
    training: Dataset,
    testing: Dataset | None,
    renames: dict[str, str],
    summary: dict[str, Any],
    report: str | None,
    sources: tuple[str, str | None],
) -> None:
    """Add the scores on any test data to a summary, and write any report.

    ``sources`` are the names of the training data and of any file of test data.
    """
    from textfst.evaluation.scores import evaluate, evaluate_held_out

    summary |= {"test": None, "test_near_duplicates": None}
    scored = None
    if testing:
        with show_progress() as progress:
            seed = model.random_state or 0
            scored = evaluate(model, testing.texts, testing.labels, seed=seed, progress=progress)
        note_unseen_labels(scored)
        repeats = _note_repeats(training, testing, renames, model)
        summary |= {"test": scored.to_json(), "test_near_duplicates": repeats}
        dataset, rows, source = testing, testing.rows, sources[1] or sources[0]
    elif model.held_out_:
        scored = evaluate_held_out(model, _documents(training, renames))
        dataset, source = training, sources[0]
        rows = [training.rows[row] for row in model.held_out_.rows.tolist()]
    summary |= _beside_the_score(summary, scored)
    if report and scored:
        _report(report, source, scored, rows, dataset, summary)


def _compile_ahead(model: TextClassifier) -> Expect:
    from textfst.glm.solvers.compile_ahead import solvers_compiled_ahead

    # Other processes would take memory that a limit does not allow for.
    n_jobs = model.n_jobs if model.preset == "auto" and model.memory is None else 1
    return click.get_current_context().with_resource(solvers_compiled_ahead(n_jobs))


def _keep_within_memory(model: TextClassifier, read: TrainingData, testing: Dataset | None) -> None:
    """Refuse a limit that the test data would break, and hold scoring to the threads that fit."""
    from textfst.runtime.memory import MemoryBudget
    from textfst.runtime.parallel import count_threads

    count = len(read.unlabelled) + sum(len(data.texts) for data in (read.labelled, testing) if data)
    threads = MemoryBudget(model.memory, count).threads
    model.set_params(n_jobs=min(count_threads(model.n_jobs), threads))


def _checked(
    renames: dict[str, str],
    names: list[str],
    earlier: TextClassifier | None,
    datasets: list[Dataset | None],
) -> dict[str, str]:
    """Check the table of new names here, since ``fit`` does not see the labels of the test data."""
    from textfst.evaluation.relabelling import labels_known_to
    from textfst.inputs.renames import checked_renames

    in_data = [label for each in datasets if each for label in reading.distinct_labels(each)]
    return checked_renames(
        renames, [*in_data, *names, *(labels_known_to(earlier) if earlier else ())]
    )


def _documents(dataset: Dataset, renames: dict[str, str]) -> Documents:
    from textfst.inputs.documents import as_documents

    labels = reading.relabelled(dataset, renames).labels
    return as_documents(dataset.texts, labels, groups=dataset.groups, dates=dataset.dates)


def _cross_validate(
    model: TextClassifier,
    read: TrainingData,
    renames: dict[str, str],
    folds: int,
    progress: Progress,
) -> dict[str, Any]:
    from textfst.evaluation.cross_validation import cross_validate
    from textfst.inputs.renames import renamed_options

    assert read.labelled is not None
    template = type(model)(**model.get_params() | renamed_options(model.get_params(), renames))
    documents = _documents(read.labelled, renames)
    return cross_validate(
        template, documents, folds=folds, unlabelled=read.unlabelled, progress=progress
    )


def _fit(
    model: TextClassifier, read: TrainingData, renames: dict[str, str], progress: Progress
) -> None:
    fit = partial(model.fit, relabel=renames or None, progress=progress)
    if data := read.labelled:
        fit(
            data.texts,
            data.labels,
            unlabelled=read.unlabelled,
            groups=data.groups,
            dates=data.dates,
        )
    else:
        fit(read.unlabelled)
    model.metadata_.update(read.metadata)


def _advise(
    model: TextClassifier, n_examples: int, of_scale: str | None, has_unlabelled: bool
) -> None:
    """Point out a model that learnt nothing, or one that an encoder would probably improve."""
    from textfst.training.auto.plan import MANY_LABELS

    if not model.n_features_:
        notice("No word got a weight, so all texts get the same labels. Try a lower --gamma.")
    # An encoder's gain has not been measured among very many labels.
    few = n_examples <= _FEW_EXAMPLES * len(model.classes_) and len(model.classes_) < MANY_LABELS
    are_scores = "regression" in str(of_scale)  # It is the task that would help then.
    if few and not are_scores and model.preset == "auto" and not (model.encoder or model.teacher):
        as_fast = "--teacher auto keeps most" if has_unlabelled else "--encoder static gives a part"
        notice(
            "With so few examples, --encoder auto is often 10 points more accurate: "
            "it downloads small pretrained models, which know words that your texts lack. "
            f"{as_fast} of that gain, in a fast model that needs them only to train."
        )


def _warn_if_certified(output: str) -> None:
    """Warn if the file that is about to be replaced holds a certified model."""
    from textfst.classifier import NOT_INHERITED, load

    with suppress(ModelFileError):
        if Path(output).is_file() and load(output).rule_:
            warn(NOT_INHERITED)


def _check_outputs(
    output: str | None, report: str | None, folds: int | None, inputs: list[str | None]
) -> None:
    if output == "-" or not (output or folds):
        raise click.UsageError("Give a file to save the model in, as in: -o model.fst")
    if output:
        check_output(output, inputs)
    check_report(report, [*inputs, output])


def _whole(model: TextClassifier, n_examples: int, output: str | None) -> dict[str, Any]:
    """The part of a summary that a model of several targets has too."""
    from textfst.classifier import parts_of

    return {
        "model": output,
        "bytes": Path(output).stat().st_size if output else None,
        "documents": n_examples,
        "features": model.n_features_,
        "weights": model.n_weights_,
        "encoder": model.encoder_,
        "encoders": model.encoders_,
        "parts": parts_of(model),
    }


def _describe(model: TextClassifier, n_examples: int, output: str | None) -> dict[str, Any]:
    from textfst.classifier import predictor_of
    from textfst.runtime.json_types import to_json_types

    task = predictor_of(model).task
    return {
        "task": task.name,
        **_whole(model, n_examples, output),
        "labels": [str(label) for label in model.classes_ if task.gives_labels],
        "multilabel": model.multilabel_,
        "settings": to_json_types(model.settings_),
        "estimate": model.estimate_,
    }


def _beside_the_score(summary: dict[str, Any], scored: Evaluation | None) -> dict[str, Any]:
    """The figures that go with the headline's score: the test's, the folds' or the estimate's."""
    if TASKS[summary["task"]].ordered:
        return {"baseline": (summary["test"] or summary["estimate"] or {}).get("baseline")}
    held_out = scored and {**scored.baseline, "missed_labels": scored.missed_labels}
    source = summary["test"] or summary["cross_validation"] or held_out or {}
    figures = {key: source.get(key) for key in ("baseline", "baseline_label", "missed_labels")}
    return {**figures, "average_precision": scored and scored.average_precision}


def _note_repeats(
    training: Dataset, testing: Dataset, renames: dict[str, str], model: TextClassifier
) -> int:
    from textfst.evaluation.scores import count_repeats

    if not training.texts:
        return 0
    learnt, tested = _documents(training, renames), _documents(testing, {})
    repeats = count_repeats(learnt, tested, model.n_jobs, model.memory)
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
    from textfst.classifier import predictor_of
    from textfst.evaluation.comparison import Result
    from textfst.report.html.evaluation_page import write_evaluation_report
    from textfst.report.html.scale_page import write_scale_report

    result = Result(summary["model"] or "", data, scored, rows, source=dataset._source)
    held_out, crossed = summary["test"] is None, summary["cross_validation"]
    if predictor_of(scored.model).task.ordered:
        figures = scored.to_json() | ({"cross_validation": crossed} if crossed else {})
        writer = partial(write_scale_report, figures=figures, held_out=held_out)
        write_report(writer, directory, [result], scored.seed, summary["settings"])
    else:
        writer = partial(write_evaluation_report, held_out=held_out, cross_validation=crossed)
        write_report(writer, directory, result, scored.seed, summary["settings"])
