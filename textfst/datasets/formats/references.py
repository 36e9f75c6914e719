"""Bibliographic references, as databases and reference managers export them: RIS, and PubMed's.

PubMed's MEDLINE form (.nbib) is RIS with other tags, so its lines are respelled, and rispy parses
both. A paper that was read already, in this file or an earlier one, is skipped and counted.
"""

import re
from collections.abc import Iterator
from typing import Any

from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.record_table import NumberedRows, Record, Table, peek_head
from textfst.errors import InputError
from textfst.sheets.ris import ALL_FIELDS, COLUMN_TAGS, decision_in, our_notes, parse_reference

SUFFIXES = (".ris", ".nbib")
# The notes of a record of screening that are read as columns, beside its label.
_SCREENING_NOTES = ("screening", "order")
# Some databases write a few lines about the search before the first record.
_OPENING_LINES = 30
# Editors strip the space after a dash or lengthen the dash, and some files have a single space.
_RIS_LINE = re.compile(r"([A-Z][A-Z0-9])\s{1,2}[-–](?:\s+|$)(.*)")
_MEDLINE_LINE = re.compile(r"(?=.{4}[-–])([A-Z]{2,4})\s*[-–](.*)")
# What joins a tag's repeated values, in the columns that take more than the first.
_JOINED = {"title": " ", "abstract": " ", "authors": "; ", "keywords": "; "}
_FROM_MEDLINE = {
    **{"PMID": "AN", "TI": "TI", "BTI": "T1", "TT": "TT", "AB": "AB", "OAB": "N2", "FAU": "AU"},
    **{"AU": "A1", "CN": "AU", "AD": "AD", "DP": "PY", "JT": "T2", "TA": "J2", "VI": "VL"},
    **{"IP": "IS", "PG": "SP", "IS": "SN", "LA": "LA", "MH": "KW", "OT": "KW", "PT": "M3"},
}


def recognise_ris(stream: TextStream) -> bool:
    """Whether a record opens within the first lines."""
    return _opens_with("TY", _RIS_LINE, stream)


def recognise_pubmed(stream: TextStream) -> bool:
    """Whether a record of PubMed's opens within the first lines."""
    return _opens_with("PMID", _MEDLINE_LINE, stream)


def _opens_with(tag: str, pattern: re.Pattern[str], stream: TextStream) -> bool:
    if stream.suffix in (".csv", ".tsv"):  # A table's cell may hold a whole reference.
        return False
    lines = filter(str.strip, stream.head_lines(_OPENING_LINES))
    tags = [found and found[1] for found in map(pattern.match, lines)]
    return tag in tags and all(tags[tags.index(tag) :][:2])


def open_ris(stream: TextStream, context: ReadContext) -> Table:
    """A record for each reference of a RIS file."""
    return _table(stream, _ris_references(stream), context)


def open_pubmed(stream: TextStream, context: ReadContext) -> Table:
    """A record for each reference of a file in PubMed's form."""
    return _table(stream, _pubmed_references(stream), context)


def _lines(stream: TextStream) -> Iterator[tuple[int, str]]:
    """The lines that are not blank. Files that were joined have byte order marks inside."""
    numbered = filter(None, stream.numbered_lines())
    return ((number, line.lstrip("\ufeff")) for number, line in numbered if line.strip())


def _ris_references(stream: TextStream) -> Iterator[list[str]]:
    """Cut the file into records, since rispy would drop one with no start or end in silence."""
    start, lines = 0, list[str]()
    for number, line in _lines(stream):
        tag, value = found.groups() if (found := _RIS_LINE.match(line)) else (None, line.strip())
        if tag == "TY" and lines:
            break
        if tag and tag != "TY" and not lines:
            raise InputError(
                f"{stream.name}, line {number}: a record does not start with 'TY  - '. "
                "Export it again or, if several files were joined, give them apart."
            )
        if tag == "ER":
            yield lines
            lines = []
        elif tag or lines:
            start = start if lines else number
            lines.append(f"{tag}  - {value}" if tag else f" {value}")
    if lines:
        raise InputError(
            f"{stream.name}, line {start}: the record has no last line 'ER  - ', so the file may "
            "be cut short. Export it again."
        )


def _pubmed_references(stream: TextStream) -> Iterator[list[str]]:
    fields: list[list[str]] = []
    for number, line in _lines(stream):
        if found := _MEDLINE_LINE.match(line):
            if found[1] == "TY":
                raise InputError(f"{stream.name}, line {number}: RIS follows. Give it apart.")
            if found[1] == "PMID" and fields:
                yield _as_ris(fields)
                fields = []
            fields.append([found[1], found[2].strip()])
        elif fields:
            fields[-1][1] += f" {line.strip()}"
    if fields:
        yield _as_ris(fields)


def _as_ris(fields: list[list[str]]) -> list[str]:
    """The lines of RIS for a PubMed record's tags and values. Its bookkeeping is left out."""
    tags = {tag for tag, _ in fields}
    lines = ["TY  - BOOK" if "BTI" in tags else "TY  - JOUR"]
    for tag, value in fields:
        # PubMed names each author twice: in full, and with initials.
        if tag in _FROM_MEDLINE and not (tag == "AU" and "FAU" in tags):
            lines.append(f"{_FROM_MEDLINE[tag]}  - {value[:4] if tag == 'DP' else value}")
    dois = [v[:-6] for tag, v in fields if tag in ("LID", "AID") and v.endswith(" [doi]")]
    return [*lines, *(f"DO  - {doi}" for doi in dois[:1])]


def _table(stream: TextStream, references: Iterator[list[str]], context: ReadContext) -> Table:
    head, records = peek_head(_records(stream.name, references, context))
    extra = ["label"] if context.labelled else [ALL_FIELDS] * context.options.whole_references
    extra += [name for name in _SCREENING_NOTES if any(record.get(name) for record in head)]
    return Table(
        stream.name,
        [*COLUMN_TAGS, *extra],
        records,
        head,
        unit="record",
        declared_text=["title", "abstract"],
        declared_labels=["label"],
        parsed_columns={"label"},
    )


def _records(
    name: str, references: Iterator[list[str]], context: ReadContext
) -> NumberedRows[Record]:
    number, repeats = 0, []
    for number, lines in enumerate(references, 1):
        fields = parse_reference(lines)
        record: dict[str, Any] = {}
        for column, tags in COLUMN_TAGS.items():
            values = next((fields[tag] for tag in tags if any(fields.get(tag, ()))), [""])
            record[column] = _JOINED[column].join(values) if column in _JOINED else values[0]
        if context.labelled:
            record |= {"label": decision_in(fields), **our_notes(fields, *_SCREENING_NOTES)}
        if context.options.whole_references:
            record[ALL_FIELDS] = fields
        elif context.papers.is_repeat(record):
            repeats.append(number)
            continue
        yield number, record
    if not number and not context.several_files:
        raise InputError(f"{name} holds no references. Check the export, or give --input-format.")
    if repeats:
        why = "with the DOI or title of an earlier record"
        context.note_skipped(len(repeats), why, f"{name}, record {repeats[0]}")
