import csv
import io

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from textfst.sheets.cells import csv_cell, csv_column, without_formula_guard


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx", "＝1", "-", "'=1", "-1-1"]
)
def test_no_cell_becomes_a_formula(text):
    assert next(csv.reader([csv_cell(text)])) == ["'" + text]


@pytest.mark.parametrize(
    "value", [-1, -0.5, "-1", "+1", "-1e-05", "-12.5%", "-$3", "-1'234.50", "'-5", "a=b", "007"]
)
def test_numbers_and_plain_text_are_unchanged(value):
    assert csv_cell(value) == str(value)


def test_a_cell_that_a_semicolon_would_split_is_quoted():
    assert csv_cell("x;y") == '"x;y"'
    assert csv_cell("hi;=1+1;x") == '"hi;\'=1+1;x"'


@given(st.lists(st.text(st.sampled_from('ab,;"\r\n é')).map("x".__add__), min_size=1))
def test_the_standard_reader_gets_the_cells_back(cells):
    assert list(csv.reader(io.StringIO(",".join(map(csv_cell, cells)), newline=""))) == [cells]


@given(st.text("'=+-@1,;. a\t\n\"", max_size=8), st.sampled_from(",;\t|"))
def test_the_guard_comes_off_again(text, delimiter):
    [cell, _] = next(csv.reader([csv_cell(text, delimiter) + delimiter], delimiter=delimiter))
    assert without_formula_guard(cell, delimiter) == text


@pytest.mark.parametrize(("written", "opened"), [",;", ",\t", ";,", "\t;", ",,", ";;"])
@given(st.text("'=@,; a\t\r\n\"", max_size=8))
@example("hi;=1+1;x")
@example("hi\n=1+1")
@example('hi,"=1+1"')
def test_no_formula_appears_where_another_separator_is_expected(written, opened, text):
    line = written.join(["1", csv_cell(text, written), "x"])
    for row in csv.reader(io.StringIO(line, newline=""), delimiter=opened):
        assert not [cell for cell in row if cell.lstrip(" ").startswith(("=", "@"))]


@given(st.lists(st.text("'=-1,;|. aé\t\n\"\0", max_size=5)), st.sampled_from(",;\t|"))
def test_a_column_is_written_as_its_cells_would_be(cells, delimiter):
    assert csv_column(cells, delimiter) == [csv_cell(cell, delimiter) for cell in cells]
