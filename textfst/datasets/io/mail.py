"""Mail messages to text: the subject and the body, without headers, markup or attachments.

Mail programs list a message's state, such as "Unread" or "Trash", among the labels and folders
that its owner made. The last part of this module tells the two apart, in several languages.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from textfst.datasets.cells import Unlabelled
from textfst.datasets.io.byte_stream import ByteStream
from textfst.datasets.io.encodings import guess_encoding
from textfst.datasets.limits import MAX_JSON_DEPTH, too_deep
from textfst.inputs.limits import MAX_DOCUMENT_CHARACTERS, too_long
from textfst.inputs.spelling import normalised

if TYPE_CHECKING:
    from email.message import Message

# Enough of a file's start to show the headers that tell mail from other text.
HEAD_BYTES = 16_000
# A message may be this much larger than a document, for the sake of its attachments.
MAX_MESSAGE_BYTES = 4 * MAX_DOCUMENT_CHARACTERS

_BOM = b"\xef\xbb\xbf"
_HEADERS = re.compile(rb"(?:From [^\n]*+\n)?(?:[!-9;-~]{1,70}+:[^\n]*+\n(?:[ \t][^\n]*+\n)*+){2,}+")
_ADDRESSED = re.compile(rb"^(?:from|subject):", re.IGNORECASE | re.MULTILINE)
_TRANSPORTED = re.compile(
    rb"^(?:message-id|mime-version|received|return-path|content-type):",
    re.IGNORECASE | re.MULTILINE,
)
# The line before each message of an mbox. A header follows it, which none does in a body.
_ENVELOPE = re.compile(rb"^From [^\n]{0,300}+\n(?=[!-9;-~]{1,70}+:)", re.MULTILINE)
_QUOTED_FROM = re.compile(rb"^>(>*From )", re.MULTILINE)
_TRANSFER = "Content-Transfer-Encoding"
_LABEL_HEADERS = ("X-Gmail-Labels", "X-Label", "X-Keywords", "Keywords", "X-Folder")
# Thunderbird leaves a moved or deleted message in its old mailbox, with one of these bits set.
_DELETED_BITS = {"X-Mozilla-Status": 0x8, "X-Mozilla-Status2": 0x200000}
_HIDDEN_HTML = re.compile(
    r"<(style|script|head)\b.*?(?:</\1\s*>|\Z)|<!--.*?(?:-->|\Z)", re.I | re.S
)
_INLINE_TAG = re.compile(r"</?(?:a|b|i|u|em|strong|span|font)\b[^<>]*+>", re.IGNORECASE)
_TAG = re.compile(r"<[a-z/!?][^<>]*+>", re.IGNORECASE)
# No real header is longer, and decoding one takes quadratic time.
_LONGEST_HEADER = 4_000


class Mail(NamedTuple):
    """A decoded message. ``text`` is its subject and body, and ``labels`` come from a header."""

    text: str
    sender: str
    date: str
    labels: list[str]
    deleted: bool


def has_headers(start: bytes) -> bool:
    """Whether the bytes start with mail headers, among which is a sender or a subject."""
    return bool(_ADDRESSED.search(_header_block(start)))


def is_mail(start: bytes) -> bool:
    """Whether a mail program wrote this. A text that quotes "From:" and "Subject:" is not mail."""
    return has_headers(start) and bool(_TRANSPORTED.search(_header_block(start)))


def is_mailbox(start: bytes) -> bool:
    """Whether the bytes start as an mbox does, with a "From " line and then headers."""
    return bool(_ENVELOPE.match(start.removeprefix(_BOM))) and has_headers(start)


def _header_block(start: bytes) -> bytes:
    found = _HEADERS.match(start.removeprefix(_BOM))
    return found[0] if found else b""


def messages_in(source: ByteStream) -> Iterator[bytes]:
    """The messages of an mbox, or else the whole source as one message.

    The standard ``mailbox.mbox`` needs a path, which a pipe or a member of an archive lacks.
    """
    if not is_mailbox(source.peek(HEAD_BYTES)) and source.suffix != ".mbox":
        yield source.read_all(MAX_MESSAGE_BYTES)
    pending = bytearray()
    while chunk := source.read():
        searched = max(len(pending) - 400, len(_BOM) + 1)
        pending += chunk
        start = 0
        for end in [found.start() for found in _ENVELOPE.finditer(pending, searched)]:
            yield _QUOTED_FROM.sub(rb"\1", pending[start:end])
            start = end
        del pending[:start]
        if len(pending) > MAX_MESSAGE_BYTES:
            raise too_long(source.name)
    if pending.strip():
        yield _QUOTED_FROM.sub(rb"\1", pending)


def decode_message(content: bytes | str, place: str, encoding: str | None = None) -> Mail:
    """Parse a raw message. ``encoding`` is for the parts that do not name their own."""
    from email import message_from_bytes

    decoded = isinstance(content, str)
    raw = content.encode(errors="replace") if isinstance(content, str) else bytes(content)
    try:
        message = message_from_bytes(raw.removeprefix(_BOM).replace(b"\r\n", b"\n"))
        body = "\n".join(_bodies(message, encoding, decoded, 0))
    except RecursionError:
        raise too_deep(place) from None
    subject, sender, date, *labels = (
        _header(message, name, encoding) for name in ("Subject", "From", "Date", *_LABEL_HEADERS)
    )
    listed = re.sub(r"[\0\r\n]", " ", next(filter(None, labels), ""))
    names = filter(None, map(str.strip, next(csv.reader([listed], skipinitialspace=True))))
    deleted = "D" in str(message.get("X-Status")) or any(
        re.fullmatch("[0-9a-fA-F]{1,8}", flags := str(message.get(name)).strip())
        and int(flags, 16) & bit
        for name, bit in _DELETED_BITS.items()
    )
    return Mail(f"{subject}\n{body.strip()}".strip(), sender, date, list(names), deleted)


def _bodies(part: "Message", encoding: str | None, decoded: bool, depth: int) -> list[str]:
    """The texts in a part of a message, without attachments.

    With ``decoded``, the message was text already, so only its escaped parts have a charset.
    """
    if depth > MAX_JSON_DEPTH:
        raise RecursionError
    if part.get_content_disposition() == "attachment":
        return []
    if isinstance(payload := part.get_payload(), list):
        parts: list[Message] = payload  # type: ignore[assignment]
        if part.get_content_subtype() != "alternative":
            return [
                text for inner in parts for text in _bodies(inner, encoding, decoded, depth + 1)
            ]
        plain_first = sorted(parts, key=lambda inner: inner.get_content_type() != "text/plain")
        versions = (_bodies(inner, encoding, decoded, depth + 1) for inner in plain_first)
        return next((texts for texts in versions if "".join(texts).strip()), [])
    kind = part.get_content_type()
    # A multipart message whose boundary is missing still has its text.
    if kind not in ("text/plain", "text/html") and not kind.startswith("multipart/"):
        return []
    transfer = str(part.get(_TRANSFER)).strip().lower()
    if escaped := transfer in ("base64", "quoted-printable"):
        part.replace_header(_TRANSFER, transfer)  # With a space after it, it would be ignored.
    charset = "utf-8" if decoded and not escaped else part.get_content_charset()
    content = part.get_payload(decode=True)
    text = _decode(content if isinstance(content, bytes) else b"", charset, encoding)
    return [_without_markup(text) if kind == "text/html" else text.replace("\r\n", "\n")]


def _header(message: "Message", name: str, encoding: str | None) -> str:
    from email.errors import HeaderParseError
    from email.header import decode_header

    found = (value for key, value in message.raw_items() if key.lower() == name.lower())
    raw = str(next(found, ""))[:_LONGEST_HEADER].encode("ascii", "surrogateescape")
    if not raw.isascii():
        return " ".join(_decode(raw, None, encoding).split())
    try:
        pieces = decode_header(" ".join(raw.decode().split()))
    except HeaderParseError:
        return raw.decode()
    return "".join(
        piece if isinstance(piece, str) else _decode(piece, charset, encoding)
        for piece, charset in pieces
    )


def _decode(content: bytes, declared: str | None, given: str | None) -> str:
    """The bytes as text, in the first charset that works, since mail often names a wrong one."""
    for charset in filter(None, (declared, given)):
        try:
            # What is called Latin-1 is in practice Windows-1252, with its quotes and its euro.
            text = content.decode("cp1252" if charset == "iso-8859-1" else charset)
        except (LookupError, ValueError):
            continue
        return text.encode(errors="replace").decode()
    return content.decode("utf-8" if content.isascii() else guess_encoding(content), "replace")


def _without_markup(page: str) -> str:
    import html

    text = _TAG.sub(" ", _INLINE_TAG.sub("", _HIDDEN_HTML.sub(" ", page)))
    return " ".join(html.unescape(re.sub(r"&#[0-9]{9,}", "", text)).split())


# The states of a message

DELETED = Unlabelled("of mail that was deleted or moved, or is a draft")
_NOT_FILED = Unlabelled("of mail in a folder of the mail program's own, such as the inbox")
MAY_BE_STATES = "Kept {} as labels, though they may be the mail program's own."

# A line for each language: the inbox and sent mail and, after a semicolon, opened, unread,
# archived, important, starred and Gmail's tabs.
_STATES = r"""
inbox|sent(?: items| mail| messages)?;opened|unread|archive[ds]?|important|starred|category .+
posteingang|gesendet(?:e .+)?;geöffnet|ungelesen|archiv(?:iert)?|wichtig|markiert|kategorie\W.+
boîte de réception|(?:messages )?envoyés?;(?:suivi|ouvert|archivé|non lu|favori)s?|catégorie\W.+
recibidos|enviados?;(?:abierto|no leído|archivado|importante|destacado)s?|categoría\W.+
caixa de entrada|enviad[oa]s?;(?:abert|não lid|arquivad)[oa]s?|importante|com estrela|categoria\W.+
posta in arrivo|inviat[oi];(?:apert|archiviat|important|special)[oiae]|da leggere|categoria\W.+
postvak in|verzonden;geopend|ongelezen|gearchiveerd|belangrijk|met ster|categorie\W.+
odebrane|wysłane;otwarte|nieprzeczytane|zarchiwizowane|ważne|oznaczone gwiazdką|kategoria\W.+
входящие|отправленные;(?:непрочитан|помечен|важ)н[оы]е|открыт[оы]е?|в архиве|категория\W.+
受信トレイ|送信済み;開封済み|未読|アーカイブ済み|重要|スター付き|カテゴリ.+
收件箱|已发送;已打开|未读|已归档|重要|已加星标|类别.+
""".strip().splitlines()
_UNFILED = "|".join(line.partition(";")[0] for line in _STATES) + (
    "|outbox|postausgang|éléments envoyés|(?:elementos|itens) enviados|posta inviata"
    "|verzonden items|elementy wysłane|送信済みアイテム|已发送邮件"
)
_GONE = (
    "trash|deleted (?:items|messages)|drafts?|papierkorb|entwürfe|corbeille|brouillons?|papelera"
    "|borradores|lixeira|rascunhos|cestino|bozze|prullenbak|concepten|kosz|wersje robocze|корзина"
    "|черновики|ゴミ箱|下書き|已删除邮件|草稿|gelöschte (?:elemente|objekte)|éléments supprimés"
    "|elementos eliminados|itens excluídos|posta eliminata|verwijderde items|elementy usunięte"
    "|удал[её]нные|削除済みアイテム"
)
_IMAP_FLAGS = r"imap_.+|\\+\w+|\$(?!label)\w+|no[nt]junk"


def own_folder(name: str) -> Unlabelled | None:
    """Why the mail in a folder of this name has no label, if the mail program made the folder."""
    name = normalised("NFC", name).lower()  # macOS decomposes the letters of files' names.
    gone = re.fullmatch(_GONE, name)
    return DELETED if gone else _NOT_FILED if re.fullmatch(_UNFILED, name) else None


def states_among(messages: Sequence[Sequence[str]]) -> re.Pattern[str]:
    """A pattern for the names of states, in English and in the language that the mail uses.

    Other languages are left out, because their words may be the user's own labels.
    """
    patterns = [re.compile(line.replace(";", "|"), re.IGNORECASE) for line in _STATES]
    names = [name for own in messages for name in own]
    best = max(patterns, key=lambda pattern: sum(map(bool, map(pattern.fullmatch, names))))
    return re.compile(f"{patterns[0].pattern}|{best.pattern}|{_IMAP_FLAGS}", re.IGNORECASE)
