"""The Fernández–Steel skew Student-t distribution, whose cdf is the model's link.

Fernández and Steel, "On Bayesian modeling of fat tails and skewness", JASA 93, 1998.
"""

import functools
import math
import numbers
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from textfst.errors import InputError
from textfst.options import MAX_SKEW

# This far into a tail the cdf may underflow, so an asymptotic series is used instead.
_FAR_TAIL = 30.0
_SERIES_TERMS = 12  # Enough for double precision from _FAR_TAIL on.
# For a tail probability below ``_TRUSTED_TAIL``, SciPy's quantile is refined by Newton steps.
_TRUSTED_TAIL, _QUANTILE_REFINEMENTS = 1e-6, 20


@dataclass(frozen=True)
class SkewT:
    """The skew Student-t distribution, whose cdf is the link: ``P(y = 1) = cdf(score)``.

    Every method stays accurate far into both tails.

    Parameters
    ----------
    df : float
        Degrees of freedom, the paper's v. 8 is close to logit; ``inf`` is probit.
    skew : float, default=1.0
        The paper's δ, from 0.001 to 1000. Above 1 the right tail is the longer.

    Attributes
    ----------
    median : float
        The score at which the probability is a half.

    Examples
    --------
    >>> from textfst import SkewT
    >>> link = SkewT(df=8, skew=2)
    >>> link.cdf([-1, 0, 1]).round(3).tolist()
    [0.016, 0.2, 0.496]
    >>> round(link.median, 2)
    1.02
    """

    df: float
    skew: float = 1.0

    def __post_init__(self) -> None:
        if not (isinstance(self.df, numbers.Real) and self.df > 0):
            raise InputError(f"df must be above 0, or inf for probit, not {self.df!r}.")
        if not (isinstance(self.skew, numbers.Real) and 1 / MAX_SKEW <= self.skew <= MAX_SKEW):
            raise InputError(
                f"skew must be from {1 / MAX_SKEW:g} to {MAX_SKEW:g}, not {self.skew!r}."
            )

    def mirrored(self) -> "SkewT":
        """Reflect the distribution about zero.

        Returns
        -------
        SkewT
            The link whose ``cdf(-x)`` equals this one's ``1 - cdf(x)``, without the loss of
            digits that the subtraction would bring.
        """
        return SkewT(self.df, 1 / self.skew)

    def cdf(self, x: ArrayLike) -> np.ndarray:
        """Evaluate the cumulative distribution function.

        Parameters
        ----------
        x : array-like
            Scores.

        Returns
        -------
        ndarray
            The probability that y = 1 at each score.
        """
        x = np.asarray(x, dtype=float)
        tail = self._side_mass(x) * 2 * _t_tail(self._distance(x), self.df)
        return np.where(x < 0, tail, 1 - tail)

    def logcdf(self, x: ArrayLike) -> np.ndarray:
        """Evaluate the logarithm of the cdf, also where the cdf would underflow.

        Parameters
        ----------
        x : array-like
            Scores.

        Returns
        -------
        ndarray
            The log-probability that y = 1 at each score.
        """
        x = np.asarray(x, dtype=float)
        log_tail = np.log(2 * self._side_mass(x)) + _t_log_tail(self._distance(x), self.df)
        return np.where(x < 0, log_tail, np.log1p(-np.exp(log_tail)))

    def pdf(self, x: ArrayLike) -> np.ndarray:
        """Evaluate the probability density function.

        Parameters
        ----------
        x : array-like
            Scores.

        Returns
        -------
        ndarray
            The density at each score.
        """
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> np.ndarray:
        """Evaluate the logarithm of the density.

        Parameters
        ----------
        x : array-like
            Scores.

        Returns
        -------
        ndarray
            The log-density at each score.
        """
        distance = self._distance(np.asarray(x, dtype=float))
        return math.log(2 / (self.skew + 1 / self.skew)) + _t_logpdf(distance, self.df)

    def pdf_over_cdf(self, x: ArrayLike) -> np.ndarray:
        """Evaluate the slope of ``logcdf``, also where density and cdf both underflow.

        Parameters
        ----------
        x : array-like
            Scores.

        Returns
        -------
        ndarray
            ``pdf(x) / cdf(x)``, the inverse Mills ratio.
        """
        x = np.asarray(x, dtype=float)
        distance = self._distance(x)
        far = (x < 0) & (distance > _FAR_TAIL)
        near = np.where(far, 0.0, x)
        return np.where(
            far,
            self.skew / _tail_over_pdf(np.maximum(distance, _FAR_TAIL), self.df),
            np.exp(self.logpdf(near) - self.logcdf(near)),
        )

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """Evaluate the inverse of the cdf.

        Parameters
        ----------
        probability : array-like
            Probabilities, from 0 to 1.

        Returns
        -------
        ndarray
            The score that has each probability.
        """
        probability = np.asarray(probability, dtype=float)
        left_mass = 1 / (1 + self.skew**2)
        left = probability < left_mass
        tail = np.where(left, probability / left_mass, (1 - probability) / (1 - left_mass)) / 2
        distance = _t_tail_inverse(tail, self.df)
        return np.where(left, -distance / self.skew, distance * self.skew)

    def score_of(self, probability: float) -> float:
        """Find the quantile of one probability, with a cache for repeated calls.

        Parameters
        ----------
        probability : float
            A probability, from 0 to 1.

        Returns
        -------
        float
            The score that has this probability.
        """
        return _cached_quantile(self, probability)

    @property
    def median(self) -> float:
        """The score above which y = 1 is the likelier. It is 0 only without skew."""
        return self.score_of(0.5)

    def stretch(self, x: np.ndarray) -> np.ndarray:
        """Find the factor that turns each score into a standard Student-t value.

        Parameters
        ----------
        x : ndarray
            Scores.

        Returns
        -------
        ndarray
            The paper's c: ``skew`` below zero, and ``1 / skew`` from zero up.
        """
        return np.where(x < 0, self.skew, 1 / self.skew)

    def _distance(self, x: np.ndarray) -> np.ndarray:
        return np.abs(x) * self.stretch(x)

    def _side_mass(self, x: np.ndarray) -> np.ndarray:
        return np.where(x < 0, 1.0, self.skew**2) / (1 + self.skew**2)


@functools.lru_cache(maxsize=4096)
def _cached_quantile(link: SkewT, probability: float) -> float:
    return float(link.quantile(probability)) + 0.0


def _t_logpdf(distance: np.ndarray, df: float) -> np.ndarray:
    with np.errstate(over="ignore", divide="ignore"):
        if math.isinf(df):
            return -(distance**2 + math.log(2 * math.pi)) / 2
        ratio = distance / math.sqrt(df)
        log_base = np.where(ratio < 1e100, np.log1p(ratio**2), 2 * np.log(ratio))
    return -special.betaln(df / 2, 0.5) - math.log(df) / 2 - (df + 1) / 2 * log_base


def _t_tail(distance: np.ndarray, df: float) -> np.ndarray:
    if df == 1:  # SciPy loses digits near zero here.
        return np.arctan2(1, distance) / np.pi
    tail = np.array(special.ndtr(-distance) if math.isinf(df) else special.stdtr(df, -distance))
    far = distance > _FAR_TAIL
    tail[far] = np.exp(_t_log_far_tail(distance[far], df))
    return tail


def _t_log_tail(distance: np.ndarray, df: float) -> np.ndarray:
    near = np.log(_t_tail(np.minimum(distance, _FAR_TAIL), df))
    far = _t_log_far_tail(np.maximum(distance, _FAR_TAIL), df)
    return np.where(distance > _FAR_TAIL, far, near)


def _t_log_far_tail(distance: np.ndarray, df: float) -> np.ndarray:
    finite = np.minimum(distance, 1e300)
    return _t_logpdf(distance, df) + np.log(_tail_over_pdf(finite, df))


def _tail_over_pdf(distance: np.ndarray, df: float) -> np.ndarray:
    """Mills' ratio, by the series of 2F1(1, 1/2; df/2 + 1; -df/distance²)."""
    inverse_square = (1 / distance) ** 2
    term = total = np.ones_like(distance)
    for k in range(_SERIES_TERMS):
        term = -term * inverse_square * (2 * k + 1) / (1 + 2 * (k + 1) / df)
        total = total + term
    return (1 / distance + distance / df) * total


def _t_tail_inverse(tail: np.ndarray, df: float) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if math.isinf(df):
            return -special.ndtri(tail)
        # SciPy's inverse loses digits far out, and fails further still. The tail is nearly
        # straight on log-log axes, so a few Newton steps on those axes correct it.
        distance = np.abs(special.stdtrit(df, np.maximum(tail, 1e-30)))
        if np.all(tail > _TRUSTED_TAIL):
            return distance
        refined = np.maximum(distance, 1.0)
        for _ in range(_QUANTILE_REFINEMENTS):
            log_tail = _t_log_tail(refined, df)
            slope = refined * np.exp(_t_logpdf(refined, df) - log_tail)
            step = np.exp((log_tail - np.log(tail)) / slope)
            refined = np.where(np.isinf(refined), refined, refined * step)
        return np.where(tail < 0, np.nan, np.where(distance > 1, refined, distance))
