"""What is in unlabelled texts, and whether the model still fits them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse, stats

from textfst.classifier import TextClassifier, predictor_of, showing_none
from textfst.deployment.alarms import ALARMS, FALSE_ALARMS, UNFAMILIAR, find_alarms
from textfst.deployment.certification import as_sample
from textfst.deployment.periods import STRAY, UNDATED, Period, check_unit, day_of, make_calendar
from textfst.deployment.tally import USUAL_UNFAMILIAR, Counts, Tally
from textfst.errors import InputError, warn
from textfst.evaluation.relabelling import labels_known_to, relabelled_model
from textfst.inputs.containers import one_for_each_text
from textfst.inputs.documents import Documents
from textfst.inputs.renames import checked_renames, relabelled_labels
from textfst.inputs.texts import as_texts, columns_for
from textfst.labelling.themes import find_themes
from textfst.labelling.vectors import model_vectors
from textfst.metrics.intervals import corrected_shares, share_interval
from textfst.model.fingerprints import describe_unchecked, overlap_with_training
from textfst.runtime.progress import Progress, silent

_EXAMPLES = 10  # The least familiar texts that are listed.
_LABELS_LISTED = 1000  # A model with more labels lists only those that it gave to some text.
_FEWEST_TO_GROUP = 30  # Fewer unfamiliar texts than this give themes that mean nothing.
_GROWN_BY_CHANCE = 0.01  # How often a steady theme may be said to have grown.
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
    _by_period: dict[Period, Counts]

    @property
    def drift(self) -> bool:
        """Whether clearly more texts are unfamiliar than in training, in all or in some period.

        Returns
        -------
        bool
        """
        return bool(self._figures["drift"])

    @property
    def alarms(self) -> list[str]:
        """Every alarm that sounds, in all or in some period. ``--check`` fails if there is one.

        Returns
        -------
        list of str
            "unfamiliar" for drift, "one label" if nearly all texts get the same label,
            "empty" if most texts are empty, and "one text" if most are copies of one text.
        """
        return list(self._figures["alarms"])

    def to_json(self) -> dict[str, Any]:
        """Return the figures that ``textfst monitor --json`` prints.

        Returns
        -------
        dict
            Among its keys are ``drift``, ``alarms``, ``unfamiliar``, ``shares`` and ``periods``.
        """
        return self._with_themes

    @cached_property
    def _with_themes(self) -> dict[str, Any]:
        """Grouping takes longer than the test for drift, so it waits until it is asked for."""
        sample, model, found = self._tally.unfamiliar_sample(), self._tally.model, []
        keys, texts = list(sample), list(sample.values())
        if len(texts) >= _FEWEST_TO_GROUP:
            found = find_themes(texts, model_vectors(model, texts), None, model.n_jobs)
        since, is_new = _first_seen_lately(self._by_period, self._figures["periods"] or [])
        usual = sum(is_new.values()) / max(len(is_new), 1)
        ranked = []
        for theme in found:
            new = [is_new[keys[k]] for k in theme.indices if keys[k] in is_new]
            grew = bool(stats.binom.sf(sum(new) - 1, len(new), usual) < _GROWN_BY_CHANCE)
            described = {
                "size": len(theme.indices),
                **{key: getattr(theme, key) for key in ("name", "words", "examples")},
                "grew": since and grew,
            }
            ranked.append((grew * (sum(new) - usual * len(new)), described))
        themes = [described for _, described in sorted(ranked, key=lambda pair: -pair[0])]
        unfamiliar = self._figures["unfamiliar"] | {"themes": themes, "grown_since": since}
        return self._figures | {"unfamiliar": unfamiliar}

    def __repr__(self) -> str:
        count, share = self._figures["documents"], self._figures["unfamiliar"]["share"]
        finding = "drift" if self.drift else "no drift"
        finding += "".join(f", alarm {alarm!r}" for alarm in self.alarms if alarm != UNFAMILIAR)
        return f"<Monitoring of {count:,} texts: {finding}, {share:.1%} unfamiliar>"


def monitor(
    model: TextClassifier,
    texts: Iterable[str],
    *,
    labelled: tuple[Iterable[str], Iterable[Any]] | None = None,
    dates: Iterable[Any] | None = None,
    period: str | None = None,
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
        Empty texts are left out of both.
    dates : list, array or column of dates, optional
        One for each text, for a view by period. Strings are read as a file's cells are.
    period : {"day", "week", "month", "year"}, optional
        By default, the shortest that gives at most 26 periods.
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
    check_unit(period, dates is not None)
    model, sample = prepared(model, labelled, relabel)
    remaining = texts if isinstance(texts, Iterator) else iter(as_texts(columns_for(model, texts)))
    days = None
    if dates is not None:
        days = [day_of(each, "dates") for each in one_for_each_text(dates, "dates")]
    tally, done = Tally(model), 0
    while batch := as_texts(list(islice(remaining, _TEXTS_AT_ONCE))):
        progress("Scoring", done, done + len(batch))
        done += len(batch)
        if days is not None and len(days) < done:
            break
        tally.add(batch, days and days[done - len(batch) : done])
    if days is not None and len(days) != done:
        raise InputError(f"There are {len(days):,} dates. Give one for each text.")
    return summarise(tally, sample, None if days is None else "dates", period)


def prepared(
    model: TextClassifier, labelled: Any, relabel: Mapping[Any, Any] | None
) -> tuple[TextClassifier, Documents | None]:
    """The model and the labelled sample, under the new names."""
    predictor_of(model).task.check_supports("monitor")
    if labelled is not None and not (isinstance(labelled, tuple | list) and len(labelled) == 2):
        raise InputError("labelled must be a pair: (texts, labels).")
    sample = as_sample(*labelled) if labelled else None
    if relabel is not None:
        renames = checked_renames(
            relabel, [*labels_known_to(model), *(sample.labels.classes if sample else ())]
        )
        model = relabelled_model(model, renames)
        if sample:
            sample = Documents(sample.texts, relabelled_labels(sample.labels, renames))
    return showing_none(model), sample


def summarise(
    tally: Tally, sample: Documents | None, date_column: str | None, unit: str | None
) -> Monitoring:
    """Run the tests on a tally. ``date_column`` names its dates in errors, if it has any."""
    total = Counts.total(tally.by_day.values())
    if not total.texts:
        raise InputError(
            "There are no texts to monitor." + " Every one is empty." * bool(total.empty)
        )
    if not tally.can_tell_unfamiliar:
        warn(CANNOT_TELL)
    calendar, days = None, defaultdict(list)
    if date_column is not None:
        sizes = {day: counts.texts + counts.empty for day, counts in tally.by_day.items()}
        calendar = make_calendar(sizes, unit, date_column)
        for day, counts in tally.by_day.items():
            days[calendar.period_of[day]].append(counts)
    by_period = {period: Counts.total(days[period]) for period in sorted(days)}
    # By Bonferroni's rule, the whole takes half of the risk and the periods share the other half.
    risk = FALSE_ALARMS / 2 if len(by_period) > 1 else FALSE_ALARMS
    periods = [
        {"period": start, "name": name, **_describe(tally, counts, risk / len(by_period))}
        for (start, name), counts in by_period.items()
    ]
    guarantee, sought = tally.predictor.rule.guarantee or {}, tally.predictor.rule.find
    figures = {
        **_describe(tally, total, risk),
        "copies": total.copies.share_of_copies,
        "corrected": sample is not None,
        "labelled": len(sample) if sample else 0,
        "certified_coverage": guarantee.get("coverage"),
        "find": sought and sought.name,
        "certified_flagged": guarantee.get("flagged"),
        "period": calendar and calendar.unit,
        "periods": calendar and periods,
        "stray_dates": calendar and calendar.strays,
    }
    figures["unfamiliar"] |= {
        "usual": USUAL_UNFAMILIAR,
        "examples": tally.least_familiar(_EXAMPLES),
    }
    # A long calm past must not hide what began last week.
    sounded = {alarm for each in (figures, *periods) for alarm in each["alarms"]}
    figures["alarms"] = [alarm for alarm in ALARMS if alarm in sounded]
    figures["drift"] = UNFAMILIAR in sounded or figures["drift"]
    if sample:
        figures["shares"] = _corrected(tally, total, sample)
    return Monitoring(figures, tally, by_period)


def _describe(tally: Tally, counts: Counts, risk: float) -> dict[str, Any]:
    """The figures of all the texts or of one period, whose texts may all be empty."""
    names, texts = tally.model.classes_, max(counts.texts, 1)
    counted = {str(names[k]): n / texts for k, n in counts.labels.most_common()}
    if len(names) <= _LABELS_LISTED:
        counted |= {str(name): 0.0 for name in names if str(name) not in counted}
    alarms = find_alarms(tally, counts, risk)
    return {
        "documents": counts.texts,
        "empty": counts.empty,
        "drift": UNFAMILIAR in alarms if tally.can_tell_unfamiliar else None,
        "alarms": alarms,
        "unfamiliar": {
            "share": counts.unfamiliar / texts,
            "interval": share_interval(counts.unfamiliar, counts.texts),
            "share_of_different": counts.unfamiliar_shares()[0].value,
        },
        "coverage": counts.answered / texts if tally.model.rule_ else None,
        "flagged": counts.flagged / texts if tally.predictor.rule.find else None,
        "shares": {name: {"share": share, "interval": None} for name, share in counted.items()},
    }


def _first_seen_lately(
    by_period: dict[Period, Counts], figures: list[dict[str, Any]]
) -> tuple[str | None, dict[int, bool]]:
    """Cut the periods in two where drift begins, or else in the middle.

    Returns the name of the first period after the cut, and for each text's key whether the text
    first occurs after it. With fewer than two periods there is no cut.
    """
    dated = [each for each in figures if each["period"] not in (STRAY, UNDATED)]
    if len(dated) < 2:
        return None, {}
    cut = next((k for k, each in enumerate(dated) if each["drift"]), 0) or len(dated) // 2
    counts = [by_period[Period(each["period"], each["name"])] for each in dated]
    before, ever = (Counts.total(part).copies.counts for part in (counts[:cut], counts))
    return dated[cut]["name"], {key: key not in before for key in ever}


def _corrected(tally: Tally, total: Counts, sample: Documents) -> dict[str, dict[str, Any]]:
    """Each label's share, corrected by the sample. This is prediction-powered inference."""
    model = tally.model
    names, truth = sample.labels.aligned_with(model.classes_)
    if len(sample) > total.texts:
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
    overlap = overlap_with_training(tally.predictor.model, sample.texts)
    if notice := overlap.notice:
        warn(
            f"The labelled sample is not new. {notice}, so it hides the model's errors, and the "
            "shares and their intervals are wrong."
        )
    elif unchecked := describe_unchecked(tally.predictor.model, overlap):
        warn(unchecked)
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
