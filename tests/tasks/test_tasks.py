"""Each task's maths, against SciPy and scikit-learn."""

import numpy as np
import pytest
from scipy import sparse, special, stats
from sklearn.metrics import accuracy_score

from textfst.tasks import Binary, Multiclass, Tagging, load_task

SCORES = np.random.default_rng(0).normal(0, 3, (50, 4))


def normal_log_cdf(scores, complement=False):
    return stats.norm.logsf(scores) if complement else stats.norm.logcdf(scores)


def test_probabilities_from_logits():
    smoothed = 0.9 * special.softmax(SCORES, axis=1) + 0.1 / 4
    assert Multiclass().probabilities(SCORES, 0.1) == pytest.approx(smoothed)
    assert Tagging().probabilities(SCORES, 0.1) == pytest.approx(special.expit(SCORES))
    one = SCORES[:, :1]
    assert Binary().probabilities(one, 0) == pytest.approx(special.expit(np.hstack([-one, one])))


def test_probabilities_from_links():
    cdf = stats.norm.cdf(SCORES)
    expected = {
        Multiclass(): cdf / cdf.sum(axis=1, keepdims=True),
        Tagging(): cdf,
        Binary(): np.column_stack([1 - cdf[:, 0], cdf[:, 0]]),
    }
    for task, probabilities in expected.items():
        scores = SCORES[:, : task.n_outputs(4)]
        assert task.probabilities_by_link(scores, normal_log_cdf, 0) == pytest.approx(probabilities)


def test_accuracy_is_given_only_where_each_text_has_one_label():
    true, given = SCORES.argmax(axis=1), SCORES[:, :3].argmax(axis=1)
    truth, decisions = (sparse.csr_array(np.eye(4, dtype=bool)[own]) for own in (true, given))
    assert Multiclass().measures(truth, decisions) == {"accuracy": accuracy_score(true, given)}
    assert Multiclass().measures(truth + decisions, decisions) == {}


@pytest.mark.parametrize(
    ("task", "n_labels"),
    [(Binary(), 2), (Multiclass(), 3), (Tagging(), 2), (Tagging(never_empty=False), 5)],
)
def test_a_saved_task_loads(task, n_labels):
    assert load_task(task.save(), n_labels) == task
