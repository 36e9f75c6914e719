from itertools import chain

import pytest
import rispy

from textfst.datasets import read_dataset, stream_documents
from textfst.datasets.papers import Papers
from textfst.errors import InputError
from textfst.sheets.ris import ris_file

RIS = """Provider: A database

1.
TY  - JOUR
T1  - Sleep after night shifts:
a cohort study
N2  - Nurses slept less.
N2  - Naps helped.
AU  - Li, Y.
AU  - Li, Y.
KW  - Sleep
Nurses
Y1  - 2020///
UR  - https://example.org/a;b
ZZ  - A tag of the database's own
DO  - https://doi.org/10.1000/SLEEP.1
ER  -

TY - BOOK
TI - Coffee and its drinkers
N1 - ASReview_irrelevant
ER -
"""
PUBMED = """
PMID- 11
TI  - [Sleep following shifts at night].
LID - 10.1000/sleep.1 [doi]

PMID- 12
DP  - 2021 Mar 4
TI  - Light at work, and
      what it does.
LID - S0001 [pii]
AB  - Lamps were
      BRIGHT- or dim.
FAU - Okafor, Ada
AU  - Okafor A
JT  - Work
AID - 10.1000/light [doi]
"""
TITLE = "Sleep after night shifts: a cohort study"


def documents(path, **options):
    with stream_documents(path, **options) as stream:
        return list(chain.from_iterable(stream.batches())), stream.notices


@pytest.mark.parametrize("name", ["a.ris", "export.txt"])
@pytest.mark.parametrize(
    "content", [RIS, RIS.replace("N2  -", "N2\xa0 –"), "\ufeff" + RIS.replace("\n", "\r\n")]
)
def test_ris_gives_a_record_for_each_reference(write, content, name):
    (first, second), _ = documents(write(content, name))
    assert first.text == f"{TITLE}\nNurses slept less. Naps helped."
    assert (first.fields["title"], first.fields["keywords"]) == (TITLE, "Sleep; Nurses")
    assert (second.text, second.number) == ("Coffee and its drinkers", 2)


def test_pubmed_is_read_as_ris_is(write):
    (_, second), _ = documents(write(PUBMED, "a.nbib"))
    assert second.fields == {
        "title": "Light at work, and what it does.",
        "abstract": "Lamps were BRIGHT- or dim.",
        "authors": "Okafor, Ada",
        "year": "2021",
        "journal": "Work",
        "keywords": "",
        "doi": "10.1000/light",
    }


def test_a_paper_from_two_databases_is_read_once(write):
    write(RIS, "search/a.ris")
    found, notices = documents(write(PUBMED, "search/pubmed-set.txt").parent)
    assert [each.text[:5] for each in found] == ["Sleep", "Coffe", "Light"]
    assert any("Skipped 1 row with the DOI or title of an earlier" in each for each in notices)


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ({"doi": "doi:10.1/A."}, {"DOI": "10.1/a"}, True),
        ({"doi": "N/A"}, {"doi": "N/A"}, False),
        (
            {"title": TITLE, "doi": "10.1/a"},
            {"Title": "SLÉEP after night-shifts. A cohort study"},
            True,
        ),
        ({"title": TITLE, "doi": "10.1/a"}, {"title": TITLE, "doi": "10.1/b"}, False),
        ({"title": TITLE, "year": 2020}, {"title": TITLE, "year": "2021/03"}, True),
        ({"title": TITLE, "year": 2020}, {"title": TITLE, "year": 2022}, False),
        ({"title": "Editorial", "authors": "Li"}, {"title": "Editorial", "authors": "Wu"}, False),
        (
            {"title": "Naps", "abstract": "They help"},
            {"title": "Naps.", "abstract": "They help."},
            True,
        ),
        ({}, {}, False),
    ],
)
def test_which_records_are_one_paper(first, second, same):
    papers = Papers()
    assert (papers.identify(first) == papers.identify(second)) is same


def test_references_are_written_back_whole_with_their_decisions(write):
    (first, second), _ = documents(write(RIS, "a.ris"), whole_references=True)
    rows = [
        (first.fields, "", {"label": "included"}),
        (second.fields, "", {"label": "excluded"}),
        ({"DOI": "10.1/c"}, "A title\nTwo\nER  - lines", {"label": "excluded"}),
    ]
    path = write(ris_file(rows), "out.ris")
    assert rispy.load(path)[0]["authors"] == ["Li, Y.", "Li, Y."]
    again, _ = documents(path, whole_references=True)
    assert again[0].fields["ris_fields"] == first.fields["ris_fields"] | {
        "T1": [TITLE],
        "N2": ["Nurses slept less. Naps helped."],
        "N1": ["textfst label: included"],
    }
    assert (again[2].text, again[2].fields["doi"]) == ("A title\nTwo ER - lines", "10.1/c")
    assert read_dataset(path).labels == ["included", "excluded", "excluded"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RIS.removesuffix("ER -\n"), "line 19: the record has no last line"),
        (RIS.replace("ER  -\n", ""), "line 4: the record has no last line"),
        (RIS.replace("TY - BOOK\n", ""), "line 19: a record does not start"),
        (RIS + PUBMED, "a record does not start"),
        (PUBMED * 3 + RIS, "RIS follows"),
        ("Sign in to export", "opens with no TY"),
    ],
)
def test_no_record_is_lost_in_silence(write, content, message):
    with pytest.raises(InputError, match=message):
        documents(write(content, "a.ris"))


@pytest.mark.parametrize(
    "content",
    [
        "Scopus\nEXPORT DATE: today\n\n@ARTICLE{Li2020,\n  title = {Sleep}\n}\n",
        "<records>\n  <record>Sleep</record>\n</records>\n",
        "<xml><records><record>Sleep</record></records></xml>",
        '<HTML lang="en"><body>Sleep\n</body></HTML>',
        "%0 Journal Article\n%T Sleep\n",
        "FN Clarivate Analytics Web of Science\nVR 1.0\nPT J\n",
        "<1>\nUnique Identifier\n  11\n",
        "BEGIN:VCALENDAR\nVERSION:2.0\n",
        "1\n00:00:01,000 --> 00:00:02,000\nHello\n",
    ],
)
def test_a_structured_file_is_read_as_lines_only_when_asked(write, content):
    with pytest.raises(InputError, match="--input-format lines"):
        documents(path := write(content, "export.txt"))
    assert documents(path, format="lines")[0][0].text == content.split("\n")[0]


@pytest.mark.parametrize(
    "content",
    [
        "<user> <user> see you there\n<user> thanks a lot\n",
        "<p><b>Great</b> phone</p>\n<p>Poor battery life</p>\n",
        "@anna {hugs} to you\n@ben see you there\n",
        "TY - that was kind\nsee you there then\n",
    ],
)
def test_lines_that_only_look_structured_are_texts(write, content):
    assert [each.text for each in documents(write(content, "a.txt"))[0]] == content.splitlines()
