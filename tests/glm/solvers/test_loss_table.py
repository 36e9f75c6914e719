import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

from textfst.glm.link import SkewT
from textfst.glm.objective import Target
from textfst.glm.solvers import em_kernels
from textfst.glm.solvers.loss_table import loss_table, row_terms


def e_step(link, y, scores):
    """Loss, residual and precision of each score, by the kernel that EM runs."""
    residuals = np.array(scores, float)[:, None]
    tables = [part[None] for part in loss_table(link)]
    target = Target.of(np.array([y]), 1)
    loss, precision = em_kernels.expect(residuals, target, np.zeros(len(residuals), int), *tables)
    return loss, residuals[:, 0], precision[:, 0]


def e_step_by_quadrature(df, skew, y, score):
    """E[λc²] and E[λc²z] given y, where z = score - noise is positive just when y = 1."""

    def moment(function):
        def integrand(noise):
            stretch = skew if noise < 0 else 1 / skew
            standard = stretch * noise
            # λ given the noise has a gamma distribution, with this mean.
            precision = stretch**2 * (1 + 1 / df) / (1 + standard**2 / df)
            density = math.exp(-(standard**2) / 2)
            if df < math.inf:
                density = (1 + standard**2 / df) ** (-(df + 1) / 2)
            return density * function(precision, score - noise)

        low, high = (-np.inf, score) if y else (score, np.inf)
        pieces = [(low, 0), (0, high)] if low < 0 < high else [(low, high)]
        return sum(integrate.quad(integrand, *ends, epsabs=0, epsrel=1e-9)[0] for ends in pieces)

    mass = moment(lambda precision, z: 1)
    return moment(lambda precision, z: precision) / mass, moment(lambda p, z: p * z) / mass


@pytest.mark.parametrize("df", [1, 2, 8, 30, math.inf])
@pytest.mark.parametrize("skew", [0.1, 1, 2])
@pytest.mark.parametrize("y", [False, True])
def test_e_step_matches_quadrature(df, skew, y):
    scores = np.array([-3.1, -0.4, 0.0, 0.013, 0.9, 2.7])
    _, residual, precision = e_step(SkewT(df, skew), y, scores)
    expected = np.array([e_step_by_quadrature(df, skew, y, score) for score in scores])
    assert_allclose(precision, expected[:, 0], rtol=1e-5)
    assert_allclose(precision * scores + residual, expected[:, 1], rtol=1e-5, atol=1e-6)


def test_the_quadrature_integrates_the_latent_precision_out_rightly():
    def moment(power):
        def joint(scale):
            return (
                scale**power
                * stats.gamma.pdf(scale, 2.5, scale=0.4)
                * stats.norm.pdf(1.3, scale=scale**-0.5)
            )

        return integrate.quad(joint, 0, np.inf)[0]

    assert moment(1) / moment(0) == pytest.approx((1 + 1 / 5) / (1 + 1.3**2 / 5))


@given(
    st.sampled_from([0.5, 1, 2, 5, 8, 30, 100, 1e6, math.inf]),
    st.sampled_from([0.001, 0.01, 0.1, 0.7, 1, 2, 10, 1000]),
    st.booleans(),
    st.integers(0, 1000),
)
def test_table_matches_the_exact_link(df, skew, y, seed):
    link, rng = SkewT(df, skew), np.random.default_rng(seed)
    margins = np.append(rng.choice([-1, 1], 500) * 10 ** rng.uniform(-8, 6, 500), 0)
    sign, side = (1, link) if y else (-1, link.mirrored())
    loss, residual, precision = e_step(link, y, sign * margins)
    assert_allclose(loss, -side.logcdf(margins), rtol=1e-8, atol=1e-9)
    assert_allclose(sign * residual, side.pdf_over_cdf(margins), rtol=1e-6, atol=1e-7)
    assert (precision > 0).all()


@pytest.mark.parametrize("link", [SkewT(1, 0.5), SkewT(8), SkewT(math.inf, 2)], ids=str)
def test_one_rows_terms_are_the_loss_and_its_derivatives(link):
    table, margins, step = loss_table(link), np.linspace(-9.9, 9.9, 40), 1e-5
    loss, residual, bend = np.array(
        [row_terms(table.stretch, table.loss, 1.0, m) for m in margins]
    ).T
    slopes = (link.pdf_over_cdf(margins - step) - link.pdf_over_cdf(margins + step)) / (2 * step)
    assert_allclose(loss, -link.logcdf(margins), atol=1e-9)
    assert_allclose(residual, link.pdf_over_cdf(margins), atol=1e-7)
    assert_allclose(bend, slopes, atol=1e-5)


def test_wild_scores_stay_inside_the_table():
    loss, _, _ = e_step(SkewT(8), True, [-np.inf, -1e300, np.nan, 1e300, np.inf])
    assert (loss[:2] > 200).all()
    assert_allclose(loss[3:], 0, atol=1e-12)
