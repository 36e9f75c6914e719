import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import average_precision_score

from textfst.metrics.precision_recall import label_curves


@pytest.mark.parametrize("listed", [7, 3])
@pytest.mark.parametrize("decimals", [1, 12])
def test_the_curves_agree_with_scikit_learn_through_ties_and_shortlists(listed, decimals):
    random = np.random.default_rng(0)
    table = random.random((300, 7)).round(decimals)
    truth = random.random(table.shape) < table * [0, 0.02, 0.1, 0.3, 0.5, 1, 9]
    columns = np.argsort(-table, axis=1)[:, :listed]
    probabilities, table = np.take_along_axis(table, columns, axis=1), np.zeros(table.shape)
    np.put_along_axis(table, columns, probabilities, axis=1)
    batches = [(rows, columns[rows], probabilities[rows]) for rows in np.s_[:100, 100:]]
    curves = label_curves(sparse.csr_array(truth), lambda: batches)
    assert curves.average_precision(0) is None
    for column, (true, own) in list(enumerate(zip(truth.T, table.T, strict=True)))[1:]:
        assert curves.average_precision(column) == pytest.approx(average_precision_score(true, own))
        last = np.sort(own[true])[::-1][-(-9 * true.sum() // 10) - 1]
        assert curves.texts_to_read(column, 90) == (own >= last).sum()
