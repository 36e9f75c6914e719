"""An mbox, or one mail message. Labels are those that the mail program wrote in a header."""

import re
from collections import Counter

from textfst.datasets.formats.interface import ReadContext
from textfst.datasets.io.byte_stream import ByteStream
from textfst.datasets.io.mail import (
    DELETED,
    HEAD_BYTES,
    MAY_BE_STATES,
    Mail,
    decode_message,
    is_mailbox,
    messages_in,
    own_folder,
    states_among,
)
from textfst.datasets.record_table import NumberedRows, Record, Table, peek_head
from textfst.messages import quoted


def recognise(source: ByteStream) -> bool:
    """Whether this is a message or an mbox.

    The first byte is tested alone, so that a slow pipe of other text is not waited for.
    """
    if source.suffix == ".eml":
        return True
    if source.peek(1) != b"F" and source.suffix != ".mbox":
        return False
    return b"From " in source.peek(8) and is_mailbox(source.peek(HEAD_BYTES))


def open_table(source: ByteStream, context: ReadContext) -> Table:
    """A record for each message, with its sender, date, labels and text."""
    first, mails = peek_head(_mails(source, context))
    states = states_among([mail.labels for mail in first])
    head, records = peek_head(_records(mails, states, context))
    return Table(
        source.name,
        ["from", "date", "labels", "text"],
        records,
        head,
        unit="message",
        declared_text=["text"],
        declared_labels=["labels"],
        parsed_columns={"labels"},
    )


def _mails(source: ByteStream, context: ReadContext) -> NumberedRows[Mail]:
    for number, content in enumerate(messages_in(source), 1):
        place = f"{source.name}, message {number}"
        yield number, decode_message(content, place, context.options.encoding)


def _records(
    mails: NumberedRows[Mail], states: re.Pattern[str], context: ReadContext
) -> NumberedRows[Record]:
    names, kept, beside_others = Counter[str](), Counter[str](), Counter[str]()
    for number, mail in filter(None, mails):
        own = [name for name in mail.labels if not states.fullmatch(name)]
        labels: object = own if len(own) > 1 else "".join(own)
        if context.labelled and (mail.deleted or DELETED in map(own_folder, own)):
            labels, own = DELETED, []
        names.update(mail.labels)
        kept.update(own)
        beside_others.update(own if len(own) > 1 else ())
        yield number, {"from": mail.sender, "date": mail.date, "labels": labels, "text": mail.text}
    if context.labelled and (left := list(filter(states.fullmatch, names))):
        context.notices.append(f"Took {quoted(left, 20)} for states of the mail, not labels.")
    # A state in an unknown language stands beside the user's labels on much of the mail.
    doubtful = [n for n in kept if n.lower() in ("spam", "junk") or 5 * beside_others[n] > number]
    if context.labelled and doubtful:
        context.notices.append(MAY_BE_STATES.format(quoted(doubtful)))
