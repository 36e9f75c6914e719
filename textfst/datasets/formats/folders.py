"""A file for each document, in a folder for each label. Mail is decoded, in any usual layout."""

import io
import re
from collections.abc import Iterator
from pathlib import PurePosixPath

from textfst.datasets.cells import Unlabelled
from textfst.datasets.file_sets import splits_named
from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.io import mail
from textfst.datasets.io.archives import MAILDIR_FOLDERS, FileTree
from textfst.datasets.io.byte_stream import ByteStream
from textfst.datasets.io.mail import DELETED, MAY_BE_STATES, own_folder, states_among
from textfst.datasets.io.text_stream import NotTextError, TextStream
from textfst.datasets.record_table import NumberedRows, Record, Table
from textfst.errors import InputError
from textfst.messages import counted, quoted

_NOT_TEXT = (".pdf", ".doc", ".docx", ".odt", ".png", ".jpg", ".jpeg", ".gif", ".zip", ".xls")
# A Maildir's file names end in flags, of which T is for trashed and D for a draft.
_MAILDIR_GONE = re.compile(r"[:;!]2,[A-Z]*[TD][A-Za-z]*$")
# The indexes that mail programs keep beside their messages.
_MAIL_INDEX = re.compile(
    r".*\.msf|table_of_contents|Info\.plist|dovecot.*|maildirfolder|subscriptions"
)
# The files that are looked into, to tell whether a folder holds mail.
_SAMPLED_FILES = 20

Folders = dict[PurePosixPath, tuple[str, ...]]
"""The names of the folders around each file, as its owner thinks of them."""
Labels = dict[PurePosixPath, str | Unlabelled]


def open_table(tree: FileTree, context: ReadContext) -> Table:
    """A record for each file, or for each message in it, labelled with its folder's name."""
    paths = [path for path in tree.paths if not _MAIL_INDEX.fullmatch(path.name)]
    sample = paths[:: len(paths) // _SAMPLED_FILES + 1]
    starts = [(path.suffix.lower(), start) for path in sample if (start := _start(tree, path))]
    mails = sum(end == ".eml" or mail.is_mail(s) or mail.is_mailbox(s) for end, s in starts)
    of_mail = 2 * mails > len(starts)
    folders = _mail_folders(tree, paths) if of_mail else {p: p.parts[:-1] for p in tree.paths}
    depth = _label_depth(list(folders.values()))
    labels: Labels = {
        path: _printable(names[depth]) for path, names in folders.items() if len(names) > depth
    }
    if context.labelled:
        _check_labels(tree, folders, depth, context.notices)
        labels = _without_mail_states(labels, context.notices) if of_mail else labels
    if of_mail:
        context.details.layout = "mail"
        context.notices.append(f"Read {tree.name} as mail: a text is a subject and a body.")
    paths = list(labels if context.labelled else folders)
    records = _records(tree, paths, labels, of_mail, context)
    columns = ["file", "label", "text"] if labels else ["file", "text"]
    return Table(tree.name, columns, records, unit="file", has_predefined_columns=True)


def _start(tree: FileTree, path: PurePosixPath) -> bytes:
    with tree.open(path) as file:
        return ByteStream(file, tree.place(path)).peek(mail.HEAD_BYTES)


def _mail_folders(tree: FileTree, paths: list[PurePosixPath]) -> Folders:
    """The mail folders around each file, as its owner sees them.

    A Maildir's ``cur`` and ``new`` are left out, and mailboxes side by side each count as a folder.
    """
    is_maildir = all(path.parent.name in (*MAILDIR_FOLDERS, "tmp") for path in paths)
    side_by_side = len({path.parent for path in paths}) == 1
    indexed = {path.with_suffix("") for path in tree.paths if path.suffix == ".msf"}
    folders = {}
    for path in paths:
        names = path.parts[: -2 if is_maildir else -1]
        if (side_by_side or path in indexed) and mail.is_mailbox(_start(tree, path)):
            names = path.parts
        names = tuple(name for name in names if name.lower() not in ("inbox.sbd", "[gmail].sbd"))
        folders[path] = tuple(re.sub(r"^\.|\.(?:mbox|mbx|sbd)$", "", name) for name in names)
    return folders


def _without_mail_states(labels: Labels, notices: list[str]) -> Labels:
    """The labels, with mail in the program's own folders, such as the inbox, unlabelled.

    Those folders stay labels where fewer than two others are left, as with an inbox beside spam.
    """
    names = sorted(set(map(str, labels.values())))
    causes = {name: cause for name in names if (cause := own_folder(name))}
    if len(names) - len(causes) < 2:
        causes = {}
    elif causes:
        notices.append(f"Took {quoted(list(causes))} for the mail program's folders, not labels.")
    states = states_among([names])
    if kept := [n for n in names if n not in causes and (own_folder(n) or states.fullmatch(n))]:
        notices.append(MAY_BE_STATES.format(quoted(kept)))
    return {path: causes.get(str(label), label) for path, label in labels.items()}


def _label_depth(folders: list[tuple[str, ...]]) -> int:
    """How many folders, such as an archive's top one, wrap those that are named for labels."""
    depth = 0
    while len({names[depth] for names in folders if len(names) > depth}) == 1 and any(
        len(names) > depth + 1 for names in folders
    ):
        depth += 1
    return depth


def _check_labels(tree: FileTree, folders: Folders, depth: int, notices: list[str]) -> None:
    labels = sorted({names[depth] for names in folders.values() if len(names) > depth})
    if not labels:
        raise InputError(
            f"{tree.name} has no folders with files in them. "
            "Put each label's texts in a folder of that name, or give a CSV file."
        )
    inner = sorted({names[depth + 1] for names in folders.values() if len(names) > depth + 1})
    for level, sure in ((labels, bool(inner)), (inner, False)):
        splits = [splits_named(name) for name in level]
        usual = {"train", "test"} <= {name.lower() for name in level}
        if usual or (all(splits) and (sure or (len(level) > 1 and {"train"} in splits))):
            raise InputError(
                f"{tree.name} holds the parts of a split ({quoted(level)}), not labels. "
                f"{'Unpack it and give' if tree.archive else 'Give'} a folder with one part only."
            )
    if loose := [str(path) for path, names in folders.items() if len(names) <= depth]:
        notices.append(
            f"Skipped {counted(len(loose), 'file')} outside label folders: {quoted(loose, 3)}."
        )


def _records(
    tree: FileTree, paths: list[PurePosixPath], labels: Labels, of_mail: bool, context: ReadContext
) -> NumberedRows[Record]:
    skipped: list[str] = []
    guesses: list[str] = []
    for number, path in enumerate(paths, 1):
        name = _printable(str(path))
        label = {"label": labels[path]} if path in labels else {}
        try:
            for text, deleted in _texts(tree, path, of_mail, context.options.encoding, guesses):
                own = {"label": DELETED} if deleted and context.labelled else label
                yield number, {"file": name, "text": text, **own}
        except NotTextError:
            skipped.append(name)
    if skipped:
        files = counted(len(skipped), "binary file")
        context.notices.append(f"Skipped {files}: {quoted(skipped, 3)}.")
    if guesses:
        more = f" Such guesses were made {len(guesses):,} times." if len(guesses) > 1 else ""
        context.notices.append(guesses[0] + more)


def _printable(name: str) -> str:
    return name.encode(errors="replace").decode()


def _texts(
    tree: FileTree, path: PurePosixPath, of_mail: bool, encoding: str | None, notices: list[str]
) -> Iterator[tuple[str, bool]]:
    """Each text, and whether it is mail that is marked as deleted."""
    place, suffix = tree.place(path), path.suffix.lower()
    if suffix in _NOT_TEXT:
        raise NotTextError(place)
    if of_mail or suffix in (".eml", ".mbox"):
        with tree.open(path) as file:
            source = ByteStream(file, place)
            if mail.has_headers(source.peek(mail.HEAD_BYTES)):
                for message in mail.messages_in(source):
                    decoded = mail.decode_message(message, place, encoding)
                    yield decoded.text, decoded.deleted or bool(_MAILDIR_GONE.search(str(path)))
                return
    guesses: list[str] = []
    stream = TextStream(ByteStream(io.BytesIO(tree.read(path)), place), encoding, guesses)
    yield "".join(filter(None, stream.pieces())).strip(), False
    notices += guesses
