"""Inputs that no format reads, refused with advice before they can be misread as texts."""

from collections.abc import Collection

from textfst.datasets.io.archives import FileTree
from textfst.datasets.io.byte_stream import suffix_of
from textfst.datasets.io.text_stream import TextStream
from textfst.datasets.messages import quoted
from textfst.errors import InputError

# Files inside the zip archives of Microsoft Office, OpenDocument and Apple iWork.
_OFFICE_MEMBERS = {"[Content_Types].xml", "mimetype", "Index/Document.iwa"}


def refuse_office_document(tree: FileTree) -> None:
    if tree.archive and _OFFICE_MEMBERS.intersection(map(str, tree.paths[:100])):
        raise InputError(f"textfst does not read files like {tree.name}. Save it as .xlsx or CSV.")


def refuse_data_files(tree: FileTree, suffixes: Collection[str]) -> None:
    """Refuse a folder in which at least half of the files are datasets of their own."""
    data_files = [str(path) for path in tree.paths if suffix_of(path.name) in suffixes]
    if 2 * len(data_files) >= max(len(tree.paths), 1):
        raise InputError(
            f"{tree.name} holds data files, not a text in each file. "
            f"Give one of them: {quoted(data_files)}."
        )


def refuse_markup(stream: TextStream) -> None:
    if stream.head.lstrip()[:14].lower().startswith(("<?xml", "<!doctype html")):
        raise InputError(f"{stream.name} is XML or a web page. Export the data as CSV or JSON.")
    if stream.head.startswith(("{\\rtf", "%PDF-")):
        raise InputError(f"{stream.name} is an RTF or PDF document. Give plain text or a table.")
