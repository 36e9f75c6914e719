"""Tokenising many texts a batch at a time."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from textfst.features.tokens.tokeniser import Tokens, tokenise
from textfst.features.tokens.word_filter import WordFilter
from textfst.runtime.parallel import map_on_threads

# Work on strings is done once for each distinct word of a batch, so larger batches are faster.
# They also take more memory.
BATCH_CHARACTERS = 3_000_000
BATCH_TEXTS = 4096


def text_batches(texts: Iterable[str], most: int = BATCH_TEXTS) -> Iterator[list[str]]:
    """Yield the texts in order, in lists of at most ``most`` texts and about BATCH_CHARACTERS."""
    remaining = iter(texts)
    while block := list(islice(remaining, min(most, BATCH_TEXTS))):
        if sum(map(len, block)) <= BATCH_CHARACTERS:
            yield block
            continue
        parts = np.cumsum(np.fromiter(map(len, block), np.int64)) // BATCH_CHARACTERS
        cuts = (np.flatnonzero(np.diff(parts)) + 1).tolist()
        yield from (block[a:b] for a, b in zip([0, *cuts], [*cuts, len(block)], strict=True))


def tokenise_all(texts: Iterable[str], word_filter: WordFilter, n_jobs: int | None) -> Tokens:
    """Tokenise and filter any number of texts, merging the batches' lists of words into one."""
    word_ids: dict[str, int] = {}
    ids, lengths = [np.empty(0, np.uint32)], [np.zeros(1, np.int64)]
    for batch in map_on_threads(tokenise, text_batches(texts), n_jobs):
        merged = [word_ids.setdefault(word, len(word_ids)) for word in batch.words]
        ids.append(np.array(merged, np.uint32)[batch.ids])
        lengths.append(np.diff(batch.indptr))
    indptr, no_spans = np.cumsum(np.concatenate(lengths)), np.empty((0, 2), np.int64)
    return word_filter.apply(Tokens.of(list(word_ids), np.concatenate(ids), indptr, no_spans))
