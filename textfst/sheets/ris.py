"""RIS, the format of reference managers: parsing a record, and writing records with decisions.

A decision is written as a note, which every manager imports and can search for.
"""

import string
from collections.abc import Iterable
from typing import Any

from textfst.sheets.cells import cell_text
from textfst.sheets.source import Record

Fields = dict[str, list[str]]
"""A reference's values, by their tags."""

# The column that keeps a reference whole, so that it can be written back. Tables leave it out.
ALL_FIELDS = "ris_fields"
# The tags that databases use for each column. The first that a record has is read.
COLUMN_TAGS = {
    "title": ("TI", "T1", "CT", "BT"),
    "abstract": ("AB", "N2"),
    "authors": ("AU", "A1"),
    "year": ("PY", "Y1"),
    "journal": ("JF", "JO", "T2", "JA", "J2"),
    "keywords": ("KW",),
    "doi": ("DO", "DI"),
}
_NOTE, _OURS = "N1", "textfst "
_DECISIONS = (f"{_OURS}label: ", "ASReview_")
# By default rispy keeps only the first value of most tags, and splits links at semicolons. With
# every tag declared as a list, nothing is lost.
_TAGS = {a + b for a in string.ascii_uppercase for b in string.ascii_uppercase + string.digits}
_LOSSLESS: dict[str, Any] = {
    "mapping": {tag: tag.lower() for tag in _TAGS},
    "list_tags": _TAGS,
    "delimiter_tags_mapping": {},
}


def parse_reference(lines: list[str]) -> Fields:
    """The fields of one record, given its lines from "TY" up to, but without, "ER"."""
    import rispy

    [parsed] = rispy.RisParser(**_LOSSLESS).parse_lines(iter([*lines, "ER  - "]))
    parsed["ty"] = [parsed["ty"]]
    return {tag.upper(): values for tag, values in parsed.items()}


def decision_in(fields: Fields) -> str:
    """The label that textfst or ASReview noted in a reference, or "" if it has none."""
    notes = (note for note in fields.get(_NOTE, ()) if note != "ASReview_not_seen")
    found = (n.removeprefix(start) for n in notes for start in _DECISIONS if n.startswith(start))
    return next(found, "")


def our_notes(fields: Fields, *names: str) -> dict[str, str]:
    """What textfst noted in a reference under each of these names, or "" if nothing."""
    notes = dict(note.partition(": ")[::2] for note in fields.get(_NOTE, ()))
    return {name: notes.get(_OURS + name, "") for name in names}


def ris_file(rows: Iterable[tuple[Record, str, Record]]) -> bytes:
    """The contents of a RIS file. Each row is a record, its text, and the notes to add by name."""
    import rispy

    writer, references = rispy.RisWriter(**_LOSSLESS), []
    writer.set_header = lambda count: ""  # RIS numbers no records.
    writer.REFERENCE_TYPE_KEY, writer.NEWLINE = "ty", "\r\n"
    for record, text, notes in rows:
        fields = dict(record.get(ALL_FIELDS) or _fields_of(record, text))
        ours = [f"{_OURS}{name}: {value}" for name, value in notes.items() if value]
        fields[_NOTE] = ours + [n for n in fields.get(_NOTE, ()) if not n.startswith(_OURS)]
        for tag in {*COLUMN_TAGS["title"], *COLUMN_TAGS["abstract"]} & fields.keys():
            fields[tag] = [" ".join(fields[tag])]
        # A line break in a value would start a field of its own.
        flat = {tag.lower(): [" ".join(v.split()) for v in own] for tag, own in fields.items()}
        references.append({**flat, "ty": flat["ty"][0]})
    return writer.formats(references).encode(errors="replace")


def _fields_of(record: Record, text: str) -> Fields:
    """A reference for a table's row. With no column of titles, the text's first line is one."""
    cells = {name.lower(): cell_text(cell) for name, cell in record.items()}
    if not cells.get("title"):
        cells["title"], _, cells["abstract"] = text.partition("\n")
    elif not cells.get("abstract"):
        cells["abstract"] = text.removeprefix(cells["title"].strip())
    return {"TY": ["GEN"]} | {
        tags[0]: cell.split(";") if column in ("authors", "keywords") else [cell]
        for column, tags in COLUMN_TAGS.items()
        if (cell := cells.get(column))
    }
