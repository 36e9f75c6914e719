import numpy as np
import pytest

from textfst.runtime.cache_lines import aligned_zeros, prefetch_all
from textfst.runtime.compiled import exact_kernel
from textfst.runtime.instructions import WIDTH, add_cells, add_scaled, load, prefetch, store, zeros


@exact_kernel
def combine(cells, row, factor, start, out):
    prefetch_all(cells)
    prefetch(cells, 10**9)
    total = add_cells(load(start, 3), factor, cells, row * WIDTH)
    store(out, 1, add_scaled(add_scaled(zeros(), 1.0, total), -1 / 3, load(start, 0)))


@pytest.mark.parametrize("run", [combine, combine.interpreted], ids=["compiled", "interpreted"])
@pytest.mark.parametrize("seed", range(5))
def test_lanes_give_numpys_bits_and_write_only_their_own_cells(run, seed):
    random = np.random.default_rng(seed)
    weights, factor = random.integers(-31, 32, (5, WIDTH)) / 64, np.float32(random.normal())
    cells = (weights.view(np.uint64) >> np.uint64(48)).astype(np.uint16)
    start, out = random.normal(size=WIDTH + 3), np.full(WIDTH + 2, 7.0)

    run(cells, 4, factor, start, out)

    expected = start[3:] + float(factor) * weights[4] + -1 / 3 * start[:WIDTH]
    assert out.tolist() == [7, *expected, 7]


@pytest.mark.parametrize("size", [1, 8, 77])
def test_aligned_zeros_start_a_cache_line(size):
    array = aligned_zeros(size)
    assert array.ctypes.data % 64 == 0
    assert array.tolist() == [0] * size
