"""Ranking texts by how likely they are to be wanted, from a few answers (relevance feedback).

A handful of finds cannot choose settings, so these are fixed. They were chosen on four systematic
reviews: see docs/benchmarks/finding.md. The model is the package's own, with a ridge prior, on
tf-idf. As in continuous active learning (Cormack and Grossman), a description counts as a wanted
text, and some unread texts count as unwanted, which nearly all of them are.
"""

from collections.abc import Mapping

import numpy as np

from textfst.features.ngrams.counting import Weighting
from textfst.features.ngrams.source import NgramFeatures, NgramPlan
from textfst.features.source import Contribution
from textfst.features.tokens.word_filter import WordFilter
from textfst.glm.objective import Compressed, Setting, Target, cold_start
from textfst.glm.solvers.dual_ascent import solve_dual_ascent

# The first words count up to three times, since they are the title.
_PLAN = NgramPlan(WordFilter(), Weighting(opening=2.0, span=15.0), "bigrams", min_count=2)
_SETTING = Setting(df=8, skew=1, gamma=0, l2=3.0)
_WANTED_WEIGHT = 5  # The wanted texts together weigh this many times the others.
# So many unread texts count as unwanted, and together weigh as much as so many answers. They show
# what is merely usual in the pool. Each fit draws them anew, so that none is held back for good.
_PRESUMED, _PRESUMED_WEIGHT = 1000, 200
_BIGRAM_SCALE = 0.6  # Bigrams outnumber words, and at full scale would drown them.
_TOLERANCE, _MAX_ROUNDS = 0.02, 30  # A closer fit takes longer, and hardly changes the order.


class Ranker:
    """Learns from answers to some texts, by key, and orders the others.

    Parameters
    ----------
    pool : mapping of str to str
        The texts to order, shuffled. Ties stay in this order.
    others : mapping of str to str
        Texts that may be learnt from, but are never offered.
    n_jobs : int or None
    """

    def __init__(
        self, pool: Mapping[str, str], others: Mapping[str, str], n_jobs: int | None
    ) -> None:
        self._keys, texts = list(pool), [*pool.values(), *others.values()]
        self._row_of = {key: row for row, key in enumerate([*pool, *others])}
        self._features = NgramFeatures.fit(texts, _PLAN, n_jobs)
        matrix = self._features.transform_all(texts, n_jobs).to_scipy(len(self._features))
        counts = np.bincount(matrix.indices, minlength=matrix.shape[1])
        self._idf = (np.log((1 + len(texts)) / (1 + counts)) + 1).astype(np.float32) * (counts > 1)
        self._idf[len(self._features.vocabulary.words) :] *= _BIGRAM_SCALE
        matrix.data *= self._idf[matrix.indices]
        norms = np.sqrt(matrix.multiply(matrix).sum(axis=1))
        matrix.data /= np.repeat(np.maximum(norms, 1e-9), np.diff(matrix.indptr))
        self._matrix, self._rows = matrix, Compressed.of(matrix)
        self._coef = np.zeros(matrix.shape[1], np.float32)

    def rank(self, answers: Mapping[str, bool]) -> list[str]:
        """Fit the answers, and give the keys of the pool's other texts, likeliest first."""
        wanted, weight = np.zeros(len(self._row_of), bool), np.zeros(len(self._row_of))
        for key in answers.keys() & self._row_of.keys():
            wanted[self._row_of[key]], weight[self._row_of[key]] = answers[key], 1
        unread = np.flatnonzero(weight[: len(self._keys)] == 0)
        self._coef = np.zeros_like(self._coef)
        if wanted.any() and len(unread):
            presumed = np.random.default_rng(len(unread)).permutation(unread)[:_PRESUMED]
            weight[presumed] = min(_PRESUMED_WEIGHT / len(presumed), 1)
            total = weight.sum()
            weight[wanted] = _WANTED_WEIGHT * weight[~wanted].sum() / wanted.sum()
            target = Target.of(wanted, len(self._coef), weight * total / weight.sum())
            start = cold_start(target, _SETTING.link)
            fit = solve_dual_ascent(self._rows, target, _SETTING, _TOLERANCE, _MAX_ROUNDS, start)
            self._coef = fit.coef
        scores = (self._matrix @ self._coef)[unread]
        return [self._keys[row] for row in unread[np.argsort(-scores, kind="stable")].tolist()]

    def explain(self, text: str) -> list[Contribution]:
        """What each of a text's features adds to its score in the last fit, up to one factor."""
        return self._features.explain(text, lambda at: self._coef[at] * self._idf[at])
