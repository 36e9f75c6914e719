"""Code lists: every label has a name, and only some have examples.

In Banking77 and CLINC150, a random half of the labels get five examples each. "Subjects" stands in
for a long official list: 436 subjects of yso-titles, and 300 random titles that have just one of
them. The peers score a text by its cosine to each label's name, or to the centroid of the name and
the examples: in MiniLM's vectors, or in tf-idf of words and character n-grams.
"""

import random
import time
import warnings
from collections import Counter, defaultdict
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.pipeline import make_union
from sklearn.preprocessing import normalize

from benchkit import describe_machine, load_corpus, make_parser, print_table, save_json
from textfst import TextClassifier, TextFSTWarning
from textfst.features.embeddings.loading import open_encoder
from textfst.features.embeddings.memory import remembering_vectors
from textfst.features.embeddings.pinned import MINILM
from textfst.training.names import name_as_text

Examples = list[tuple[str, str]]

_PER_LABEL, _SUBJECTS, _TITLES = 5, 436, 300
_BROAD_SUBJECTS = 100  # The commonest subjects are left out, since they overlap all the others.


def load(corpus: str) -> tuple[list[str], Examples, Examples]:
    """The labels, the training examples and the test ones."""
    parts = [list(zip(part.texts, part.labels, strict=True)) for part in load_corpus(corpus)]
    if corpus != "yso-titles":
        return sorted({label for _, label in parts[0]}), parts[0], parts[1]
    counts = Counter(label for _, labels in parts[0] for label in labels)
    kept = {label for label, _ in counts.most_common()[_BROAD_SUBJECTS:][:_SUBJECTS]}
    train, test = (
        [(text, own.pop()) for text, labels in part if len(own := kept & {*labels}) == 1]
        for part in parts
    )
    return sorted(kept), train, test


def draw(labels: list[str], train: Examples, seed: int) -> Examples:
    chance, by_label = random.Random(seed), defaultdict(list)
    if len(labels) == _SUBJECTS:
        return chance.sample(train, _TITLES)
    for example in train:
        by_label[example[1]].append(example)
    taught = chance.sample(labels, len(labels) // 2)
    return [example for label in taught for example in chance.sample(by_label[label], _PER_LABEL)]


def centroid_peer(labels: list[str], examples: Examples, texts: list[str], encoder: Any) -> Any:
    known = [*map(name_as_text, labels), *(text for text, _ in examples)]
    if encoder:
        rows, new = map(open_encoder(encoder).embed, (known, texts))
    else:
        grams = TfidfVectorizer(analyzer="char_wb", ngram_range=(2, 5), sublinear_tf=True)
        tfidf = make_union(TfidfVectorizer(sublinear_tf=True), grams).fit(known)
        rows, new = map(tfidf.transform, (known, texts))
    owners = np.searchsorted(labels, [*labels, *(label for _, label in examples)])
    centroids = normalize(sparse.eye_array(len(labels), format="csr")[owners].T @ rows)
    cosines = sparse.csr_array(new @ centroids.T).toarray()
    return np.array(labels)[cosines.argmax(axis=1)]


def trial(labels: list[str], examples: Examples, test: Examples, encoder: Any) -> dict[str, float]:
    texts, truth = [text for text, _ in test], np.array([label for _, label in test])
    taught, figures = np.isin(truth, [label for _, label in examples]), {}
    for name, given in (("Names", []), ("Examples", examples)):
        model, began = TextClassifier(names=labels, encoder=encoder, n_jobs=1), time.process_time()
        model.fit(*(zip(*given, strict=True) if given else [[]]))
        seconds, chances = time.process_time() - began, model.predict_proba(texts)
        right = model.classes_[chances.argmax(axis=1)] == truth
        figures |= {
            f"{name}: peer": np.mean(centroid_peer(labels, given, texts, encoder) == truth),
            f"{name}: textfst": right.mean(),
            f"{name}: confidence": chances.max(axis=1).mean(),
            f"{name}: labels with": right[taught].mean(),
            f"{name}: labels without": right[~taught].mean(),
        }
    return figures | {"CPU seconds": seconds}


@remembering_vectors()
def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="how many samples of examples")
    arguments, results = parser.parse_args(), {}
    warnings.simplefilter("ignore", TextFSTWarning)
    print(describe_machine("onnxruntime"), end="\n\n")
    for corpus in ("banking77", "clinc150", "yso-titles"):
        labels, train, test = load(corpus)
        samples = [draw(labels, train, seed) for seed in range(arguments.seeds)]
        for title, encoder in (("MiniLM", MINILM.name), ("words", None)):
            trials = [trial(labels, examples, test, encoder) for examples in samples]
            means = {key: float(np.mean([each[key] for each in trials])) for key in trials[0]}
            results[f"{corpus} ({len(test):,} texts), {title}"] = means
    print_table(["Corpus", *means], ([name, *own.values()] for name, own in results.items()))
    save_json(arguments.json, results)


if __name__ == "__main__":
    main()
