"""Signs that the texts were misread, or give their labels away."""

import re
from collections.abc import Callable

from textfst.datasets.checks.reading import Reading
from textfst.datasets.columns.names import TEXT_ROLES, Role, meaning
from textfst.datasets.columns.profiles import count_words
from textfst.datasets.details import Finding
from textfst.datasets.record_table import HEAD_ROWS
from textfst.messages import quoted

# With fewer texts than this, any pattern may be chance.
_ENOUGH_TEXTS = 10
_NEARLY_ALL = 0.95
# Real corpora have a few odd texts of every kind. More than this share suggests a misreading.
_MANY = 0.1

_MAIL = re.compile(
    r"^(?:Content-Transfer-Encoding|MIME-Version|Message-ID|Return-Path): |=\?[-\w]+\?[bq]\?"
    r"|(?:=[C-F][0-9A-F](?:=[89AB][0-9A-F]){1,3})",
    re.MULTILINE | re.IGNORECASE,
)
_JSON = re.compile(r"""\A(?:\[\s*)?\{\s*["'][^"'\n]{1,80}["']\s*:""")
# Garbled text is UTF-8 that was read as a Western or Cyrillic code page, letters that became
# question marks, or escapes that were never resolved.
_MOJIBAKE = re.compile(
    r"[ÃÐÑØÙ][\x80-\xbf]|â€|ðŸ|à[¤¥¸¹]|[ãäåæçèé][\x80-\xbf€‚ƒ„…†‡ˆ‰Š‹Œ]{2}|(?:[РС][°-ї]){4}(?<=[°-¿])"
    r"|\ufffd|(?:\?{3,} ){2}|\\u[0-9a-f]{4}|(?:\\x[89a-f][0-9a-f]){2}"
)
_FILE = re.compile(
    r"\A(?:(?:s3|gs)://\S+|(?!http)\S{1,200}\.(?:txt|pdf|docx?|jpe?g|png|wav|mp3))\Z", re.IGNORECASE
)


def _matching(reading: Reading, pattern: re.Pattern[str], share: float) -> str | None:
    """An example, if more than this share of the texts have the pattern."""
    found = [match for text, _ in reading.sample if (match := pattern.search(text))]
    if len(found) < 2 or len(found) <= share * len(reading.sample):
        return None
    start = max(found[0].start() - 10, 0) if pattern is _MOJIBAKE else found[0].start()
    return quoted([found[0].string[start:]])


def _are_undecoded_mail(reading: Reading) -> Finding | None:
    if example := _matching(reading, _MAIL, _MANY):
        return reading.about_texts(
            f"hold mail that was not decoded, such as {example}",
            "Give the messages as .eml or mbox files, or choose another column with --text",
        )
    return None


def _are_json(reading: Reading) -> Finding | None:
    if example := _matching(reading, _JSON, 0.5):
        return reading.about_texts(
            f"are JSON or the like, such as {example}",
            "If only one field is the text, export JSON Lines and name that field with --text",
        )
    return None


def _are_garbled(reading: Reading) -> Finding | None:
    if example := _matching(reading, _MOJIBAKE, _MANY):
        return reading.about_texts(
            f"have garbled letters, such as {example}",
            "Give the true --encoding or, if the file holds them so, export it again as UTF-8",
        )
    return None


def _are_file_names(reading: Reading) -> Finding | None:
    columns = reading.dataset.text_columns
    if reading.text_given or not (example := _matching(reading, _FILE, _NEARLY_ALL)):
        return None
    return reading.about_texts(
        f"are names of files, such as {example}",
        "Put those files in a folder for each label or, to learn from the names, give --text",
        certain=bool(columns) and meaning(columns[0]).role is not Role.TEXT,
    )


def _are_all_alike(reading: Reading) -> Finding | None:
    texts, columns = [text for text, _ in reading.sample], reading.dataset.text_columns
    values = list(dict.fromkeys(texts))
    if reading.text_given or not columns or len(texts) < _ENOUGH_TEXTS or len(values) > 3:
        return None
    if meaning(columns[-1]).role in TEXT_ROLES or any(count_words(text) > 2 for text in values):
        return None
    return reading.about_texts(
        f"are only ever {quoted(values)}",
        "Choose another column with --text or, if the texts are files, put them in a folder for "
        "each label",
        certain=len(values) < len(reading.counts),
    )


def _hold_their_labels(reading: Reading) -> Finding | None:
    sample = [(text.casefold(), own) for text, own in reading.sample if own]
    if len(sample) < _ENOUGH_TEXTS or len(reading.counts) < 2:
        return None
    lacking = [text for text, own in sample if not all(_names(text, label) for label in own)]
    # A text that lists every label, as a prompt may, gives none away unless it repeats its own.
    common = [label.casefold() for label, _ in reading.counts.most_common(2)]
    lacking += [
        text
        for text, own in sample
        if len(own) == 1 and min(map(text.count, common)) >= max(text.count(own[0].casefold()), 1)
    ]
    if len(lacking) > (1 - _NEARLY_ALL) * len(sample):
        return None
    text, own = sample[0]
    start = max(text.find(own[0].casefold()) - 15, 0)
    return reading.about_texts(
        f"nearly all hold their own label, such as {quoted(own[:1])} in {quoted([text[start:]])}",
        "If new texts will not, remove it or choose other columns with --text",
    )


def _repeat_with_other_labels(reading: Reading) -> Finding | None:
    first, texts, labels = dict[int, object](), reading.dataset.texts, reading.dataset.labels
    rows = enumerate(zip(texts, labels[:HEAD_ROWS], strict=False))
    odd = [at for at, (text, own) in rows if text and first.setdefault(hash(text), own) != own]
    if len(odd) < max(3, _MANY * min(len(texts), HEAD_ROWS)):
        return None
    return reading.about_texts(
        f"often repeat with another label, such as {quoted([texts[odd[0]]])}",
        "For a vote, name the annotators' column 'annotator'. Else put a text's labels in one cell",
    )


def _names(text: str, label: str) -> bool:
    """Whether a text contains a label, unless that is a number or a letter, as any text may."""
    return len(label) > 1 and not label.isdigit() and label.casefold() in text


CHECKS: list[Callable[[Reading], Finding | None]] = [
    _are_undecoded_mail,
    _are_json,
    _are_garbled,
    _are_file_names,
    _are_all_alike,
    _hold_their_labels,
    _repeat_with_other_labels,
]
