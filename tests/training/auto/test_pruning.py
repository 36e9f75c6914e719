import numpy as np
import pytest
from scipy import sparse

from textfst.training.auto import pruning


@pytest.mark.parametrize(
    ("small_enough", "left"),
    [(4, [-1, 0.01, 0.01, 0.02]), (3, [-1, 0, 0.01, 0.02]), (1, [-1, 0, 0.01, 0])],
)
def test_only_faint_weights_go_and_only_from_a_large_model(monkeypatch, small_enough, left):
    monkeypatch.setattr(pruning, "_SMALL_ENOUGH", small_enough)
    weights = sparse.csr_array(np.array([[-1, 0.01, 0.01, 0.02]], np.float32))
    pruning.drop_faint_weights(weights, squares=np.array([1.0, 1, 1000, 1]))
    assert weights.toarray()[0] == pytest.approx(left)
