import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from textfst.report.decimals import ProbabilityRows


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=1))
@example([(0.0, 1.0), (0.999999996, 0.00009999999)])
def test_rows_read_back_to_eight_decimals(rows):
    lines = ProbabilityRows([b"", "é".encode()]).format(np.array(rows))
    for line, row in zip(lines, rows, strict=True):
        cells = line.decode().split("é")
        assert [len(cell) for cell in cells] == [10, 10]
        assert [float(cell) for cell in cells] == pytest.approx(row, abs=5.1e-9)
