import csv
import io
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.formats import write_csv, write_json


def cells(content, delimiter=","):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), delimiter=delimiter))


def test_excel_gets_its_mark_and_names_stay_whole():
    row = ["汽油", 'Бензин "АИ-95", лето', "two\nlines", "a-b", "< 0.005"]
    content = write_csv([row, []])
    assert content.startswith(b"\xef\xbb\xbf")
    assert cells(content) == [row, []]


def test_decimal_commas_come_with_semicolons():
    assert write_csv([["п. 1.2", -1.5, "12.5"]], decimal=",").decode("utf-8-sig") == "п. 1.2;-1,5;12,5\r\n"


def test_numbers_stay_numbers():
    row = [-1.5, np.float64(-2e-7), -3, "-42.0", None, float("nan")]
    assert cells(write_csv([row])) == [["-1.5", "-2e-07", "-3", "-42.0", "", ""]]


@pytest.mark.parametrize("cell", ["=1+1", "+7 900", "-2+3", "@SUM(A1)", " =1", "＝1", "-1.5 ± 0.4", "-A1"])
def test_a_formula_becomes_text(cell):
    assert cells(write_csv([[cell]])) == [["'" + cell]]


@given(st.lists(st.text(' \t\r\n;,"=+@a\0', max_size=6), min_size=1, max_size=3), st.sampled_from(",;\t"))
def test_no_cell_is_a_formula_whatever_the_list_separator(row, delimiter):
    for read in cells(write_csv([row]), delimiter):
        assert not any(cell.lstrip().startswith(("=", "+", "@")) for cell in read)


def test_json_is_strict():
    document = {"name": "汽油", "values": [np.float64(1.5), float("nan"), np.int64(2), np.bool_(True)]}
    assert json.loads(write_json(document)) == {"name": "汽油", "values": [1.5, None, 2, True]}
