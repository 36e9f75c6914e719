"""Orange's tables: rows of types and of flags below the names, or flags such as ``cD#`` in them."""

import re
from dataclasses import replace

from textfst.datasets.cells import as_text
from textfst.datasets.exports.steps import with_cells, without_header_rows
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.record_table import Record, Table

_TYPES = {"", "d", "discrete", "c", "continuous", "s", "string", "text", "t", "time", "basket"}
_FLAG = re.compile(r"class|meta|weight|ignore|[cmwi]|[^=\s]+=\S*")
_FLAGS_IN_NAME = re.compile(r"([cmi][CDTS]?|[CDTS][cmi]?)#.")


def convert(table: Table, context: ReadContext) -> Table | None:
    if table.paths or not table.has_header:
        return None
    flags = _flags_in_rows(table)
    if flags is not None:
        table = without_header_rows(table, 2, context)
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
        passed_over=ignored,
    )


def _flags_in_rows(table: Table) -> dict[str, list[str]] | None:
    """A discrete column's type may also be the list of its values."""
    if len(table.head) < 3:
        return None
    types = {as_text(cell).strip().lower() for cell in table.head[0].values()}
    flags = {
        name: re.split(r"(?<!\\) +", as_text(cell).strip().lower())
        for name, cell in table.head[1].items()
    }
    typed = types & _TYPES - {""} and all(kind in _TYPES or " " in kind for kind in types)
    flagged = all(_FLAG.fullmatch(flag) for own in flags.values() for flag in own if flag)
    telling = any(map(any, flags.values())) or types <= _TYPES
    # A column that was added by hand has no type and no flag, but these words are proof enough.
    proven = types & {"string", "discrete"} and any("class" in own for own in flags.values())
    short = all(len(own) < 5 for own in flags.values())
    return flags if (typed and flagged and telling) or (proven and short) else None
