"""When two spellings of a label or a column's name are the same.

This stands apart from ``label_values.py`` so that reading a file does not import numpy.
"""

import re
import unicodedata
from typing import Literal

_INVISIBLE = re.compile("[\0\u200b\u2060\ufeff]")
_PLAIN_MARKS = str.maketrans(dict.fromkeys("‘’ʼ`´′", "'") | dict.fromkeys("‐‑‒–—―−", "-"))
_IGNORED_ENDING = re.compile(r"^(-?[0-9]+)\.0$|([^\W\d]{3})\.$")
# Unicode normalisation takes quadratic time on a run of combining marks, so longer names are left
# alone. No real label or column name comes near this length.
LONGEST_NAME = 1_000


def normalised(form: Literal["NFC", "NFKC", "NFKD"], name: str) -> str:
    """A label or column name in a Unicode normal form. An overlong one is left as it is."""
    return name if len(name) > LONGEST_NAME else unicodedata.normalize(form, name)


def tidy_label(label: str) -> str:
    """A label without padding or invisible characters, in Unicode's composed form."""
    return normalised("NFC", _INVISIBLE.sub("", label).strip())


def spelling_key(label: str) -> str:
    """What the spellings of one label share: ``Spam`` and ``spam ``, or ``1`` and ``1.0``."""
    key = normalised("NFKC", tidy_label(label).translate(_PLAIN_MARKS)).casefold()
    return _IGNORED_ENDING.sub(r"\1\2", " ".join(key.split()))
