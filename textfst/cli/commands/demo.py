"""``textfst demo``."""

import shlex
from typing import Any

from textfst.cli import options
from textfst.cli.feedback import show_progress
from textfst.report.explanations import (
    describe_labels,
    describe_text,
    print_explanations,
    print_top_words,
)
from textfst.report.terminal.printing import print_heading, print_json, print_line
from textfst.report.terminal.scores import print_evaluation
from textfst.runtime.files import bundled_path

_FOLDS = 5
_WORDS_SHOWN = 8
_NEW_TEXT = "Heavy rain and strong winds forced the league to postpone the final match."


@options.command("demo", "See it work on a bundled sample, in seconds.")
@options.seed_option
@options.jobs_option
@options.json_option
def command(seed: int, jobs: int, as_json: bool) -> None:
    """Train, evaluate and explain on a bundled sample of news. Needs no network, saves nothing.

    \b
    Example:
      textfst demo
    """
    from textfst.classifier import TextClassifier, predictor_of
    from textfst.datasets import read_dataset
    from textfst.evaluation.cross_validation import make_folds
    from textfst.evaluation.scores import evaluate
    from textfst.glm.solvers.compile_ahead import solvers_compiled_ahead
    from textfst.inputs.documents import as_documents

    path = bundled_path("corpora/sample.jsonl")
    sample = read_dataset(path)

    def part(is_held_out: bool) -> tuple[list[str], list[Any]]:
        rows = (held_out == is_held_out).nonzero()[0].tolist()
        return [sample.texts[i] for i in rows], [sample.labels[i] for i in rows]

    with solvers_compiled_ahead(jobs) as expect, show_progress() as progress:
        expect(sample.texts, sample.multilabel)
        held_out = make_folds(as_documents(sample.texts, sample.labels), _FOLDS, seed, jobs) == 0
        model = TextClassifier(n_jobs=jobs, random_state=seed).fit(*part(False), progress=progress)
    scores = evaluate(model, *part(True), seed=seed).to_json()
    words = describe_labels(predictor_of(model), list(model.classes_), _WORDS_SHOWN)
    if as_json:
        print_json({"evaluation": scores, "words": words["labels"]})
        return

    print_heading(
        f"Trained on {(~held_out).sum()} short news items, and scored on {held_out.sum()} others"
    )
    print_line("The sample is model-written and model-labelled: these scores are not a benchmark.")
    print_line()
    print_evaluation(scores)
    print_line()
    print_top_words(words)
    print_line()
    print_heading(f'A new text: "{_NEW_TEXT}"')
    print_line()
    print_explanations(describe_text(predictor_of(model), _NEW_TEXT, []), top=4)
    print_line()
    print_heading("Try next, on the sample or on a CSV file of your own:")
    print_line(f"  textfst train {shlex.quote(str(path))} -o news.fst")
    print_line('  echo "Shares fell as investors sold the bank" | textfst predict news.fst')
    print_line('  textfst explain news.fst "Shares fell as investors sold the bank"')
