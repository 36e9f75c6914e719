import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from textfst.sheets.cells import csv_cell, csv_cells, csv_file


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx", "＝1", "-"])
def test_no_cell_becomes_a_formula(text):
    assert next(csv.reader([csv_cell(text)])) == ["'" + text]


@pytest.mark.parametrize("value", [-1, -0.5, "-1", "+1", "-1e-05", "a=b", "007"])
def test_numbers_and_plain_text_are_unchanged(value):
    assert csv_cell(value) == str(value)


def test_a_cell_that_a_semicolon_would_split_is_quoted():
    assert csv_cell("x;=1+1") == '"x;=1+1"'


@given(st.lists(st.text(st.sampled_from('ab,;"\r\n é')).map("x".__add__), min_size=1))
def test_the_standard_reader_gets_the_cells_back(cells):
    assert list(csv.reader(io.StringIO(csv_cells(cells), newline=""))) == [cells]


def test_a_file_is_marked_as_utf8():
    contents = csv_file(["label", "n"], [[["送餐", "b"], None]])
    assert contents == "\ufefflabel,n\r\n送餐|b,\r\n".encode()
