"""Reuters-21578 under the ModApte split, from its own distribution or from NLTK's copy."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

from textfst.datasets import download, members
from textfst.datasets.dataset import Dataset
from textfst.datasets.members import Member
from textfst.datasets.sgml import Story, parse_stories, unescape
from textfst.datasets.source import open_source
from textfst.errors import InputError
from textfst.files import PathLike

TEN_TOPICS = (
    "earn", "acq", "money-fx", "grain", "crude", "trade", "interest", "wheat", "ship", "corn",
)  # fmt: skip
SUBSETS = ("10", "90", "all")

_NLTK_PARTS = {"training": "train", "test": "test"}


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
    check_subset(topics)
    notices = [download.LICENCE] if path is None else []
    path = download.fetch_reuters() if path is None else path
    return as_dataset(*split_stories(_files(path), str(path), topics, notices), notices)


def check_subset(topics: str) -> None:
    if str(topics) not in SUBSETS:
        raise InputError(f"--topics must be 10, 90 or all, not {topics!r}.")


def is_reuters_file(path: PurePosixPath) -> bool:
    return path.suffix.lower() == ".sgm" or path.name == "cats.txt"


def split_stories(
    files: Iterable[Member], name: str, topics: str, notices: list[str]
) -> tuple[list[Story], list[Story]]:
    """The training and the test stories of a subset, in the corpus's order."""
    stories = sorted(_stories(files, name), key=lambda story: story.id)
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
    return train, test


def as_dataset(train: list[Story], test: list[Story], notices: list[str]) -> Dataset:
    """Files that hold only one of the two parts give that part, with no ``test``."""

    def part(stories: list[Story]) -> Dataset:
        labels = [story.topics for story in stories]
        return Dataset([story.text for story in stories], labels, multilabel=True)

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


def _files(path: PathLike) -> Iterator[Member]:
    if Path(path).is_dir():
        paths = [inside for inside in members.folder_paths(Path(path)) if _is_wanted(inside)]
        yield from members.folder_members(Path(path), paths)
        return
    with open_source(path) as source:
        if members.is_tar(source):
            yield from members.tar_members(source)
        elif members.is_zip(source):
            with members.seekable(source) as file:
                yield from members.zip_members(members.open_zip(file, source.name), source.name)
        else:
            yield Member(PurePosixPath(".sgm.sgm"), b"".join(iter(source.read, b"")))


def _is_wanted(path: PurePosixPath) -> bool:
    return is_reuters_file(path) or path.parent.name in _NLTK_PARTS


def _stories(files: Iterable[Member], name: str) -> Iterator[Story]:
    nltk_files = {}
    for path, content in files:
        if path.suffix.lower() == ".sgm":
            yield from parse_stories(content, name if path.stem == ".sgm" else f"{name}: {path}")
        elif _is_wanted(path):
            nltk_files[path] = content.decode("latin-1")
    for path in nltk_files:
        if path.name == "cats.txt":
            yield from _nltk_stories(nltk_files, path, name)


def _nltk_stories(
    files: dict[PurePosixPath, str], index: PurePosixPath, name: str
) -> Iterator[Story]:
    """NLTK keeps a file for each story, and lists them as ``test/14826 trade`` in cats.txt."""
    for number, line in enumerate(files[index].splitlines(), 1):
        if not line.strip():
            continue
        file, *topics = line.split()
        parsed = re.fullmatch(r"(training|test)/([0-9]{1,18})", file)
        if not parsed or index.parent / file not in files:
            raise InputError(
                f"{name}: {index}, line {number}: the story {file[:60]!r} is missing. "
                "Get a new copy of the corpus."
            )
        text = unescape(files[index.parent / file]).strip()
        yield Story(int(parsed[2]), _NLTK_PARTS[parsed[1]], list(dict.fromkeys(topics)), text)
