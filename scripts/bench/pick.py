"""Compare picked labels with random ones, by a simulated labeller who knows the true labels.

The pool is a corpus's training part. Picking starts with no labels, and spends its budget in equal
rounds. Every set of labels trains a default model, which is scored on the test part.
"""

import random
import statistics
import warnings
from collections.abc import Iterable
from typing import Any

from benchkit import describe_machine, load_corpus, make_parser, print_table, save_json
from benchkit.peers import as_lists, f1
from textfst import TextClassifier, TextFSTWarning
from textfst.datasets import Dataset
from textfst.features.embeddings.memory import remembering_vectors
from textfst.labelling.picker import pick
from textfst.labelling.pool import Example, Pool, train_if_possible

# Ten labels a class, and at least 200.
BUDGETS = {"banking77": 770, "clinc150": 1500, "20newsgroups": 200, "reuters-10": 200, "trec": 200}
COLUMNS = ("Picked", "As many at random", "Twice as many")


def simulate(
    train: Dataset, test: Dataset, budget: int, rounds: int, template: TextClassifier
) -> list[float]:
    """Micro-F1 for each of ``COLUMNS``."""
    pool, truth = Pool(train.texts, template.random_state or 0), as_lists(train.labels)

    def label(keys: Iterable[str]) -> dict[str, Example]:
        return {key: Example(pool.texts[key], tuple(truth[pool.rows[key]])) for key in keys}

    def score(examples: dict[str, Example]) -> float:
        model = train_if_possible(template, list(examples.values()))
        assert model is not None
        return f1(test.labels, list(model.predict(test.texts)))

    picked: dict[str, Example] = {}
    for done in range(1, rounds + 1):
        picked |= label(pick(pool, picked, budget * done // rounds - len(picked), template))
    shuffled = list(pool.texts)
    return [score(picked), score(label(shuffled[:budget])), score(label(shuffled[: 2 * budget]))]


@remembering_vectors()
def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--corpus", action="append", choices=BUDGETS, help="all by default")
    parser.add_argument("--encoder", help="as for textfst pick")
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--pool", type=int, metavar="N", help="use N random training texts")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", TextFSTWarning)
    results: dict[str, Any] = {"machine": describe_machine()}
    print(results["machine"], end="\n\n")
    rows = []
    for name in arguments.corpus or BUDGETS:
        train, test = load_corpus(name)
        if arguments.pool:
            kept = random.Random(0).sample(range(len(train.texts)), len(train.texts))[
                : arguments.pool
            ]
            train = Dataset([train.texts[k] for k in kept], [train.labels[k] for k in kept])
        templates = (
            TextClassifier(random_state=s, encoder=arguments.encoder)
            for s in range(arguments.seeds)
        )
        runs = [simulate(train, test, BUDGETS[name], arguments.rounds, t) for t in templates]
        gains = ", ".join(f"{picked - as_many:+.3f}" for picked, as_many, _ in runs)
        rows.append([name, BUDGETS[name], *map(statistics.mean, zip(*runs, strict=True)), gains])
        results[name] = runs
    print_table(["Corpus", "Labels given", *COLUMNS, "Gain with each seed"], rows, "Test micro-F1")
    save_json(arguments.json, results)


if __name__ == "__main__":
    main()
