import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from textfst.glm.objective import Compressed
from textfst.glm.solvers import em_algebra, em_kernels


@given(st.integers(1, 150), st.integers(1, 150), st.integers(1, 40))
def test_multiply_is_the_matrix_product(rows, columns, vectors):
    rng = np.random.default_rng(rows)
    dense = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.2)
    right = rng.normal(size=(vectors, columns))
    result = em_algebra.multiply(Compressed.of(sparse.csr_array(dense)), right)
    assert_allclose(result, right @ dense.T, atol=1e-12)


@pytest.mark.parametrize(("max_pairs", "density"), [(10**6, 0.5), (0, 0.05), (0, 0.9)])
def test_every_way_to_the_gram_matrix(monkeypatch, max_pairs, density):
    monkeypatch.setattr(em_algebra, "_MAX_PAIRS", max_pairs)
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(70, 13)) * (rng.random((70, 13)) < density)
    weights = rng.random((5, 70))
    expected = [(dense.T * weight @ dense)[np.triu_indices(13)] for weight in weights]
    assert_allclose(em_algebra.Gram(sparse.csr_array(dense))(weights), expected, atol=1e-12)


@pytest.mark.parametrize("size", [*range(1, 19), 101, 300])
def test_m_step_solves_its_system_at_every_padding(size):
    rng = np.random.default_rng(size)
    rows, (residual, beta) = rng.normal(size=(size + 3, size)), rng.normal(size=(2, 1, size))
    gram, l1, l2 = rows.T @ rows, np.full((1, size), 0.3), np.full((1, size), 0.1)
    packed = gram[np.triu_indices(size)][None]
    result = em_kernels.maximise(packed, residual, beta, l1, l2, np.ones(size, bool))
    system = gram + np.diag(0.3 / np.abs(beta[0]) + 0.1)
    assert_allclose(result[0], np.linalg.solve(system, gram @ beta[0] + residual[0]), atol=1e-6)
