"""Reuters-21578 under the ModApte split, from its own distribution or from NLTK's copy."""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import NamedTuple

from textfst.datasets.dataset import Dataset
from textfst.datasets.io.archives import FileTree, open_path
from textfst.datasets.io.byte_stream import ByteStream
from textfst.datasets.reuters import download
from textfst.datasets.reuters.sgml import Story, parse_stories, unescape
from textfst.errors import InputError
from textfst.runtime.files import PathLike

TEN_TOPICS = (
    "earn", "acq", "money-fx", "grain", "crude", "trade", "interest", "wheat", "ship", "corn",
)  # fmt: skip
SUBSETS = ("10", "90", "all")

_NLTK_PARTS = {"training": "train", "test": "test"}


class ModApteSplit(NamedTuple):
    train: list[Story]
    test: list[Story]


def read_reuters(path: PathLike | None, topics: str = "90") -> Dataset:
    """Read Reuters-21578 and split it by ModApte.

    Parameters
    ----------
    path : path or None
        The tar.gz, a folder of .sgm files, one such file, or NLTK's ``reuters`` folder or zip.
        None downloads the official archive, once.
    topics : {"10", "90", "all"}
        Keep the stories that have one of the ten commonest topics, or one of those found in both
        parts, or keep every story, with a topic or without.

    Returns
    -------
    Dataset
        The training part, with the test part as ``.test``. Labels are lists of topics.
    """
    notices = [download.LICENCE] if path is None else []
    with open_path(download.fetch_reuters() if path is None else path) as origin:
        return as_dataset(split_stories(origin, topics, notices), notices)


def holds_reuters(origin: FileTree | ByteStream) -> bool:
    if isinstance(origin, FileTree):
        return any(p.suffix.lower() == ".sgm" or _is_nltk_index(origin, p) for p in origin.paths)
    return origin.suffix == ".sgm" or origin.peek(15).startswith((b"<!DOCTYPE lewis", b"<REUTERS "))


def split_stories(origin: FileTree | ByteStream, topics: str, notices: list[str]) -> ModApteSplit:
    """The training and the test stories of a subset, in the corpus's order."""
    if str(topics) not in SUBSETS:
        raise InputError(f"--topics must be 10, 90 or all, not {topics!r}.")
    name = origin.name
    stories = sorted(_stories(origin), key=lambda story: story.id)
    if not stories:
        raise InputError(
            f"{name} holds no Reuters stories. Give reuters21578.tar.gz, its .sgm files, "
            "or NLTK's reuters folder or zip."
        )
    if len({(story.part, story.id) for story in stories}) < len(stories):
        raise InputError(f"{name} holds some stories twice. Give one copy of the corpus.")
    parts = [[story for story in stories if story.part == part] for part in ("train", "test")]
    if str(topics) != "all":
        found = [{topic for story in part for topic in story.topics} for part in parts if part]
        kept = set(TEN_TOPICS) if str(topics) == "10" else set.intersection(*found or [set()])
        parts = [_with_topics(part, kept) for part in parts]
    train, test = parts
    if not train and not test:
        raise InputError(f"{name} holds no ModApte stories with these topics. Try --topics all.")
    notices.append(
        f"Reuters-21578, ModApte split, --topics {topics}: {len(train):,} training and "
        f"{len(test):,} test stories, of {len(stories):,}."
    )
    return ModApteSplit(train, test)


def as_dataset(split: ModApteSplit, notices: list[str]) -> Dataset:
    """Files that hold only one of the two parts give that part, with no ``test``."""

    def part(stories: list[Story]) -> Dataset:
        labels = [story.topics for story in stories]
        return Dataset([story.text for story in stories], labels, multilabel=True)

    train, test = split
    dataset = part(train or test)
    dataset.notices = notices
    dataset.test = part(test) if train and test else None
    return dataset


def _with_topics(stories: list[Story], kept: set[str]) -> list[Story]:
    return [
        story._replace(topics=topics)
        for story in stories
        if (topics := [topic for topic in story.topics if topic in kept])
    ]


def _stories(origin: FileTree | ByteStream) -> Iterator[Story]:
    if isinstance(origin, ByteStream):
        yield from parse_stories(origin.read_all(), origin.name)
        return
    for path in origin.paths:
        if path.suffix.lower() == ".sgm":
            yield from parse_stories(origin.read(path), origin.place(path))
        elif _is_nltk_index(origin, path):
            yield from _nltk_stories(origin, path)


def _is_nltk_index(tree: FileTree, path: PurePosixPath) -> bool:
    return path.name == "cats.txt" and tree.read(path).startswith((b"test/", b"training/"))


def _nltk_stories(tree: FileTree, index: PurePosixPath) -> Iterator[Story]:
    """NLTK keeps a file for each story, and lists them as ``test/14826 trade`` in cats.txt."""
    present = set(tree.paths)
    for number, line in enumerate(tree.read(index).decode("latin-1").splitlines(), 1):
        if not line.strip():
            continue
        file, *topics = line.split()
        parsed = re.fullmatch(r"(training|test)/([0-9]{1,18})", file)
        if not parsed or index.parent / file not in present:
            raise InputError(
                f"{tree.place(index)}, line {number}: the story {file[:60]!r} is missing. "
                "Get a new copy of the corpus."
            )
        present.remove(index.parent / file)
        text = unescape(tree.read(index.parent / file).decode("latin-1")).strip()
        yield Story(int(parsed[2]), _NLTK_PARTS[parsed[1]], list(dict.fromkeys(topics)), text)
