import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from textfst.inputs.label_shapes import encode_labels
from textfst.training.validation.near_duplicates import group_copies, group_near_duplicates

WORDS = ["".join(random.Random(k).choices("abcdefghijklmnop", k=6)) for k in range(3000)]
SIGNATURES = ["Sent from my phone", "Kind regards, the support desk", "Thanks in advance"]


def sentences(count, length=14):
    return [" ".join(random.Random(k).choices(WORDS, k=length)) for k in range(count)]


def grouped(texts, labels=None):
    label_matrix = encode_labels(labels).matrix if labels else sparse.csr_array((len(texts), 1))
    return group_near_duplicates(texts, label_matrix, 1)


@pytest.mark.parametrize("length", [14, 400])
@pytest.mark.parametrize(
    "change",
    [
        lambda text, k: f"{text} Ticket #{k * 7919}",
        lambda text, k: f"Dear {WORDS[k]}, {text.upper()}",
        lambda text, k: f"{text}\n-- {SIGNATURES[k % 3]}",
    ],
)
def test_copies_with_a_changed_number_name_or_signature_are_one_group(change, length):
    texts = [change(text, k) for k, text in enumerate(sentences(100, length) * 4)]
    assert np.mean(grouped(texts) == np.arange(400) % 100) > 0.98


def test_a_long_disclaimer_does_not_join_different_messages():
    forms = sentences(4, 150)
    texts = [f"{forms[k % 4]} {text}" for k, text in enumerate(sentences(404, 3)[4:])]
    assert len(set(grouped(texts, [k % 3 for k in range(400)]).tolist())) > 390


def test_short_texts_that_differ_in_one_word_are_different():
    texts = ["turn the lights on", "turn the lights off", "Turn the lights on!", ":)", ":(", "", ""]
    assert grouped(texts).tolist() == [0, 1, 0, 3, 4, 5, 5]


def test_exact_copies_may_differ_in_case_spacing_and_composition():
    assert group_copies(["Café  noir", "b", "cafe\u0301 noir\n", "B 2"]).tolist() == [0, 1, 0, 3]


@given(st.lists(st.text(max_size=30), min_size=1, max_size=12))
def test_any_text_is_in_the_group_of_its_copy(texts):
    groups = grouped(texts * 2)
    assert np.array_equal(groups[: len(texts)], groups[len(texts) :])
    assert np.array_equal(groups[groups], groups)
