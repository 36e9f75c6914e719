import numpy as np
import pytest
from scipy import sparse, stats

from textfst.metrics.f1 import score_indicators
from textfst.metrics.intervals import difference_intervals, score_intervals


def outcome(right, documents):
    truth = np.arange(documents) % 2
    given = np.where(np.arange(documents) < right, truth, 1 - truth)
    return tuple(sparse.csr_array(np.eye(2, dtype=bool)[column]) for column in (truth, given))


def interval(pair, groups=None):
    return score_intervals(pair, score_indicators(*pair, "ab"), 0, groups)["micro"]["f1"]


@pytest.mark.parametrize(("right", "documents"), [(60, 60), (0, 8), (19, 20), (700, 1000)])
def test_an_accuracys_interval_is_wilsons(right, documents):
    expected = stats.binomtest(right, documents).proportion_ci(method="wilson")
    assert interval(outcome(right, documents)) == pytest.approx(list(expected), abs=0.01)


def test_copies_count_once():
    copies = tuple(sparse.vstack([matrix] * 4, format="csr") for matrix in outcome(40, 50))
    assert interval(copies, np.arange(200) % 50) == pytest.approx(
        interval(outcome(40, 50)), abs=0.01
    )


@pytest.mark.parametrize("wins", [0, 4, 8])
def test_a_difference_is_proved_when_the_sign_test_proves_it(wins):
    gaps = dict.fromkeys(("micro", "macro"), wins / 60)
    low, high = difference_intervals(outcome(60, 60), outcome(60 - wins, 60), gaps, 0)["micro"]
    assert (low > 0) == (2 * 0.5**wins < 0.05)
    assert high > wins / 60
