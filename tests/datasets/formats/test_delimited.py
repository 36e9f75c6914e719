import csv
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from textfst.datasets import read_dataset
from textfst.errors import InputError

HEADER = ("text", "label")
SAVED_AS = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no BOM": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "Mac Roman": lambda text: text.encode("mac-roman"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "title": lambda text: "Ticket export\n\n" + text,
    "padded title": lambda text: "Reviews,\n,\n" + text,
    "title with a comma": lambda text: "Tickets, March 2024\nStatus:,Open\n" + text,
    "empty rows": lambda text: "\n" + text.replace("login\n", "login\n\n,\n"),
    "header case": lambda text: text.replace("text,label", " TEXT , Label "),
    "repeated header": lambda text: text.replace("login\n", "login\ntext,label\n", 1),
    "trailing delimiter": lambda text: re.sub("(label|login|billing|lost)\n", r"\1,\n", text),
    "Markdown fence": lambda text: f"```csv\n{text}```\n",
    "DOS end of file": lambda text: text + "\x1a",
    "psql's count": lambda text: text + "(24 rows)\n",
    "no final newline": lambda text: text.rstrip(),
}


@pytest.mark.parametrize("change", SAVED_AS)
def test_an_ordinary_file_reads_as_a_clean_one(change, read, as_csv, tickets, pairs):
    assert pairs(read(SAVED_AS[change](as_csv([HEADER, *tickets])))) == tickets


@pytest.mark.parametrize("first_line", ["", "sep=;\n", "Export, category report\n"])
@pytest.mark.parametrize("header", [[HEADER], []])
def test_semicolons(first_line, header, read, as_csv, tickets, pairs):
    assert pairs(read(first_line + as_csv([*header, *tickets], delimiter=";"))) == tickets


@pytest.mark.parametrize("rows_before", [0, 25_000])
def test_open_quotes_in_a_tsv_swallow_nothing(rows_before, read, pairs):
    rows = [("ham", f"plain message {number}") for number in range(rows_before)]
    rows += [("ham", '"never closed'), ("spam", "win now"), ("ham", 'twelve inch"')]
    rows += [("ham", '"Hello" she said'), ("spam", '"open at the end')]
    dataset = read("".join(f"{label}\t{text}\n" for label, text in rows), "messages")
    assert pairs(dataset) == [(text, label) for label, text in rows]


@pytest.mark.parametrize(
    "cell", ['"He said "hi" to me"', r'"He said \"hi\" to me"', ' "He said ""hi"" to me" ']
)
def test_sloppy_quoting(cell, read):
    assert read(f"text,label\n{cell},a\nnext,b\n").texts == ['He said "hi" to me', "next"]


@pytest.mark.parametrize("header", [[HEADER], []])
def test_a_megabyte_cell_with_line_breaks_is_one_document(header, read, as_csv, tickets, pairs):
    rows = [("a line, of text\n" * 70_000 + "end", "login"), *tickets]
    assert pairs(read(as_csv([*header, *rows]))) == rows


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ('text,label\n"two\nlines",a\none, too many,b\nfine,a\n', 4),
        ("text,label\nfine,a\ntoo few\nfine,b\n", 3),
        ("text,label\nall, rows,a\nare, wide,b\nlike, this,a\n", 2),
        ('text,label\nfine,a\n"never closed,b\nfine,a\n', 3),
        ('label,text\na,fine\nb,"cut off he', 3),
        ("a\tfine words\nb\tmore words\tand a tab\na\tfine again\n", 2),
    ],
)
def test_a_broken_row_is_an_error_with_file_and_line(content, line, read):
    with pytest.raises(InputError, match=rf"data\.csv, line {line}:"):
        read(content)


@given(
    texts=st.lists(st.text("ab ,;|\t\n\"'é\\\x0c\u2028", max_size=12), min_size=1, max_size=8),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_is_read_back(texts, delimiter, quoting, read, as_csv):
    rows = [HEADER, *((text, "x") for text in texts)]
    dataset = read(as_csv(rows, delimiter=delimiter, quoting=quoting))
    assert dataset.texts == [text.strip(" \t\n") for text in texts]


def test_a_cell_in_the_empty_margin_far_down_is_reported(read):
    content = "text,label,,\n" + "a b,x,,\n" * 3000
    dataset = read(content + "c d,y,,see note\n")
    assert (dataset.texts[-1], dataset.labels[-1]) == ("c d", "y")
    assert "line 3002" in dataset.notices[-1]
    with pytest.raises(InputError, match="line 3002"):
        read(content + "c, d,y,,\n")


def test_the_published_sms_collection(data_dir, pairs):
    path = data_dir / "as-published" / "SMSSpamCollection"
    lines = [line.split("\t") for line in path.read_text(encoding="utf-8").split("\n")[:-1]]
    assert len(lines) == 5574
    assert pairs(read_dataset(path)) == [(text.strip(), label) for label, text in lines]


def test_the_published_banking77(data_dir):
    path = data_dir / "as-published" / "banking77-test.csv"
    dataset, expected = read_dataset(path), pd.read_csv(path)
    assert len(dataset.texts) == 3080
    assert dataset.texts == expected["text"].str.strip().tolist()
    assert dataset.labels == expected["category"].tolist()


def test_a_header_named_as_one_of_its_values(tickets, read, as_csv):
    rows = [
        (text, n % 2 > 0, "ab"[n % 2], "hate" if n % 3 else "no")
        for n, (text, _) in enumerate(tickets)
    ]
    with pytest.raises(InputError, match="'bias', 'hate'"):
        read(as_csv([("comments", "flag", "bias", "hate"), *rows]))


def test_cells_in_single_quotes(read, pairs):
    rows = ["web;'Down again; it''s slow'", 'sport;The "final" is on', "sport;'Won; at last'"]
    expected = [("Down again; it's slow", "web"), ('The "final" is on', "sport")]
    assert pairs(read("\n".join(["label;text", *rows]))) == [*expected, ("Won; at last", "sport")]


def test_an_apostrophe_is_no_quote_mark(read):
    assert read("text,label\n'tis lost,a\nthe boys',b\n").texts == ["'tis lost", "the boys'"]


@pytest.mark.parametrize("delimiter", "\t,;")
@pytest.mark.parametrize("text", ['"Delivered" says the page', "Delivered says the page"])
def test_a_missing_separator_is_not_blamed_on_a_quote(delimiter, text, read):
    lines = [
        "text|label",
        "it is late|delivery",
        "locked out|login",
        f"{text} delivery",
        "a b|login",
    ]
    with pytest.raises(
        InputError, match=r"line 4: this row has 1 cell.*missing separator"
    ) as error:
        read("\n".join(lines).replace("|", delimiter))
    assert "quote" not in str(error.value).partition("line 4")[2]
