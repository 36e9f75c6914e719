"""What certify and monitor promise, by simulation on real corpora.

A model learns from a random part of a corpus's training texts. Its test texts stand for all
traffic, and samples are drawn from them. With --validate, unused training texts stand in instead.
"""

import random
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from benchkit import describe_machine, make_parser, print_table, save_json, use_cores
from benchkit.kinds import load_kind, take
from textfst import TextClassifier, TextFSTWarning, evaluate, monitor
from textfst.datasets import Dataset
from textfst.deployment.certification import CONFIDENCE
from textfst.deployment.cut_offs import lowest_proved
from textfst.deployment.recall import first_of_each, highest_proved
from textfst.evaluation.risk_coverage import RiskCoverage
from textfst.features.embeddings.memory import remembering_vectors
from textfst.metrics.intervals import share_interval

Table = tuple[list[str], list[list[Any]]]

_TRAFFIC = 4000  # Texts, at most.
_FEWEST_SOUGHT = 100  # The rarest label with this many texts in the traffic is the one to find.
_RECALL_SAMPLES = 2000


class Case(NamedTuple):
    corpus: str
    examples: int
    encoder: str | None = None
    precision: float = 0.95

    def __str__(self) -> str:
        return f"{self.corpus}, {self.examples:,}" + ", encoder" * bool(self.encoder)

    def split(self, validate: bool, seed: int = 0) -> tuple[Dataset, Dataset]:
        """The training texts, and the traffic."""
        train = load_kind(self.corpus, "train")
        kept = min(_TRAFFIC, len(train.texts) - self.examples) * validate
        rows = random.Random(seed).sample(range(kept, len(train.texts)), self.examples)
        traffic = take(train, range(kept)) if validate else load_kind(self.corpus, "test")
        return take(train, rows), take(traffic, range(_TRAFFIC))

    def fit(self, data: Dataset) -> TextClassifier:
        return TextClassifier(encoder=self.encoder).fit(data.texts, data.labels)


INTENTS = [Case("clinc150", 3000), Case("banking77", 3000), Case("banking77", 770, "auto")]
NEWS = [Case("20newsgroups", 4000), Case("short-news", 2000)]


def certifying(validate: bool) -> Table:
    others = [Case("trec", 1500), Case("sms-spam", 500, None, 0.98), Case("polarity", 4000)]
    rows, chance = [], np.random.default_rng(0)
    for case in [*INTENTS, *NEWS, *others, Case("goemotions", 8000, None, 0.8)]:
        train, traffic = case.split(validate)
        scored = evaluate(case.fit(train), traffic.texts, traffic.labels)
        curve, size = scored.risk_coverage, len(traffic.texts)
        labelled, wrong = curve.counts(curve.confidence)
        best = labelled[wrong <= (1 - case.precision) * labelled].max(initial=0) / size
        samples = [curve.take(chance.integers(size, size=1500)) for _ in range(1000)]
        ceiling = np.mean([_by_any_one_test(each, case.precision) for each in samples])
        cut_offs = [lowest_proved(each, case.precision, 1 - CONFIDENCE) for each in samples]
        labelled, wrong = curve.counts(np.array([cut or np.inf for cut in cut_offs]))
        short, share = np.mean(wrong > (1 - case.precision) * labelled), labelled.mean() / size
        rows.append([str(case), case.precision, float(short), share, best, best - share, ceiling])
    return ["Model", "Precision", "Falls short", "Labelled", "In hindsight", "Gap", "Ceiling"], rows


def _by_any_one_test(sample: RiskCoverage, precision: float) -> float:
    """The share labelled if every cut-off were tried at the full risk, which proves nothing."""
    labelled, wrong = sample.counts(sample.confidence)
    passes = stats.binom.cdf(wrong, labelled, 1 - precision) <= 1 - CONFIDENCE
    return float(labelled[passes].max(initial=0) / len(labelled))


def recall(validate: bool) -> Table:
    """Each sample is drawn from the traffic with replacement, and so has copies and ties."""
    rows, chance = [], np.random.default_rng(0)
    cases = [Case("sms-spam", 500), Case("trec", 1500), Case("polarity", 1000)]
    for case in [*cases, Case("emotions", 1000), Case("goemotions", 2000)]:
        train, traffic = case.split(validate)
        model = case.fit(train)
        truth = evaluate(model, *_pair(traffic)).truth.toarray()[:, : len(model.classes_)]
        support = truth.sum(axis=0)
        column = np.where(support >= _FEWEST_SOUGHT, support, np.inf).argmin()
        probabilities, own = model.predict_proba(traffic.texts)[:, column], truth[:, column]
        for asked, count in ((0.8, 30), (0.95, 100), (0.95, 300)):
            thresholds = []
            for drawn in chance.choice(np.flatnonzero(own), (_RECALL_SAMPLES, count)):
                different = first_of_each([traffic.texts[row] for row in drawn])
                proved = highest_proved(probabilities[drawn], different, asked, 1 - CONFIDENCE)
                thresholds += [] if proved is None else [proved]
            given = probabilities >= np.array(thresholds)[:, None]
            short = np.sum(given[:, own].mean(axis=1) < asked) / _RECALL_SAMPLES
            best = np.mean(probabilities >= np.sort(probabilities[own])[::-1][_rank(own, asked)])
            shares = [len(thresholds) / _RECALL_SAMPLES, short, given.mean(), best]
            rows.append([f"{case}: {model.classes_[column]}", asked, count, *map(float, shares)])
    results = ["Certified", "Falls short", "Flagged", "In hindsight"]
    return ["Model and label", "Recall", "Its texts", *results], rows


def _rank(own: np.ndarray, share: float) -> int:
    """The place, from 0, of the text that completes a share of a label's texts."""
    return int(np.ceil(share * own.sum())) - 1


def drift(validate: bool) -> Table:
    """Near topics are a fifth of the labels, which the model never saw. Far ones are Reddit's."""
    rows, far = [], load_kind("emotions", "train").texts[:1000]
    for case in [*INTENTS, *NEWS, Case("trec", 1500)]:
        alarms = []
        for seed in range(5):
            (train, traffic), chance = case.split(validate, seed), random.Random(seed)
            labels = sorted(set(train.labels))
            new = set(chance.sample(labels, max(len(labels) // 5, 1)))
            model = case.fit(take(train, [k for k, y in enumerate(train.labels) if y not in new]))
            known, near = (
                [x for x, y in zip(traffic.texts, traffic.labels, strict=True) if (y in new) == own]
                for own in (False, True)
            )
            for _ in range(20):
                mixed = (
                    chance.choices(known, k=1000 - count) + chance.choices(others, k=count)
                    for others, count in ((far, 0), (far, 150), (near, 150), (far, 50), (near, 50))
                )
                alarms.append([monitor(model, texts).drift for texts in mixed])
        rows.append([str(case), *np.mean(alarms, axis=0).tolist()])
    mixes = ["No new topic", "15% far", "15% near", "5% far", "5% near"]
    return ["Alarms on 1,000 texts", *mixes], rows


def shares(validate: bool) -> Table:
    """The traffic's shares differ from training's. 150 of its 1,500 texts are labelled."""
    rows, chance = [], np.random.default_rng(0)
    others = [Case("trec", 1500), Case("polarity", 4000), Case("sms-spam", 500)]
    for case in [INTENTS[1], *NEWS, *others, Case("emotions", 1000), Case("goemotions", 8000)]:
        train, traffic = case.split(validate)
        model, found = case.fit(train), []
        texts, truth = np.array(traffic.texts, object), evaluate(model, *_pair(traffic)).truth
        truth = truth.toarray()[:, : len(model.classes_)]
        for _ in range(200):
            odds = truth @ chance.lognormal(0, 0.7, truth.shape[1]) + 1e-9
            drawn = chance.choice(len(texts), 1500, p=odds / odds.sum())
            sample = take(traffic, drawn[:150].tolist())
            estimated = monitor(model, texts[drawn], labelled=_pair(sample))._figures["shares"]
            for label, own in zip(model.classes_, truth[drawn].T, strict=True):
                (low, high), alone = (
                    estimated[label]["interval"],
                    share_interval(own[:150].sum(), 150),
                )
                found.append([low <= own.mean() <= high, high - low, alone[1] - alone[0]])
        covered, width, own_width = np.mean(found, axis=0).tolist()
        worst = float(np.reshape(found, (200, -1, 3))[:, :, 0].mean(axis=0).min())
        rows.append([str(case), model.score(*_pair(traffic)), covered, worst, width / own_width])
    return ["Model", "Micro-F1", "Cover", "For the worst label", "Width over the sample's"], rows


def _pair(data: Dataset) -> tuple[Any, Any]:
    return data.texts, data.labels


PARTS: dict[str, Callable[[bool], Table]] = {
    "certify": certifying,
    "recall": recall,
    "drift": drift,
    "shares": shares,
}


@remembering_vectors()
def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--validate", action="store_true")
    arguments, results = parser.parse_args(), {}
    warnings.simplefilter("ignore", TextFSTWarning)
    with use_cores(2):
        print(describe_machine(), end="\n\n")
        for part in arguments.part:
            results[part] = PARTS[part](arguments.validate)
            print_table(*results[part], part)
    save_json(arguments.json, results)


if __name__ == "__main__":
    main()
