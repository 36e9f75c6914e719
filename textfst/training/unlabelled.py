"""Choosing which unlabelled texts to learn from."""

import logging
from collections.abc import Sequence

import numpy as np

from textfst.inputs.texts import take_texts, text_digests

MOST_UNLABELLED = 30_000  # More adds little, and each must be embedded and fitted several times.


def usable_texts(unlabelled: Sequence[str], labelled: Sequence[str]) -> Sequence[str]:
    """Each text that is not blank or labelled, once, in an order that its contents decide."""
    digests, rows = np.unique(text_digests(unlabelled), return_index=True)
    filled = np.fromiter((bool(text.strip()) for text in unlabelled), bool, len(unlabelled))
    rows = rows[filled[rows] & ~np.isin(digests, text_digests(labelled))]
    if len(rows) > MOST_UNLABELLED:
        logging.getLogger("textfst.validation").info(
            f"Learning from a random {MOST_UNLABELLED:,} of the {len(rows):,} unlabelled texts."
        )
    return list(take_texts(unlabelled, rows[:MOST_UNLABELLED]))
