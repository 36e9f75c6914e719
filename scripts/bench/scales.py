"""Ordered labels and scores, beside ridge regression, as a mean over seeds.

The peer reads tf-idf words, bigrams and character 2- to 5-grams. Its penalty is chosen on a quarter
of the training texts, and for ordered labels its answers are rounded.
"""

import warnings
from typing import Any

import numpy as np
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import Ridge
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_union

from benchkit import data_folder, make_parser, print_table, save_json
from textfst import TextClassifier, TextFSTWarning, TextRegressor, evaluate, read_dataset

TRUTHFULNESS = ["pants-fire", "false", "barely-true", "half-true", "mostly-true", "true"]
ORDERS = {"sst5": ["1", "2", "3", "4", "5"], "liar": TRUTHFULNESS}
COLUMNS = [("sst5", "label"), ("liar", "label"), ("emobank", "valence"), ("emobank", "arousal")]
PENALTIES = (0.3, 1, 3, 10, 30)


def read(name: str, part: str, column: str) -> tuple[list[str], np.ndarray]:
    """A part's texts, with their scores or their labels' places from 0."""
    data = read_dataset(data_folder() / name / f"{part}.jsonl.gz", text="text", label=column)
    place = ORDERS[name].index if name in ORDERS else float
    return list(data.texts), np.array([*map(place, data.labels)])


def ridge_errors(train: Any, test: Any, ordered: bool, seeds: range) -> list[float]:
    """The peer's test error for each seed of its validation quarter."""
    features = make_union(
        TfidfVectorizer(ngram_range=(1, 2), sublinear_tf=True),
        TfidfVectorizer(analyzer="char_wb", ngram_range=(2, 5), sublinear_tf=True, min_df=2),
    )
    rows, values = features.fit_transform(train[0]), train[1]

    def error(penalty: float, learnt: Any, scored: Any, known: Any, truth: Any) -> float:
        answers = Ridge(penalty).fit(learnt, known).predict(scored)
        if ordered:
            return float(np.abs(answers.round().clip(values.min(), values.max()) - truth).mean())
        return float(np.sqrt(np.square(answers - truth).mean()))

    splits = (train_test_split(rows, values, test_size=0.25, random_state=seed) for seed in seeds)
    best = [PENALTIES[np.argmin([error(p, *split) for p in PENALTIES])] for split in splits]
    tested = features.transform(test[0])
    return [error(penalty, rows, tested, values, test[1]) for penalty in best]


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", TextFSTWarning)
    seeds, rows = range(arguments.seeds), []
    for name, column in COLUMNS:
        train, test, ordered = (
            read(name, "train", column),
            read(name, "test", column),
            name in ORDERS,
        )
        model: Any = TextClassifier(task="ordinal") if ordered else TextRegressor()
        fitted = (model.set_params(random_state=seed, n_jobs=1).fit(*train) for seed in seeds)
        found = [evaluate(each, *test).scores for each in fitted]
        measure = "mae" if ordered else "rmse"
        errors, peer = [each[measure] for each in found], ridge_errors(train, test, ordered, seeds)
        covered = None if ordered else np.mean([each["interval_coverage"] for each in found])
        figures = [
            found[0]["baseline_measures"][measure],
            np.mean(peer),
            np.mean(errors),
            np.std(errors),
        ]
        ratio = np.mean(errors) / np.mean(peer)
        rows.append([f"{name}, {column}", measure.upper(), *figures, ratio, covered])
    header = ["Data", "Error", "Baseline", "Ridge", "textfst", "SD", "Ratio", "Interval covers"]
    print_table(header, rows)
    save_json(arguments.json, rows)


if __name__ == "__main__":
    main()
