"""Reading the pool of unlabelled texts, and the files of examples that are already labelled."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from textfst.cli import reading
from textfst.cli.feedback import notice, status
from textfst.cli.options import PATH
from textfst.datasets import Dataset, stream_documents
from textfst.datasets.file_sets import check_paths
from textfst.datasets.papers import Papers
from textfst.errors import InputError, MissingColumnError
from textfst.messages import counted
from textfst.sheets.ris import ALL_FIELDS
from textfst.sheets.source import Layout, SourceRows

if TYPE_CHECKING:
    from textfst.labelling.pool import LabelledFile, Pool

pool_argument = click.argument("pool_paths", type=PATH, nargs=-1, required=True, metavar="POOL...")
labelled_option = click.option(
    "--labelled",
    type=PATH,
    multiple=True,
    metavar="DATA",
    help="Texts that already have labels. Repeat it for several files.",
)


def read_pool(
    paths: Sequence[str], how_to_read: dict[str, Any], seed: int, is_screening: bool = False
) -> Pool:
    """Read the pool's files with all their columns, and tell the user what was found.

    References to one paper are merged. In screening, so are a table's rows that have the columns
    of references.
    """
    from textfst.labelling.pool import Pool

    own = {name: how_to_read[name] for name in ("text", "encoding", "format", "topics")}
    source, texts, notices = SourceRows(Layout()), list[str](), list[str]()
    papers, paper_of_row = Papers(), list[int]()
    check_paths(paths, [])
    for path in paths:
        with stream_documents(path, whole_references=True, **own) as stream:
            source.start_file(path, stream.layout)
            columns = {name.lower() for name in stream.layout.columns}
            has_papers = is_screening and ("doi" in columns or {"title", "abstract"} <= columns)
            has_papers |= ALL_FIELDS in columns
            for document in chain.from_iterable(stream.batches()):
                source.add(document.number, document.fields)
                texts.append(document.text)
                paper_of_row.append(papers.identify(document.fields if has_papers else {}))
        notices += stream.notices
    shown = [name for name in source.layout.columns if name != ALL_FIELDS]
    source.layout = replace(source.layout, columns=shown)
    repeats = len(texts) - len(set(paper_of_row))
    pool, name = (
        Pool(texts, seed, source, paper_of_row if repeats else ()),
        reading.name_of((*paths,)),
    )
    if not pool.texts:
        raise InputError(f"{name} holds no texts. Give a file of texts, or choose with --text.")
    status(f"Read {counted(len(pool.texts), 'different text')} from {name}.")
    if repeats:
        notices.append(f"Merged {counted(repeats, 'duplicate')} of a paper, by DOI or title.")
    for message in dict.fromkeys(notices):
        notice(message)
    return pool


def read_labelled_files(
    paths: Sequence[str], how_to_read: dict[str, Any], pool_path: str
) -> list[LabelledFile]:
    """Read each ``--labelled`` file, keeping its rows so that a download can repeat them."""
    from textfst.labelling.label_sheet import rows_that_none_fits
    from textfst.labelling.pool import Example, LabelledFile, text_key

    files = []
    if how_to_read["keep_empty"] and not paths:
        raise click.UsageError("--keep-empty describes the files of --labelled. Give one too.")
    for path in paths:
        data = _read_labelled(path, how_to_read)
        rows = [
            (row, text_key(text), Example(text, tuple(own) if data.multilabel else (str(own),)))
            for row, text, own in zip(data.rows, data.texts, data.labels, strict=True)
        ]
        if (source := data._source) is not None:
            # An empty label is skipped as not yet given, unless the row's reason says otherwise.
            kept, answered = set(data.rows), rows_that_none_fits(source)
            rows += [
                (k, text_key(text), Example(text, ())) for k, text in answered if k not in kept
            ]
            rows.sort(key=lambda each: (stated_order(source, each[0]), each[0]))
        files.append(
            LabelledFile(rows, data._source, Path(path).resolve() == Path(pool_path).resolve())
        )
    return files


def check_no_labels_lost(path: str, files: Sequence[LabelledFile]) -> None:
    """Refuse to write over a sheet that was filled in, unless the files have its texts too."""
    from textfst.labelling.label_sheet import LABEL_COLUMN
    from textfst.labelling.pool import examples_in, text_key

    if not Path(path).is_file():
        return
    filled = set[str]()
    with suppress(InputError), stream_documents(path) as stream:
        rows = chain.from_iterable(stream.batches()) if "index" in stream.layout.columns else ()
        filled = {text_key(r.text) for r in rows if r.fields.get(LABEL_COLUMN) not in ("", None)}
    if lost := filled - examples_in(files).keys():
        raise InputError(
            f"{path} has the labels of {counted(len(lost), 'text')}, which would be lost. "
            "Give this output another name, or delete that file."
        )


def stated_order(source: SourceRows | None, row: int) -> float:
    """A row's place in the order of reading, if a record of screening states it, or infinity."""
    record = {} if source is None else source.record(row)
    order = str(record.get("order"))
    return int(order) if "screening" in record and order.isdecimal() else inf


def _read_labelled(path: str, how_to_read: dict[str, Any]) -> Dataset:
    # --text may name a column that only the pool has, as with a file that pick wrote.
    for_labels = {
        name: how_to_read[name] for name in ("label", "label_sep", "topics", "keep_empty")
    }
    for_labels |= {"keep_rows": True, "is_a_part": True}
    try:
        return reading.read_labelled(path, {**for_labels, "text": how_to_read["text"]})
    except InputError as error:
        if not Path(path).is_file():  # A pipe cannot be read again.
            raise
        if _is_blank_sheet(path):
            notice(f"{path} has no labels yet.")
            return Dataset([], [])
        if not (how_to_read["text"] and isinstance(error, MissingColumnError)):
            raise
    return reading.read_labelled(path, for_labels)


def _is_blank_sheet(path: str) -> bool:
    """Whether the file has no rows, or nothing in its label column."""
    from textfst.labelling.label_sheet import LABEL_COLUMN

    with suppress(InputError), stream_documents(path) as stream:
        rows = (document.fields for batch in stream.batches() for document in batch)
        return all(row.get(LABEL_COLUMN, "absent") in ("", None, []) for row in rows)
    return False
