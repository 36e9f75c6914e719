"""Telling which encoding some bytes are in.

A byte order mark or valid UTF-8 settles it. Otherwise the bytes are in a legacy code page. A Latin
one is chosen by whether the accented letters all belong to one language's alphabet, and those of
other scripts are left to charset-normalizer.
"""

import codecs
import re
from collections import Counter

from textfst.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UTF16 = ("utf-16-le", "utf-16-be")

WESTERN = "windows-1252"

# For each code page, the letters beyond ASCII of each language that is written in it.
_CENTRAL = ["áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ"]
_ALPHABETS = {
    WESTERN: [
        *("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúüºª", "áàâãçéêíóôõúüºª", "àèéìíòóù", "àçèéíïòóúü"),
        *("åæøéóòôè", "åäöéšž", "áðéíóúýþæöø", "äöõüšž", "áäéèëíïóöúüê"),
    ],
    "windows-1250": _CENTRAL,
    "windows-1254": ["âçğıîöşûü\u0307"],
    "windows-1257": ["ąčęėįšųūž", "āčēģīķļņšūž"],
    "iso-8859-2": _CENTRAL,
}
# These code pages have letters where Windows has symbols, so symbols inside words give them away.
_NOT_WINDOWS = ("mac-roman", "cp850")
LATIN_CODE_PAGES = (*_ALPHABETS, *_NOT_WINDOWS)
_OTHER_SCRIPTS = [
    "cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256", "cp874",
    "cp932", "euc_jp", "gb18030", "big5", "cp949",
]  # fmt: skip
# What ordinary words look like in the commonest other scripts, as the code page to report, the
# stricter one to test with, and a pattern. Korean goes before Chinese, whose bytes include its own.
_WORD_SHAPES = [
    ("cp1251", "cp1251", "[А-ЯЁІЇЄ]?[а-яёіїєґ]+"),
    ("cp932", "cp932", ".*[ぁ-ヶ].*"),
    ("cp949", "euc_kr", "[가-힣]+"),
    ("gb18030", "gb2312", "[一-龥，。！？、：]+"),
]
# Below this many bytes of another script, charset-normalizer is misled by the ASCII around them.
_ENOUGH_FOR_STATISTICS = 120
# Lines beyond these would add time and no certainty.
_SAMPLE_LINES = 1_000
# A wrong code page turns an accented letter inside a word into a symbol or a capital.
_MISPLACED = re.compile(r"(?<=[A-Za-z])[^\x00-\x7f](?=[a-z])|\ufffd")
_PUNCTUATION = "’‘´–—…\xa0\xad·“”„«»€°®™•"
_BESIDE_A_LETTER = re.compile(r"(?<=[^\W\d])[^\x00-\x7f]|[^\x00-\x7f](?=[^\W\d])")


def check_encoding(encoding: str) -> None:
    """Raise unless Python knows an encoding of this name."""
    try:
        b"\0\0\0\0".decode(encoding, "replace")
    except (LookupError, ValueError) as error:
        raise InputError(
            f"--encoding {encoding!r} is not a known encoding. Try utf-8, utf-16 or windows-1252."
        ) from error


def unicode_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of UTF-16 give away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 16, 4 * min(even, odd), 1):
        return "utf-16-be" if even > odd else "utf-16-le"
    # Chinese or Japanese in UTF-16 has few zero bytes, but one in each line end.
    if even or odd:
        counts = {name: head.decode(name, "replace").count("\n") for name in _UTF16}
        best = max(counts, key=counts.__getitem__)
        if counts[best] >= max(2, head.count(b"\n") / 3):
            return best
    return None


def guess_encoding(sample: bytes) -> str:
    """UTF-8 if the sample is that, but for a few stray bytes. Else the likeliest code page."""
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(sample)
    broken = len(re.findall("[\udc80-\udcff]", text))
    valid = len(text) - len(text.encode("ascii", "ignore")) - broken
    if valid and valid >= broken:
        return "utf-8"
    return _guess_code_page(sample)


def example_word(sample: bytes, encoding: str) -> str:
    """The word that shows best whether a guessed code page is right."""
    words = re.findall(r"[^\x00-@\[-`{-\x7f]{1,20}", sample.decode(encoding, "replace"))
    return max(words, key=lambda word: len(word.encode()) - len(word), default="")


def _guess_code_page(sample: bytes) -> str:
    whole_lines = sample[: sample.rfind(b"\n") + 1]
    if not whole_lines.isascii():
        sample = whole_lines
    return _other_script(sample) or _latin_code_page(sample)


def _other_script(sample: bytes) -> str | None:
    """The code page of a script other than Latin, or None.

    Accented Latin letters mostly stand alone, while other scripts give long runs of high bytes.
    """
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    in_long_runs = sum(run for run in runs if run > 2)
    if in_long_runs < max(0.4 * sum(runs), 4):
        return None
    if sum(runs) < _ENOUGH_FOR_STATISTICS and (encoding := _by_word_shapes(sample)):
        return encoding
    if in_long_runs < 16:
        return None
    # charset-normalizer is asked only about these: it often takes one Latin page for another.
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else None


def _by_word_shapes(sample: bytes) -> str | None:
    for encoding, strict, shape in _WORD_SHAPES:
        text = re.sub("[’–—…«»“”№]", " ", sample.decode(strict, "replace"))
        words = re.findall(r"[^\x00-\x7f]+", text)
        if "\ufffd" in text or (encoding == "cp1251" and re.search("[a-z][^\0-\x7f]", text)):
            continue
        if words and all(re.fullmatch(shape, word) for word in words):
            return encoding
    return None


def _latin_code_page(sample: bytes) -> str:
    lines = [line for line in sample.splitlines() if not line.isascii()][:_SAMPLE_LINES]
    if encoding := _by_alphabet(lines):
        return encoding
    joined = b"\n".join(lines)
    misplaced = {
        encoding: _count_misplaced(joined, encoding)
        for encoding in (WESTERN, "windows-1250", "windows-1254", *_NOT_WINDOWS)
    }
    western = misplaced.pop(WESTERN)
    rival = min(misplaced, key=misplaced.__getitem__)
    beyond_ascii = len(re.findall(rb"[\x80-\xff]", joined))
    return rival if western > max(2, 0.05 * beyond_ascii, 4 * misplaced[rival]) else WESTERN


def _by_alphabet(lines: list[bytes]) -> str | None:
    """A code page that puts all letters in one language's alphabet, where Western does not."""
    western = sum(_count_foreign(_letters(line, WESTERN), WESTERN) for line in lines)
    joined = b"\n".join(lines)
    # A symbol inside a word counts twice, since no foreign name has one.
    inside_words = _MISPLACED.findall(joined.decode(WESTERN, "replace"))
    western += sum(not (found.isalpha() or found in _PUNCTUATION) for found in inside_words)
    letters = {encoding: _letters(joined, encoding) for encoding in _ALPHABETS}
    foreign = {encoding: _count_foreign(found, encoding) for encoding, found in letters.items()}
    best = min(foreign, key=foreign.__getitem__)
    # Two stray letters may be foreign names in a Western text.
    clear = western > max(2, 0.03 * letters[WESTERN].total(), 4 * foreign[best])
    return best if clear and best != WESTERN else None


def _letters(sample: bytes, encoding: str) -> Counter[str]:
    found = "".join(_BESIDE_A_LETTER.findall(sample.decode(encoding, "replace"))).lower()
    return Counter(letter for letter in found if letter > "\x7f" and letter not in _PUNCTUATION)


def _count_foreign(letters: Counter[str], encoding: str) -> int:
    """The letters outside the alphabet that suits them best."""
    return min(
        sum(count for letter, count in letters.items() if letter not in alphabet)
        for alphabet in _ALPHABETS[encoding]
    )


def _count_misplaced(sample: bytes, encoding: str) -> int:
    inside_words = _MISPLACED.findall(sample.decode(encoding, "replace"))
    return sum(not found.islower() and found not in _PUNCTUATION for found in inside_words)
