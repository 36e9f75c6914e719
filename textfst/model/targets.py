"""Several targets: a predictor for each, and one pass over the text that scores them all.

Each target has an ordinary model. Much of a prediction's time goes into cutting the text into
tokens and looking up its n-grams. So the text is cut once, and the models that count words alike
are joined into one table of weights, with the union of their vocabularies and their outputs side by
side. The scores are those that each model gives alone. An encoder remembers its latest vectors, and
so also reads each text once.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, cast

import numpy as np

from textfst.errors import InputError
from textfst.features.ngrams.counting import FeatureCounter
from textfst.features.ngrams.source import NgramFeatures
from textfst.features.ngrams.vocabulary import union_of
from textfst.features.rows import SparseRows
from textfst.features.tokens.tokeniser import Tokens, tokenise
from textfst.model.answers import Answers
from textfst.model.linear import Model, Scored, in_batches
from textfst.model.predictor import Predictor
from textfst.model.rule import Rule
from textfst.model.weights import WeightedSource

# Joining the vocabularies takes about as long as scoring this many texts, so fewer do without.
_TEXTS_WORTH_JOINING = 500

Work = Callable[[str, Predictor, list[str]], Any]
"""Takes a target's name, a predictor for one batch of texts, and that batch."""


class TargetAnswers(NamedTuple):
    """Each target's answers for one batch of texts, and where it stands among all the texts."""

    targets: dict[str, Answers]
    rows: slice

    @property
    def reasons(self) -> np.ndarray:
        """Not 0 for each text that some target gives no label."""
        return np.asarray(np.max([own.reasons for own in self.targets.values()], axis=0))

    @property
    def blank(self) -> np.ndarray:
        """Whether some target's model knows no word of each text."""
        return np.asarray(np.any([own.blank for own in self.targets.values()], axis=0))

    @property
    def forced(self) -> np.ndarray:
        """Whether some target gave each text a label that did not reach its threshold."""
        each = (own.forced for own in self.targets.values() if own.forced is not None)
        return np.asarray(np.any([np.zeros_like(self.blank), *each], axis=0))

    def only(self, places: list[int]) -> "TargetAnswers":
        """Return the answers of the texts at these places in the batch."""
        return self._replace(targets={n: own.only(places) for n, own in self.targets.items()})


@dataclass(frozen=True, eq=False)
class JoinedWords:
    """The n-grams of several models that count them alike, by the names of their targets."""

    models: dict[str, Model]

    def score(self, tokens: Tokens) -> dict[str, Scored]:
        """Return what the n-grams add to each model's scores, and where it knows no word."""
        ngrams = cast(NgramFeatures, self._joined.source)
        counter = FeatureCounter(ngrams.word_filter.apply(tokens), ngrams.vocabulary)
        scores = np.zeros((len(tokens.indptr) - 1, self._starts[-1]))
        self._joined.add_scores(counter.factored(ngrams.weighting), scores)
        blocks = zip(self.models, np.split(scores, self._starts[1:-1], axis=1), strict=True)
        return {name: Scored(own[:, :-1], own[:, -1] == 0) for name, own in blocks}

    @cached_property
    def _starts(self) -> np.ndarray:
        """Where each model's outputs begin. One more output adds up the words that it knows."""
        return np.cumsum([0, *(len(model.intercepts) + 1 for model in self.models.values())])

    @cached_property
    def _joined(self) -> WeightedSource:
        models = list(self.models.values())
        vocabulary, places = union_of([model.ngrams.vocabulary for model in models])
        features, outputs, values = [], [], []
        for model, place, start in zip(models, places, self._starts, strict=False):
            own, words = model.sources[0].weights, np.flatnonzero(model.ngrams.vocabulary.is_word)
            features += [np.repeat(place, np.diff(own.indptr)), place[words]]
            outputs += [own.columns + start, np.full(len(words), start + len(model.intercepts))]
            values += [own.values, np.ones(len(words), np.float32)]
        order = np.argsort(feature := np.concatenate(features), kind="stable")
        weights = SparseRows(
            np.concatenate(values)[order],
            np.concatenate(outputs).astype(np.uint32)[order],
            np.append(0, np.bincount(feature, minlength=len(vocabulary)).cumsum()),
        )
        return WeightedSource(replace(models[0].ngrams, vocabulary=vocabulary), weights)


@dataclass(frozen=True, eq=False, kw_only=True)
class _ForOneBatch(Model):
    """A model that takes its texts as one batch, whose n-grams may have been scored already."""

    original: Model  # It keeps the tables that are built at the first use.
    words: Scored | None

    @classmethod
    def of(cls, model: Model, words: Scored | None) -> Self:
        """Make the model's twin, which shares all its arrays."""
        own = {field.name: getattr(model, field.name) for field in fields(model)}
        return cls(**own, original=model, words=words)

    def score(self, texts: Sequence[str]) -> Scored:
        """Add the intercepts, and what any other sources say, to the n-grams' scores."""
        if self.words is None:
            return self.original.score(texts)
        others = [(weighted, weighted.source.factor(texts)) for weighted in self.sources[1:]]
        known = [weighted.source.recognises(rows.direct) for weighted, rows in others]
        blank = ~np.any([~self.words.blank, *known], axis=0)
        scores = self.intercepts_for(blank)
        scores += self.words.scores
        for weighted, rows in others:
            weighted.add_scores(rows, scores)
        return Scored(scores, blank)

    def _listed_scores(self, texts: Sequence[str]) -> tuple[Scored, np.ndarray | None]:
        return self.original._listed_scores(texts) if self.shortlist else (self.score(texts), None)

    def _in_batches(self, work: Any, texts: Sequence[str], *_: Any, **__: Any) -> Iterator[Any]:
        return iter([work(list(texts))])


@dataclass(frozen=True, eq=False)
class TargetsPredictor:
    """A ``Predictor`` for each target, all under one rule. Commands use it as they would one."""

    targets: dict[str, Predictor]
    joined: tuple[JoinedWords, ...]
    n_jobs: int | None = -1

    @classmethod
    def of(cls, targets: dict[str, Predictor]) -> Self:
        """Gather the targets' predictors. One with a shortlist keeps its own, quicker index."""
        alike: dict[Any, dict[str, Model]] = {}
        for name, model in ((name, own.model) for name, own in targets.items()):
            if not model.shortlist:
                counting = model.ngrams.word_filter, model.ngrams.weighting
                alike.setdefault(counting, {})[name] = model
        return cls(targets, tuple(map(JoinedWords, alike.values())))

    @property
    def rule(self) -> Rule:
        """The rule that every target obeys."""
        return next(iter(self.targets.values())).rule

    @property
    def threshold_notice(self) -> None:
        """No advice, since the ``--find`` that it would name does not apply."""

    def with_rule(self, rule: Rule) -> Self:
        """Return the same predictors under another rule."""
        return replace(self, targets={n: own.with_rule(rule) for n, own in self.targets.items()})

    def with_options(self, saved_rule: bool = True, find: Any = None, **options: Any) -> Self:
        """Return the predictors that obey a caller's options, as ``Predictor.with_options``."""
        if find is not None:
            raise InputError(
                "--find seeks a label of one target, and the model has several: read that label's "
                "scores, or train a model of its column with --label."
            )
        ruled = {n: own.with_options(saved_rule, **options) for n, own in self.targets.items()}
        return replace(self, targets=ruled)

    def answers(self, texts: Sequence[str], explain: bool = False) -> Iterator[TargetAnswers]:
        """Yield every target's answers for any number of texts, a batch at a time and in order."""
        done = 0
        for targets in self._each(lambda _, own, batch: next(own.answers(batch, explain)), texts):
            count = len(next(iter(targets.values())).reasons)
            yield TargetAnswers(targets, slice(done, done + count))
            done += count

    def gather(self, work: Work, texts: Sequence[str]) -> dict[str, Any]:
        """Return, for each target, the list or the array that ``work`` makes of all the texts."""
        batches = list(self._each(work, texts))
        batches = batches or [{name: work(name, own, []) for name, own in self.targets.items()}]
        return {name: _in_a_row([batch[name] for batch in batches]) for name in self.targets}

    def _each(self, work: Work, texts: Sequence[str]) -> Iterator[dict[str, Any]]:
        """Yield what ``work`` makes of each batch, for each target."""
        joined = self.joined if len(texts) >= _TEXTS_WORTH_JOINING else ()

        def work_on(batch: list[str]) -> dict[str, Any]:
            tokens = tokenise(batch if joined else [])
            words = {name: own for each in joined for name, own in each.score(tokens).items()}
            return {
                name: work(name, replace(p, model=_ForOneBatch.of(p.model, words.get(name))), batch)
                for name, p in self.targets.items()
            }

        models = [own.model for own in self.targets.values()]
        sources = [weighted for model in models for weighted in model.sources]
        scores_per_text = sum(model.scores_per_text for model in models)
        return in_batches(work_on, texts, self.n_jobs, sources, scores_per_text)


AnyPredictor = Predictor | TargetsPredictor
AnyAnswers = Answers | TargetAnswers


def _in_a_row(parts: list[Any]) -> Any:
    if isinstance(parts[0], list):
        return [entry for part in parts for entry in part]
    return np.concatenate(parts)
