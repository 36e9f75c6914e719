"""What is in unlabelled texts, and whether the model still fits them."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse, stats

from textfst.classifier import TextClassifier, predictor_of, showing_none
from textfst.deployment.tally import USUAL_UNFAMILIAR, Counts, Tally
from textfst.errors import InputError, warn
from textfst.evaluation.relabelling import labels_known_to, relabelled_model
from textfst.inputs.containers import one_for_each_text
from textfst.inputs.documents import Documents, as_documents, seconds_of
from textfst.inputs.label_shapes import allowing_none
from textfst.inputs.renames import checked_renames, relabelled_labels
from textfst.inputs.texts import as_texts
from textfst.labelling.themes import find_themes
from textfst.labelling.vectors import model_vectors
from textfst.metrics.intervals import corrected_shares, share_interval
from textfst.model.fingerprints import seen_notice
from textfst.runtime.progress import Progress, silent

# Later texts always differ a little. Drift is more than this share of them being new in kind. Less
# would see more topics that lie near the old ones, and sound more often for a change of style.
_TOLERATED = 0.005
_FALSE_ALARMS = 0.05
_EXAMPLES, _LABELS_LISTED, _FEWEST_TO_GROUP = 10, 1000, 30
_MOST_PERIODS = 26  # Days, weeks, months or years: the shortest of which this many cover the dates.
_TEXTS_AT_ONCE = 20_000
CANNOT_TELL = (
    "This model holds no scores of held-out texts, so it cannot be tested for drift. "
    "Train it again with the auto preset, on 20 or more different texts."
)


@dataclass(frozen=True, repr=False)
class Monitoring:
    """What ``monitor`` found."""

    _figures: dict[str, Any]
    _tally: Tally

    @property
    def drift(self) -> bool:
        """Whether clearly more texts are unfamiliar than in training, in all or in some period.

        Returns
        -------
        bool
        """
        return bool(self._figures["drift"])

    def to_json(self) -> dict[str, Any]:
        """Return the figures that ``textfst monitor --json`` prints.

        Returns
        -------
        dict
            Among its keys are ``drift``, ``unfamiliar``, ``shares`` and ``periods``.
        """
        return self._with_themes

    @cached_property
    def _with_themes(self) -> dict[str, Any]:
        """Grouping takes longer than the test for drift, so it waits until it is asked for."""
        texts, model = self._tally.unfamiliar_sample(), self._tally.model
        grouped = []
        if len(texts) >= _FEWEST_TO_GROUP:
            vectors = model_vectors(model, texts)
            grouped = [
                {"size": len(t.indices), "name": t.name, "words": t.words, "examples": t.examples}
                for t in find_themes(texts, vectors, None, model.n_jobs)
            ]
        return self._figures | {"unfamiliar": self._figures["unfamiliar"] | {"themes": grouped}}

    def __repr__(self) -> str:
        count, share = self._figures["documents"], self._figures["unfamiliar"]["share"]
        finding = "drift" if self.drift else "no drift"
        return f"<Monitoring of {count:,} texts: {finding}, {share:.1%} unfamiliar>"


def monitor(
    model: TextClassifier,
    texts: Iterable[str],
    *,
    labelled: tuple[Iterable[str], Iterable[Any]] | None = None,
    dates: Iterable[Any] | None = None,
    relabel: Mapping[Any, Any] | None = None,
    progress: Progress = silent,
) -> Monitoring:
    """Test unlabelled texts for drift, and estimate each label's share of them.

    Parameters
    ----------
    model : TextClassifier
    texts : list, array, column or iterator of str
        An iterator is read a batch at a time.
    labelled : (texts, labels), optional
        A random part of the texts, with their true labels. The shares are then corrected for the
        model's errors, and have intervals. Without it they are only counts of predictions.
    dates : list, array or column of dates, optional
        One for each text, for a view by period.
    relabel : dict of label to label, optional
        Renames or merges labels, in the sample and in the model's answers.
    progress : callable, optional
        Called with a stage's name, its steps done and its total steps.

    Returns
    -------
    Monitoring

    Examples
    --------
    >>> known = [f"{word} {n}" for n in range(50) for word in ("refund me", "lost parcel")]
    >>> model = TextClassifier().fit(known, ["money", "post"] * 50)
    >>> monitor(model, [f"will it snow on day {n}?" for n in range(200, 300)]).drift
    True
    """
    model, sample = prepared(model, labelled, relabel)
    remaining = texts if isinstance(texts, Iterator) else iter(as_texts(texts))
    days = None
    if dates is not None:
        seconds = np.array([seconds_of(each) for each in one_for_each_text(dates, "dates")])
        days = seconds.astype("datetime64[s]").astype("datetime64[D]").tolist()
    tally, done = Tally(model), 0
    while batch := as_texts(list(islice(remaining, _TEXTS_AT_ONCE))):
        progress("Scoring", done, done + len(batch))
        done += len(batch)
        if days is not None and len(days) < done:
            break
        tally.add(batch, days and days[done - len(batch) : done])
    if days is not None and len(days) != done:
        raise InputError(f"There are {len(days):,} dates. Give one for each text.")
    return summarise(tally, sample, None if days is None else {day: day for day in tally.by_day})


def prepared(
    model: TextClassifier, labelled: Any, relabel: Mapping[Any, Any] | None
) -> tuple[TextClassifier, Documents | None]:
    """The model and the labelled sample, under the new names."""
    if labelled is not None and not (isinstance(labelled, tuple | list) and len(labelled) == 2):
        raise InputError("labelled must be a pair: (texts, labels).")
    sample = as_documents(labelled[0], allowing_none(labelled[1])) if labelled else None
    if relabel is not None:
        renames = checked_renames(
            relabel, [*labels_known_to(model), *(sample.labels.classes if sample else ())]
        )
        model = relabelled_model(model, renames)
        if sample:
            sample = Documents(sample.texts, relabelled_labels(sample.labels, renames))
    return showing_none(model), sample


def summarise(
    tally: Tally, sample: Documents | None, day_of: Mapping[Hashable, Any] | None
) -> Monitoring:
    """Test the tally. ``day_of`` gives each of its days as a date, or None if unknown."""
    total = tally.total
    if not total.texts:
        raise InputError("There are no texts to monitor.")
    if not tally.can_tell_unfamiliar:
        warn(CANNOT_TELL)
    guarantee = tally.predictor.rule.guarantee
    figures = {
        **_describe(tally, total, _FALSE_ALARMS),
        "empty": tally.empty,
        "corrected": sample is not None,
        "labelled": len(sample) if sample else 0,
        "certified_coverage": guarantee and guarantee["coverage"],
        "periods": None if day_of is None else _periods(tally, day_of),
    }
    figures["unfamiliar"] |= {
        "usual": USUAL_UNFAMILIAR,
        "examples": tally.least_familiar(_EXAMPLES),
    }
    if any(period["drift"] for period in figures["periods"] or ()):
        figures["drift"] = True  # A long calm past must not hide what began last week.
    if sample:
        figures["shares"] = _corrected(tally, total, sample)
    return Monitoring(figures, tally)


def _describe(tally: Tally, counts: Counts, risk: float) -> dict[str, Any]:
    names = tally.model.classes_
    counted = {str(names[k]): n / counts.texts for k, n in counts.labels.most_common()}
    if len(names) <= _LABELS_LISTED:  # Among thousands of labels, only those that were met.
        counted |= {str(name): 0.0 for name in names if str(name) not in counted}
    return {
        "documents": counts.texts,
        "drift": _has_drifted(tally.model, counts, risk) if tally.can_tell_unfamiliar else None,
        "unfamiliar": {
            "share": counts.unfamiliar / counts.texts,
            "interval": share_interval(counts.unfamiliar, counts.texts),
        },
        "coverage": counts.answered / counts.texts if tally.model.rule_ else None,
        "shares": {name: {"share": share, "interval": None} for name, share in counted.items()},
    }


def _has_drifted(model: TextClassifier, counts: Counts, risk: float) -> bool:
    """Test whether more texts are unfamiliar than chance allows.

    The cut for "unfamiliar" was itself estimated from a sample, so the count is beta-binomial.
    """
    fitted, usual = (
        predictor_of(model).model,
        USUAL_UNFAMILIAR + _TOLERATED * (1 - USUAL_UNFAMILIAR),
    )
    earlier = model.estimate_["documents"] if model.estimate_ else 0
    held_out = 1 + (fitted.usual_count or max(fitted.usual_texts, earlier))
    null = stats.betabinom(counts.texts, usual * held_out, (1 - usual) * held_out)
    if counts.texts > 100_000:  # The exact tail is a long sum, and by now it is the beta's.
        null = stats.beta(*null.args[1:], scale=counts.texts)
    return bool(null.sf(counts.unfamiliar - 1) < risk)


def _corrected(tally: Tally, total: Counts, sample: Documents) -> dict[str, dict[str, Any]]:
    model = tally.model
    names, truth = sample.labels.aligned_with(model.classes_)
    if len(sample) > total.texts + tally.empty:
        raise InputError(
            f"The labelled sample has {len(sample):,} texts, and there are only {total.texts:,} to "
            "monitor. It must be a random part of them."
        )
    predicted = sparse.vstack(
        [each.likelihoods(len(names)) for each in tally.predictor.answers(sample.texts)]
    )
    means = np.pad(tally.probabilities, (0, len(names) - len(model.classes_))) / total.texts
    if not _looks_random(predicted.tocsr(), means):
        warn(
            "The labelled sample's predicted labels differ from the other texts' by more than "
            "chance. If it was not drawn at random, the shares and their intervals are wrong."
        )
    if notice := seen_notice(tally.predictor.model.seen, sample.texts):
        warn(
            f"The labelled sample is not new. {notice}, so it hides the model's errors, and the "
            "shares and their intervals are wrong."
        )
    shares, intervals = corrected_shares(means, total.texts, predicted, truth)
    return {
        names[k]: {
            "share": float(shares[k]),
            "interval": intervals[k].tolist(),
            "predicted": total.labels[k] / total.texts,
        }
        for k in np.argsort(-shares, kind="stable").tolist()
    }


def _looks_random(predicted: Any, means: np.ndarray) -> bool:
    """A probability varies less than a 0/1 label would, so this chi-squared test is lenient."""
    expected, common = predicted.shape[0] * means, predicted.shape[0] * means >= 2
    misfit = np.square(predicted.sum(axis=0) - expected)[common] / expected[common]
    return not common.any() or bool(stats.chi2.sf(misfit.sum(), common.sum()) > 0.001)


def _periods(tally: Tally, day_of: Mapping[Hashable, Any]) -> list[dict[str, Any]]:
    days = {key: np.datetime64(day_of[key], "D") for key in tally.by_day}
    known = np.array([day for day in days.values() if not np.isnat(day)])
    span = int((known.max() - known.min()).astype(int)) + 1 if len(known) else 0
    unit = next(
        u
        for u, length in (("D", 1), ("W", 7), ("M", 30), ("Y", math.inf))
        if span <= length * _MOST_PERIODS
    )
    periods: dict[str, Counts] = defaultdict(Counts)
    for key, day in days.items():
        periods["no date" if np.isnat(day) else _period_name(day, unit)].add(tally.by_day[key])
    risk = _FALSE_ALARMS / len(periods)
    return [{"period": name, **_describe(tally, periods[name], risk)} for name in sorted(periods)]


def _period_name(day: np.datetime64, unit: str) -> str:
    """A week goes by its Monday."""
    return str(
        np.busday_offset(day, 0, "backward", "Mon") if unit == "W" else day.astype(f"M8[{unit}]")
    )
