"""What pyarrow reads: Parquet, Arrow, Feather, Hugging Face's folders, and tables in memory."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import repeat
from pathlib import PurePosixPath
from typing import IO, Any

from textfst.datasets.blocks import ArrowRows, Block, QuickPath, Sourced
from textfst.datasets.cells import as_json_value, as_object, objects_in
from textfst.datasets.formats.cell_rows import name_columns
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.formats.json_scanner import read_json_file
from textfst.datasets.io.archives import FileTree
from textfst.datasets.io.byte_stream import CHUNK_BYTES, ByteStream, DamagedFileError, seekable
from textfst.datasets.limits import (
    FREE_EXPANSION_BYTES,
    MAX_COLUMNS,
    MAX_JSON_DEPTH,
    check_expansion,
    too_deep,
    too_wide,
)
from textfst.datasets.record_table import NumberedRows, Table, table_from_records
from textfst.errors import InputError, MissingExtraError, TextFSTError
from textfst.messages import quoted
from textfst.sheets.source import Storage

_FILE_MAGIC, _STREAM_MAGIC = b"ARROW1\0\0", b"\xff\xff\xff\xff"
# A compressed buffer is its unpacked size in eight bytes, and then a Zstandard or LZ4 frame.
_FRAME_STARTS = (b"\0\0\x28\xb5\x2f\xfd", b"\0\0\x04\x22\x4d\x18")

# Rows are turned into Python objects this many at a time: more is faster and takes more memory.
_BATCH_ROWS = 256


def recognise_file(source: ByteStream) -> bool:
    """Whether the bytes start as an Arrow file or stream does. Feather is an Arrow file."""
    return source.peek(8).startswith((_FILE_MAGIC, _STREAM_MAGIC))


def open_file(source: ByteStream, context: ReadContext) -> Table:
    """An Arrow file or stream as a table."""
    file = context.open_files.enter_context(seekable(source))
    return table_from_batches(source.name, *_open(file, source.name))


def recognise_folder(tree: FileTree) -> bool:
    """Whether a tree holds a dataset that Hugging Face's ``save_to_disk`` wrote."""
    return bool(_saved_folders(tree))


def open_folder(tree: FileTree, context: ReadContext) -> list[PurePosixPath]:
    """The shards that the training split lists. Any others are left over from earlier saves."""
    splits = _saved_folders(tree)
    names = [folder.name for folder in splits]
    if not splits:
        raise InputError(f"{tree.name} holds no saved dataset. Leave out --input-format.")
    if len(splits) > 1 and names.count("train") != 1:
        raise InputError(
            f"{tree.name} holds the splits {quoted(names)}. Give one of those folders."
        )
    chosen = next(folder for folder in splits if len(splits) == 1 or folder.name == "train")
    if others := [name for name in names if name != chosen.name]:
        context.notices.append(
            f"Read the split 'train', and not {quoted(others)}. To use another, give its folder."
        )
    state = as_object(read_json_file(tree, chosen / "state.json", context.notices))
    shards = [chosen / str(each.get("filename")) for each in objects_in(state.get("_data_files"))]
    present = {path for path in tree.paths if path.parent == chosen and path.suffix == ".arrow"}
    if not shards or not present.issuperset(shards):
        raise InputError(f"{tree.name} lacks the files that state.json lists. Get a whole copy.")
    if stale := sorted(path.name for path in present.difference(shards)):
        context.notices.append(f"Skipped what state.json does not list: {quoted(stale, 4)}.")
    return shards


def _saved_folders(tree: FileTree) -> list[PurePosixPath]:
    folders = {path.parent for path in tree.paths if path.name == "state.json"}
    return sorted(folders.intersection(p.parent for p in tree.paths if p.suffix == ".arrow"))


def _open(file: IO[bytes], name: str) -> tuple[Any, Iterator[Any], int]:
    """The schema, the batches, and the size of the file."""
    with _translate_arrow_errors(name):
        from pyarrow import ipc

        packed, unpacked = _sizes(file)
        check_expansion(name, packed, unpacked)
        file.seek(0)
        has_footer = file.read(len(_FILE_MAGIC)) == _FILE_MAGIC
        file.seek(0)
        reader = ipc.open_file(file) if has_footer else ipc.open_stream(file)
        batches = map(reader.get_batch, range(reader.num_record_batches)) if has_footer else reader
        return reader.schema, map(_validated, batches), packed


def _validated(batch: Any) -> Any:
    """The batch, checked, since pyarrow trusts a file's offsets and a wrong one would crash it."""
    batch.validate(full=True)
    return batch


def _sizes(file: IO[bytes]) -> tuple[int, int]:
    """The size of the file, and the size to which pyarrow would unpack its compressed buffers."""
    packed = unpacked = 0
    tail = bytes(11)
    file.seek(0)
    while chunk := file.read(CHUNK_BYTES):
        packed += len(chunk)
        data = tail + chunk
        for start in _FRAME_STARTS:
            at = 5
            while (at := data.find(start, at + 1)) > 0:
                unpacked += int.from_bytes(data[at - 6 : at], "little")
        tail = data[-11:]
    return packed, unpacked


def recognise_parquet(source: ByteStream) -> bool:
    """Whether this is Parquet. Text may start with "PAR1" too, so more than that must agree."""
    return source.peek(5) == b"PAR1\x15" or (
        source.suffix == ".parquet" and source.peek(4) == b"PAR1"
    )


def open_parquet(source: ByteStream, context: ReadContext) -> Table:
    """A Parquet file as a table, read a batch of rows at a time."""
    file = context.open_files.enter_context(seekable(source))
    with _translate_arrow_errors(source.name):
        import pyarrow.parquet

        packed = file.seek(0, io.SEEK_END)
        # In nanoseconds, which are pyarrow's choice, a date such as 9999-12-31 would overflow.
        parquet = pyarrow.parquet.ParquetFile(
            file, buffer_size=1 << 20, pre_buffer=False, coerce_int96_timestamp_unit="us"
        )
        groups = [parquet.metadata.row_group(at) for at in range(parquet.num_row_groups)]
        unpacked = sum(group.total_byte_size + group.num_rows for group in groups)
        check_expansion(source.name, packed, unpacked)
        batches = parquet.iter_batches(_BATCH_ROWS, use_threads=False)
        codec = groups[0].column(0).compression if groups and groups[0].num_columns else None
        kinds = {(column.physical_type, column.logical_type.type) for column in parquet.schema}
        int96 = ("INT96", "NONE") in kinds and ("INT64", "TIMESTAMP") not in kinds
        storage = Storage(codec, int96)
        return table_from_batches(source.name, parquet.schema_arrow, batches, packed, storage)


@contextmanager
def _translate_arrow_errors(name: str) -> Iterator[None]:
    try:
        import pyarrow
    except ImportError as error:
        raise MissingExtraError.needed_for("Reading Parquet or Arrow", "parquet") from error
    try:
        yield
    except TextFSTError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise DamagedFileError(name, str(error)) from error


def table_from_batches(
    name: str, schema: Any, batches: Iterable[Any], packed: int, storage: Storage | None = None
) -> Table:
    """Arrow's record batches as a table. ``packed`` is their stored size, to limit expansion."""
    if len(schema) > MAX_COLUMNS:
        raise too_wide(name)
    quick_path = QuickPath(schema=schema, storage=storage)
    table = table_from_records(name, _records(name, quick_path, batches, packed), "row")
    table.metadata = {
        key.decode(errors="replace"): value for key, value in (schema.metadata or {}).items()
    }
    return table.offer(quick_path)


def _records(
    name: str, quick_path: QuickPath, batches: Iterable[Any], packed: int
) -> NumberedRows[Any]:
    with _translate_arrow_errors(name):
        columns = name_columns(quick_path.schema.names)
        types = [_python_friendly(kind, name, 0) for kind in quick_path.schema.types]
        number = 0
        for whole in batches:
            check_expansion(name, packed, number + whole.num_rows)  # Rows of nulls take no room.
            for start in range(0, whole.num_rows, _BATCH_ROWS):
                source = ArrowRows(whole.slice(start, _BATCH_ROWS), number + 1)
                typed = zip(source.batch.columns, types, strict=True)
                arrays = [a if a.type == kind else a.cast(kind, safe=False) for a, kind in typed]
                # Dictionary encoding stores a value once for many rows, which the metadata hides.
                if (size := sum(array.nbytes for array in arrays)) > FREE_EXPANSION_BYTES:
                    check_expansion(name, packed, size)
                cells = {
                    column: _json_values(array)
                    for column, array in zip(columns, arrays, strict=True)
                    if quick_path.wanted is None or column in quick_path.wanted
                }
                rows = zip(*cells.values(), strict=True)
                records = list(map(dict, map(zip, repeat(list(cells)), rows)))
                numbers = range(source.first, source.first + len(records))
                number += len(records)
                if quick_path.is_on and records:
                    yield source.first, Block(numbers, size, [source] * len(records), records)
                else:
                    yield from zip(map(Sourced.of, numbers, repeat(source)), records, strict=True)


def _json_values(array: Any) -> list[Any]:
    values = array.to_pylist()
    are_plain = {str, int, type(None)}.issuperset(map(type, values))
    return values if are_plain else list(map(as_json_value, values))


def _python_friendly(kind: Any, name: str, depth: int) -> Any:
    """The type with microseconds for nanoseconds, which pyarrow converts only through pandas."""
    import pyarrow
    from pyarrow import types

    if depth > MAX_JSON_DEPTH:
        raise too_deep(name)
    if getattr(kind, "unit", None) == "ns":
        if types.is_timestamp(kind):
            return pyarrow.timestamp("us", kind.tz)
        return pyarrow.duration("us") if types.is_duration(kind) else pyarrow.time64("us")
    if types.is_struct(kind):
        return pyarrow.struct(
            [field.with_type(_python_friendly(field.type, name, depth + 1)) for field in kind]
        )
    if types.is_list(kind) or types.is_large_list(kind):
        item = kind.value_field.with_type(_python_friendly(kind.value_type, name, depth + 1))
        return pyarrow.list_(item) if types.is_list(kind) else pyarrow.large_list(item)
    return kind
