import json
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.linear_model import LogisticRegression

from textfst.studies.rivals import fit_elastic_net, fit_logit, fit_probit
from textfst.studies.simulation import (
    PAPER_DESIGN,
    Outcome,
    Trial,
    choose,
    draw_correlated,
    draw_independent,
    simulate,
)

SMALL = replace(
    PAPER_DESIGN, datasets=3, folds=2, df=(1, 8, 30), skew=(0.01, 1, 10), gamma=(0.01, 100),
    net_penalties=(0.01, 100),
)  # fmt: skip


@pytest.fixture(scope="module")
def result():
    return simulate(SMALL, n_jobs=1)


@pytest.fixture(scope="module")
def sample():
    return draw_correlated(np.random.default_rng(0), 300)


def test_the_default_design_is_the_papers():
    grid = [each for df in PAPER_DESIGN.df for each in PAPER_DESIGN.fst_candidates(df)]
    assert (PAPER_DESIGN.datasets, PAPER_DESIGN.rows) == (10, 100)
    assert (len(grid), len(PAPER_DESIGN.net_candidates())) == (12 * 15 * 12, 25)


def test_example_1_has_the_stated_rates_and_no_signal():
    X, y = draw_independent(np.random.default_rng(0), 50_000)
    assert [*X.mean(0), y.mean()] == pytest.approx(
        [0.3] * 3 + [0.5] * 5 + [0.8] * 2 + [0.6], abs=0.01
    )
    assert np.abs(np.corrcoef(y, X.T)[0, 1:]).max() < 0.02


def test_example_2_has_the_stated_correlations():
    X, y = draw_correlated(np.random.default_rng(0), 50_000)
    # Normals of correlation r, cut at 0, correlate at 2 asin(r) / pi.
    latent = np.sin(np.corrcoef(y, X.T) * np.pi / 2)
    found = [latent[pair] for pair in [(0, 1), (3, 4), (5, 7), (8, 10), (0, 5), (4, 5), (7, 8)]]
    assert found == pytest.approx([0.8, 0.8, 0.3, 0.4, 0.01, 0.01, 0.01], abs=0.025)


def test_logit_agrees_with_scikit_learn(sample):
    expected = LogisticRegression(C=1e10, tol=1e-10, max_iter=1000).fit(*sample)
    np.testing.assert_allclose(fit_logit(*sample).coef, expected.coef_, atol=1e-3)


def test_probit_maximises_its_likelihood(sample):
    X, y = sample
    fitted = fit_probit(X, y)

    def likelihood(weights):
        return stats.bernoulli.logpmf(y, stats.norm.cdf(weights[0] + X @ weights[1:])).sum()

    gradient = optimize.approx_fprime(np.append(fitted.intercept, fitted.coef), likelihood)
    assert np.abs(gradient).max() < 1e-3


def test_the_elastic_net_meets_its_optimality_conditions(sample):
    X, y = sample
    centred = X - X.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    naive = fit_elastic_net(X, y, [{"l1": 1.0, "l2": 0.1}]).coef[0] * lengths / 1.1
    slope = 2 * (centred / lengths).T @ (y - y.mean() - centred / lengths @ naive) - 0.2 * naive
    assert 0 < np.count_nonzero(naive) < 10
    assert slope[naive != 0] == pytest.approx(np.sign(naive[naive != 0]), abs=0.02)
    assert np.abs(slope[naive == 0]).max() <= 1


def test_a_trial_counts_each_fresh_row(sample):
    fresh = draw_correlated(np.random.default_rng(1), 2000)
    (outcome,) = Trial(sample, fresh, folds=5, seed=0).run(fit_logit, [{}])
    assert outcome.fresh == np.mean(fit_logit(*sample).predict(fresh.X)[:, 0] != fresh.y)


def test_fresh_rows_play_no_part_in_the_choice():
    chosen = choose(
        [
            Outcome({"l1": 1, "l2": 1}, training=0.1, validation=0.3, fresh=0.2, zero_weights=0),
            Outcome({"l1": 1, "l2": 10}, training=0.1, validation=0.3, fresh=0.1, zero_weights=2),
            Outcome({"l1": 10, "l2": 1}, training=0.2, validation=0.2, fresh=0.4, zero_weights=5),
        ]
    )
    assert chosen["fresh"]["error"] == 0.4
    assert (chosen["training"]["zero_weights"], chosen["training"]["tied"]) == (2, ["l2"])


def test_a_larger_grid_never_does_worse_on_the_training_rows(result):
    for example in result["examples"].values():
        for dataset in example["datasets"]:
            fixed = min(dataset[name]["training"]["error"] for name in ("fst_df8", "fst_df30"))
            assert dataset["fst"]["training"]["error"] <= fixed


def test_only_example_2_can_be_learnt(result):
    first, second = (example["mean"] for example in result["examples"].values())
    assert min(errors["fresh"] for errors in first.values()) > 0.39
    assert first["fst"]["training"] < 0.4
    assert max(errors["fresh"] for errors in second.values()) < 0.3


def test_differences_are_paired_by_dataset(result):
    example = result["examples"]["2"]
    fst, logit = (
        [d[model]["fresh"]["error"] for d in example["datasets"]] for model in ("fst", "logit")
    )
    assert example["mean"]["fst"]["fresh"] == pytest.approx(fmean(fst))
    expected = stats.ttest_rel(fst, logit).confidence_interval()
    assert example["differences"]["logit"]["fresh"]["interval"] == pytest.approx(list(expected))


def test_the_seed_and_not_the_jobs_decides_the_result():
    tiny = replace(SMALL, datasets=2, folds=2, df=(8, 30), skew=(1,), gamma=(1,))
    first, again, other = (simulate(tiny, seed=s, n_jobs=n) for s, n in ((0, 1), (0, 2), (1, 1)))
    assert json.dumps(first, allow_nan=False) == json.dumps(again)
    assert first["examples"] != other["examples"]
