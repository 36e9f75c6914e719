"""``textfst evaluate``."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from textfst.cli import options, reading
from textfst.cli.feedback import notice, show_progress
from textfst.cli.group import CHECK_FAILED, printing_before_a_verdict
from textfst.cli.models import (
    load_models_among,
    note_unseen_labels,
    rule_options,
    ruled_predictor,
    take_rule_options,
)
from textfst.cli.outputs import check_report, write_report
from textfst.cli.paths import expand_each
from textfst.cli.targets import Outcome, for_each_target
from textfst.datasets import Dataset
from textfst.errors import InputError
from textfst.features.embeddings.memory import remembering_vectors
from textfst.report.terminal.printing import listed
from textfst.report.terminal.scores import print_comparison, print_evaluation, print_on_scale

if TYPE_CHECKING:
    from textfst.classifier import TextClassifier
    from textfst.evaluation.comparison import Result


@options.command("evaluate", "Score one or more models on labelled texts.")
@click.argument(
    "paths",
    nargs=-1,
    required=True,
    type=options.PATH,
    metavar="MODEL... DATA...",
    callback=expand_each,
)
@rule_options
@reading.relabel_option
@click.option(
    "--tree", type=options.PATH, metavar="FILE", help="Labels' parents, to score each level."
)
@click.option(
    "--shared-labels", is_flag=True, help="Compare only on texts whose labels both models know."
)
@click.option(
    "--fail-if-worse",
    is_flag=True,
    help=f"Exit with {CHECK_FAILED} if a model is clearly worse than the first.",
)
@reading.labelled_options
@reading.target_option
@reading.votes_option
@options.seed_option
@options.jobs_option
@options.report_option
@options.json_option
@remembering_vectors()
def command(
    paths: tuple[str, ...],
    relabel: str | None,
    tree: str | None,
    shared_labels: bool,
    fail_if_worse: bool,
    seed: int,
    jobs: int,
    report: str | None,
    as_json: bool,
    **chosen: Any,
) -> int:
    """Score a model on the labelled texts in DATA: precision, recall and F1.

    Several models or data files give one comparison table, and each model's difference from
    the first with a paired interval.

    \b
    Example:
      textfst evaluate tickets.fst march.csv --report march
      textfst evaluate old.fst new.fst march.csv april.csv
      textfst evaluate old.fst new.fst march.csv --relabel merged.csv --fail-if-worse
    """
    from textfst.classifier import each_target
    from textfst.datasets.label_maps import read_tree

    check_report(report, [*paths, relabel, tree])
    models, data = load_models_among(paths, jobs)
    if len(models) < 2 and (shared_labels or fail_if_worse):
        flag = "--shared-labels" if shared_labels else "--fail-if-worse"
        raise click.UsageError(f"{flag} compares models. Give the old one, and then the new.")
    overrides, renames = take_rule_options(chosen), reading.read_renames(relabel)
    how_to_read = reading.take_reading_options(chosen)
    how_to_read["keep_rows"] = True  # Their ids show which rows repeat a record.
    how_to_read["target"] = targets = _targets_to_score(models, how_to_read, overrides, relabel)
    names: list[Any] = [*targets] or [None]
    views = {
        target: {name: each_target(model)[target] for name, model in models.items()}
        for target in names
    }
    # A model's targets share one task, so the first stands for all.
    on_scale, order = _shared_scale(next(iter(views.values())), relabel, shared_labels)
    how_to_read = reading.on_scale(how_to_read, order) if on_scale else how_to_read
    if tree is not None and targets[1:]:
        raise InputError("A tree holds the labels of one target. Choose it with --target.")
    scoring = {"seed": seed, "tree": None if tree is None else read_tree(tree)}
    # All files are read before any is scored.
    datasets = {path: _read(path, how_to_read, [*models.values()], renames) for path in data}
    verdicts: list[str | None] = []

    def judge(target: str | None, folder: str | None) -> Outcome:
        own = {path: read[target] for path, read in datasets.items()}
        results = list(_score(views[target], own, renames, overrides, scoring))
        if on_scale:
            return _on_scale(results, folder, seed, verdicts)
        given = {name: value for name, value in overrides.items() if isinstance(value, float | str)}
        return _of_labels(results, shared_labels, given, folder, seed, verdicts)

    outcome = for_each_target(targets, judge, report, seed)
    with printing_before_a_verdict():
        outcome.show(as_json)
    if fail_if_worse and None in verdicts and not on_scale:
        raise InputError(
            "--fail-if-worse cannot judge models whose labels differ. "
            "Give --relabel or --shared-labels."
        )
    return CHECK_FAILED if fail_if_worse and "worse" in verdicts else 0


def _targets_to_score(
    models: dict[str, TextClassifier],
    how_to_read: dict[str, Any],
    overrides: dict[str, Any],
    relabel: str | None,
) -> list[str]:
    """Return the targets of ``--target``, or else the first model's. Every model must have them."""
    from textfst.training.targets import refuse_beside_targets

    every = (list(model.targets_ or ()) for model in models.values())
    targets = list(dict.fromkeys(how_to_read["target"])) or next(filter(None, every), [])
    for name, model in models.items():
        if missing := [target for target in targets if target not in (model.targets_ or ())]:
            has = f"It has {listed(list(own))}" if (own := model.targets_) else "Evaluate it alone"
            raise InputError(f"{name} has no target {listed(missing)}. {has}.")
    if targets and (how_to_read["label"] or how_to_read["votes"]):
        raise InputError(
            "A model of several targets is scored on the columns that have their names. "
            "Leave out --label and --votes; --target chooses among the targets."
        )
    if targets:
        refuse_beside_targets(find=overrides["find"], relabel=relabel)
    return targets


def _read(
    path: str, how_to_read: dict[str, Any], models: list[TextClassifier], renames: dict[str, str]
) -> dict[Any, Dataset]:
    """Read a file's documents for each target or, with no targets, under the name None."""
    if how_to_read["target"]:
        return reading.read_for_targets(path, how_to_read, models)
    known = reading.known_labels(models, renames)
    return {None: reading.read_for_models(path, how_to_read, models, known)}


def _of_labels(
    results: list[Result],
    shared_labels: bool,
    overrides: dict[str, Any],
    report: str | None,
    seed: int,
    verdicts: list[str | None],
) -> Outcome:
    """Report on models of unordered labels, and add to ``verdicts`` how they compare."""
    from textfst.evaluation.comparison import Comparison

    comparison, alone = Comparison(results, shared_labels), len(results) == 1
    figures = results[0].evaluation.to_json() if alone else comparison.to_json()
    if report:
        from textfst.report.html.comparison_page import write_comparison_report
        from textfst.report.html.evaluation_page import write_evaluation_report

        used = {result.model: result.evaluation.model.settings_ for result in results}
        settings = {**(used[results[0].model] if alone else used), **overrides}
        writer = write_evaluation_report if alone else write_comparison_report
        write_report(writer, report, results[0] if alone else comparison, seed, settings)
    verdicts += [difference.verdict() for difference in comparison.differences]
    return Outcome(figures, print_evaluation if alone else print_comparison)


def _shared_scale(
    models: dict[str, TextClassifier], relabel: str | None, shared_labels: bool
) -> tuple[bool, Any]:
    """Return whether the models answer on a scale, and its order. They must agree on both."""
    from textfst.classifier import predictor_of, trained_options

    scales = []
    for model in models.values():
        task = predictor_of(model).task
        task.check_supports(*["relabel"] * bool(relabel), *["--shared-labels"] * shared_labels)
        scales.append((task.ordered, trained_options(model)["order"]))
    if any(scale != scales[0] for scale in scales):
        raise InputError(
            "These models do not answer on one scale, so their errors cannot be compared. "
            "Evaluate each alone, or train them with the same --task and --order."
        )
    return scales[0]


def _on_scale(
    results: list[Result], report: str | None, seed: int, verdicts: list[str | None]
) -> Outcome:
    """Report on models of ordered labels or scores, and add to ``verdicts`` how they compare."""
    from textfst.evaluation.comparison import compare_on_scale

    figures = compare_on_scale(results) if results[1:] else results[0].evaluation.to_json()
    if report:
        from textfst.report.html.scale_page import write_scale_report

        used = {result.model: result.evaluation.model.settings_ for result in results}
        settings = used if results[1:] else used[results[0].model]
        write_report(partial(write_scale_report, figures=figures), report, results, seed, settings)
    verdicts += [each["verdict"] for each in figures.get("differences", ())]
    return Outcome(figures, print_on_scale)


def _score(
    models: dict[str, TextClassifier],
    datasets: dict[str, Dataset],
    renames: dict[str, str],
    overrides: dict[str, Any],
    scoring: dict[str, Any],
) -> Iterator[Result]:
    """Yield the evaluation of each model on each file."""
    from textfst.evaluation.comparison import Result
    from textfst.evaluation.copies import without_repeated_rows
    from textfst.evaluation.relabelling import labels_known_to, relabelled_model
    from textfst.evaluation.scores import evaluate
    from textfst.inputs.renames import checked_renames

    if renames:
        in_data = (label for each in datasets.values() for label in reading.distinct_labels(each))
        checked_renames(renames, [*chain(*map(labels_known_to, models.values())), *in_data])
        models = {name: relabelled_model(model, renames) for name, model in models.items()}
    for name, model in models.items():  # This follows the renaming, since --find takes a new name.
        ruled_predictor(model, name, overrides)
    arguments = overrides | scoring
    for path, whole in datasets.items():
        dataset = without_repeated_rows(whole, reading.name_of(path))
        labels = reading.relabelled(dataset, renames).labels
        for name, model in models.items():
            with show_progress() as progress:
                evaluation = evaluate(model, dataset.texts, labels, progress=progress, **arguments)
            note_unseen_labels(evaluation, name)
            for warning in evaluation.warnings:
                notice(f"{name} on {path}: {warning}")
            size = Path(name).stat().st_size or None  # A pipe has no size.
            yield Result(name, path, evaluation, dataset.rows, size, dataset._source)
