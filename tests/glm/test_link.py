import doctest
import math
import sys

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from textfst.errors import InputError
from textfst.glm.link import SkewT

DFS = [0.5, 1, 2, 8, 30, 100, 1e4, math.inf]
SKEWS = [0.01, 1, 1.5, 10]
POINTS = [sign * x for sign in (-1, 1) for x in (1e-9, 0.3, 2, 9, 29.9, 30.1, 300, 1e6, 1e30)]


def exact(x, df, skew):
    """The cdf's log and the density's, to 100 digits."""
    with mpmath.workdps(100):
        x, df, skew = map(mpmath.mpf, (x, df, skew))
        t = abs(x) * (skew if x < 0 else 1 / skew)
        if mpmath.isinf(df):
            tail, density = mpmath.ncdf(-t), mpmath.npdf(t)
        else:
            density = (1 + t**2 / df) ** (-(df + 1) / 2) / df**0.5 / mpmath.beta(df / 2, 0.5)
            tail = mpmath.betainc(df / 2, 0.5, 0, df / (df + t**2), regularized=True) / 2
        tail *= 2 / (1 + skew**2) * (1 if x < 0 else skew**2)
        log_cdf = mpmath.log(tail) if x < 0 else mpmath.log1p(-tail)
        log_pdf = mpmath.log(2 / (skew + 1 / skew) * density)
        return float(log_cdf), float(log_pdf), float(mpmath.exp(log_pdf - log_cdf))


@pytest.mark.parametrize("df", [df for df in DFS if df != 1e4])
@pytest.mark.parametrize("skew", SKEWS)
def test_matches_high_precision_far_into_both_tails(df, skew):
    link = SkewT(df, skew)
    log_cdf, log_pdf, ratio = np.array([exact(x, df, skew) for x in POINTS]).T
    close = {"rtol": 1e-9, "atol": 1e-300}
    assert_allclose(link.logcdf(POINTS), log_cdf, **close)
    assert_allclose(link.cdf(POINTS), np.exp(log_cdf), **close)
    assert_allclose(link.logpdf(POINTS), log_pdf, **close)
    assert_allclose(link.pdf_over_cdf(POINTS), ratio, **close)


@pytest.mark.parametrize("df", DFS)
def test_without_skew_it_is_scipys_distribution(df):
    x, reference = np.linspace(-35, 35, 141), stats.norm if df == math.inf else stats.t(df)
    assert_allclose(SkewT(df).cdf(x), reference.cdf(x), rtol=1e-9)
    assert_allclose(SkewT(df).pdf(x), reference.pdf(x), rtol=1e-9)


def test_infinite_df_is_probit_where_the_cdf_underflows():
    x = -np.geomspace(1, 1e8, 50)
    assert_allclose(SkewT(math.inf).logcdf(x), special.log_ndtr(x), rtol=1e-12)


@pytest.mark.parametrize("skew", [0.3, 2])
def test_density_integrates_to_the_cdf(skew):
    link = SkewT(5, skew)
    left, right = (integrate.quad(link.pdf, *ends)[0] for ends in ((-np.inf, 0), (0, 1.7)))
    assert left == pytest.approx(1 / (1 + skew**2))
    assert left + right == pytest.approx(link.cdf(1.7))


@pytest.mark.parametrize("df", DFS[1:])
@pytest.mark.parametrize("skew", SKEWS)
def test_quantile_inverts_the_cdf(df, skew):
    link = SkewT(df, skew)
    p = np.array([1e-250, 1e-40, 1e-7, 1e-3, 0.2, 0.5, 0.8])
    assert_allclose(link.cdf(link.quantile(p)), p, rtol=1e-8)
    tails = 2.0 ** -np.array([3, 20, 45])
    assert_allclose(link.mirrored().cdf(-link.quantile(1 - tails)), tails, rtol=1e-8)
    assert link.quantile([0, 1]).tolist() == [-np.inf, np.inf]
    assert np.isnan(link.quantile([-0.1, 1.1, np.nan])).all()


@given(st.sampled_from(DFS), st.floats(0.01, 10), st.floats(allow_nan=False))
def test_the_two_classes_probabilities_add_up_to_one(df, skew, x):
    link = SkewT(df, skew)
    assert link.cdf(x) + link.mirrored().cdf(-x) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("df", "skew", "name"),
    [(0, 1, "df"), (math.nan, 1, "df"), ("8", 1, "df"), (8, 0, "skew"), (8, math.inf, "skew")],
)
def test_invalid_parameters_are_named(df, skew, name):
    with pytest.raises(InputError, match=name):
        SkewT(df, skew)


def test_the_docstrings_examples_run():
    failed, tried = doctest.testmod(sys.modules[SkewT.__module__])
    assert tried and not failed
