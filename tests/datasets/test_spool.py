import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from textfst.inputs.spool import SpooledTexts


@pytest.fixture
def spooled(read, as_csv, monkeypatch):
    monkeypatch.setattr("textfst.inputs.spool.SPOOL_AFTER_CHARACTERS", 1000)
    rows = [(f"tëxt 送餐 {n}" * (n % 4), "a" if n % 7 else "") for n in range(700)]
    texts = read(as_csv([("text", "label"), *rows])).texts
    assert isinstance(texts, SpooledTexts)
    return texts, [text for text, label in rows if label]


def test_it_reads_as_the_list_would(spooled):
    texts, expected = spooled
    assert list(texts) == expected
    for index in (0, -1, np.int64(17), slice(5, 300), slice(None, None, -3), slice(9, 2)):
        assert texts[index] == expected[index]
    with pytest.raises(IndexError):
        texts[len(expected)]


def test_a_pickle_does_not_depend_on_the_file(spooled):
    texts, expected = spooled
    pickled = pickle.dumps(texts)
    texts._file.close()
    assert list(pickle.loads(pickled)) == expected


def test_threads_can_share_it(spooled):
    texts, expected = spooled
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(texts.__getitem__, range(len(texts)))) == expected
