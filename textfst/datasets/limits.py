"""Limits on data files, each far above real use. docs/reference/input-formats.md lists them."""

from textfst.errors import InputError

MAX_COLUMNS = 25_000
MAX_JSON_DEPTH = 64
# An array or JSON Lines is read a record at a time; one object around all records is read whole.
MAX_JSON_VALUE_CHARACTERS = 200_000_000
# YAML is read whole, and PyYAML takes about 500 bytes for each value. Aliases count in full.
MAX_YAML_CHARACTERS = 64_000_000
MAX_YAML_VALUES = 1_000_000

# Text compresses about fourfold. Compressed data is refused only when it is past both of these,
# which takes a file that was made to exhaust a machine.
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 64_000_000

# A sheet is held in memory whole, with a cell for every place in its bounding box.
MAX_SHEET_CELLS = 50_000_000
# The empty cells that a sheet may have, on top of ten for each cell that is filled.
MAX_EMPTY_CELLS = 10_000_000


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    """Refuse compressed data that expands far more than real text does."""
    if unpacked > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{name} expands to more than {MAX_EXPANSION} times its size, which is the limit for "
            "compressed data. If you trust the file, decompress it first."
        )


def too_wide(name: str) -> InputError:
    """The error for a table with too many columns."""
    return InputError(f"{name} has more than the limit of {MAX_COLUMNS:,} columns. Remove some.")


def too_many_cells(name: str, rows: int, columns: int, limit: int) -> InputError:
    """The error for a sheet whose bounding box has too many cells."""
    return InputError(
        f"{name} has a sheet of {rows:,} rows by {columns:,} columns, past the limit "
        f"of {limit:,} cells. Delete stray far-off cells, or export it as CSV."
    )


def too_deep(place: str) -> InputError:
    """The error for values that are nested too deeply."""
    return InputError(
        f"{place}: values are nested deeper than the limit of {MAX_JSON_DEPTH} levels. "
        "Export flatter records."
    )
