"""Opening any input: unpack it a step at a time, until a format in the registry takes it."""

import os
import re
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any, TypeVar

from textfst.datasets.details import Choice
from textfst.datasets.file_sets import choose_files
from textfst.datasets.formats.frames import table_from_frame
from textfst.datasets.formats.interface import (
    BinaryFormat,
    CorpusFormat,
    Format,
    ReadContext,
    TextFormat,
    TreeFormat,
)
from textfst.datasets.formats.registry import DATA_SUFFIXES, FORMATS
from textfst.datasets.io.archives import FileTree, open_archive, open_path
from textfst.datasets.io.byte_stream import ByteStream, suffix_of
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.limits import check_expansion
from textfst.datasets.record_table import Table
from textfst.datasets.reuters import ModApteSplit
from textfst.errors import InputError

_ABOUT_A_FOLDER = re.compile(r"(?:readme|licen[cs]e)(?:\.\w+)?|_success", re.IGNORECASE)
# Files inside the zip archives of Microsoft Office, OpenDocument and Apple iWork.
_OFFICE_MEMBERS = {"[Content_Types].xml", "mimetype", "Index/Document.iwa"}

_REFERENCES = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:PMID|TY  )- ")
_MOST_FILES_OPENED = 200  # A folder with more holds documents, and looking into each would be slow.
# How the files open that have a structure which no format here reads. Their lines are no texts.
_STRUCTURED = {
    "XML or a web page": (
        r"(?i:<\?xml|<!doctype|<html[\s>])|<!--"
        # An outer tag stands alone on its line, or else the whole file is one line.
        r"|<[A-Za-z][^<>]{0,2000}>(?:[ \t]*\n\s*<|<[^\n]*</[\w:.-]+>\s*\Z)"
    ),
    "BibTeX": r"(?:[^\n]{0,200}\n){0,20}?@[A-Za-z]+ ?\{[^\s,]*,\s*[\w-]+\s*=|@(?i:string)\{",
    "in EndNote's tagged form": r"%0 [^\n]*\n%\w ",
    "in Web of Science's tagged form": r"FN [^\n]*\nVR |PT [A-Z]\n[A-Z]{2} ",
    "in Ovid's tagged form": r"<1>\s*\n",
    "in RefWorks' tagged form": r"RT [A-Z][^\n]*\n(?:SR|ID|A1|T1) ",
    "a calendar or an address book": r"BEGIN:V[A-Z]+\n",
    "a file of subtitles": r"WEBVTT\b|1\n[0-9:,]+ --> ",
    "LaTeX": r"(?:%[^\n]*\n\s*){0,50}\\documentclass",
    "a dump of a database": r"-- (?:MySQL|MariaDB) dump|--\n-- PostgreSQL|PRAGMA foreign_keys=",
}
_STRUCTURED_SUFFIXES = {
    **dict.fromkeys((".xml", ".html", ".htm"), "XML or a web page"),
    **dict.fromkeys((".ris", ".nbib"), "named as references are, but opens with no TY or PMID"),
    ".bib": "BibTeX",
}

Kind = TypeVar("Kind", bound=Format[Any, Any])


@contextmanager
def open_input(path: Any, context: ReadContext) -> Iterator[Iterator[Table] | ModApteSplit]:
    """Open a file, a folder, standard input or a data frame, as a table for each data file."""
    if context.options.format not in (None, *FORMATS):
        raise InputError(f"--input-format must be one of {', '.join(FORMATS)}.")
    if not isinstance(path, str | os.PathLike):
        context.details.format = Choice("data frame", "its type")
        yield iter([table_from_frame(path)])
        return
    with open_path(path) as origin, context.open_files:
        if corpus := _choose_format(CorpusFormat, origin, context):
            yield corpus.open(origin, context)
            return
        if context.options.topics is not None:
            context.notices.append(f"--topics was not used: {origin.name} is not Reuters-21578.")
        yield context.open_files.enter_context(closing(_tables(origin, context)))


def _tables(origin: FileTree | ByteStream, context: ReadContext) -> Generator[Table, None, None]:
    if isinstance(origin, FileTree) and _wraps_one_file(origin):
        origin = _open_member(origin, origin.paths[0], context)
    if isinstance(opened := _open(origin, context), Table):
        yield opened
        return
    assert isinstance(origin, FileTree)
    context.several_files |= len(opened) > 1
    for path in opened:
        own = replace(context, open_files=ExitStack())
        with own.open_files:
            if not isinstance(table := _open(_open_member(origin, path, own), own), Table):
                raise InputError(f"{origin.place(path)} holds several files of its own. Unpack it.")
            yield table


def _open_member(
    tree: FileTree, inside: PurePosixPath, context: ReadContext
) -> FileTree | ByteStream:
    """One file of a folder or an archive. It may be an archive itself, as a workbook is."""
    if tree.archive is None:
        return context.open_files.enter_context(open_path(tree.place(inside)))
    packed = tree.archive.seek(0, os.SEEK_END)
    file = context.open_files.enter_context(tree.open(inside))
    source = ByteStream(file, tree.place(inside), suffix_of(inside.name))
    inner = context.open_files.enter_context(open_archive(source))
    if isinstance(inner, FileTree):
        check_expansion(tree.name, packed, inner.unpacked_bytes)
    return inner


def _open(tree: FileTree | ByteStream, context: ReadContext) -> Table | list[PurePosixPath]:
    if isinstance(tree, ByteStream):
        return _open_file(tree, context)
    if format := _recognised_format(TreeFormat, tree, context):
        return format.open(tree, context)
    if tree.archive and _OFFICE_MEMBERS.intersection(map(str, tree.paths[:100])):
        raise InputError(f"textfst does not read files like {tree.name}. Save it as .xlsx or CSV.")
    name = context.options.format
    named = FORMATS[name or "folder"]
    # A format with a signature would have been recognised above, if the tree were in it.
    fits = isinstance(named, TreeFormat) and not named.has_signature
    files = [path for path in tree.paths if _is_data_file(tree, path)]
    documents = [path for path in tree.paths if not _ABOUT_A_FOLDER.fullmatch(path.name)]
    if not (name and fits) and files and 2 * len(files) >= len(documents):
        return choose_files(tree, files, context.notices)
    if not fits:
        raise InputError(f"{tree.name} holds several files. Give one, or leave out --input-format.")
    _note_format(context, name or "folder", "it holds a file for each text")
    return named.open(tree, context)


def _is_data_file(tree: FileTree, path: PurePosixPath) -> bool:
    """Whether a file holds many documents. Some databases give references the ending .txt."""
    if suffix_of(path.name) != ".txt" or len(tree.paths) > _MOST_FILES_OPENED:
        return suffix_of(path.name) in DATA_SUFFIXES
    with tree.open(path) as file:
        return bool(_REFERENCES.match(ByteStream(file, tree.place(path)).peek(32)))


def _open_file(source: ByteStream, context: ReadContext) -> Table:
    if binary := _choose_format(BinaryFormat, source, context):
        return binary.open(source, context)
    if (name := context.options.format) and not isinstance(FORMATS[name], TextFormat):
        raise InputError(f"{source.name} is not what --input-format {name} says. Leave that out.")
    stream = TextStream(
        source, context.options.encoding, context.notices, report_pauses=not context.labelled
    )
    # The encoding is known for good only once the whole stream has been read.
    details = context.details
    context.open_files.callback(lambda: setattr(details, "encoding", stream.encoding()))
    if format := _choose_format(TextFormat, stream, context):
        return format.open(stream, context)
    _refuse_structured(stream)
    _note_format(context, "csv", "no other format fits")
    return FORMATS["csv"].open(stream, context)


def _choose_format(kind: type[Kind], origin: Any, context: ReadContext) -> Kind | None:
    """The format of this kind that recognises the input, or else that the user named."""
    if recognised := _recognised_format(kind, origin, context):
        return recognised
    if context.options.format and isinstance(named := FORMATS[context.options.format], kind):
        _note_format(context, context.options.format, "")
        return named
    return None


def _recognised_format(kind: type[Kind], origin: Any, context: ReadContext) -> Kind | None:
    for name, format in FORMATS.items():
        eligible = context.options.format is None or format.has_signature
        if eligible and isinstance(format, kind) and format.recognise and format.recognise(origin):
            proof = "its first bytes say so" if format.has_signature else "its name or content fits"
            if format.has_signature and context.options.encoding:
                context.notices.append(f"--encoding was not used: {name} files state their own.")
            _note_format(context, name, proof)
            return format
    return None


def _note_format(context: ReadContext, name: str, why: str) -> None:
    given = context.options.format == name
    context.details.format = Choice(name, "given by --input-format" if given else why)


def _wraps_one_file(tree: FileTree) -> bool:
    """Whether an archive is merely one compressed file, as opposed to one label's one document."""
    if tree.archive is None or len(tree.paths) != 1:
        return False
    return len(tree.paths[0].parts) == 1 or suffix_of(tree.paths[0].name) in DATA_SUFFIXES


def _refuse_structured(stream: TextStream) -> None:
    head = stream.head.lstrip()
    kinds = [kind for kind, opening in _STRUCTURED.items() if re.match(opening, head)]
    if head and (kind := next(iter(kinds), _STRUCTURED_SUFFIXES.get(stream.suffix))):
        raise InputError(
            f"{stream.name} is {kind}. Export the data as CSV or JSON, or references as RIS. "
            "If each line is a text, give --input-format lines."
        )
    if stream.head.startswith(("{\\rtf", "%PDF-")):
        raise InputError(f"{stream.name} is an RTF or PDF document. Give plain text or a table.")
