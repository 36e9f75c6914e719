import numpy as np
import pytest
from scipy import sparse

from textfst.features.rows import FactoredRows, SparseRows
from textfst.model import weights
from textfst.model.weights import WeightedSource
from textfst.training.auto.pruning import round_weights


def scores_of(part, texts, n_outputs):
    rows = SparseRows(texts.data, texts.indices.astype(np.uint32), texts.indptr.astype(np.int64))
    scores = np.ones((texts.shape[0], n_outputs))
    part.add_scores(FactoredRows(rows), scores)
    return scores


@pytest.mark.parametrize("rounded", [True, False])
@pytest.mark.parametrize(("n_outputs", "fullest"), [(1, 1.0), (40, 1.0), (40, 0.0), (600, 0.5)])
def test_a_batch_scores_as_scipy_does_and_exactly_as_its_texts_do_alone(
    n_outputs, fullest, rounded, monkeypatch
):
    monkeypatch.setattr(weights, "_DENSE_CELLS", 1500)
    random = np.random.default_rng(0)
    table = random.normal(size=(50, n_outputs)).astype(np.float32)
    table = round_weights(table) if rounded else table
    table *= random.random(table.shape) < np.linspace(0, fullest, 50)[:, None]
    table[:, 30:40] = 0
    texts = sparse.random_array(
        (100, 50), density=0.2, format="csr", dtype=np.float32, random_state=0
    )
    part = WeightedSource.of(None, sparse.csr_array(table))

    together = scores_of(part, texts, n_outputs)
    alone = [scores_of(part, texts[[row]], n_outputs) for row in range(100)]

    assert np.allclose(together, 1 + texts @ table.astype(float), rtol=0, atol=1e-12)
    assert np.array_equal(together, np.vstack(alone))
    assert bool(part._dense_rows[1].any()) == (rounded and fullest > 0)
