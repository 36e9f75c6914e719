import json

import pandas as pd
import pytest

from textfst import InputError, TextFSTWarning
from textfst.datasets.code_lists import read_names

HEADER = ["Code", "Title", "Definition"]
ROWS = [["0110", "Officers", "They lead, and plan"], ["2512", "Developers", "They write software"]]
CODES = {"0110": "Officers They lead, and plan", "2512": "Developers They write software"}
PLAIN = {"billing": "charges and refunds", "delivery": ""}


def read(folder, name, content):
    (folder / name).write_text(content, encoding="utf-8")
    return read_names(folder / name)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("n.txt", "# Ours\nbilling: charges and refunds\ndelivery\n"),
        ("n.yaml", "billing: charges and refunds\ndelivery:\n"),
        ("n.txt", "topic;description\nbilling;charges and refunds\ndelivery;\n"),
        ("n.txt", "billing\tcharges and refunds\ndelivery\n"),
        ("n.csv", "billing,charges and refunds\ndelivery\n"),
        ("n.csv", "billing,charges,and refunds\ndelivery\n"),
        ("n.csv", "label,description\nbilling,charges,and refunds\ndelivery\n"),
        ("n.csv", "intent,meaning\nbilling,charges and refunds\ndelivery,\n"),
        ("n.json", '{"billing": "charges and refunds", "delivery": null}'),
        ("n.json", '[{"billing": "charges and refunds"}, "delivery"]'),
        (
            "n.json",
            '[{"label":"billing","description":"charges and refunds"},{"label":"delivery"}]',
        ),
        ("n.jsonl", '{"name":"billing","description":"charges and refunds"}\n{"name":"delivery"}'),
    ],
)
def test_plain_lists(name, content, tmp_path):
    assert read(tmp_path, name, content) == PLAIN


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("n.txt", "code\nmaths\nwriting\n"),
        ("n.txt", "code: a review\nmaths: sums\nwriting: prose\n"),
        ("n.csv", "question,short message\ncomplaint,a message that is angry with us\nx,y\n"),
        ("n.csv", "error code,text message\nlogin,a password that is lost\nother,the rest\n"),
        ("n.csv", "other,misc\n101,a password that is lost\n102,an invoice that is wrong\n"),
    ],
)
def test_a_first_label_is_not_taken_for_a_header(name, content, tmp_path):
    assert len(read(tmp_path, name, content)) == 3


@pytest.mark.parametrize("kind", ["csv", "tsv", "txt", "xlsx", "parquet", "json", "csv.gz"])
def test_code_title_and_definition(kind, tmp_path):
    frame, path = pd.DataFrame(ROWS, columns=HEADER), tmp_path / f"codes.{kind}"
    if kind == "json":
        path.write_text(json.dumps(frame.to_dict("records")))
    elif kind in ("xlsx", "parquet"):
        (frame.to_excel if kind == "xlsx" else frame.to_parquet)(path, index=False)
    else:
        frame.to_csv(path, index=False, sep={"tsv": "\t", "txt": ";"}.get(kind, ","))
    assert read_names(path) == CODES


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_an_official_list_with_titles_and_further_columns(kind, tmp_path):
    header = ["Level", "Occupation code", "Title EN", "Definition", "Parent code"]
    rows = [["List of occupations"], [], header, *([4, *row, "group A"] for row in ROWS)]
    padded = [[*row, *[None] * (len(header) - len(row))] for row in rows]
    frame, path = pd.DataFrame(padded, dtype=object), tmp_path / f"codes.{kind}"
    write = (
        frame.to_excel if kind == "xlsx" else lambda *to, **how: frame.to_csv(*to, **how, sep=";")
    )
    write(path, index=False, header=False)
    with pytest.warns(TextFSTWarning) as said:
        assert read_names(path) == CODES
    assert "the labels are in 'Occupation code'" in str(said[-1].message)


def test_a_header_in_another_language_stands_over_codes(tmp_path):
    content = "Tunnus;Nimike;Selite\n11;Johtajat;Johtavat työtä\n25;Kehittäjät;Tekevät ohjelmia\n"
    assert list(read(tmp_path, "n.csv", content)) == ["11", "25"]


def test_a_repeated_code_keeps_every_title(tmp_path):
    content = "code,title\n25,coder\n11,chief\n25,programmer\n25,coder\n"
    assert read(tmp_path, "n.csv", content) == {"25": "coder; programmer", "11": "chief"}


@pytest.mark.parametrize("content", ["", "code,title\n", "label,description\n,\n"])
def test_a_file_without_names_is_refused(content, tmp_path):
    with pytest.raises(InputError, match="holds no names"):
        read(tmp_path, "n.csv", content)
