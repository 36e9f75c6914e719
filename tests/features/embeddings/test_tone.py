"""The dimension of tone, on a table in which that direction is known."""

import random

import numpy as np
import pytest

from textfst import TextClassifier
from textfst.features.embeddings import tone
from textfst.features.embeddings.choosing import open_tables
from textfst.features.embeddings.word_vectors import WordVectors
from textfst.features.tokens.word_filter import WordFilter

PRAISE, BLAME = ([f"{stem}{a}{b}" for a in "abcd" for b in "abcde"] for stem in ("yay", "boo"))
NEUTRAL = [f"thing{a}{b}" for a in "abcdefghijklmnopqrst" for b in "abcdefghijklmnopqrst"]


def write_table(path, seeds):
    """Random vectors, of which those with a tone are moved a little along the first axis."""
    signs = dict.fromkeys(NEUTRAL, 0)
    signs |= dict.fromkeys([*PRAISE, *tone._FAVOURABLE[:seeds]], 1)
    signs |= dict.fromkeys([*BLAME, *tone._UNFAVOURABLE[:seeds]], -1)
    vectors = np.random.default_rng(0).normal(size=(len(signs), 60))
    vectors[:, 0] = 2.5 * np.array([*signs.values()])
    rows = [*zip(signs, vectors.round(3).astype(str), strict=True)]
    random.Random(0).shuffle(rows)  # A word's place in a table stands for its frequency.
    path.write_text("".join(f"{word} {' '.join(row)}\n" for word, row in rows))
    return f"static:{path}"


def word_vectors(name):
    return WordVectors.fit(open_tables([name], NEUTRAL), NEUTRAL, WordFilter())


def test_words_like_the_seeds_get_their_sign(tmp_path):
    vectors = word_vectors(write_table(tmp_path / "table.txt", 14))
    tones = dict(zip(vectors.features.vocabulary.words, vectors.vectors[:, -1], strict=True))
    praise, blame, neutral = ([tones[w] for w in words] for words in (PRAISE, BLAME, NEUTRAL))
    assert min(np.mean(praise), -np.mean(blame)) > 5 * np.abs(neutral).mean()
    assert (len(vectors), vectors.embed(PRAISE).shape[1]) == (61, 60)  # Themes leave tone out.


def test_a_table_without_the_seeds_has_no_tone(tmp_path):
    vectors = word_vectors(write_table(tmp_path / "table.txt", 4))
    assert len(vectors) == vectors.embed(PRAISE).shape[1] == 60


@pytest.mark.parametrize("labels", ["ab", "ba"])
def test_a_few_examples_teach_tone_whichever_label_is_the_good_one(tmp_path, labels):
    def accuracy(seeds):
        model = TextClassifier(encoder=write_table(tmp_path / f"{seeds}.txt", seeds))
        words = enumerate(PRAISE[:4] + BLAME[:4])
        texts = [" ".join([word, *NEUTRAL[6 * k : 6 * k + 6]]) for k, word in words]
        model.fit(texts, np.repeat([*labels], 4))
        return model.score(PRAISE[4:] + BLAME[4:], np.repeat([*labels], 16))

    assert accuracy(14) >= max(0.9, accuracy(4) + 0.05)
