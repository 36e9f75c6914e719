"""Limits on texts and labels from any source. docs/reference/input-formats.md lists them."""

from textfst.errors import InputError

MAX_DOCUMENT_CHARACTERS = 32_000_000
MAX_LABELS = 500_000


def too_long(place: str) -> InputError:
    return InputError(
        f"{place}: a document is longer than the limit of {MAX_DOCUMENT_CHARACTERS:,} characters. "
        "Split it or shorten it."
    )
