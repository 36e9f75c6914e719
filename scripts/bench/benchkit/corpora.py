"""The benchmark corpora, read from the folder that TEXTFST_DATA names."""

import os
from pathlib import Path

from textfst.datasets import Dataset, read_dataset

CORPORA = ("reuters-10", "reuters-90", "20newsgroups", "banking77", "sms-spam", "trec", "polarity")
"""Those on whose training parts the defaults were chosen."""
OTHER_CORPORA = ("goemotions", "clinc150", "sib200-rus", "sib200-arb")


def data_folder() -> Path:
    """The folder of corpora. Exits with the reason where there is none."""
    folder = os.environ.get("TEXTFST_DATA")
    if not folder or not Path(folder).is_dir():
        raise SystemExit("Set TEXTFST_DATA to the folder of corpora: see corpora/README.md.")
    return Path(folder).resolve()


def load_corpus(name: str) -> tuple[Dataset, Dataset]:
    """The training and test parts of a corpus."""
    if name.startswith("reuters-"):
        corpus = read_dataset(_file("reuters21578.tar.gz"), topics=name.removeprefix("reuters-"))
        assert corpus.test is not None
        return corpus, corpus.test
    return load_part(name, "train"), load_part(name, "test")


def load_part(name: str, part: str) -> Dataset:
    return read_dataset(_file(f"{name}/{part}.jsonl.gz"))


def _file(name: str) -> Path:
    path = data_folder() / name
    if not path.is_file():
        raise SystemExit(f"{path} is missing: see corpora/README.md.")
    return path
