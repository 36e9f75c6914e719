"""Limits on documents and labels, for files and Python alike.

This stands apart from ``texts.py`` so that reading a file does not import numpy.
"""

from textfst.errors import InputError

# docs/reference/input-formats.md lists these limits.
MAX_DOCUMENT_CHARACTERS = 32_000_000
MAX_LABELS = 500_000

# The readers of files strip these from the ends of a text, and training ignores them there.
PADDING = " \t\n\r\0\xa0"


def too_long(place: str) -> InputError:
    """Return the error for a document that is over the limit. ``place`` says where it is."""
    return InputError(
        f"{place}: a document is longer than the limit of {MAX_DOCUMENT_CHARACTERS:,} characters. "
        "Split it or shorten it."
    )
