"""Reuters-21578 under the ModApte split, from its own SGML files or from NLTK's copy.

The markup is regular and ``<`` in a story is always escaped, so plain searches stand in for an
SGML parser. Each runs once over its story, which keeps the time linear even in a damaged file.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from textfst.datasets.dataset import Dataset
from textfst.datasets.io.archives import FileTree, open_path
from textfst.datasets.io.byte_stream import ByteStream
from textfst.errors import InputError
from textfst.runtime.files import PathLike, cache_folder

TEN_TOPICS = (
    "earn", "acq", "money-fx", "grain", "crude", "trade", "interest", "wheat", "ship", "corn",
)  # fmt: skip
SUBSETS = ("10", "90", "all")

_NLTK_PARTS = {"training": "train", "test": "test"}


class Story(NamedTuple):
    """One news story. ``part`` is "train" or "test" in the ModApte split, and None outside it."""

    id: int
    part: str | None
    topics: list[str]
    text: str


class ModApteSplit(NamedTuple):
    """The stories of the corpus's usual split into a training part and a test part."""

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
    notices = [LICENCE] if path is None else []
    with open_path(fetch_reuters() if path is None else path) as origin:
        return as_dataset(split_stories(origin, topics, notices), notices)


def holds_reuters(origin: FileTree | ByteStream) -> bool:
    """Whether an input is Reuters-21578, as SGML or as NLTK's copy."""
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
    """The training part, with the other as its ``test``. One part alone is given as it is."""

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
        text = _unescape(tree.read(index.parent / file).decode("latin-1")).strip()
        yield Story(int(parsed[2]), _NLTK_PARTS[parsed[1]], list(dict.fromkeys(topics)), text)


# Parsing the SGML

_ATTRIBUTE = re.compile(r'\s([A-Z]+)="([^"]*)"')
_TOPIC = re.compile(r"<D>([^<]*)</D>")
_TAG = re.compile(r"<[^<>]*>")
_ENTITY = re.compile(r"&(#[0-9]{1,7}|lt|gt|amp|quot);")
_NAMED_ENTITIES = {"lt": "<", "gt": ">", "amp": "&", "quot": '"'}
_BETWEEN_STORIES = re.compile(r"\s*(?:<!DOCTYPE[^<>]*>\s*)?")
_END = "</REUTERS>"


class _MalformedError(Exception):
    pass


def parse_stories(content: bytes, name: str) -> Iterator[Story]:
    """The stories of one .sgm file. A story's text is its title and its body."""
    markup = content.removeprefix(b"\xef\xbb\xbf").decode("latin-1").replace("\r\n", "\n")
    start = _next_story(markup, 0)
    try:
        if start == len(markup):
            raise _MalformedError("there are no stories")
        while start < len(markup):
            end = markup.find(_END, start)
            if not markup.startswith("<REUTERS", start):
                raise _MalformedError("expected <REUTERS>")
            if end < 0 or markup.find("<REUTERS", start + 1, end) >= 0:
                raise _MalformedError("this story never ends")
            yield _story(markup[start:end])
            start = _next_story(markup, end + len(_END))
    except _MalformedError as error:
        line = markup.count("\n", 0, start) + 1
        raise InputError(
            f"{name}, line {line}: {error}. The file is truncated or malformed; get a new copy."
        ) from None


def _unescape(text: str) -> str:
    """Resolve entities. Those for control characters, which framed wire messages, are dropped."""
    return _ENTITY.sub(_resolve, text)


def _resolve(entity: re.Match[str]) -> str:
    if entity[1] in _NAMED_ENTITIES:
        return _NAMED_ENTITIES[entity[1]]
    code = int(entity[1][1:])
    return chr(code) if code < 0x110000 and (chr(code).isprintable() or code in (9, 10)) else ""


def _next_story(markup: str, position: int) -> int:
    gap = _BETWEEN_STORIES.match(markup, position)
    return gap.end() if gap else position


def _story(markup: str) -> Story:
    attributes = dict(_ATTRIBUTE.findall(markup[: markup.find(">") + 1]))
    if not re.fullmatch(r"[0-9]{1,18}", attributes.get("NEWID", "")):
        raise _MalformedError("this story has no NEWID")
    topics, text = _element(markup, "TOPICS"), _element(markup, "TEXT")
    if topics is None or text is None or not {"TOPICS", "LEWISSPLIT"} <= attributes.keys():
        raise _MalformedError("this story lacks its TOPICS, LEWISSPLIT or TEXT")
    if _TOPIC.sub("", topics).strip():
        raise _MalformedError("this story's list of topics is broken")
    split = attributes["LEWISSPLIT"].lower()
    part = split if attributes["TOPICS"] == "YES" and split in ("train", "test") else None
    pieces = [_element(text, "TITLE"), _element(text, "BODY")]
    if pieces == [None, None]:
        pieces = [_TAG.sub(" ", text)]
    text = "\n".join(_unescape(piece).strip() for piece in pieces if piece)
    return Story(int(attributes["NEWID"]), part, list(dict.fromkeys(_TOPIC.findall(topics))), text)


def _element(markup: str, tag: str) -> str | None:
    start, end = markup.find(f"<{tag}"), markup.find(f"</{tag}>")
    if start < 0 and end < 0:
        return None
    if not 0 <= start < end:
        raise _MalformedError(f"this story's <{tag}> is not opened and closed")
    return markup[markup.find(">", start) + 1 : end]


# Downloading the official archive

ARCHIVE = "reuters21578.tar.gz"
URLS = (
    f"https://kdd.ics.uci.edu/databases/reuters21578/{ARCHIVE}",
    f"http://www.daviddlewis.com/resources/testcollections/reuters21578/{ARCHIVE}",
)
SHA256 = "3bae43c9b14e387f76a61b6d82bf98a4fb5d3ef99ef7e7075ff2ccbcf59f9d30"
# The waits to connect, and between bytes. They are short, so that a dead mirror soon gives way.
TIMEOUT_SECONDS = (4, 10)
LICENCE = (
    "Reuters-21578 is for research use only. Its copyright rests with Reuters Ltd. and "
    "Carnegie Group; see README.txt in the archive."
)


def fetch_reuters() -> Path:
    """The archive's place in the cache, after downloading it if it is missing or damaged."""
    return _fetch(URLS, SHA256, cache_folder())


def _fetch(urls: Sequence[str], sha256: str, cache: Path) -> Path:
    import pooch
    import requests

    def download(url: str, draft: str, _: object) -> None:
        logging.getLogger("textfst").info("Downloading %s (8 MB) to %s.", url, cache)
        pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, chunk_size=1 << 16)(url, draft, None)

    failures = []
    level = pooch.get_logger().level
    pooch.get_logger().setLevel(logging.ERROR)
    try:
        for url in urls:
            try:
                return Path(pooch.retrieve(url, sha256, ARCHIVE, cache, downloader=download))
            except requests.HTTPError as error:
                failures.append(f"the server answered {str(error).partition(' ')[0]}")
            except requests.exceptions.ChunkedEncodingError:
                failures.append("the download was cut short")
            except requests.RequestException:
                failures.append("no connection")
            except ValueError:
                failures.append("the file that arrived has the wrong checksum")
            except OSError as error:
                raise InputError(
                    f"Cannot keep Reuters-21578 in {cache}. Set TEXTFST_CACHE to a folder that you "
                    "can write to, or pass the archive with --corpus PATH."
                ) from error
    finally:
        pooch.get_logger().setLevel(level)
    raise InputError(
        f"Could not download Reuters-21578: {'; '.join(dict.fromkeys(failures))}. "
        f"Get it from {urls[0]} and pass it with --corpus PATH."
    )
