"""Tables whose header takes several rows: those of Orange, Qualtrics, SurveyMonkey and others.

The rows below the first hold captions, types or units, and would otherwise be learnt as examples.
"""

import re
from dataclasses import replace
from itertools import islice

from textfst.datasets.cells import MISSING_MARKS, Unlabelled, as_text
from textfst.datasets.columns.names import fold_name
from textfst.datasets.columns.profiles import ColumnProfile, count_words, is_structured
from textfst.datasets.exports.steps import with_cells
from textfst.datasets.formats.cell_rows import count_known_names
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table


def _without_header_rows(table: Table, count: int, context: ReadContext) -> Table:
    """The table without its first records, which continue its header."""
    numbers = [number for number, _ in islice(filter(None, table.records), count)]
    context.note_skipped(count, "of a longer header", f"{table.unit} {numbers[0]}")
    return replace(table, head=table.head[count:])


# Orange

_TYPES = {
    "",
    "d",
    "discrete",
    "c",
    "continuous",
    "s",
    "string",
    "text",
    "t",
    "time",
    "basket",
}
_FLAG = re.compile(r"class|meta|weight|ignore|[cmwi]|[^=\s]+=\S*")
_FLAGS_IN_NAME = re.compile(r"([cmi][CDTS]?|[CDTS][cmi]?)#.")


def convert_orange(table: Table, context: ReadContext) -> Table | None:
    """Orange's tables: rows of types and of flags below the names, or flags as in ``cD#name``."""
    if table.paths or not table.has_header:
        return None
    flags = _flags_in_rows(table)
    if flags is not None:
        table = _without_header_rows(table, 2, context)
    else:
        found = {name: _FLAGS_IN_NAME.match(name) for name in table.columns}
        flags = {name: list(match[1]) for name, match in found.items() if match}
        if not any("c" in own for own in flags.values()):
            return None
    classes = [name for name, own in flags.items() if {"class", "c"}.intersection(own)]
    ignored = {name for name, own in flags.items() if {"ignore", "i"}.intersection(own)}

    def without_unknown(record: Record) -> Record:
        return {name: "" for name in classes if record[name] == "?" and context.labelled}

    return replace(
        with_cells(table, [], without_unknown),
        declared_labels=classes if len(classes) == 1 else [],
        never_guessed=ignored,
    )


def _flags_in_rows(table: Table) -> dict[str, list[str]] | None:
    """Each column's flags, or None if the first two rows are not Orange's types and flags.

    A discrete column's type may also be the list of its values.
    """
    if len(table.head) < 3:
        return None
    types = {as_text(cell).strip().lower() for cell in table.head[0].values()}
    flags = {
        name: re.split(r"(?<!\\) +", as_text(cell).strip().lower())
        for name, cell in table.head[1].items()
    }
    typed = types & _TYPES - {""} and all(kind in _TYPES or " " in kind for kind in types)
    flagged = all(_FLAG.fullmatch(flag) for own in flags.values() for flag in own if flag)
    distinctive = any(map(any, flags.values())) or types <= _TYPES
    # A column that was added by hand has no type and no flag, but these words are proof enough.
    proven = types & {"string", "discrete"} and any("class" in own for own in flags.values())
    short = all(len(own) < 5 for own in flags.values())
    return flags if (typed and flagged and distinctive) or (proven and short) else None


# Qualtrics

_IMPORT_ID = re.compile(r'"?\{""?ImportId"')
# What Qualtrics records about every response, under its names and its captions, without spaces.
_QUALTRICS_COLUMNS = {
    *("startdate", "enddate", "status", "responsetype", "ipaddress", "progress", "finished"),
    *("duration(inseconds)", "recordeddate", "responseid", "distributionchannel", "userlanguage"),
}
# The statuses of previews, tests and spam, as words and as Qualtrics' numbers for them.
_NOT_REAL = re.compile("preview|survey test|spam|^(?:1|2|8|9|12|17)$", re.IGNORECASE)
_PREVIEW = Unlabelled("from a preview or a test, or marked as spam")
_UNANSWERED = Unlabelled("whose text is -99, which stands for unanswered")


def convert_qualtrics(table: Table, context: ReadContext) -> Table | None:
    """Qualtrics' responses: below the names stand the questions, and often a row of import ids."""
    own = {name for name in table.columns if name.lower().replace(" ", "") in _QUALTRICS_COLUMNS}
    table = replace(table, never_guessed=own, why_skipped=_why_no_response)
    for count, record in enumerate(table.head[:2], 1):
        if any(_IMPORT_ID.match(as_text(cell)) for cell in record.values()):
            return _without_header_rows(table, count, context)
    if table.head[0].get("StartDate") == "Start Date":
        return _without_header_rows(table, 1, context)
    return table if len(own) > 7 else None


def _why_no_response(record: Record, text: str) -> Unlabelled | None:
    if _NOT_REAL.search(as_text(record.get("Status", record.get("Response Type")))):
        return _PREVIEW
    return _UNANSWERED if text == "-99" else None


# SurveyMonkey

_OPEN_ENDED = "open-ended response"
_UNNAMED = re.compile(r"(?:column|Unnamed:) \d+")
_SURVEYMONKEY_COLUMNS = {"Respondent ID", "Collector ID", "RespondentID", "CollectorID"}


def convert_surveymonkey(table: Table, context: ReadContext) -> Table | None:
    """SurveyMonkey's responses: a second header row gives each question's kind or options.

    A question with several answers has a column for each option, and only the first has a name.
    """
    kinds = {name: as_text(cell).strip() for name, cell in table.head[0].items()}
    captions = {" ".join(kind[:40].lower().split()) for kind in kinds.values()}
    without_id = any(kinds.get(name) == "" for name in _SURVEYMONKEY_COLUMNS)
    if table.paths or not (_OPEN_ENDED in captions or (without_id and "response" in captions)):
        return None
    table = replace(_without_header_rows(table, 1, context), never_guessed=_SURVEYMONKEY_COLUMNS)
    groups: list[list[str]] = []
    for name in table.columns:
        if not groups or not _UNNAMED.fullmatch(name):
            groups.append([])
        groups[-1].append(name)
    options = {
        group[0]: ticked
        for group in groups
        if len(ticked := [name for name in group if _is_option(table, name, kinds[name])]) > 1
    }
    if not options or not context.labelled:
        return table

    def chosen(record: Record) -> Record:
        return {
            question: [kinds[name] for name in names if as_text(record[name]).strip()]
            for question, names in options.items()
        }

    merged = {name for names in options.values() for name in names} - options.keys()
    return replace(with_cells(table, [], chosen), never_guessed=_SURVEYMONKEY_COLUMNS | merged)


def _is_option(table: Table, column: str, caption: str) -> bool:
    return all(as_text(record[column]).strip() in ("", caption) for record in table.head)


# Any other tool

_MAX_EXTRA_ROWS = 3
# A row is compared with this many rows below, in this many columns.
_FEWEST_ROWS, _COMPARED_ROWS, _COMPARED_COLUMNS = 5, 100, 50
_TYPE_WORDS = {
    *("string", "str", "text", "varchar", "character", "chr", "object", "category", "categorical"),
    *("factor", "fct", "nominal", "discrete", "int", "integer", "int 64", "float", "float 64"),
    *("double", "dbl", "number", "numeric", "bool", "boolean", "date", "datetime"),
}


def convert_any(table: Table, context: ReadContext) -> Table | None:
    """Any table with rows of captions, types or units between its header and its data."""
    if table.paths or not table.has_header or len(table.columns) < 2:
        return None
    below = table.head[_MAX_EXTRA_ROWS : _MAX_EXTRA_ROWS + _COMPARED_ROWS]
    if len(below) < _FEWEST_ROWS:
        return None
    profiles = {
        name: ColumnProfile(record[name] for record in below)
        for name in table.columns[:_COMPARED_COLUMNS]
    }
    count = 0
    while count < _MAX_EXTRA_ROWS and _is_header(table.head[count], profiles):
        count += 1
    return _without_header_rows(table, count, context) if count else None


def _is_header(record: Record, profiles: dict[str, ColumnProfile]) -> bool:
    cells = {name: as_text(record[name]).strip() for name in profiles}
    cells = {name: cell for name, cell in cells.items() if cell.lower() not in MISSING_MARKS}
    if len(cells) < 2 or any(cell in profiles[name].counts for name, cell in cells.items()):
        return False
    # The line of dashes below a Markdown header.
    if all(not cell.strip("-:= ") for cell in cells.values()):
        return True
    if all(len(cell) < 20 and fold_name(cell) in _TYPE_WORDS for cell in cells.values()):
        return True
    if count_known_names(list(cells.values()), ()) == len(cells):  # The names in another language.
        return any(profiles[name].mean_words > 3 for name in cells)
    over_numbers = [
        c for name, c in cells.items() if profiles[name].numeric or profiles[name].dates
    ]
    if not over_numbers or any(map(is_structured, over_numbers)):
        return False
    captions = all(count_words(cell) <= 4 or cell[-1] in "?:" for cell in cells.values())
    return len(over_numbers) > 1 or captions
